"""What `identify` needs of a run: a task for its one robot, and the simulated rig as its bench."""

from collections import deque
from dataclasses import replace

from coil_driver.link.port import Port
from microrobot_bringup.run.loop import MemoryLine
from microrobot_bringup.run.sim_calibration import calibrate
from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.rig import MM, Rig
from microrobot_core.task import Task
from microrobot_core.values.state import Poses
from microrobot_sim.motion import TIME_STEP
from microrobot_sim.rig import Picture, SimulatedRig
from microrobot_vision.tracking.tracker import Tracker

ROBOT = "robot"
_ANYWHERE = 1000 * MM  # the tracker looks for a robot within half this radius of its start


def lone_robot(rig: Rig, name: str = ROBOT) -> Task:
    """The robot starts at the middle corner, but is found wherever it lies."""
    board = rig.board
    if min(board.columns, board.rows) < 2:
        raise InputError(f"identify needs a board of at least 2x2, but the rig's is {board}")
    rig.layout()
    start = board.waypoint_at((board.columns // 2, board.rows // 2))
    task = parse_task(f"robots: {{{ROBOT}: c{start}}}\ntask: 'true'\n", rig, name="identify")
    robot = rig.robot.model_copy(update={"influence_radius": _ANYWHERE})
    robots = {name: task.robots[ROBOT]}
    return replace(task, rig=rig.model_copy(update={"robot": robot}), robots=robots)


class SimulatedBench:
    """The simulated rig behind its serial line and the real tracker. Time passes on request."""

    def __init__(self, task: Task, rig: SimulatedRig) -> None:
        self.rig, self.tracker = rig, Tracker(task, calibrate(task.rig, rig.camera))
        self.port: Port = MemoryLine(rig)
        self._poses = deque[Poses]()

    def now(self) -> float:
        return self.rig.time

    def sleep(self, seconds: float) -> None:
        self._run_until(self.rig.time + seconds)

    def look(self, patience: float) -> Poses | None:
        deadline = self.rig.time + patience
        while not self._poses and self.rig.time < deadline:
            self._run_until(self.rig.time + 4 * TIME_STEP)
        return self._poses.popleft() if self._poses else None

    def blindness(self) -> str:
        return self.tracker.camera_fault or self.tracker.visibility.describe()

    def pause(self) -> str:
        return ""

    def _run_until(self, time: float) -> None:
        for event in self.rig.run_until(time):
            if isinstance(event, Picture):
                self._poses.append(self.tracker.track(event.image, event.time))
