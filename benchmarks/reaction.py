"""How long a control tick takes with 48 robots, and how long a halt lasts on the node graph."""

import csv
import tempfile
import time
from pathlib import Path

import numpy as np

from coil_driver.driver import Driver
from microrobot_core.formats.task_file import load_task
from microrobot_core.values.state import Pose, Poses
from microrobot_planner.planning import plan
from microrobot_sim.controller.virtual import VirtualController
from tests.support import truth
from tests.support.paths import CASES
from tests.support.running import Run

_FLEET = CASES / "fleet_48.yaml"
_NUDGES = ["nudge:red:2:3,4", "nudge:blue:7:-4,-4", "nudge:red:12:-5,2", "nudge:red:17:4,-4"]


class _Line:
    """Keeps the controller's own time apart from the driver's."""

    def __init__(self, controller: VirtualController) -> None:
        self.controller, self.answers, self.now, self.spent = controller, b"", 0.0, 0.0

    def write(self, data: bytes) -> None:
        started = time.perf_counter()
        self.answers += self.controller.receive(data, self.now)
        self.spent += time.perf_counter() - started

    def read(self) -> bytes:
        answers, self.answers = self.answers, b""
        return answers


def ticks() -> None:
    """The robots follow the real plan of fleet_48: at each tick they are on their last goals."""
    task = load_task(_FLEET)
    route, rig = plan(task, time_limit=20), task.rig
    line, random = _Line(VirtualController(rig)), np.random.default_rng(0)
    driver = Driver(rig, line)
    driver.follow(route, laps=0, patience=30)
    seconds = []
    for step in range(300):
        line.now, line.spent = (step + 1) / rig.control.rate, 0.0
        true = np.array([rig.metres(waypoint) for waypoint in route.state(step)])
        seen = map(Pose, map(tuple, (true + random.uniform(-2e-4, 2e-4, true.shape)).tolist()))
        poses = Poses(line.now - 0.1, dict(zip(route.robots, seen, strict=True)))
        started = time.perf_counter()
        driver.observe(poses)
        driver.tick(line.now)
        seconds.append(time.perf_counter() - started - line.spent)
    assert driver.status.steps == 299, driver.status
    middle, most = np.percentile(seconds[1:], [50, 99]) * 1000
    print(f"A tick with 48 robots: {middle:.1f} ms, and {most:.1f} ms for 99 % of them")


def halts(faults: list[str], task: str = "two_robots") -> None:
    """From the coils going off, which is when the driver has noticed, until they are on again."""
    with tempfile.TemporaryDirectory() as scratch:
        options = [word for fault in faults for word in ("--fault", fault)]
        with Run(Path(scratch, "run"), "experiment", task, "--laps", "2", *options) as run:
            run.finish()
        times, amps = truth.currents(run.folder)
        on = amps.any(axis=1)
        with (run.folder / "orders.csv").open(newline="") as file:
            for order in csv.DictReader(file):
                before = np.flatnonzero(on & (times < float(order["time_s"])))[-1]
                if (later := times[before + 1 :][on[before + 1 :]]).size:
                    seconds = later[0] - times[before + 1]
                    print(f"{seconds:.2f} s to go on by a {order['order']}: {order['reason']}")
        print(truth.summary(run.folder)["outcome"])


if __name__ == "__main__":
    ticks()
    halts(_NUDGES)
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as owing:
        # Wherever red is pushed above its route, blue owes a visit, so a new plan is needed.
        text = load_task("two_robots").text.replace(
            "places: {", "places: {top: {box: [0, 3.5, 2, 8]}, "
        )
        print(text + "  - G(red@top -> F blue@c48)", file=owing, flush=True)
        halts(["nudge:red:0.5:-1,6"], owing.name)
