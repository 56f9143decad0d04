"""Fuzzes the readers of formulas and of task, rig, calibration and plan files."""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.support.fuzz import fuzz, targets


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", type=int, default=8000, help="for each reader")
    parser.add_argument("--seed", type=int, default=0, help="of the first input")
    parser.add_argument("--only", choices=targets())
    args = parser.parse_args()
    print("| Reader | Read | Refused | Tracebacks and hangs | Slowest |\n" + "| --- " * 5 + "|")
    failed = 0
    for name in [args.only] if args.only else targets():
        with tempfile.TemporaryDirectory() as folder:
            found, slowest = fuzz(name, range(args.seed, args.seed + args.inputs), Path(folder))
        counts = " | ".join(f"{found[outcome]:,}" for outcome in ("read", "refused", "failed"))
        print(f"| {name} | {counts} | {slowest:.2f} s |", flush=True)
        failed += found["failed"]
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
