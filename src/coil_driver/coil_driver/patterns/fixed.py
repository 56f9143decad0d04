"""A fixed table of currents that take a robot to a coil's centre or to a corner.

The table's values suit the shipped rigs at gaps of 0.2 to 0.3 mm.
"""

import math
from collections.abc import Sequence

import numpy as np

from coil_driver.patterns.base import CoilIndex, Pattern
from microrobot_core.board import Waypoint
from microrobot_core.geometry import Point
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats

# Distances in pitches, from their millimetres at a pitch of 4.33 mm.
_CENTRE_REACH = 4.6 / 4.33
_CORNER_REACH = 2.25 / 4.33
_CORNER_NEAR = 1.0 / 4.33
_CENTRED = 0.45 / 4.33
_OFF_CENTRE = 1.5 / 4.33

_TRIM_GAIN = 6.0  # amps per square pitch
_MAX_TRIM = 0.4  # amps

_MAX_LIFT = 400e-6  # newtons
_MIN_HOLD = 500e-6  # newtons per amp that make a coil worth easing off against lift

# Coils are counted from the robot's coil, with the goal toward (+, +).
_LAUNCH: Pattern = {
    **dict.fromkeys([(1, 0), (0, 1), (1, 1)], -1.0),
    **dict.fromkeys([(1, -1), (-1, 1)], -0.3),
    (-1, -1): 1.0,
}
_LAUNCH_OWN = (-0.14, -0.19, -0.26)  # inside, on an edge of the board, in a corner of it
# Coils are counted from the pulling coil, with the robot toward (+, +).
_PUSH_FROM_BEHIND: Pattern = {(1, 1): -0.5, (1, 0): -0.35, (0, 1): -0.35}
_PUSH_AT_BORDER: Pattern = {
    **{(i, j): -1.0 for i in (-1, 0, 1) for j in (-1, 0, 1)},
    (1, 1): -0.5,
}


class FixedPatterns:
    def __init__(self, rig: Rig) -> None:
        self._board, self._pitch = rig.board, rig.coil.pitch
        self._forces = ForceModel(rig)
        # The weak hold cannot move a robot, so it must never catch one that has not arrived.
        self._held = min(_CENTRED, rig.control.arrival / self._pitch)

    def currents(self, positions: Sequence[Point], goals: Sequence[Waypoint]) -> Floats:
        """Amps (rows, columns) for robots at these positions, in metres, before any limit."""
        total = np.zeros((self._board.rows, self._board.columns))
        for pattern in self.each(positions, goals):
            for (i, j), amps in pattern.items():
                total[j, i] += amps
        return total

    def each(self, positions: Sequence[Point], goals: Sequence[Waypoint]) -> list[Pattern]:
        """Every robot's own pattern."""
        return [
            self._pattern((x / self._pitch, y / self._pitch), goal)
            for (x, y), goal in zip(positions, goals, strict=True)
        ]

    def _pattern(self, robot: Point, goal: Waypoint) -> Pattern:
        target = self._board.position(goal)
        distance = math.dist(robot, target)
        own = self._nearest_coil(robot)
        if self._board.is_centre(goal) and distance < _CENTRE_REACH:
            pattern = self._pull(self._nearest_coil(target), robot)
        elif not self._board.is_centre(goal) and distance < _CORNER_REACH:
            pattern = _trap(target, own, robot)
        elif math.dist(robot, _centre(own)) < _CENTRED:
            pattern = self._launch(own, target)
        else:  # also the retry: a launch works only from a centre
            pattern = self._pull(own, robot)
        columns, rows = range(self._board.columns), range(self._board.rows)
        pattern = {(i, j): amps for (i, j), amps in pattern.items() if i in columns and j in rows}
        return self._guard_against_lift(pattern, own, robot)

    def _pull(self, coil: CoilIndex, robot: Point) -> Pattern:
        distance = math.dist(robot, _centre(coil))
        pattern: Pattern = {}
        if distance > _OFF_CENTRE:
            pattern |= _PUSH_AT_BORDER if self._edges(coil) else _PUSH_FROM_BEHIND
        pattern[0, 0] = 0.3 if distance < self._held else 1.0
        return _place(pattern, coil, robot)

    def _launch(self, coil: CoilIndex, target: Point) -> Pattern:
        edges = self._edges(coil)
        behind = dict.fromkeys([(-1, 0), (0, -1)], 1.0 if edges else 0.55)
        return _place({**_LAUNCH, **behind, (0, 0): _LAUNCH_OWN[edges]}, coil, target)

    def _guard_against_lift(self, pattern: Pattern, own: CoilIndex, robot: Point) -> Pattern:
        if pattern.get(own, 0) >= 0:
            return pattern
        offsets = (np.array(robot) - np.array([_centre(coil) for coil in pattern])) * self._pitch
        upward = dict(zip(pattern, self._forces.per_amp(offsets)[:, 2], strict=True))
        lift = sum(amps * upward[coil] for coil, amps in pattern.items())
        if lift > _MAX_LIFT and upward[own] < -_MIN_HOLD:
            pattern[own] += (lift - _MAX_LIFT) / -upward[own]
        return pattern

    def _nearest_coil(self, point: Point) -> CoilIndex:
        column = min(max(math.floor(point[0]), 0), self._board.columns - 1)
        return column, min(max(math.floor(point[1]), 0), self._board.rows - 1)

    def _edges(self, coil: CoilIndex) -> int:
        return (coil[0] in (0, self._board.columns - 1)) + (coil[1] in (0, self._board.rows - 1))


def _trap(corner: Point, own: CoilIndex, robot: Point) -> Pattern:
    """The corner's four coils repel the robot into it."""
    x, y = map(int, corner)
    pattern = {(i, j): -1.0 for i in (x - 1, x) for j in (y - 1, y)}
    if math.dist(robot, corner) > _CORNER_NEAR:
        return {**pattern, own: -0.58}
    # With equal currents, uneven coils and a neighbour's push can keep a robot out of tolerance
    # for ever. So the coils that it has yet to approach ease off.
    for coil in pattern:
        ahead = sum((c - g) * (g - m) for c, g, m in zip(_centre(coil), corner, robot, strict=True))
        pattern[coil] += min(max(_TRIM_GAIN * ahead, 0), _MAX_TRIM)
    return pattern


def _centre(coil: CoilIndex) -> Point:
    return coil[0] + 0.5, coil[1] + 0.5


def _place(pattern: Pattern, coil: CoilIndex, toward: Point) -> Pattern:
    """A pattern around a coil, mirrored so that (+, +) points toward a point."""
    sx, sy = (1 if t >= c else -1 for t, c in zip(toward, _centre(coil), strict=True))
    return {(coil[0] + sx * i, coil[1] + sy * j): amps for (i, j), amps in pattern.items()}
