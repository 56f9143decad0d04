"""Runs with two to five overlapping faults, each held against a reading of poses.csv."""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.faulty_runs import CLAUSES, Trial, trial


def in_scratch(seed: int) -> Trial:
    with tempfile.TemporaryDirectory() as scratch:
        return trial(seed, Path(scratch))


def row(name: str, trials: list[Trial]) -> str:
    counts = Counter(
        "completed" if each.outcome == "completed" else "broke" if " broke " in each.reason else ""
        for each in trials
    )
    wrong = sum(bool(each.faults) for each in trials)
    cells = name, len(trials), counts["completed"], counts["broke"], counts[""], wrong
    return f"| {' | '.join(map(str, cells))} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=300_000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="tell of every failed run")
    args = parser.parse_args()
    trials = []
    with ProcessPoolExecutor(args.jobs) as pool:
        for each in pool.map(in_scratch, range(args.first_seed, args.first_seed + args.runs)):
            trials.append(each)
            if each.faults or (args.verbose and each.reason):
                print(each.faults, each.reason, each.contradicted, each.story, flush=True)
    print("| The task has | Runs | Completed | Broke a formula | Failed otherwise | Wrong |")
    print("| --- " * 6 + "|")
    for name, clause in CLAUSES.items():
        print(row(f"`{clause.formula}`", [each for each in trials if name in each.clauses]))
    print(row("All runs", trials))
    accused = [each for each in trials if " broke " in each.reason and not each.contradicted]
    print(f"Runs that broke a formula by the monitor, but not by the reading: {len(accused)}")
    return int(any(each.faults for each in trials))


if __name__ == "__main__":
    sys.exit(main())
