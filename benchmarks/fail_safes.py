"""How soon the coils are off after each fault, and whether a run survives an unplug at any time."""

import argparse
import contextlib
import io
import random
import tempfile
from pathlib import Path

from microrobot_bringup.cli import main as microrobot
from tests.support import truth
from tests.support.firmware.building import build
from tests.support.lab import ONLY_WITH_THE_LINE, WITHOUT_THE_LINE, Lab


def times_to_off(scratch: Path, firmware: Path, tries: int) -> None:
    print("| Fault | OE line | Off after, at worst |\n| --- | --- | --- |")
    choose = random.Random(0)
    for oe_line, faults in (False, WITHOUT_THE_LINE), (True, ONLY_WITH_THE_LINE):
        (folder := scratch / f"lab_{oe_line}").mkdir()
        with Lab(folder, firmware, oe_line) as lab:
            for fault in faults:
                worst = max(lab.seconds_to_off(fault, choose.uniform(0, 0.7)) for _ in range(tries))
                line = "Needed" if oe_line else "Not needed"
                print(f"| {fault.replace('_', ' ')} | {line} | {worst:.2f} s |", flush=True)


def survives(folder: Path, *options: str) -> bool:
    with contextlib.redirect_stdout(io.StringIO()):
        microrobot(["simulate", *options, "--out", str(folder)])
    try:
        truth.assert_completed(folder, laps=1)
    except AssertionError:
        print(*options, truth.summary(folder))
        return False
    return True


def unplugs(scratch: Path, firmware: Path, runs: int) -> None:
    choose = random.Random(1)
    for name, options in ("virtual", []), ("firmware", ["--firmware", str(firmware)]):
        good = sum(
            survives(
                scratch / f"{name}_{seed}",
                *("--fault", f"unplug:{choose.uniform(0, 12):.3f}:{choose.uniform(0.05, 6):.2f}"),
                *("--seed", str(seed), *options),
            )
            for seed in range(runs)
        )
        print(f"two_robots through an unplug, {name} controller: {good} of {runs}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=5, help="of each fault")
    parser.add_argument("--runs", type=int, default=15, help="with each controller")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        firmware = build(scratch / "firmware")
        times_to_off(scratch, firmware, args.tries)
        unplugs(scratch, firmware, args.runs)


if __name__ == "__main__":
    main()
