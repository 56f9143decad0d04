"""How often the loop of `simulate` does its task, judged by the simulated rig's truth."""

import argparse
import json
import random
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np

from microrobot_core.board import Board
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_planner.planning import plan
from tests.support import runs, truth

ROWS = ("two_robots", "three_robots", "four_robots", "patrols")


def random_patrol(seed: int) -> str:
    """Two robots from opposite corners, each with two goals drawn at random."""
    choose, board = random.Random(seed), Board(8, 8)
    inner = [waypoint for waypoint in board.waypoints if not board.on_border(waypoint)]
    goals = [f"G F {robot}@c{goal}" for robot in "ab" for goal in choose.sample(inner, 2)]
    return json.dumps({"robots": {"a": "c1", "b": "c64"}, "task": goals})


@cache
def planned(text: str):
    task = parse_task(text)
    return task, plan(task, time_limit=10)


def judge(name: str, seed: int) -> tuple[bool, float, float, bool] | None:
    """Whether the run was good, its closest approach, its tracking error, and whether it halted.

    None if there is no plan.
    """
    task, route = planned(random_patrol(seed) if name == "patrols" else load_task(name).text)
    if not route.exists:
        return None
    with tempfile.TemporaryDirectory() as scratch:
        folder = runs.run(task, route, Path(scratch), seed).folder
        try:
            truth.assert_completed(folder, laps=1)
            good = True
        except AssertionError:
            print(f"{name}, seed {seed}: {truth.summary(folder)}", flush=True)
            good = False
        halted = (folder / "orders.csv").exists()
        return good, truth.closest_approach_mm(folder), tracking_error_mm(folder), halted


def tracking_error_mm(folder: Path) -> float:
    """The worst error while a robot is at rest, where the truth needs no interpolation."""
    worst = 0.0
    for robot, true in truth.tracks(folder).items():
        seen = truth.tracks(folder, "poses.csv")[robot]
        after = np.searchsorted(true[:, 0], seen[:, 0]).clip(1, len(true) - 1)
        resting = (true[after, 1:] == true[after - 1, 1:]).all(axis=1)
        worst = max(worst, np.hypot(*(seen - true[after])[resting, 1:].T).max())
    return worst


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=ROWS, help=f"of {', '.join(ROWS)}")
    parser.add_argument("--runs", type=int, default=100, help="for each row")
    parser.add_argument("--first-seed", type=int, default=20_000)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.runs)
    print("| Task | Good runs | Runs that halted | Closest approach | Worst tracking error |")
    print("| --- | --- | --- | --- | --- |")
    with ProcessPoolExecutor(args.jobs) as pool:
        for name in args.rows:
            results = filter(None, pool.map(judge, [name] * len(seeds), seeds))
            good, closest, error, halted = zip(*results, strict=True)
            counts = f"{sum(good)} of {len(good)} | {sum(halted)}"
            print(
                f"| {name} | {counts} | {min(closest):.1f} mm | {max(error):.3f} mm |", flush=True
            )


if __name__ == "__main__":
    main()
