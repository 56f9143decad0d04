"""The exact engine on the tasks with known answers, and on large fleets.

After the table, each wrong answer or regression is named, and the exit status is then 1.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from microrobot_core.formats.task_file import parse_task
from microrobot_planner import planning
from tests.support.fleets import random_fleet
from tests.support.paths import CASES
from tests.support.planning_runs import plan

_GRACE = 0.1  # a search that ends in no proof is stopped this much before its time is up

# The task, its fewest moves, the seconds allowed and the steps allowed.
PROOFS = [
    (CASES / "patrol_4x4.yaml", 43, 0.13, None),
    ("case_1", 44, 1, None),
    ("two_robots", 28, 1, None),
    ("four_robots", 64, 1, None),
    ("three_robots", 77, 10, 55),
    ("case_2", 75, 30, None),
    ("case_3", 96, 60, None),
    (CASES / "nested_patrol.yaml", 30, 2, None),
]
FLEET_SECONDS = {"fleet_8.yaml": 5, "fleet_16.yaml": 15, "fleet_48.yaml": 60}


def report(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def row(task, moves, seconds, scratch, proven=False, steps=None, name=None) -> list[str]:
    """Print the task's row, and return the checks that it fails."""
    result = plan(task, max(seconds, 30) if proven else seconds - _GRACE, scratch)
    answer, name = result.plan, name or Path(task).stem
    report(
        name,
        f"{answer['moves']}, {answer['status']}",
        answer["bound"],
        result.steps,
        f"{result.seconds:.2f} s",
        f"{result.start_up:.1f} s",
        f"{result.memory / 1e6:.0f} MB",
    )
    is_minimum = (answer["moves"], answer["status"]) == (moves, "optimal")
    failed = {
        f"no plan of {moves} moves or fewer": answer["moves"] is None or answer["moves"] > moves,
        f"the minimum of {moves} moves was not proven": proven and not is_minimum,
        f"over {steps} steps": steps and result.steps > steps,
        f"over {seconds:g} s of planning": result.seconds > seconds,
        "over 2 s of start-up": result.start_up > 2,
        "2 GB of memory or more": result.memory >= 2e9,
    }
    return [f"{name}: {fault}" for fault, has_failed in failed.items() if has_failed]


def small() -> list[str]:
    cases = [json.loads(line) for line in (CASES / "small.jsonl").read_text().splitlines()]
    answers = [planning.plan(parse_task(json.dumps(case["task"]))) for case in cases]
    right = sum(
        answer.status in ("optimal", "infeasible") and answer.moves == case["moves"]
        for answer, case in zip(answers, cases, strict=True)
    )
    slowest = max(answer.planning_time_s for answer in answers)
    cells = f"{right} of {len(cases)} right", "", "", f"{slowest:.2f} s at most", "", ""
    report("small.jsonl", *cells)
    failed = {"a wrong or unproven answer": right < len(cases), "over 20 s": slowest > 20}
    return [f"small.jsonl: {fault}" for fault, has_failed in failed.items() if has_failed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skip-small", action="store_true", help="the 200 small tasks")
    args = parser.parse_args()
    print("| Task | Moves | Bound | Steps | Time | Start-up | Memory |")
    print("| --- " * 7 + "|")
    bounds = json.loads((CASES / "lower_bounds.json").read_text())
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        faults = []
        for task, moves, seconds, steps in PROOFS:
            faults += row(task, moves, seconds, scratch, True, steps)
        faults += [] if args.skip_small else small()
        for file, seconds in FLEET_SECONDS.items():
            steps = 600 if file == "fleet_48.yaml" else None
            faults += row(CASES / file, int(1.1 * bounds[file]), seconds, scratch, steps=steps)
        text = (CASES / "fleet_48.yaml").read_text() + "objective: time\n"
        (scratch / "time.yaml").write_text(text)
        most = int(1.1 * bounds["fleet_48.yaml"])
        faults += row(scratch / "time.yaml", most, 60, scratch, steps=450, name="fleet_48, time")
        (scratch / "100.yaml").write_text(random_fleet(100, 96, seed=0))
        bound = plan(scratch / "100.yaml", 10, scratch).plan["lower_bound"]
        faults += row(scratch / "100.yaml", int(1.05 * bound), 60, scratch, name="100 robots")
    for fault in faults:
        print(f"regression: {fault}", file=sys.stderr)
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()
