"""Whether the camera's poses, and the run's other hosts, are good enough to drive by."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from microrobot_core.geometry import Point
from microrobot_core.plan import Plan
from microrobot_core.rig import MM, Rig
from microrobot_core.values.events import EventKind
from microrobot_core.values.state import Floats, PartPose, Pose, Poses

# Robots that are one separation apart at their waypoints come to 0.82 of it when one lags.
_SHARE_OF_SEPARATION = 0.8
_CLOCK_ERROR = 0.1  # seconds; poses from further ahead would stay fresh for too long
_HOST_SILENCE = 0.6


class Pair(NamedTuple):
    distance: float
    first: str
    second: str


class PoseGuard:
    """`poses` are the newest. Each check gives its doubt in words, or an empty text.

    `hosts` has the time at which each other host of a spread graph was last heard.
    """

    def __init__(self, rig: Rig) -> None:
        self._rig, self._robots = rig, tuple[str, ...]()
        self._parts: Sequence[str] = ()
        self._all_seen_at = -math.inf
        self.poses: Poses | None = None
        self.hosts: dict[str, float] = {}
        self.min_distance = rig.control.min_distance or 0.0

    def expect(self, plan: Plan, parts: Sequence[str] = ()) -> None:
        self._robots, self._parts = plan.robots, parts
        if self._rig.control.min_distance is None:
            separation = min(self._rig.robot.influence_radius, _closest_in(plan, self._rig))
            self.min_distance = _SHARE_OF_SEPARATION * separation
        if self.poses:
            self.observe(self.poses)

    def observe(self, poses: Poses) -> bool:
        """True if they show every robot and every part."""
        self.poses = poses
        if all_seen := not self._lost():
            self._all_seen_at = poses.time
        return all_seen

    @property
    def positions(self) -> list[Point]:
        """In the plan's order. Only for poses without a doubt."""
        assert self.poses
        return [self.poses.robots[robot].position for robot in self._robots]

    @property
    def sightings(self) -> list[Point | None]:
        """Likewise for any poses, with None for a robot that they do not show."""
        poses = map((self.poses.robots if self.poses else {}).get, self._robots)
        return [pose.position if pose and _is_seen(pose) else None for pose in poses]

    def doubt(self, now: float) -> str:
        """Why these poses must not set new currents."""
        return next(filter(None, self.doubts(now).values()), "")

    def doubts(self, now: float) -> dict[EventKind, str]:
        """Every kind of doubt, the gravest first."""
        silent = ", ".join(self._silent_hosts(now))
        return {
            EventKind.HOST_LOST: silent and f"there is no word from host {silent}",
            EventKind.BLIND: self._blindness(now),
            EventKind.TOO_CLOSE: self._too_close(),
        }

    def alarm(self, now: float) -> str:
        """Why the currents that flow cannot wait for the next tick.

        One frame without a robot is no cause: a robot in mid-move is often a blur.
        """
        if self._is_fresh(self._all_seen_at, now) and not self._silent_hosts(now):
            return self._too_close()
        return self.doubt(now)

    def closest(self) -> Pair | None:
        """The nearest two of the robots that are seen."""
        lost = self._lost()
        seen = [robot for robot in self._robots if robot not in lost]
        if not self.poses or len(seen) < 2:
            return None
        distances = _distances(np.array([self.poses.robots[robot].position for robot in seen]))
        first, second = divmod(int(distances.argmin()), len(seen))
        return Pair(float(distances[first, second]), seen[first], seen[second])

    def _blindness(self, now: float) -> str:
        if self.poses is None:
            return "no poses have come from the camera"
        if not self._is_fresh(self.poses.time, now):
            return "the camera's poses are out of date"
        lost = ", ".join(self._lost())
        return lost and f"the camera does not see {lost}"

    def _is_fresh(self, time: float, now: float) -> bool:
        return -_CLOCK_ERROR <= now - time <= self._rig.control.max_pose_age

    def _silent_hosts(self, now: float) -> list[str]:
        """The monitor and the stop button may be there."""
        return [host for host, heard in self.hosts.items() if now - heard > _HOST_SILENCE]

    def _lost(self) -> list[str]:
        robots, parts = (self.poses.robots, self.poses.parts) if self.poses else ({}, {})
        lost = [robot for robot in self._robots if not _is_seen(robots.get(robot))]
        return lost + [part for part in self._parts if not _is_seen(parts.get(part))]

    def _too_close(self) -> str:
        pair = self.closest()
        if pair is None or pair.distance >= self.min_distance:
            return ""
        return (
            f"{pair.first} and {pair.second} are too close: {pair.distance / MM:.1f} mm, "
            f"and the limit is {self.min_distance / MM:.1f} mm. Move them apart by hand"
        )


def _is_seen(pose: Pose | PartPose | None) -> bool:
    if pose is None or not pose.seen:
        return False
    angle = pose.angle if isinstance(pose, PartPose) else 0.0
    return all(map(math.isfinite, (*pose.position, angle)))


def _distances(points: Floats) -> Floats:
    """Between each two of the points (n, 2), and infinite from a point to itself."""
    distances = np.hypot(*(points.T[:, :, None] - points.T[:, None]))
    np.fill_diagonal(distances, math.inf)
    return distances


def _closest_in(plan: Plan, rig: Rig) -> float:
    states: Sequence[tuple[int, ...]] = [*plan.prefix, *plan.suffix]
    metres = {waypoint: rig.metres(waypoint) for waypoint in set().union(*states)}
    return min(float(_distances(np.array([metres[w] for w in state])).min()) for state in states)
