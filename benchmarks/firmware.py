"""The firmware in simavr: round trips, the time until coils are off, fuzzing and memory."""

import argparse
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.firmware_fuzz import fuzz
from benchmarks.firmware_timing import emulated_ms, pty_ms
from microrobot_core.rig import Rig, load_rig
from microrobot_sim.controller.emulator import EmulatedController
from tests.support import truth
from tests.support.firmware.building import build
from tests.support.firmware.faults import FAULTS, time_to_off
from tests.support.firmware.host import Host
from tests.support.firmware.rigs import rig_of

REPEATS = 50
FAST_BAUD = 1_000_000
RAM, FLASH = 2048, 32256
FAULT_DELAYS = np.arange(0, 0.0501, 0.005)  # over one period of the firmware's check


def table(*heads: str) -> None:
    print(f"\n| {' | '.join(heads)} |\n|{' --- |' * len(heads)}")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def round_trip(name: str, rig: Rig, folder: Path, updates: np.ndarray) -> None:
    """The first update, which starts from all off, is not counted."""
    cells = []
    for measure in emulated_ms, pty_ms:
        times = measure(rig, folder, updates.tolist())[1:]
        cells.append(" / ".join(f"{ms:.1f}" for ms in np.percentile(times, [50, 95, 100])))
    row(f"{name} ({len(updates) - 1})", *cells)


def round_trips(folder: Path) -> None:
    table("Update (count)", "Emulated ms: median / 95 % / worst", "Through a pty")
    rig, channels = rig_of("8 boards"), np.arange(121) % 16
    base, zigzag = np.full(121, -400), np.where(channels % 2, -300, -500)

    def mixed(reversals: int) -> np.ndarray:
        return np.where(np.isin(channels, np.linspace(0, 15, reversals).round()), 400, zigzag)

    slowest = max(map(mixed, range(17)), key=lambda to: emulated_ms(rig, folder, [base, to])[1])
    for name, other in [
        ("All 121 coils change size", base // 2),
        ("All 121 coils reverse", -base),
        ("The slowest mix of rising, falling and reversing", slowest),
    ]:
        round_trip(name, rig, folder, np.array([base, other] * REPEATS + [base]))
    for task in "two_robots", "four_robots":
        run = folder / task
        simulate = [sys.executable, "-m", "microrobot_bringup", "simulate", task, "--out", run]
        subprocess.run(simulate, check=True, capture_output=True)
        ticks = np.round(truth.currents(run)[1] * 1000).astype(int)
        rig = load_rig(run / "rig.yaml")
        round_trip(f"Every tick of {task}", rig, folder, ticks)
    line = rig.controller.model_copy(update={"baud": FAST_BAUD})
    fast = rig.model_copy(update={"controller": line}), build(folder / "fast", f"BAUD={FAST_BAUD}")
    round_trip(f"The same at {FAST_BAUD:,} baud", *fast, ticks)


def faults(folder: Path) -> None:
    table("Fault, worst of 11 moments", "No OE line", "D8 on OE", "D7 and a transistor")
    for fault in FAULTS:
        cells = []
        for line in "none", "direct", "transistor":
            rig = rig_of("8 boards", oe_line=line != "none")
            hosts = (Host(EmulatedController(rig, folder, line), rig) for _ in FAULT_DELAYS)
            worst = max(map(time_to_off, hosts, [fault] * len(FAULT_DELAYS), FAULT_DELAYS))
            cells.append("stays on" if math.isinf(worst) else f"{worst * 1000:.0f} ms")
        row(fault[0].upper() + fault[1:], *cells)


def fuzz_and_memory(folder: Path, frames: int, seed: int) -> None:
    damaged, results, untouched = fuzz(folder, frames, seed)
    table("Measure", "Result")
    row(
        "Damaged, cut and random frames, into each parser",
        f"{damaged:,}: none answered, no current changed, no crash",
    )
    counts = ", ".join(f"{count:,} {result.name}" for result, count in results.most_common())
    row(
        "Nonsense with a good CRC, into each",
        f"{results.total():,}: the same answers and currents from both ({counts})",
    )
    row("RAM never touched in all that", f"{untouched} bytes, {untouched / RAM:.0%}")
    flash = EmulatedController(rig_of("8 boards"), folder).flash_bytes
    row("Flash", f"{flash} bytes, {flash / FLASH:.0%}")


def main() -> None:
    parts = ["timing", "faults", "fuzz"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--frames", type=int, default=1_000_000, help="how many to damage")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.frames < 1:
        parser.error("--frames must be at least 1")
    with tempfile.TemporaryDirectory() as name:
        folder = build(Path(name))
        if args.only in (None, "timing"):
            round_trips(folder)
        if args.only in (None, "faults"):
            faults(folder)
        if args.only in (None, "fuzz"):
            fuzz_and_memory(folder, args.frames, args.seed)


if __name__ == "__main__":
    main()
