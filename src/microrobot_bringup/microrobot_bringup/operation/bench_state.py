"""What the camera and the driver last said, and whether a job may begin."""

import math
from collections.abc import Callable
from dataclasses import replace

from microrobot_core.errors import InputError
from microrobot_core.geometry import Point
from microrobot_core.task import Part, Task
from microrobot_core.values.state import ExecutionStatus, Poses, State

_SETTLING_TIME = 0.1  # seconds from coils off until a picture shows where the robots stay
_STOPS = {
    State.PAUSED: "the bench is paused. Press Resume first.",
    State.EMERGENCY_STOP: "the emergency stop is on. Press Reset first.",
}


class BenchState:
    """The session's task names the robots and the parts. `idle_since` is by the driver's clock."""

    def __init__(self, session: Task, clock: Callable[[], float]) -> None:
        self._session, self._clock = session, clock
        self.robots = self.parts = Poses(-math.inf, {})
        self.status = ExecutionStatus()
        self.idle_since, self._job_ended_at = math.inf, -math.inf

    def hear(self, time: float, status: ExecutionStatus) -> None:
        self.status = status
        if status.state == State.IDLE and time >= self._job_ended_at:
            self.idle_since = min(self.idle_since, time)

    def end_job(self) -> None:
        self._job_ended_at, self.idle_since = self._clock(), math.inf

    def check_not_stopped(self) -> None:
        """A job that waited for Resume or Reset would set off when nobody expects it."""
        if reason := _STOPS.get(self.status.state):
            raise InputError(reason)

    @property
    def unrest(self) -> str:
        """Why no job can begin from the newest poses, or an empty text."""
        control = self._session.rig.control
        if self.idle_since == math.inf:
            return "the coil_driver node is not idle"
        settled = self.idle_since + _SETTLING_TIME + control.stamp_lag
        if self.robots.time < max(settled, self._clock() - control.max_pose_age):
            return "the camera's poses are out of date"
        seen = {name for name, pose in self.robots.robots.items() if pose.seen}
        lost = ", ".join(name for name in self._session.robots if name not in seen)
        return lost and f"the camera does not see {lost}"

    def positions(self) -> dict[str, Point]:
        """In metres, where each robot was last seen. Raises InputError if one never was."""
        poses = self.robots.robots
        known = {name for name, pose in poses.items() if math.isfinite(sum(pose.position))}
        if lost := ", ".join(name for name in self._session.robots if name not in known):
            raise InputError(f"the camera does not see {lost}")
        return {name: poses[name].position for name in self._session.robots}

    def lying_parts(self) -> dict[str, Part]:
        """The session's parts, where they were last seen."""
        parts, pitch = dict(self._session.parts), self._session.rig.coil.pitch
        for name, pose in self.parts.parts.items():
            x, y = pose.position
            if name in parts and math.isfinite(x + y):
                parts[name] = replace(parts[name], at=(x / pitch, y / pitch))
        return parts
