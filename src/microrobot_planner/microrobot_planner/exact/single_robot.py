"""What one robot's duties cost when it is alone. These tables bound and guide every search."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from microrobot_planner.exact.automata.profiles import TooLargeError
from microrobot_planner.exact.automaton import Conjunct
from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels.basics import DEAD, NEVER
from microrobot_planner.exact.kernels.jit import Ints, Ints2, Shorts2
from microrobot_planner.exact.kernels.spread import spread
from microrobot_planner.exact.summaries import Summaries
from microrobot_planner.ltl.formula import is_timed, next_depth

_MAX_SUMMARIES = 2100
_MAX_CELLS = 2_000_000
_MAX_TEAM_CELLS = 40_000_000
_MAX_LANDMARKS = 16
_MAX_WINDOW = 300  # steps
_MAX_SWEPT_CELLS = 300_000


class SingleRobotCosts:
    """The cost left, by summary and waypoint, until the robot can rest or else has closed a lap.

    The tables take as many duties as fit, and `duties` lists those. The others only weaken the
    bound, since the searches still check them. The prefix's summaries come first.
    """

    def __init__(
        self, grid: Grid, robot: int, duties: Sequence[Conjunct], laps: bool, move_costs: Ints
    ) -> None:
        self._grid, self._robot, self._laps, self._move_costs = grid, robot, laps, move_costs
        self.start = int(self._grid.starts[robot])
        cells = min(_MAX_CELLS, _MAX_TEAM_CELLS // len(grid.starts))
        self._limit = min(_MAX_SUMMARIES, max(cells // self._grid.size, 16))
        longest = min(self._limit // 2, _MAX_WINDOW)
        duties = [d for d in duties if not is_timed(d.formula) or next_depth(d.formula) < longest]
        if 2 ** len(duties) > self._limit or not self._take(duties):
            for count in range(len(duties) + 1):
                if not self._take(duties[:count]):
                    break
        self._backwards = _links(self.steps, forwards=False)
        self._first = int(self.steps[0, self.kinds[self.start]])
        self.lap_floors = self._floors() if laps else self._rests()
        self.prefix_costs = self._spread(self.lap_floors.copy(), self._backwards)
        self.least = (
            NEVER if self._first == DEAD else int(self.prefix_costs[self._first, self.start])
        )

    def costs_via(self, lap_start: int | None) -> Shorts2:
        """The exact costs if the lap starts there. With None, a lap may end anywhere."""
        costs, where = self._blank(len(self.steps)), slice(None) if lap_start is None else lap_start
        costs[self.repeats != 0, where] = 0
        self._spread(costs, self._backwards)
        costs[: self.prefix_size, where] = costs[self.lap_entries[: self.prefix_size], where]
        self._spread(costs[: self.prefix_size], self._backwards)
        return costs

    @cached_property
    def least_lap(self) -> int:
        """A floor on the cost of the lap, wherever it begins."""
        return int(self.lap_floors.min())

    def least_steps(self) -> int:
        """A floor on the steps until it can rest, waits included. For tables with no lap."""
        neighbours, size = self._grid.lattice.neighbours, self._grid.size
        is_new = self.prefix_costs.ravel() < NEVER
        cells, steps = np.array([self._first * size + self.start]), 0
        while len(cells) and self.lap_floors.ravel()[cells].all():
            summaries, here = np.divmod(cells, size)
            there = np.column_stack((here, neighbours[here]))
            later = self.steps[summaries[:, None], self.kinds[there]]
            cells = np.unique((later * size + there)[(there >= 0) & (later != DEAD)])
            cells, steps = cells[is_new[cells]], steps + 1
            is_new[cells] = False
        return steps

    def must_break_a_duty(self) -> bool:
        """Whether every endless way breaks one. It needs no lap's summaries, which are many."""
        if self._first == DEAD or self.steps.shape[0] * self._grid.size > _MAX_SWEPT_CELLS:
            return self._first == DEAD
        here = np.arange(self._grid.size, dtype=np.int32)
        there: Ints2 = np.column_stack((here, self._grid.lattice.neighbours))
        later = self.steps[:, self.kinds[there]]
        is_open = (later != DEAD) & (there >= 0)
        is_alive = np.asarray(is_open.any(axis=2))
        while is_alive[self._first, self.start]:
            still = np.asarray((is_open & is_alive[later, there]).any(axis=2))
            if np.array_equal(still, is_alive):
                return False
            is_alive = still
        return True

    def _take(self, duties: Sequence[Conjunct]) -> bool:
        """List every summary of these duties, and adopt them unless there are too many."""
        summaries = Summaries(duties)
        kinds, letters = summaries.classify(self._robot, self._grid)
        rows: list[list[int]] = []

        def close() -> None:
            while len(rows) < len(summaries) <= self._limit:
                rows.append([summaries.after(len(rows), letter) for letter in letters])

        close()
        if len(summaries) > self._limit:
            return False
        prefix_size = len(rows)
        try:
            entries = [summaries.begin_lap(s) for s in range(prefix_size if self._laps else 0)]
        except TooLargeError:
            return False
        close()
        if len(summaries) > self._limit:
            return False
        self.duties, self.prefix_size = duties, prefix_size
        self._summaries, self._letters = summaries, letters
        self.kinds, self.steps = kinds, np.array(rows, np.int32)
        self.lap_entries = np.array(entries + [DEAD] * (len(rows) - len(entries)), np.int32)
        self.repeats = np.array([summaries.can_repeat(s) for s in range(len(rows))], np.int32)
        return True

    def _rests(self) -> Shorts2:
        """0 where the robot can stay for ever, which is a lap of no moves."""
        can_rest = self._summaries.can_rest
        rests = np.array([[can_rest(s, x) for x in self._letters] for s in range(self.prefix_size)])
        return np.array(np.where(rests[:, self.kinds], 0, NEVER), np.int16, order="C")

    def _floors(self) -> Shorts2:
        """A floor on the lap that starts at each summary and waypoint, without a table for each.

        A lap ends with a last landmark, a waypoint that is not ordinary, and the way back from it.
        """
        ends = np.append(self.repeats != 0, False)  # DEAD is -1, so it indexes the last
        while not np.array_equal(more := ends[:-1] | ends[self.steps[:, 0]], ends[:-1]):
            ends[:-1] = more
        entries = self.lap_entries[: self.prefix_size]
        floors = self._blank(self.prefix_size)
        floors[ends[entries]] = np.where(self.kinds == 0, 0, NEVER)
        special = np.flatnonzero(self.kinds)
        groups = special if len(special) <= _MAX_LANDMARKS else self.kinds[special]
        plain = _links(np.zeros((1, len(self._letters)), np.int32), forwards=True)
        for group in dict.fromkeys(groups.tolist()):
            there, back = self._blank(len(self.steps)), self._blank(1)
            back[0, special[groups == group]] = 0
            there[ends[:-1]] = back
            there = self._spread(there, self._backwards)[entries]
            floors = np.minimum(floors, _sum(there, self._spread(back, plain, forwards=True)))
        return floors

    def _blank(self, summaries: int) -> Shorts2:
        return np.full((summaries, self._grid.size), NEVER, np.int16)

    def _spread(self, costs: Shorts2, links: tuple[Ints2, Ints], forwards: bool = False) -> Shorts2:
        seeds = np.flatnonzero(costs < NEVER).astype(np.int32)
        seeds = seeds[np.argsort(costs.ravel()[seeds], kind="stable")]
        spread(
            costs,
            seeds,
            self._grid.lattice.neighbours,
            self._move_costs,
            self.kinds,
            *links,
            forwards,
        )
        return costs


def _sum(first: Shorts2, second: Shorts2) -> Shorts2:
    total = np.minimum(first.astype(np.int32) + second, NEVER - 1)
    return np.where(np.maximum(first, second) == NEVER, NEVER, total).astype(np.int16)


def _links(steps: Ints2, forwards: bool) -> tuple[Ints2, Ints]:
    """The table of steps as lists, for `spread`."""
    before, kinds = np.nonzero(steps != DEAD)
    after = steps[before, kinds]
    source, target = (before, after) if forwards else (after, before)
    keys = source * (steps.shape[1] + 1) + kinds
    order = np.argsort(keys, kind="stable")
    starts = np.searchsorted(keys[order], np.arange(steps.size + len(steps)))
    return starts.astype(np.int32).reshape(len(steps), -1), target[order].astype(np.int32)
