"""What the camera has shown of each robot, also in pictures that lack some of the others."""

import math
from collections.abc import Sequence

from microrobot_core.board import Waypoint
from microrobot_core.geometry import Point
from microrobot_core.rig import Rig

STILL = 0.25
"""Of the arrival distance: a robot that moves less than this stands still."""


class Sightings:
    """For each robot, by the last two pictures that showed it.

    `positions` are in metres, and `nearest` has their nearest waypoints. A robot in flight is on no
    waypoint. It is `settled` on its nearest if both pictures agree, or it is right on it.
    """

    def __init__(self, rig: Rig, robots: int) -> None:
        self._rig = rig
        self.time = -math.inf
        self.positions: tuple[Point, ...] = ()
        self.nearest: list[Waypoint] = [0] * robots
        self.still, self.settled = [False] * robots, [False] * robots

    def add(self, time: float, seen: Sequence[Point | None]) -> bool:
        """None is for a robot that is not seen. False if the picture tells nothing new."""
        if time == self.time or not (any(seen) if self.positions else all(seen)):
            return False
        rig, positions = self._rig, []
        for robot, at in enumerate(seen):
            positions.append(at or self.positions[robot])
            if not at:
                continue
            moved = math.dist(at, self.positions[robot]) if self.positions else math.inf
            nearest = rig.board.nearest((at[0] / rig.coil.pitch, at[1] / rig.coil.pitch))
            is_on_it = math.dist(at, rig.metres(nearest)) <= rig.control.arrival
            self.still[robot] = moved < STILL * rig.control.arrival
            self.settled[robot] = is_on_it or self.still[robot] or nearest == self.nearest[robot]
            self.nearest[robot] = nearest
        self.time, self.positions = time, tuple(positions)
        return True

    def distance(self, robot: int, waypoint: Waypoint) -> float:
        return math.dist(self.positions[robot], self._rig.metres(waypoint))
