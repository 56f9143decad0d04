"""The paper's patterns: every coil that is on carries the same current."""

import math
from collections.abc import Sequence

from coil_driver.patterns.base import Pattern
from microrobot_core.board import Waypoint
from microrobot_core.geometry import Point
from microrobot_core.rig import Rig

_CORNER_REACH = 0.52  # pitches; from here a corner's four coils alone bring a robot in
_CENTRE_REACH = 1.06


class EqualCurrents:
    """To a centre, its coil attracts. To a corner, its four coils repel, and the other five coils
    around the robot's coil attract until the robot is near.
    """

    def __init__(self, rig: Rig) -> None:
        self._board, self._pitch, self._amps = rig.board, rig.coil.pitch, rig.coil.max_current
        self._centred = rig.control.arrival / self._pitch

    def each(self, positions: Sequence[Point], goals: Sequence[Waypoint]) -> list[Pattern]:
        """Every robot's own pattern, for robots at these positions, in metres."""
        columns, rows = range(self._board.columns), range(self._board.rows)
        return [
            {
                (i, j): sign * self._amps
                for (i, j), sign in self._signs((x / self._pitch, y / self._pitch), goal).items()
                if i in columns and j in rows
            }
            for (x, y), goal in zip(positions, goals, strict=True)
        ]

    def _signs(self, robot: Point, goal: Waypoint) -> Pattern:
        target = self._board.position(goal)
        x, y = map(int, target)
        distance = math.dist(robot, target)
        i = min(max(math.floor(robot[0]), 0), self._board.columns - 1)
        j = min(max(math.floor(robot[1]), 0), self._board.rows - 1)
        if self._board.is_centre(goal) and distance < _CENTRE_REACH:
            return {(x, y): 1.0}
        if not self._board.is_centre(goal) and distance < _CORNER_REACH:
            return _corner(x, y)
        if math.dist(robot, (i + 0.5, j + 0.5)) > self._centred:
            return {(i, j): 1.0}  # a move starts from a centre
        around = {(i + di, j + dj): 1.0 for di in (-1, 0, 1) for dj in (-1, 0, 1)}
        return around | _corner(i + (target[0] >= i + 0.5), j + (target[1] >= j + 0.5))


def _corner(x: int, y: int) -> Pattern:
    return {(i, j): -1.0 for i in (x - 1, x) for j in (y - 1, y)}
