"""The board's graph as arrays. Within this package, waypoints go by their index here."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from microrobot_core.board import Waypoint
from microrobot_core.geometry import TIE
from microrobot_core.task import Task
from microrobot_planner.exact.kernels.basics import NEVER, Lattice
from microrobot_planner.exact.kernels.distances import Distances, Tariff
from microrobot_planner.exact.kernels.jit import Ints, Ints2, Shorts
from microrobot_planner.exact.kernels.spread import spread
from microrobot_planner.ltl.formula import Atom

_DIRECTIONS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)])
_MAX_DISTANCES = 40_000_000  # that one search keeps


class Grid:
    def __init__(self, task: Task, usable: frozenset[Waypoint]) -> None:
        board = task.board
        self.waypoints = np.array(sorted(usable), np.int32)
        self.size = len(self.waypoints)
        self._numbers = board.waypoints.stop
        self.starts: Ints = self.waypoints.searchsorted(list(task.robots.values())).astype(np.int32)
        is_centre = self.waypoints <= board.coils
        rows, columns = np.divmod(
            self.waypoints - 1 - board.coils * ~is_centre, board.columns + ~is_centre
        )
        points = np.column_stack((2 * columns + is_centre, 2 * rows + is_centre)).astype(np.int32)
        at = np.full((2 * board.columns + 1, 2 * board.rows + 1), -1, np.int32)
        at[points[:, 0], points[:, 1]] = np.arange(self.size)

        too_close = _largest_square(min(task.separation + TIE, board.columns + board.rows))
        reach = math.isqrt(max(too_close, 0))
        self.reach = reach + 2  # moves that take a robot well clear of a waypoint
        square = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        disc = square[((square**2).sum(axis=1) <= too_close) & (square.sum(axis=1) % 2 == 0)]
        rims = [disc[((disc + d) ** 2).sum(axis=1) > too_close] for d in _DIRECTIONS]
        self.unit_costs, costs = np.ones((2, self.size), np.int32)
        if task.costs:
            costs[:] = [task.costs.get(waypoint, 1) for waypoint in self.waypoints.tolist()]
        self.highest_cost = int(costs.max(initial=1))
        self.lattice = Lattice(
            points=points,
            at=at,
            neighbours=self._neighbours(task, points, at),
            costs=costs,
            disc=np.array(disc, np.int32, order="C"),
            rims=np.array(rims, np.int32, order="C"),
            too_close=too_close,
            swept=task.separation_check == "swept",
        )
        self.among = cache(self._among)

    def where(self, atom: Atom) -> NDArray[np.bool_]:
        return self.among(atom.waypoints)

    def apart(self, first: Ints, second: Ints) -> NDArray[np.bool_]:
        """For each of the first waypoints and each of the second, whether both can hold a robot."""
        a, b = self.lattice.points[first][:, None], self.lattice.points[second]
        return (a[..., 0] - b[:, 0]) ** 2 + (a[..., 1] - b[:, 1]) ** 2 > self.lattice.too_close

    def moves_from(
        self,
        sources: NDArray[np.integer],
        allowed: NDArray[np.bool_] | None = None,
        move_costs: Ints | None = None,
    ) -> Shorts:
        """By waypoint, the fewest moves from any of these by allowed waypoints, or NEVER.

        With `move_costs`, the least cost.
        """
        costs = np.full((1, self.size), NEVER, np.int16)
        costs[0, sources] = 0
        only_kind_1 = np.array([[0, 0, 1]], np.int32), np.zeros(1, np.int32)
        kinds = np.ones(self.size, np.int32) if allowed is None else allowed.astype(np.int32)
        ways = self.lattice.neighbours, self.unit_costs if move_costs is None else move_costs
        spread(costs, sources.astype(np.int32), *ways, kinds, *only_kind_1, True)
        return costs[0]

    def distances(self) -> Distances:
        """A table for one thread to fill."""
        return self._table(min(self.size, max(_MAX_DISTANCES // self.size, 8)))

    def tariff(self) -> Tariff:
        """Likewise."""
        heap = np.empty(self.size + 1, np.int64)
        if self.highest_cost == 1:
            return Tariff(self._table(0), np.empty(0, np.int32), heap)
        return Tariff(self.distances(), self.lattice.costs, heap)

    def _table(self, rows: int) -> Distances:
        return Distances(
            neighbours=self.lattice.neighbours,
            rows=np.empty((rows, self.size), np.int16),
            row_of=np.full(self.size, -1, np.int32),
            sources=np.zeros(rows + 1, np.int32),
            queue=np.empty(self.size, np.int32),
        )

    def _neighbours(self, task: Task, points: Ints2, at: Ints2) -> Ints2:
        around = points[:, None] + _DIRECTIONS + 1
        neighbours = np.pad(at, 1, constant_values=-1)[around[..., 0], around[..., 1]]
        if task.given_up or task.obstacle_boxes:
            numbers = self.waypoints.tolist()
            for here, direction in np.argwhere(neighbours > np.arange(self.size)[:, None]).tolist():
                there = neighbours[here, direction]
                move = numbers[here], numbers[there]
                if task.is_given_up(move) or task.box_touched(move):
                    neighbours[here, direction] = neighbours[there, 3 - direction] = -1
        return np.ascontiguousarray(neighbours, np.int32)

    def _among(self, waypoints: frozenset[Waypoint]) -> NDArray[np.bool_]:
        holds = np.zeros(self._numbers, bool)
        holds[list(waypoints)] = True
        return holds[self.waypoints]


def _largest_square(pitches: float) -> int:
    """The largest whole squared distance in half pitches that is not more than this length."""
    guess = int(4 * pitches**2) + 1
    return next((n for n in range(guess, -1, -1) if math.sqrt(n / 4) <= pitches), -1)
