"""The time, memory and size of the report of a long run, and of an ordinary one.

The tables are written through the recorder at the rig's rates: the team follows its real plan, with
the camera's noise, and the coils around each robot carry random currents.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.task import Task
from microrobot_core.values.recovery import Goal, Standing
from microrobot_core.values.state import ExecutionStatus, Pose, Poses, State
from microrobot_planner.planning import plan
from microrobot_viz.recording.run_folder import create_run_folder, write_summary
from microrobot_viz.recording.tables import Recorder
from tests.support.paths import CASES

_PATROL = """
board: 11x11
robots: {r1: c13, r2: c101, r3: c109, r4: c21}
task: [G F r1@c13, G F r1@c37, G F r2@c101, G F r2@c81, G F r3@c109, G F r3@c85, G F r4@c21,
       G F r4@c41]
"""
_TRUTH_RATE = 50
_STEP_SECONDS = 2 / 3
_LIMITS = {"seconds": 15, "memory": 1000, "size": 10}
# A fresh process, so that the imports count. It reads VmHWM, since its ru_maxrss would
# include this process's.
_MEASURE = """
import json, sys, time
import numpy, microrobot_core.formats.task_file
loaded = time.process_time()
from microrobot_viz.report import write_report
size = write_report(sys.argv[1]).stat().st_size
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
cpu = time.process_time()
print(json.dumps([cpu, cpu - loaded, int(peak.split()[1]) * 1024 / 1e6, size / 1e6]))
"""


def synthesise(task: Task, folder: Path, seconds: float) -> None:
    rig, route, random = task.rig, plan(task, time_limit=20), np.random.default_rng(0)
    create_run_folder(task, folder)
    (folder / "plan.json").write_text(route.to_json())
    steps = int(seconds / _STEP_SECONDS) + 2
    stops = np.array([[rig.metres(w) for w in route.state(step)] for step in range(steps)])
    stops += random.normal(0, 1.5e-4, stops.shape)

    def places(now: float) -> np.ndarray:
        step, share = divmod(now / _STEP_SECONDS, 1)
        return stops[int(step)] + min(2 * share, 1) * (stops[int(step) + 1] - stops[int(step)])

    def poses(now: float, noise: float) -> Poses:
        seen = (places(now) + random.normal(0, noise, stops.shape[1:])).tolist()
        return Poses(now, dict(zip(route.robots, (Pose((x, y)) for x, y in seen), strict=True)))

    with closing(Recorder(folder)) as recorder:
        for now in np.arange(0, seconds, 1 / _TRUTH_RATE):
            recorder.add_truth(poses(now, 0))
        for now in np.arange(0, seconds, 1 / rig.simulation.camera.rate):
            recorder.add_poses(poses(now, 3e-5))
        for now in np.arange(0, seconds, 1 / rig.control.rate):
            currents = np.zeros((rig.board.rows, rig.board.columns))
            for column, row in (places(now) / rig.coil.pitch).astype(int):
                near = currents[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3]
                near[:] = random.uniform(-0.7, 0.7, near.shape).round(3)
            recorder.add_currents(now, currents)
        for step in range(steps - 2):
            lap, within = divmod(step, max(len(route.suffix), 2))
            met = [within > index % len(route.suffix) for index in range(len(task.requirements))]
            goals = [
                Goal(requirement.text, Standing.MET if done else Standing.OPEN, lap + done)
                for requirement, done in zip(task.requirements, met, strict=True)
            ]
            recorder.add_goals(step * _STEP_SECONDS, goals)
            recorder.add_status(ExecutionStatus(steps=step, laps=lap))
    write_summary(folder, State.STOPPED, "the time is up", recorder.measurements)


def measure(label: str, task: Task, folder: Path, seconds: float) -> bool:
    if not folder.exists():
        synthesise(task, folder, seconds)
    tables = sum(path.stat().st_size for path in folder.glob("*.csv")) / 1e6
    tries = []
    for _ in range(3):
        started = time.perf_counter()
        output = subprocess.check_output([sys.executable, "-c", _MEASURE, folder])
        tries.append((time.perf_counter() - started, *json.loads(output)))
    wall, cpu, own, memory, size = np.median(tries, axis=0)
    print(
        f"{label}, {tables:.1f} MB of tables: {wall:.2f} s ({cpu:.2f} s of CPU, "
        f"{own:.2f} s of it after what every command loads), "
        f"{memory:.0f} MB of memory, {size:.2f} MB on disk"
    )
    return wall <= _LIMITS["seconds"] and memory <= _LIMITS["memory"] and size <= _LIMITS["size"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="keep the run folders here, and use them again")
    with tempfile.TemporaryDirectory() as scratch:
        root = parser.parse_args().keep or Path(scratch)
        fleet = load_task(CASES / "fleet_48.yaml")
        within = [
            measure("20 s, 2 robots on 8x8", load_task("two_robots"), root / "short", 20),
            measure("1 hour, 4 robots on 11x11", parse_task(_PATROL), root / "hour", 3600),
            measure("2 minutes, 48 robots on 64x64", fleet, root / "fleet", 120),
        ]
    if not all(within):
        print("regression: a report took over 15 s, 1000 MB of memory or 10 MB", file=sys.stderr)
    return 0 if all(within) else 1


if __name__ == "__main__":
    sys.exit(main())
