"""The exact engine on team missions, against the best plans known for them.

A folder has task files and a known.csv. After each table, every miss is named, and the exit status
is then 1.
"""

import argparse
import csv
import sys
import time
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import psutil

import microrobot
from microrobot_core.plan import OBJECTIVES, Plan
from microrobot_planner import planning
from microrobot_planner.reading import load_task, with_objective
from microrobot_planner.verification.verifier import verify
from tests.support.paths import CASES

FIRST_PLAN = 2.0  # seconds
EXCESS = 1.03  # over the known plan
GAP = 0.2  # between a useful bound and the plan
SIMULATED = (
    *("form_b16_r6_k1", "form_b24_r10_k1", "kofn_b16_r6_k3", "deadline_b16_r6", "goto_b11_r6"),
    *("pat_bound_b16_r6", "pat_ordered_b16_r6_n6", "pat_seqpatrol_b16_r6_n5", "carry_b24_r6_n6"),
    *("serve_b24_r6_n16", "stylus_b16_r6", "zone_b16_r6_max1"),
)


class Row(NamedTuple):
    """`known` is in the objective's figure, or None. Times are in seconds."""

    name: str
    plan: Plan
    known: int | None
    should_rest: bool
    first: float
    memory: int

    @property
    def is_close(self) -> bool:
        return self.plan.exists and self.plan.bound >= (1 - GAP) * self.plan.figure

    def faults(self) -> list[str]:
        plan, rests = self.plan, len(self.plan.suffix) == 1
        if not plan.exists:
            return [f"no plan: {plan.reason}"]
        is_comparable = self.known is not None and rests == self.should_rest
        failed = {
            f"a first plan only after {self.first:.1f} s": self.first > FIRST_PLAN,
            "a lap, though the team can rest": self.should_rest and not rests,
            f"{plan.figure} against {self.known}": is_comparable
            and plan.figure > EXCESS * self.known,
            "THE BOUND PASSES A KNOWN PLAN": is_comparable and plan.bound > self.known,
            "2 GB of memory or more": self.memory >= 2e9,
        }
        return [fault for fault, has_failed in failed.items() if has_failed]


def measure(file: Path, known: dict[str, str], objective: str, limit: float) -> Row:
    task, firsts, memory = with_objective(load_task(file), objective), [], [0]
    me = psutil.Process()

    def watch(best: Plan) -> None:
        firsts.extend([best.planning_time_s] * best.exists)
        if best.planning_time_s > len(memory) / 3:
            memory.append(sum(each.memory_info().rss for each in (me, *me.children())))

    plan = planning.plan(task, time_limit=limit, on_progress=watch)
    assert not plan.exists or verify(task, plan)
    column = {"cost": "moves", "time": "steps"}.get(objective)
    figure = int(known[column]) if column else None
    return Row(file.stem, plan, figure, known["rests"] == "1", min(firsts, default=0), max(memory))


def table(folders: list[Path], patterns: list[str], objective: str, limit: float) -> list[str]:
    print(f"\n| Mission | First plan | `{objective}` | Known | Bound | Moves | Steps | Time |")
    print("| --- " * 8 + "|")
    rows = []
    for folder in folders:
        for known in csv.DictReader((folder / "known.csv").read_text().splitlines()):
            if any(fnmatch(known["task"], pattern) for pattern in patterns):
                row = measure(folder / f"{known['task']}.yaml", known, objective, limit)
                rows.append(row)
                plan = row.plan
                cells = [row.name, f"{1000 * row.first:.0f} ms", f"{plan.figure}, {plan.status}"]
                cells += [row.known, plan.bound, plan.moves, plan.steps()]
                cells.append(f"{plan.planning_time_s:.2f} s")
                print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if rows:
        print(f"\n{summary(rows)}")
    return [f"{row.name}, {objective}: {fault}" for row in rows for fault in row.faults()]


def summary(rows: list[Row]) -> str:
    planned = [row for row in rows if row.plan.exists]
    firsts = sorted(row.first for row in planned) or [0]
    ratios = [row.plan.figure / row.known for row in planned if row.known] or [1]
    return (
        f"{len(planned)} of {len(rows)} planned; first plan in {firsts[len(firsts) // 2]:.3f} s at "
        f"the median and {firsts[-1]:.3f} s at most; {sum(r < 1 for r in ratios)} better than "
        f"known and {sum(r > 1 for r in ratios)} worse, by {max(ratios) - 1:.1%} at most; "
        f"{sum(row.plan.status == 'optimal' for row in rows)} proven; "
        f"{sum(row.is_close for row in rows)} bounds within {GAP:.0%}; "
        f"{max(row.memory for row in rows) / 1e6:.0f} MB at most"
    )


def second_call() -> None:
    task, overheads = load_task("two_robots"), []
    for _ in range(11):
        start = time.perf_counter()
        search = planning.plan(task).planning_time_s
        overheads.append(time.perf_counter() - start - search)
    later = sorted(overheads[1:])
    print(f"A later call of `plan` takes {1000 * later[5]:.0f} ms beside its search at the median")
    print(f"and {1000 * later[-1]:.0f} ms at most. The first takes {1000 * overheads[0]:.0f} ms.")


def simulate(folders: list[Path], limit: float) -> list[str]:
    print("\n| Mission | Outcome | Steps | Run | Closest approach |\n" + "| --- " * 5 + "|")
    faults = []
    for file in (folder / f"{name}.yaml" for folder in folders for name in SIMULATED):
        if file.exists():
            run = microrobot.simulate(file, time_limit=limit, objective="time")
            cells = file.stem, run.outcome, run.steps, f"{run.duration_s:.0f} s"
            print(
                "|",
                " | ".join(map(str, cells)),
                f"| {run.closest_approach_mm:.1f} mm |",
                flush=True,
            )
            faults += [f"{file.stem}: {run.reason}"] * (run.outcome != "completed")
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, default=[CASES / "missions"])
    parser.add_argument("--only", nargs="+", default=["*"], help="names, such as 'serve_*'")
    parser.add_argument("--objectives", nargs="+", choices=OBJECTIVES, default=["cost", "time"])
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds for each")
    parser.add_argument("--simulate", action="store_true", help="run twelve on the simulated rig")
    args = parser.parse_args()
    second_call()
    faults = simulate(args.folders, args.time_limit) if args.simulate else []
    for objective in args.objectives * (not args.simulate):
        faults += table(args.folders, args.only, objective, args.time_limit)
    for fault in faults:
        print(f"miss: {fault}", file=sys.stderr)
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()
