"""The memory that an hour's recording takes, and the report from that bag alone."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from microrobot_core.formats.task_file import load_task
from microrobot_core.ros import conversions
from microrobot_core.values.state import Pose, Poses
from microrobot_msgs import msg
from microrobot_viz.bag import topics
from tests.support import bags
from tests.support.running import RUN

_TASK, _SECONDS = load_task("four_robots"), 3600
_TRUTH_RATE = 50


def hour(resident: list[float]):
    """Four robots on the 11x11 board, at the rig's rates, with noisy poses and random currents."""
    rig, random = _TASK.rig, np.random.default_rng(0)
    starts = np.array([rig.metres(start) for start in _TASK.robots.values()])
    true, seen, ticks = _TRUTH_RATE, round(rig.simulation.camera.rate), round(rig.control.rate)

    def poses(time: float, noise: float) -> msg.RobotPoses:
        at = starts + 0.002 * np.array([np.cos(time), np.sin(time)])
        at = (at + random.normal(0, noise, at.shape)).tolist()
        robots = {name: Pose(tuple(point)) for name, point in zip(_TASK.robots, at, strict=True)}
        return conversions.fill_poses(msg.RobotPoses(), msg.RobotPose, Poses(0, robots))

    def currents() -> msg.CoilCurrents:
        amps = random.uniform(-0.7, 0.7, 121).round(3) * (random.random(121) < 0.7)
        return msg.CoilCurrents(columns=11, rows=11, currents=amps.tolist())

    *beginning, end = bags.messages(0, _TASK)
    yield from beginning
    sources = [
        (topics.TRUE_POSES, true, lambda time: poses(time, 0)),
        (topics.POSES, seen, lambda time: poses(time, 3e-5)),
        (topics.CURRENTS, ticks, lambda _: currents()),
        (topics.STATUS, ticks, lambda _: msg.ExecutionStatus(state="running")),
    ]
    for second in range(_SECONDS):
        due = [
            (second + i / rate, topic, make) for topic, rate, make in sources for i in range(rate)
        ]
        for now, topic, make in sorted(due):
            yield topic, now, bags.stamped(make(now), now)
        if second % 300 == 299:
            resident.append(psutil.Process().memory_info().rss / 1e6)
    yield end[0], _SECONDS, bags.stamped(end[2], _SECONDS)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        resident: list[float] = []
        bag = bags.write_ours(Path(scratch, "bag"), hour(resident))
        size = sum(path.stat().st_size for path in bag.iterdir()) / 1e6
        print(f"The bag has {size:.0f} MB. The writer's MB every 5 minutes:", np.round(resident))
        started = time.monotonic()
        _, status, used = os.wait4(subprocess.Popen([RUN, "report", bag]).pid, 0)
        assert status == 0
        print(
            f"Its report: {time.monotonic() - started:.1f} s ({used.ru_utime + used.ru_stime:.1f} "
            f"s of CPU), {used.ru_maxrss * 1024 / 1e6:.0f} MB of memory, "
            f"{(bag / 'report.html').stat().st_size / 1e6:.1f} MB on disk."
        )


if __name__ == "__main__":
    main()
