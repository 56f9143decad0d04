"""The exact engine on time bounds, counts, costs and soft tasks. A miss gives exit status 1."""

import argparse
import json
import sys
import time

import psutil

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner import planning
from microrobot_planner.reading import parse_task
from tests.support import large_tasks
from tests.support.paths import CASES

PROOF, FIRST_PLAN, MEMORY = 20.0, 5.0, 2e9
LARGE = ("deadlines", "crossing", "gathering", "wishes")


def small() -> list[str]:
    faults, slowest = [], 0.0
    cases = list(map(json.loads, (CASES / "language.jsonl").read_text().splitlines()))
    for number, case in enumerate(cases, 1):
        task = parse_task(json.dumps(case["task"]))
        plan = planning.plan(task, time_limit=PROOF)
        best = [plan.steps()] * (task.objective == "time") + [plan.cost] if plan.exists else None
        if best != case["best"] or plan.status not in ("optimal", "infeasible"):
            faults.append(f"line {number}: {plan.status} {best}, not {case['best']}")
        slowest = max(slowest, plan.planning_time_s)
    print(f"{len(cases) - len(faults)} of {len(cases)} proven right, in {slowest:.2f} s at most")
    return faults


def measure(task: Task, limit: float) -> tuple[Plan, float, int]:
    """The last answer, the seconds from the call to the first plan, and the peak memory."""
    me, start, firsts, memory = psutil.Process(), time.monotonic(), [], [0]

    def watch(best: Plan) -> None:
        firsts.extend([time.monotonic() - start] * best.exists)
        if best.planning_time_s > len(memory) / 3 or len(memory) == 1:
            memory.append(sum(each.memory_info().rss for each in (me, *me.children())))

    plan = planning.plan(task, time_limit=limit, on_progress=watch)
    return plan, min(firsts, default=float("inf")), max(memory)


def large(seeds: range, limit: float) -> list[str]:
    print(
        "\n| Task | Slowest first plan | Proven | Cost over its bound | Memory |\n"
        + "| --- " * 5
        + "|"
    )
    faults = []
    for name in LARGE:
        tasks = (parse_task(json.dumps(getattr(large_tasks, name)(seed))) for seed in seeds)
        plans, firsts, memories = zip(*(measure(task, limit) for task in tasks), strict=True)
        gaps = [plan.cost / max(plan.bound, 1) - 1 for plan in plans if plan.exists] or [0]
        proven = sum(plan.status == "optimal" for plan in plans)
        print(
            f"| {name} | {max(firsts):.2f} s | {proven} of {len(plans)} "
            f"| {min(gaps):.0%} to {max(gaps):.0%} | {max(memories) / 1e6:.0f} MB |",
            flush=True,
        )
        faults += [f"{name}: a first plan after {max(firsts):.1f} s"] * (max(firsts) > FIRST_PLAN)
        faults += [f"{name}: {max(memories) / 1e6:.0f} MB"] * (max(memories) > MEMORY)
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seeds", type=int, nargs=2, default=(100, 105), help="the first and the end"
    )
    parser.add_argument("--time-limit", type=float, default=5.0, help="seconds for each large task")
    args = parser.parse_args()
    for fault in (faults := small() + large(range(*args.seeds), args.time_limit)):
        print(f"miss: {fault}", file=sys.stderr)
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()
