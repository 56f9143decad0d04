"""The board's graph as arrays. Within this package, waypoints go by their index here."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from microrobot_core.geometry import TIE
from microrobot_core.task import Task
from microrobot_planner.exact.kernels.basics import NEVER, Lattice
from microrobot_planner.exact.kernels.jit import Ints, Ints2
from microrobot_planner.exact.kernels.spread import spread
from microrobot_planner.ltl.formula import Atom
from microrobot_planner.roadmap import roadmap


class Grid:
    def __init__(self, task: Task) -> None:
        graph, board = roadmap(task), task.board
        self.waypoints = np.array(sorted(graph), np.int32)
        self.size = len(self.waypoints)
        self._numbers = board.waypoints.stop
        index = {waypoint: i for i, waypoint in enumerate(sorted(graph))}
        self.starts: Ints = np.array([index[w] for w in task.robots.values()], np.int32)
        points = (2 * np.array([board.position(w) for w in index])).astype(np.int32)
        at = np.full((2 * board.columns + 1, 2 * board.rows + 1), -1, np.int32)
        at[points[:, 0], points[:, 1]] = np.arange(self.size)
        around = [[*(index[n] for n in sorted(graph[w])), -1, -1, -1, -1][:4] for w in index]

        too_close = _largest_square(min(task.separation + TIE, board.columns + board.rows))
        reach = math.isqrt(max(too_close, 0))
        square = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        disc = square[((square**2).sum(axis=1) <= too_close) & (square.sum(axis=1) % 2 == 0)]
        swept = task.separation_check == "swept"
        self.lattice = Lattice(
            points,
            at,
            np.array(around, np.int32),
            np.array(disc, np.int32, order="C"),
            too_close,
            swept,
        )
        self.where = cache(self._where)

    def apart(self, first: Ints, second: Ints) -> NDArray[np.bool_]:
        """For each of the first waypoints and each of the second, whether both can hold a robot."""
        a, b = self.lattice.points[first][:, None], self.lattice.points[second]
        return (a[..., 0] - b[:, 0]) ** 2 + (a[..., 1] - b[:, 1]) ** 2 > self.lattice.too_close

    def reachable(self, start: int, allowed: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Where a robot can get to by allowed waypoints."""
        costs = np.full((1, self.size), NEVER, np.int16)
        costs[0, start] = 0
        only_kind_1 = np.array([[0, 0, 1]], np.int32), np.zeros(1, np.int32)
        seeds, kinds = np.array([start], np.int32), allowed.astype(np.int32)
        spread(costs, seeds, self.lattice.neighbours, kinds, *only_kind_1, True)
        return costs[0] < NEVER

    def rims(self) -> Ints2:
        """The offsets that a robot newly covers with a move, the four directions in turn."""
        disc = self.lattice.disc
        directions = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)])
        rims = [disc[((disc + d) ** 2).sum(axis=1) > self.lattice.too_close] for d in directions]
        return np.stack(rims, axis=1).reshape(-1, 2)

    def _where(self, atom: Atom) -> NDArray[np.bool_]:
        holds = np.zeros(self._numbers, bool)
        holds[list(atom.waypoints)] = True
        return holds[self.waypoints]


def _largest_square(pitches: float) -> int:
    """The largest whole squared distance in half pitches that is not more than this length."""
    guess = int(4 * pitches**2) + 1
    return next((n for n in range(guess, -1, -1) if math.sqrt(n / 4) <= pitches), -1)
