"""The time and memory of the real command, for inputs that are large or past a limit."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from microrobot_core.rig import shipped_rig
from tests.support.running import RUN

MAX_SECONDS, MAX_BYTES = 2.0, 500e6
SMALL = "robots: {a: c1}\ntask: G true\n"


class Cost(NamedTuple):
    status: int
    message: str
    seconds: float
    cpu_seconds: float
    memory: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s | {self.cpu_seconds:.2f} s | {self.memory / 1e6:.0f} MB"


def measure(command: list[object]) -> Cost:
    """The quickest of three runs."""
    costs = []
    for _ in range(3):
        with tempfile.TemporaryFile("w+") as output:
            start = time.monotonic()
            # A process that Python forks would begin with this one's memory counted.
            timer = subprocess.Popen(
                [sys.executable, "-S", "-c", _TIMER, *map(str, command)],
                stdout=subprocess.PIPE,
                stderr=output,
            )
            status, cpu, memory = json.loads(timer.communicate()[0])
            seconds = time.monotonic() - start
            output.seek(0)
            costs.append(Cost(status, output.read(), seconds, cpu, memory))
    return min(costs, key=lambda cost: cost.seconds)


_TIMER = """
import os, sys
to_stderr = [(os.POSIX_SPAWN_DUP2, 2, 1)]
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=to_stderr)
_, status, use = os.wait4(child, 0)
print([os.waitstatus_to_exitcode(status), use.ru_utime + use.ru_stime, use.ru_maxrss * 1024])
"""


def entries(form: str, count: int, between: str = ", ") -> str:
    return between.join(form.format(n=n + 1) for n in range(count))


def team(robots: int, side: int) -> dict[str, str]:
    starts = [row * side + column + 1 for row in range(0, side, 4) for column in range(0, side, 4)]
    return {f"r{index + 1}": f"c{starts[index]}" for index in range(robots)}


def fleet(robots: int, side: int, steps: int) -> tuple[str, str]:
    """A task with three goals a robot, and a long plan that is at once found invalid."""
    starts = team(robots, side)
    goals = [
        f"G F {name}@{start} & G F {name}@dock{n} & F {name}@c{n + 1}"
        for n, (name, start) in enumerate(starts.items())
    ]
    task = {
        "board": f"{side}x{side}",
        "robots": starts,
        "places": {f"dock{n}": f"c{side + n}" for n in range(robots)},
        "obstacles": [f"c{side**2 - n}" for n in range(side**2 // 20)],
        "task": goals,
    }
    plan = {"robots": list(starts), "suffix": [["c2", *list(starts.values())[1:]]] * steps}
    return json.dumps(task), json.dumps(plan)


def alias_bomb() -> str:
    return "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


# What is past its limit: the file's kind, its text, and words of the refusal.
PAST: dict[str, tuple[str, Callable[[], str], str]] = {
    "A task of 100 MB": ("task", lambda: SMALL + "#" * 10**8, "2 MB"),
    "A rig of 100 MB": ("rig", lambda: "#" * 10**8, "2 MB"),
    "600,000 values": ("task", lambda: f"{SMALL}obstacles: [{'c2,' * 600_000}]", "200,000"),
    "Brackets 1,000,000 deep": ("task", lambda: "robots: " + "[" * 10**6, "limit of 20"),
    "Aliases for 10¹¹ values": ("task", alias_bomb, "aliases"),
    "A board of 100000x100000": ("task", lambda: SMALL + "board: 100000x100000", "255"),
    "50,000 robots": ("task", lambda: f"robots: {{{entries('r{n}: c{n}', 50_000)}}}", "1,000"),
    "1,000 robots on one waypoint": (
        "task",
        lambda: f"robots: {{{entries('r{n}: c1', 1000)}}}",
        "more faults",
    ),
    "9,000 places of a whole 255x255 board": (
        "task",
        lambda: (
            f"{SMALL}board: 255x255\nplaces: {{{entries('p{n}: {{box: [0,0,255,255]}}', 9000)}}}"
        ),
        "1,000,000",
    ),
    "A formula of 1,800,000 characters": (
        "task",
        lambda: SMALL.replace("G true", "F a@c1 & " * 200_000 + "true"),
        "500,000",
    ),
    "A formula 200,000 deep": (
        "task",
        lambda: SMALL.replace("G true", "(" * 200_000 + "true" + ")" * 200_000),
        "100 deep",
    ),
    "any@ 10,000 times for 1,000 robots": (
        "task",
        lambda: json.dumps(
            {"board": "255x255", "robots": team(1000, 255), "task": ["F any@c2"] * 10_000}
        ),
        "200,000 atoms",
    ),
    "A plan of 10,000,000 steps": (
        "plan",
        lambda: f'{{"robots": [], "suffix": [{"[]," * 10**7}[]]}}',
        "1,000,000 steps",
    ),
}


def verify(folder: Path, **texts: str) -> Cost:
    given = {"task": SMALL, "plan": '{"robots": ["a"], "suffix": [["c1"]]}', **texts}
    for kind, text in given.items():
        (folder / kind).write_text(text)
    rig = ["--rig", folder / "rig"] if "rig" in given else []
    return measure([RUN, "verify", folder / "task", folder / "plan", *rig])


def main(folder: Path) -> int:
    costly = []
    print("| Input | Task | Plan | Time | CPU | Memory |\n" + "| --- " * 6 + "|")
    for title, size in {
        "Usual: 4 robots on 11x11, 60 steps": (4, 11, 60),
        "Ten times that: 40 robots on 35x35, 600 steps": (40, 35, 600),
        "The largest benchmark: 100 robots on 96x96, 2,300 steps": (100, 96, 2300),
        "Ten times that: 1,000 robots on 255x255, 2,300 steps": (1000, 255, 2300),
    }.items():
        task, plan = fleet(*size)
        rig = shipped_rig().to_yaml().replace("8x8", json.loads(task)["board"])
        cost = verify(folder, task=task, plan=plan, rig=rig)
        assert cost.message.startswith("invalid: step 0"), cost.message
        print(f"| {title} | {len(task) / 1e3:,.1f} kB | {len(plan) / 1e3:,.0f} kB | {cost} |")
    print("\n| Refused | Time | CPU | Memory |\n" + "| --- " * 4 + "|")
    for title, (kind, make, words) in PAST.items():
        cost = verify(folder, **{kind: make()})
        assert cost.status == 2, cost.message
        assert words in cost.message, cost.message
        print(f"| {title} | {cost} |", flush=True)
        if cost.seconds > MAX_SECONDS or cost.memory > MAX_BYTES:
            costly.append(title)
    for title in costly:
        limits = f"{MAX_SECONDS:g} s or {MAX_BYTES / 1e6:.0f} MB"
        print(f"regression: {title}: the refusal took over {limits}", file=sys.stderr)
    return int(bool(costly))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
