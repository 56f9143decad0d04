"""What there is to see of a run at this moment, for the markers and the live page."""

import math
from collections import deque
from collections.abc import Iterable

from microrobot_core.geometry import Point
from microrobot_core.plan import Plan
from microrobot_core.rig import MM
from microrobot_core.task import Task
from microrobot_core.values.diagnostics import Check
from microrobot_core.values.recovery import Goal
from microrobot_core.values.state import ExecutionStatus, Floats, PartPose, Pose, Poses

TRAIL_POINTS = 500
_TRAIL_SPACING = 0.1 * MM


class Scene:
    """Positions are the camera's, in metres. `currents` are amps (rows, columns).

    A trail is a robot's last `TRAIL_POINTS` positions, without those at which it stood still.
    """

    def __init__(self, task: Task) -> None:
        self.task = task
        self.time = 0.0
        self.plan: Plan | None = None
        self.status = ExecutionStatus()
        self.robots: dict[str, Pose] = {}
        self.parts: dict[str, PartPose] = {}
        self.trails: dict[str, deque[Point]] = {}
        self.currents: Floats | None = None
        self.goals: tuple[Goal, ...] = ()
        self.checks: dict[str, Check] = {}

    def see(self, poses: Poses) -> None:
        if poses.robots and poses.time < self.time - 1:  # a replay has begun again
            self.trails.clear()
        self.time = poses.time
        self.robots.update(poses.robots)
        self.parts.update(poses.parts)
        for name, pose in poses.robots.items():
            trail = self.trails.setdefault(name, deque(maxlen=TRAIL_POINTS))
            if pose.seen and (not trail or math.dist(trail[-1], pose.position) > _TRAIL_SPACING):
                trail.append(pose.position)

    def diagnose(self, checks: Iterable[Check]) -> None:
        self.checks.update((check.name, check) for check in checks)
