"""φ_c, the rule that keeps robots apart, as tables for many pairs of robots at once."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from microrobot_core.board import Waypoint
from microrobot_core.geometry import TIE, segment_distance
from microrobot_core.task import Task

Indices = NDArray[np.intp]

ACTIONS = ((0.0, 0.0), (-0.5, -0.5), (-0.5, 0.5), (0.5, -0.5), (0.5, 0.5))
"""A_i, in pitches: waiting, and the four diagonal moves."""


class Separation:
    """Only one robot's offset from the other matters, so the tables are indexed by offsets.

    A waypoint's `key` is a number such that the difference of two keys identifies their offset.
    """

    def __init__(self, task: Task) -> None:
        self._board = board = task.board
        self.swept = task.separation_check == "swept"
        self._height = 4 * board.rows + 1
        x, y = np.mgrid[
            -2 * board.columns : 2 * board.columns + 1, -2 * board.rows : 2 * board.rows + 1
        ].reshape(2, -1)
        self._origin = len(x) // 2
        distance, least = np.hypot(x, y) / 2, task.separation + TIE
        self._apart = distance > least
        self._action = np.zeros(len(x), np.intp)
        for action, shift in enumerate(ACTIONS):
            self._action[self._origin + self._key(*shift)] = action
        self._allowed = np.zeros((len(x), len(ACTIONS)), np.uint8)
        self._allowed[self._apart] = 0xFF
        if self.swept and len(task.robots) > 1:
            # Two moves bring robots no more than 1.5 pitches closer.
            for at in np.flatnonzero(self._apart & (distance < least + 1.5) & ((x + y) % 2 == 0)):
                px, py = int(x[at]) / 2, int(y[at]) / 2
                for (theirs, shift), (ours, (dx, dy)) in product(enumerate(ACTIONS), repeat=2):
                    if segment_distance(((0, 0), shift), ((px, py), (px + dx, py + dy))) <= least:
                        self._allowed[at, theirs] &= 0xFF ^ (1 << ours)

    def keys(self, waypoints: list[Waypoint]) -> Indices:
        return np.array([self._key(*self._board.position(w)) for w in waypoints])

    def apart(self, first: Indices, second: Indices) -> NDArray[np.bool_]:
        """Whether robots that stand at these keys are far enough apart."""
        return self._apart[first - second + self._origin]

    def allowed(self, at: Indices, other_from: Indices, other_to: Indices) -> NDArray[np.uint8]:
        """One bit for each action from `at`: whether its segment keeps clear of another robot's."""
        theirs = self._action[other_to - other_from + self._origin]
        return self._allowed[at - other_from + self._origin, theirs]

    def _key(self, x: float, y: float) -> int:
        return round(2 * x) * self._height + round(2 * y)
