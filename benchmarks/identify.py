"""`identify`, and runs that meet the wrong bench, judged by the simulated rig's truth.

Without --pictures, poses are the true ones with 0.01 mm of noise, at the camera's rate and delay.
"""

import argparse
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median

import numpy as np

from microrobot_core.formats.task_file import load_task
from microrobot_core.rig import MM, shipped_rig
from microrobot_sim.faults import parse_fault
from tests.support import benches
from tests.support.walks import varied


def survey(task: str, options: dict, case: tuple) -> dict:
    """One bench: `identify`, and then the task with the file that it wrote."""
    true, seed = case
    found = benches.identify(true, seed, **options)
    ran = benches.run_on(true, task, found.rig, seed, **options)
    gains, weight = found.bench.rig._gains, true.robot.weight
    friction = true.simulation.friction_coefficient * weight + true.simulation.adhesion
    return {
        "seconds": found.findings.seconds,
        "right": not (found.findings.unfinished or benches.miswired_coils(found.rig, true)),
        "strength": 100 * float(np.std(np.log(np.array(found.rig.strengths) / gains))),
        "gap": abs(found.rig.robot.gap - true.robot.gap) / MM,
        "friction": 100 * abs(found.rig.patterns.breakaway(weight) / friction - 1),
        "delay": 1000 * abs(found.rig.simulation.camera.latency - true.simulation.camera.latency),
        "inside": found.bench.inside / MM,
        "lift_offs": found.bench.rig.motion.lift_offs,
        "outcome": ran.outcome,
        "replans": ran.replans,
        "reason": ran.reason,
    }


def named_benches(pool: ProcessPoolExecutor, args: argparse.Namespace) -> None:
    names = sorted(path.stem for path in benches.BENCHES.glob("*.yaml"))
    cases = [(benches.named(name), args.first_seed) for name in names]
    print("| Bench | Bench time | Wiring | Then `two_robots` | New plans |\n" + "| --- " * 5 + "|")
    rows = pool.map(partial(survey, "two_robots", {"pictures": args.pictures}), cases)
    for name, row in zip(names, rows, strict=True):
        wiring, outcome = "right" if row["right"] else "WRONG", f"{row['outcome']} {row['reason']}"
        cells = f"`{name}`", f"{row['seconds']:.0f} s", wiring, outcome.strip(), row["replans"]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def shuffled_benches(pool: ProcessPoolExecutor, args: argparse.Namespace, foreign=False) -> None:
    seeds = range(args.first_seed, args.first_seed + args.benches // (5 if foreign else 1))
    work = partial(survey, "three_robots", {"pictures": args.pictures, "foreign": foreign})
    rows = []
    for row in pool.map(work, [(benches.shuffled(seed), seed) for seed in seeds]):
        print(f"seed {seeds[len(rows)]}: {row}", file=sys.stderr)
        rows.append(row)
    print(f"wiring all right: {sum(row['right'] for row in rows)} of {len(rows)}")
    done = [row for row in rows if row["outcome"] == "completed"]
    print(f"completed: {len(done)}, with no new plan: {sum(not row['replans'] for row in done)}")
    for key in "seconds", "strength", "gap", "friction", "delay", "inside", "lift_offs":
        values = [row[key] for row in rows]
        print(f"{key}: median {median(values):.3g}, from {min(values):.3g} to {max(values):.3g}")


def unmeasured(name: str, pictures: bool, seed: int) -> tuple:
    ran = benches.run_on(benches.named(name), "two_robots", seed=seed, pictures=pictures)
    assert not ran.loop.rig.controller.currents.any()
    return ran.outcome, ran.seconds, ran.inside / MM, " ".join([ran.reason, *ran.warnings])


def wrong_benches(pool: ProcessPoolExecutor, args: argparse.Namespace) -> None:
    print(
        "| Bench | Completed | With a warning | Failed | Naming `identify` | Naming polarity ",
        end="",
    )
    print("| Latest failure | Least from the edge |\n" + "| --- " * 8 + "|")
    seeds = range(args.first_seed, args.first_seed + args.benches // 3)
    for name in "all_reversed", "miswired", "sticky", "two_swapped":
        rows = list(pool.map(partial(unmeasured, name, args.pictures), seeds))
        done, failed = ([r for r in rows if (r[0] == "completed") == ok] for ok in (True, False))
        cells = [
            *(len(done), sum("identify" in row[3] for row in done), len(failed)),
            *(sum(word in row[3] for row in failed) for word in ("identify", "polarity")),
            f"{max(row[1] for row in failed):.1f} s" if failed else "",
            f"{min(row[2] for row in rows):.1f} mm",
        ]
        print(f"| `{name}` | {' | '.join(map(str, cells))} |", flush=True)


def good_run(pictures: bool, seed: int) -> tuple[str, str]:
    """The friction is within what the rig file allows. Every third run has faults from outside."""
    choose = random.Random(seed)
    task = load_task(name := choose.choice(["two_robots"] * 8 + ["three_robots", "four_robots"]))
    true, specs = varied(shipped_rig(task.board), friction=choose.uniform(0.8, 1.2)), []
    for _ in range(choose.randint(1, 3) * (seed % 3 == 0)):
        time, shift = choose.uniform(0, 10), f"{choose.uniform(-2, 2)},{choose.uniform(-2, 2)}"
        nudge = f"nudge:{choose.choice(list(task.robots))}:{time}:{shift}"
        specs.append(choose.choice([nudge, nudge, f"blind:{time}:1.5", f"unplug:{time}:1"]))
    faults = [parse_fault(spec, task) for spec in specs]
    plan = benches.shipped_plan(name)
    ran = benches.run_on(true, task, seed=seed, faults=faults, pictures=pictures, plan=plan)
    return ran.outcome, " ".join([ran.reason, *ran.warnings])


def good_runs(pool: ProcessPoolExecutor, args: argparse.Namespace) -> None:
    seeds = range(args.first_seed, args.first_seed + 10 * args.benches)
    rows = []
    for outcome, words in pool.map(partial(good_run, args.pictures), seeds):
        print(f"seed {seeds[len(rows)]}: {outcome} {words}", file=sys.stderr)
        rows.append((outcome, words))
    print(f"completed: {sum(outcome == 'completed' for outcome, _ in rows)} of {len(rows)}")
    print(f"blamed on the bench: {sum('identify' in words for _, words in rows)}")


PARTS = {
    "named": named_benches,
    "shuffled": shuffled_benches,
    "foreign": partial(shuffled_benches, foreign=True),
    "wrong": wrong_benches,
    "good": good_runs,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--benches", type=int, default=30, help="the other samples follow this")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--pictures", action="store_true", help="draw and track every picture")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    with ProcessPoolExecutor(args.jobs) as pool:
        for name in args.parts or PARTS:
            print(f"\n{name}", flush=True)
            PARTS[name](pool, args)


if __name__ == "__main__":
    main()
