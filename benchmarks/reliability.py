"""How often `simulate` does its task, judged by the simulated rig's truth."""

import argparse
import json
import random
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from microrobot_core.board import Board
from tests import truth
from tests.running import RUN


def random_patrol(seed: int, folder: Path) -> str:
    """Two robots from opposite corners, each with two goals drawn at random."""
    choose, board = random.Random(seed), Board(8, 8)
    inner = [waypoint for waypoint in board.waypoints if not board.on_border(waypoint)]
    goals = [f"G F {robot}@c{goal}" for robot in "ab" for goal in choose.sample(inner, 2)]
    path = folder / f"patrol_{seed}.yaml"
    path.write_text(json.dumps({"robots": {"a": "c1", "b": "c64"}, "task": goals}))
    return str(path)


def judge(task: str, seed: int, folder: Path) -> tuple[bool, float, float] | None:
    """Whether the run was good, its closest approach and its tracking error. None if no plan."""
    options = ["--seed", str(seed), "--time-limit", "5", "--out", folder]
    subprocess.run([RUN, "simulate", task, *options], capture_output=True)
    if not json.loads((folder / "plan.json").read_text())["suffix"]:
        return None
    try:
        truth.assert_completed(folder, laps=1)
        good = True
    except AssertionError:
        print(f"{task}, seed {seed}: {truth.summary(folder)}")
        good = False
    return good, truth.closest_approach_mm(folder), tracking_error_mm(folder)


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
    parser.add_argument("--runs", type=int, default=40, help="for each row")
    parser.add_argument("--first-seed", type=int, default=1000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.runs)
    print(
        "| Task | Good runs | Closest approach | Worst tracking error |\n| --- | --- | --- | --- |"
    )
    for name in ("two_robots", "four_robots", "random patrols"):
        with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
            tasks = [name if "_" in name else random_patrol(s, Path(scratch)) for s in seeds]
            results = pool.map(judge, tasks, seeds, [Path(scratch, str(seed)) for seed in seeds])
            good, closest, error = zip(*filter(None, results), strict=True)
        row = f"{sum(good)} of {len(good)} | {min(closest):.1f} mm | {max(error):.3f} mm"
        print(f"| {name} | {row} |", flush=True)


if __name__ == "__main__":
    main()
