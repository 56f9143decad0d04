"""The coil patterns on other gaps, magnets and frictions, judged by the simulated rig's truth.

The walks render no pictures: see tests/support/walks.py. The whole `simulate` runs at the end do.
"""

import argparse
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

from coil_driver.patterns.feasibility import Strength
from microrobot_core.rig import MM, shipped_rig
from tests.support import truth
from tests.support.running import RUN
from tests.support.walks import Score, follow, random_walk, refusal, varied

GAPS = (0.2, 0.4, 0.5, 0.6, 0.7, 1.0)
MAGNETS = {"N42": 1.30, "N52": 1.45}
FRICTIONS = (0.7, 1.0, 1.3)
WHOLE_RUNS = (
    ("two_robots", 0.2, "N52", 0.7),
    ("three_robots", 0.3, "N42", 1.3),
    ("four_robots", 0.5, "N52", 1.3),
    ("two_robots", 0.5, "N42", 0.7),
    ("two_robots", 1.0, "N52", 1.0),
)


def share(score: Score) -> str:
    return f"{100 * score.good / score.steps:.1f} %" if score.steps else ""


def measure(seeds: range, case: tuple[float, str]) -> tuple[str, dict[str, Score]]:
    """One row. Each walk is a task of its own, which is refused or else run at every friction."""
    gap, magnet = case
    rig = varied(shipped_rig(), gap, MAGNETS[magnet])
    walks = {seed: random_walk(rig, seed) for seed in seeds}
    refused = [seed for seed, states in walks.items() if refusal(rig, states)]
    scores = {name: Score() for name in ("derived", "fixed", "paper")}
    by_friction = []
    for friction in FRICTIONS:
        before = scores["derived"].steps, scores["derived"].good
        for seed in (seed for seed in seeds if seed not in refused):
            follow(varied(rig, friction=friction), walks[seed], seed, scores["derived"])
        steps, good = scores["derived"].steps - before[0], scores["derived"].good - before[1]
        by_friction.append(f"{good}/{steps}" if steps else "")
    for kind, (seed, friction) in product(("fixed", "paper"), zip(seeds, FRICTIONS, strict=False)):
        follow(varied(rig, friction=friction, kind=kind), walks[seed], seed, scores[kind])
    forced = [
        follow(varied(rig, friction=friction), walks[seed], seed, give_up=True)
        for seed, friction in product(refused, FRICTIONS)
    ]
    finished = sum(score.good == score.steps for score in forced)
    cells = [
        f"{gap:g} mm",
        magnet,
        f"{Strength(rig).of_move(1, 75) * 1e6:.0f} µN",
        f"{len(refused)} of {len(seeds)}",
        f"{finished} of {len(forced)}" if forced else "",
        *by_friction,
        *(share(score) for score in scores.values()),
    ]
    return f"| {' | '.join(cells)} |", scores


def whole_run(seed: int, case: tuple[str, float, str, float]) -> str:
    task, gap, magnet, friction = case
    rig = varied(shipped_rig(), gap, MAGNETS[magnet], friction)
    with tempfile.TemporaryDirectory() as scratch:
        file, folder = Path(scratch, "rig.yaml"), Path(scratch, "run")
        board = "11x11" if task == "four_robots" else "8x8"
        file.write_text(rig.to_yaml().replace("board: 8x8", f"board: {board}"))
        options = ["--rig", file, "--seed", str(seed), "--out", folder]
        status = subprocess.run([RUN, "simulate", task, *options], capture_output=True).returncode
        if status == 2:
            outcome = "refused"
        else:
            told = truth.summary(folder)
            outcome = (
                f"{told['outcome']}: {truth.steps_reached(folder, told['steps'])} of "
                f"{told['steps']} steps true, closest {truth.closest_approach_mm(folder):.1f} mm"
            )
    return f"| `{task}` | {gap:g} mm | {magnet} | {friction:g} | {outcome} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--walks", type=int, default=5, help="of 20 steps, for each row")
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.walks)
    print(
        "| Gap | Magnet | Weakest push | Refused | Forced, these finish "
        "| Friction -30 % | As assumed | +30 % | Derived | Fixed | Paper |\n" + "| --- " * 11 + "|"
    )
    with ProcessPoolExecutor(args.jobs) as pool:
        rows = []
        for row, scores in pool.map(partial(measure, seeds), product(GAPS, MAGNETS)):
            print(row, flush=True)
            rows += [scores] * bool(scores["derived"].steps)
        print("\n| In the rows that ran | Good steps | Time a step | Lift-offs | Farthest stray |")
        print("| --- " * 5 + "|")
        for kind in ("derived", "fixed", "paper"):
            steps, good, ticks, lift_offs = (
                sum(getattr(row[kind], name) for row in rows)
                for name in ("steps", "good", "ticks", "lift_offs")
            )
            print(
                f"| {kind} | {good} of {steps}, {100 * good / steps:.1f} % "
                f"| {ticks / good / shipped_rig().control.rate:.2f} s "
                f"| {100 * lift_offs / steps:.1f} in 100 steps "
                f"| {max(row[kind].stray for row in rows) / MM:.1f} mm |"
            )
        print("\n| `simulate` | Gap | Magnet | Friction | Outcome |\n" + "| --- " * 5 + "|")
        for row in pool.map(partial(whole_run, args.first_seed), WHOLE_RUNS):
            print(row, flush=True)


if __name__ == "__main__":
    main()
