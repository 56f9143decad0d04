"""The exact engine on the tasks with known answers, and on large fleets."""

import argparse
import json
import tempfile
from pathlib import Path

from microrobot_core.formats.task_file import parse_task
from microrobot_planner import planning
from tests.support.fleets import random_fleet
from tests.support.paths import CASES
from tests.support.planning_runs import plan

_GRACE = 0.1  # a search that runs to its limit is stopped this much before the target

# The task, its fewest moves, the seconds allowed and the steps allowed.
PROOFS = [
    (CASES / "patrol_4x4.yaml", 43, 0.13, None),
    ("case_1", 44, 1, None),
    ("two_robots", 28, 1, None),
    ("four_robots", 64, 1, None),
    ("three_robots", 77, 10, 55),
    ("case_2", 75, 30, None),
]
FLEET_SECONDS = {"fleet_8.yaml": 5, "fleet_16.yaml": 15, "fleet_48.yaml": 60}


def report(*cells: object, met: bool) -> bool:
    print("| " + " | ".join(map(str, cells)) + f" | {'yes' if met else 'NO'} |", flush=True)
    return met


def row(task, moves, seconds, scratch, proven=False, steps=None, name=None) -> bool:
    """Targets common to all rows: under 2 GB, and at most 2 s of start-up."""
    result = plan(task, max(seconds, 30) if proven else seconds - _GRACE, scratch)
    answer = result.plan
    target = f"{moves}, optimal" if proven else f"{moves} or fewer"
    target += f", {steps} steps" * bool(steps) + f", {seconds:g} s"
    met = answer["moves"] is not None and answer["moves"] <= moves and result.seconds <= seconds
    met &= result.memory < 2e9 and result.start_up <= 2 and result.steps <= (steps or result.steps)
    return report(
        name or Path(task).stem,
        f"{answer['moves']}, {answer['status']}",
        answer["lower_bound"],
        result.steps,
        f"{result.seconds:.2f} s",
        f"{result.start_up:.1f} s",
        f"{result.memory / 1e6:.0f} MB",
        target,
        met=met and (not proven or (answer["moves"], answer["status"]) == (moves, "optimal")),
    )


def small() -> bool:
    cases = [json.loads(line) for line in (CASES / "small.jsonl").read_text().splitlines()]
    answers = [planning.plan(parse_task(json.dumps(case["task"]))) for case in cases]
    right = sum(
        answer.status in ("optimal", "infeasible") and answer.moves == case["moves"]
        for answer, case in zip(answers, cases, strict=True)
    )
    slowest = max(answer.planning_time_s for answer in answers)
    cells = f"{right} of {len(cases)} right", "", "", f"{slowest:.2f} s at most", "", ""
    return report(
        "small.jsonl", *cells, "all proven, 20 s", met=right == len(cases) and slowest <= 20
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skip-small", action="store_true", help="the row that takes 5 minutes")
    args = parser.parse_args()
    print("| Task | Moves | Bound | Steps | Time | Start-up | Memory | Target | Met |")
    print("| --- " * 9 + "|")
    bounds = json.loads((CASES / "lower_bounds.json").read_text())
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        met = [row(task, moves, time, scratch, True, steps) for task, moves, time, steps in PROOFS]
        met.append(row("case_3", 101, 3, scratch))
        met.append(args.skip_small or small())
        for file, seconds in FLEET_SECONDS.items():
            met.append(row(CASES / file, int(1.1 * bounds[file]), seconds, scratch))
        (scratch / "100.yaml").write_text(random_fleet(100, 96, seed=0))
        bound = plan(scratch / "100.yaml", 10, scratch).plan["lower_bound"]
        met.append(row(scratch / "100.yaml", int(1.05 * bound), 60, scratch, name="100 robots"))
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
