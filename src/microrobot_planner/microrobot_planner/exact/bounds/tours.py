"""Bounds from the stations alone, as if robots could pass through each other.

Three relaxations suit different tasks, and the highest counts.
"""

import math
from collections.abc import Generator, Sequence

import numpy as np
from numpy.typing import NDArray

from microrobot_planner.exact.bounds.stations import Demands, Pairs, demands_of
from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels import tours as kernel
from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.kernels.jit import Ints, Ints2
from microrobot_planner.exact.kernels.tours import IMPOSSIBLE, Stations
from microrobot_planner.exact.motion import Effort, Incumbent
from microrobot_planner.exact.problem import Problem

_SET_WORK = 400_000_000  # the robots times 3 to the power of the stations that are shared exactly
_MAX_IN_LAP = 14
_FOREST_ROUNDS = 150


def bound_by_stations(
    problem: Problem, alone: Sequence[int], laps: bool, incumbent: Incumbent
) -> Effort:
    """`alone` has a floor on what each robot's moves cost."""
    grid, team, objective = problem.grid, len(alone), incumbent.objective
    demands = demands_of(problem.untimed.formulas, grid.size // 2, laps)
    if not demands.stations:
        return
    tours = Tours(grid, demands, problem.setting.move_costs)
    is_even = problem.setting.move_costs.max() == 1  # else the way back may cost less
    yield 1000 + len(demands.stations) * grid.size // 20
    is_shared = any(len(station.robots) > 1 for station in demands.stations)

    def prove(moves: int = 0, busiest: int = 0, lap: int = 0) -> None:
        if moves >= IMPOSSIBLE:
            incumbent.prove(math.inf)
        elif max(moves, busiest, lap) < NEVER:
            steps = max(busiest, -(-moves // team)) + (not laps)
            incumbent.prove_floors(moves, steps if objective == "time" else lap)

    most = int(np.log(_SET_WORK / team) / np.log(3))
    recurring = [index for index, station in enumerate(demands.stations) if laps and station.recurs]
    for size in (9, most) if is_shared or len(demands.stations) > 8 * team else ():
        if recurring:
            few = tours.spread_out(recurring, min(size, _MAX_IN_LAP))
            costs = yield from _lap_costs(few, with_prefix=is_even)
            prove(moves=(yield from _shared(costs, alone, by_busiest=False)))
            if objective == "time":
                prove(busiest=(yield from _shared(costs, alone, by_busiest=True)))
            elif objective == "lap":
                costs = yield from _lap_costs(few, with_prefix=False)
                prove(lap=(yield from _shared(costs, [0] * team, by_busiest=False)))
        if len(recurring) < len(demands.stations):
            costs = yield from _walk_costs(tours.spread_out(range(len(demands.stations)), size))
            prove(moves=(yield from _shared(costs, alone, by_busiest=False)))
            if objective == "time":
                prove(busiest=(yield from _shared(costs, alone, by_busiest=True)))
        if len(demands.stations) <= size:
            return
        if size < most:
            prove(moves=(yield from tours.forest()))
            if demands.ordered or demands.different:
                prove(moves=tours.matching())
                yield 20_000


class Tours:
    """The distances among the stations, and to them from the starts."""

    def __init__(self, grid: Grid, demands: Demands, move_costs: Ints) -> None:
        self._demands, stations = demands, demands.stations
        members = [np.flatnonzero(grid.among(station.waypoints)) for station in stations]
        rows = np.array([grid.moves_from(each, None, move_costs) for each in members], np.int32)
        out = np.array([grid.moves_from(start, None, move_costs) for start in grid.starts[:, None]])
        to_stations = np.transpose([out[:, each].min(axis=1) for each in members])
        self._between = np.array([rows[:, each].min(axis=1) for each in members], np.int32)
        may = [
            [robot in station.robots for station in stations] for robot in range(len(grid.starts))
        ]
        self._from_start = np.where(may, to_stations.astype(np.int32), IMPOSSIBLE).astype(
            np.int32, order="C"
        )
        self._ordered = self._matrix(demands.ordered)
        for middle in range(len(stations)):
            self._ordered |= self._ordered[:, [middle]] & self._ordered[middle]
        self._ordered &= ~self._ordered.T  # stations that coincide may be taken in either order
        self._different = self._matrix(demands.different)
        may_follow = (
            np.transpose(may).astype(np.int32) @ np.array(may, np.int32) > 0
        ) & ~self._different
        np.fill_diagonal(may_follow, False)
        self._links = np.where(may_follow & ~self._ordered.T, self._between, IMPOSSIBLE)

    def spread_out(self, indices: Sequence[int], count: int) -> Stations:
        """Some of these stations, each the farthest from the starts and from those before."""
        gaps, chosen = self._from_start.min(axis=0), list[int]()
        left = list(indices)
        while left and len(chosen) < count:
            chosen.append(left.pop(int(gaps[left].argmax())))
            gaps = np.minimum(gaps, self._links[chosen[-1]])
        among = np.ix_(chosen, chosen)
        relations = self._different, self._matrix(self._demands.same), self._ordered
        sets = (
            np.array(matrix[among] @ (1 << np.arange(len(chosen))), np.int32)
            for matrix in relations
        )
        return Stations(
            np.ascontiguousarray(self._between[among]), self._from_start.take(chosen, axis=1), *sets
        )

    def matching(self) -> int:
        """Each station is reached from a start or another station, and each is left once."""
        from scipy.optimize import linear_sum_assignment  # it is slow to import

        costs = np.concatenate((self._from_start, self._links))
        return int(costs[linear_sum_assignment(costs)].sum())

    def forest(self) -> Generator[int, None, int]:
        """Held and Karp's bound: routes form a forest, whose cost tolls on branching raise."""
        team, links = len(self._from_start), np.minimum(self._links, self._links.T)
        limits = np.array([1] * team + [2] * len(links))
        lengths = np.concatenate((self._from_start, links)).astype(float)
        tolls, best = np.zeros(len(limits)), 0.0
        for index in range(_FOREST_ROUNDS):
            total, degrees = _spanning_forest(lengths + tolls[:, None] + tolls[team:], team)
            best = max(best, total - float(tolls @ limits))
            stride = 0.2 * best / len(links) * 0.97**index
            tolls = np.maximum(tolls + stride * (degrees - limits), 0)
            yield 20 * len(links)
        return int(np.ceil(best - 1e-6))

    def _matrix(self, pairs: Pairs) -> NDArray[np.bool_]:
        matrix = np.zeros(self._between.shape, bool)
        for pair in pairs:
            matrix[pair] = True
        return matrix


def _spanning_forest(lengths: NDArray[np.float64], team: int) -> tuple[float, Ints]:
    """Prim's, from all the starts at once. Rows are the starts and then the stations."""
    nearest, gaps = lengths[:team].argmin(axis=0), lengths[:team].min(axis=0)
    degrees, is_left, total = np.zeros(len(lengths), np.int32), np.ones(len(gaps), bool), 0.0
    for _ in range(len(gaps)):
        station = int(gaps.argmin())
        total += gaps[station]
        degrees[[nearest[station], team + station]] += 1
        is_left[station], gaps[station] = False, np.inf
        is_nearer = is_left & (lengths[team + station] < gaps)
        gaps[is_nearer], nearest[is_nearer] = lengths[team + station, is_nearer], team + station
    return total, degrees


def _walk_costs(stations: Stations) -> Generator[int, None, Ints2]:
    costs = np.empty((len(stations.from_start), 1 << len(stations.between)), np.int32)
    for robot, row in enumerate(costs):
        kernel.walk_costs(stations, robot, row)
        yield 50 + row.size * stations.between.size // 1000
    return costs


def _lap_costs(stations: Stations, with_prefix: bool) -> Generator[int, None, Ints2]:
    costs = np.empty((len(stations.from_start), 1 << len(stations.between)), np.int32)
    kernel.lap_costs(stations, with_prefix, costs)
    yield 50 + costs.shape[1] * stations.between.size * (len(stations.between) + len(costs)) // 1000
    return costs


def _shared(costs: Ints2, alone: Sequence[int], by_busiest: bool) -> Generator[int, None, int]:
    team = np.maximum(costs[0], np.int32(alone[0]))
    for row, least in zip(costs[1:], alone[1:], strict=True):
        kernel.share(team, np.maximum(row, np.int32(least)), by_busiest)
        yield 50 + 3 ** (len(team).bit_length() - 1) // 1000
    return int(team[-1])
