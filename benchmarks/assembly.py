"""Assemblies through the camera and the tracker, judged by the simulated rig's truth."""

import argparse
import math
import random
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microrobot_core.formats.plan_file import load_plan
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.plan import Plan
from microrobot_core.rig import parse_rig
from microrobot_planner import planning
from tests.support import planning_runs, runs, truth
from tests.support.assemblies import Truth, random_layout

ROWS = ("paper", "layouts", "knocks", "rigs")
OTHER_RIGS = {
    "a square pusher": "pusher: {outline_mm: [[1.6, 1.6], [-1.6, 1.6], [-1.6, -1.6], [1.6, -1.6]]}",
    "film 1": "simulation: {parts: {film: 1}}",
    "contact_friction 0.05": "simulation: {parts: {contact_friction: 0.05}}",
}
_PAPER_SECONDS = 24  # a little under the usual, so that a knock comes before the end


class Job(NamedTuple):
    name: str
    text: str
    plan: Plan
    seed: int
    rig: str = ""
    faults: tuple[str, ...] = ()


class Result(NamedTuple):
    """Lengths are in millimetres. `joint` is the gap and the angle between the paper's parts."""

    completed: bool
    error: float
    closest: float
    room: float
    joint: tuple[float, float] | None
    seconds: float
    replans: int
    story: str


def trial(job: Job) -> Result:
    task = parse_task(job.text, parse_rig(f"board: 11x11\n{job.rig}"))
    with tempfile.TemporaryDirectory() as scratch:
        folder = runs.run(task, job.plan, Path(scratch) / "run", job.seed, job.faults).folder
        told, seen = truth.summary(folder), Truth.of_folder(task, folder)
    return Result(
        told["outcome"] == "completed",
        seen.error,
        seen.closest,
        seen.room,
        seen.joint("left", "right") if "left" in task.parts else None,
        told["duration_s"],
        told["replans"],
        f"{job.name}, seed {job.seed} {' '.join(job.faults)}: {seen.error:.2f} mm, "
        f"{told['duration_s']:.0f} s, {told['replans']} replans, {told['reason'] or 'completed'}",
    )


def planned(text: str, scratch: Path, plannings: list) -> Plan:
    """By the `plan` command, whose answer `verify` checks."""
    (scratch / "task.yaml").write_text(text)
    plannings.append(planning_runs.plan(scratch / "task.yaml", 30, scratch))
    return load_plan(scratch / "plan.json")


def layouts(first_seed: int, wanted: int, plan) -> Iterator[Job]:
    """Those that have a plan, in which some part turns a corner."""
    for seed in count(first_seed):
        text = random_layout(seed).text
        answer = plan(text)
        if not all(push.delivers for push in answer.pushes):
            yield Job("layout", text, answer, seed)
            if not (wanted := wanted - 1):
                return


def knock(seed: int) -> str:
    choose = random.Random(seed)
    size, angle = choose.uniform(1, 6), choose.uniform(0, 2 * math.pi)
    part, time = choose.choice(["left", "right"]), choose.uniform(2, _PAPER_SECONDS)
    return f"nudge:{part}:{time:.1f}:{size * math.cos(angle):.2f},{size * math.sin(angle):.2f}"


def groups(args: argparse.Namespace, plan) -> Iterator[tuple[str, list[Job]]]:
    text, first = load_task("assembly").text, args.first_seed
    paper = partial(Job, "assembly", text, plan(text))

    def seeds(number: int) -> range:
        return range(first, first + math.ceil(number * args.share))

    if "paper" in args.rows:
        yield "`assembly`", [paper(seed) for seed in seeds(50)]
    if "layouts" in args.rows:
        yield "Random layouts", list(layouts(first, len(seeds(30)), plan))
    if "knocks" in args.rows:
        yield "`assembly`, a part knocked", [paper(s, faults=(knock(s),)) for s in seeds(12)]
    for name, rig in OTHER_RIGS.items() if "rigs" in args.rows else ():
        route = planning.plan(parse_task(text, parse_rig(f"board: 11x11\n{rig}")))
        yield f"`assembly`, {name}", [Job(name, text, route, seed, rig) for seed in seeds(3)]


def row(name: str, results: list[Result]) -> str:
    done = [result for result in results if result.completed]
    errors = [result.error for result in done] or [math.nan]
    cells = [
        name,
        len(results),
        *(sum(error <= limit for error in errors) for limit in (1, 0.5)),
        sum(error > 1 for error in errors),
        f"{np.median(errors):.2f}, {max(errors):.2f} mm",
        f"{np.median([result.seconds for result in results]):.0f} s",
        sum(result.replans > 0 for result in results),
        f"{min(result.closest for result in results):.1f} mm",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--first-seed", type=int, default=80_000)
    parser.add_argument("--share", type=float, default=1.0, help="of the runs in each row")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="tell of every run")
    args = parser.parse_args()
    plannings: list[planning_runs.Result] = []
    table: dict[str, list[Result]] = {}
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(args.jobs) as pool:
        for name, jobs in groups(
            args, partial(planned, scratch=Path(scratch), plannings=plannings)
        ):
            for result in pool.map(trial, jobs):
                table.setdefault(name, []).append(result)
                if args.verbose or not result.completed or result.error > 0.5:
                    print(result.story, flush=True)
    print("| Runs | Of | Within 1 mm | Within 0.5 mm | `completed`, over 1 mm off ", end="")
    print("| Worse part: median, most | Median time | Replanned | Closest robots |")
    print("| --- " * 9 + "|", *(row(name, results) for name, results in table.items()), sep="\n")
    if joints := [result.joint for result in table.get("`assembly`", ())]:
        for what, values in zip(("Gap, mm", "Angle, degrees"), np.transpose(joints), strict=True):
            print(f"{what}: median {np.median(values):.2f}, most {values.max():.2f}")
    room = min(result.room for results in table.values() for result in results)
    print(f"Least room between a box and a robot or part: {room:.2f} mm")
    times, statuses = [p.seconds for p in plannings], [p.plan["status"] for p in plannings]
    print(
        f"Planning: median {np.median(times):.2f} s, most {max(times):.2f} s, "
        f"{max(p.memory for p in plannings) / 1e6:.0f} MB;",
        ", ".join(f"{statuses.count(status)} {status}" for status in sorted(set(statuses))),
    )


if __name__ == "__main__":
    main()
