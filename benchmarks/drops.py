"""Runs whose two to four robots are dropped anywhere. Under 99 % gives exit status 1."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context

import microrobot
from tests.support import drops

TASKS = ("two_robots", "three_robots", "four_robots")


@cache
def planned(name: str) -> tuple[microrobot.Task, microrobot.Plan]:
    task = microrobot.load_task(name)
    return task, microrobot.plan(task)


def run(seed: int) -> tuple[bool, float]:
    """Whether it completed and the truth bears that out, and the closest approach in mm."""
    task, plan = planned(TASKS[seed % len(TASKS)])
    result = microrobot.simulate(task, seed=seed, place=drops.places(task, seed), plan=plan)
    is_borne_out = bool(result.replans) or drops.follows_its_plan(result)
    if result.outcome != "completed" or result.replans or not is_borne_out:
        doubt = ", which the truth does not bear out" * (not is_borne_out)
        print(f"seed {seed}: {result.outcome} {result.reason}{doubt}; {result.replans} new plans")
    return result.outcome == "completed" and is_borne_out, result.closest_approach_mm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(1000, 1100), help="first and end")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:
        good, closest = zip(*pool.map(run, range(*args.seeds)), strict=True)
    print(f"{sum(good)} of {len(good)} complete; the closest approach is {min(closest):.1f} mm")
    raise SystemExit(bool(sum(good) < 0.99 * len(good)))


if __name__ == "__main__":
    main()
