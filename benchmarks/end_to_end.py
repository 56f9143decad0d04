"""Set-up time, start-up time, the control loop's timing, simulation speed and memory."""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.installs import clone, outside
from microrobot_core.rig import shipped_rig
from tests.support import truth
from tests.support.browser import open_page
from tests.support.running import RUN, Run

REPEATS = 5
LAPS = 10


def report(measure: str, value: str) -> None:
    print(f"| {measure} | {value} |", flush=True)


def timed(*command, **options) -> float:
    start = time.monotonic()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **options)
    return time.monotonic() - start


def first_set_up(scratch: Path) -> None:
    """The committed tree, cloned anew, and outside this workspace's environment."""
    seconds = timed(clone(scratch) / "run", "--help", env=outside(scratch))
    report("First set-up", f"{seconds:.0f} s")


def launcher() -> None:
    entering = (
        "bash",
        "-c",
        'root=$0; . "$root/scripts/workspace.sh"; enter_workspace',
        RUN.parent,
    )
    slowest = max(timed(*entering) for _ in range(REPEATS))
    report(f"What `./run` adds once set up, slowest of {REPEATS}", f"{slowest:.2f} s")


def has_moved(folder: Path) -> bool:
    try:
        return any(np.ptp(t[:, 1:], axis=0).max() > 1 for t in truth.tracks(folder).values())
    except (OSError, TypeError, ValueError):  # no table yet, or half a row
        return False


def first_move(scratch: Path) -> None:
    times = []
    for repeat in range(REPEATS):
        start = time.monotonic()
        with Run(scratch / f"start_{repeat}", "experiment") as run:
            while not has_moved(run.folder):
                assert run.processes(), "the run ended before anything moved"
                time.sleep(0.1)
            times.append(time.monotonic() - start)
    report(f"From `./run` to the first move, slowest of {REPEATS}", f"{max(times):.1f} s")


def simulation_speed(scratch: Path) -> None:
    speeds = []
    for seed in range(REPEATS):
        folder = scratch / f"simulation_{seed}"
        wall = timed(RUN, "simulate", "--seed", str(seed), "--out", folder)
        speeds.append(truth.summary(folder)["duration_s"] / wall)
    report(
        f"`simulate`, start-up included, slowest of {REPEATS}",
        f"{min(speeds):.1f} times real time",
    )


def long_run(scratch: Path) -> None:
    """With the images recorded too, and the live page open in Chromium."""
    resident = []
    with (
        Run(scratch / "long", "experiment", "--laps", str(LAPS + 1), "--images") as run,
        open_page(run.page(), expected=["WebSocket"]),
    ):
        for lap in range(1, LAPS + 1):
            run.wait_for(f"laps {lap}")
            resident.append(sum(p.memory_info().rss for p in run.processes()) / 1e6)
        assert run.finish() == 0, run.output
    truth.assert_completed(run.folder, LAPS + 1)
    ticks = truth.currents(run.folder)[0][:-1]  # the last row is the switch-off at exit
    errors = np.abs(np.diff(ticks) * shipped_rig().control.rate - 1)
    timing = f"{(errors <= 0.1).mean():.1%} of {len(errors)}; the worst is {errors.max():.1%} off"
    report("Control ticks within 10 % of their period", timing)
    memory = f"{resident[0]:.0f} MB after lap 1, {resident[-1]:.0f} MB after lap {LAPS}"
    report("Memory of the whole graph", f"{memory}, {max(resident):.0f} MB at most")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--skip-set-up", action="store_true", help="the one row that needs a network"
    )
    args = parser.parse_args()
    print("| Measure | Result |\n| --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        if not args.skip_set_up:
            first_set_up(Path(name))
        launcher()
        for measure in (first_move, simulation_speed, long_run):
            measure(Path(name))


if __name__ == "__main__":
    main()
