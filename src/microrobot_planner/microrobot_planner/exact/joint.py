"""The search over all the robots' states at once. Given the time, it settles any task."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microrobot_core.plan import Objective
from microrobot_planner.exact.kernels import joint as kernel
from microrobot_planner.exact.kernels.basics import DEAD, UNIT_WEIGHT
from microrobot_planner.exact.kernels.jit import Shorts2
from microrobot_planner.exact.kernels.joint import FIRST_FIGURE
from microrobot_planner.exact.motion import FIRST, Effort, Incumbent, Motion
from microrobot_planner.exact.oracle import Oracle
from microrobot_planner.exact.problem import Problem
from microrobot_planner.exact.single_robot import SingleRobotCosts
from microrobot_planner.ltl.formula import goal_of, next_depth, robots_of

_SLICE = 40_000  # nodes taken in one go, times the robots
_NO_CEILING = 1 << 30


class Space:
    """The states of some of a problem's robots, under what the task asks of those."""

    def __init__(
        self,
        problem: Problem,
        solos: Sequence[SingleRobotCosts],
        robots: Sequence[int],
        laps: bool,
        objective: Objective = "cost",
    ) -> None:
        self.grid, self.laps = problem.grid, laps
        self.solos = solos = [solos[robot] for robot in robots]
        formulas = problem.asked_of(robots)
        covered = {duty.formula for solo in solos for duty in solo.duties}
        shared = [problem.setting.conjunct(f) for f in formulas if f not in covered]
        self.oracle = Oracle(shared, robots, self.grid, memory_bits=18)
        self.prices = kernel.Prices(
            step=FIRST_FIGURE * (objective == "time"),
            lap_move=FIRST_FIGURE if objective == "lap" else 1,
            least_lap=sum(solo.least_lap for solo in solos),
            tie_bits=12 if objective == "cost" else 4,
        )
        # Robots that move one by one pass through more states, which these formulas never mind.
        self.one_by_one_suffices = (
            objective != "time"
            and (self.grid.lattice.swept or len(robots) == 1)
            and all(goal_of(f) or not (next_depth(f) or robots_of(f)[1:]) for f in formulas)
        )
        self._pool, self._used = np.empty(0, np.int16), 0
        self.team = kernel.Team(
            kinds=np.stack([solo.kinds for solo in solos]),
            steps=_padded([solo.steps for solo in solos]),
            lap_entries=_padded([solo.lap_entries for solo in solos]),
            repeats=_padded([solo.repeats for solo in solos]),
            pieces=np.stack([self.oracle.pieces[robot] for robot in robots]),
            prefix_costs=np.array([self._store(solo.prefix_costs) for solo in solos], np.int64),
            lap_floors=np.array([self._store(solo.lap_floors) for solo in solos], np.int64),
            lap_costs=np.full((len(solos), self.grid.size + 1), -1, np.int64),
            pool=self._pool,
        )

    def add_tables(self, lap_starts: Sequence[int]) -> int:
        """Work out the robots' costs for laps that start there. Returns the work."""
        before = self._used
        for index, start in enumerate(lap_starts):
            if self.team.lap_costs[index, start] < 0:
                table = self.solos[index].costs_via(start if start < self.grid.size else None)
                self.team.lap_costs[index, start] = self._store(table)
        self.team = self.team._replace(pool=self._pool)
        return 150 + (self._used - before) // 40

    def cost_of(self, score: float) -> int:
        """A ceiling on the score, as the kernel counts. It counts no step for a rest."""
        if score == math.inf:
            return _NO_CEILING
        first, second = divmod(int(score), FIRST)
        if self.prices.tie_bits < 12:
            first, second = (
                first - bool(self.prices.step and not self.laps),
                min(second, FIRST_FIGURE),
            )
        return min(first * FIRST_FIGURE + second, _NO_CEILING)

    def score_of(self, cost: int) -> int:
        if self.prices.tie_bits == 12:
            return cost
        first, second = divmod(cost, FIRST_FIGURE)
        return (first + bool(self.prices.step and not self.laps)) * FIRST + second

    def _store(self, table: Shorts2) -> int:
        offset, self._used = self._used, self._used + table.size
        self._pool = _with_room(self._pool, offset, table.size)
        self._pool[offset : self._used] = table.ravel()
        return offset


def prove(space: Space, incumbent: Incumbent) -> Effort:
    """A*: it raises the bound until it meets the best motion, or finds a shortest one."""
    search = _Search(space, 1, space.one_by_one_suffices)
    while not incumbent.is_settled:
        work = search.advance(incumbent.ceiling)
        if search.found:
            incumbent.offer(search.found)
        if search.has_overflowed:
            return
        incumbent.prove(math.inf if search.found else search.bound)
        yield work


def scout(space: Space, incumbent: Incumbent, one_by_one: bool, dives: bool = False) -> Effort:
    """Weighted A* finds a motion sooner. One that `dives` keeps to one lap's start at a time."""
    for weight in (4,) if dives else (4, 2, 1.5, 1.25):
        search = _Search(space, weight, one_by_one, dives=dives)
        while not search.found and search.bound < math.inf and not (dives and incumbent.best):
            yield search.advance(incumbent.ceiling)
        if not search.found:
            return
        incumbent.offer(search.found)


def refute(space: Space, incumbent: Incumbent) -> Effort:
    """Prove that there is no motion, if there is none even with a lap that need not close.

    Without the lap's start in them, the states are far fewer.
    """
    search = _Search(space, 4, space.one_by_one_suffices, open_lap=True)
    while not search.found and not incumbent.best:
        yield search.advance(math.inf)
        if search.bound == math.inf and not (search.found or search.has_overflowed):
            incumbent.prove(math.inf)
            return


class _Search:
    def __init__(
        self,
        space: Space,
        weight: float,
        one_by_one: bool,
        open_lap: bool = False,
        dives: bool = False,
    ) -> None:
        self._space = space
        eighths = int(weight * UNIT_WEIGHT)
        self._options = kernel.Options(
            space.laps, open_lap, one_by_one, eighths, dives, _NO_CEILING, space.prices
        )
        self.has_overflowed = False  # its costs no longer fit, so it proves nothing more
        self.found: Motion | None = None
        before = [value for solo in space.solos for value in (solo.start, 0, kernel.IN_PREFIX)]
        self._store = kernel.Store(
            nodes=np.array([(-1, 0, kernel.WAIT, 0, 0, 0)], kernel.NODE),
            heap=np.array([1, (1 << 30) - 1], np.int64),
            states=np.array([[*before, 0, 0]], np.int32),
            slots=np.zeros(1, np.int32),
            counts=np.array([1, 1, 0, 0], np.int64),
            targets=np.zeros(len(space.solos), np.int32),
            left=np.zeros(len(space.solos), np.int32),
        )

    @property
    def bound(self) -> float:
        """With weight 1: no path that is not yet found has a lower score. Infinite when done."""
        heap = self._store.heap
        shift = kernel.NODE_BITS + self._space.prices.tie_bits
        return self._space.score_of(int(heap[1]) >> shift) if heap[0] else math.inf

    def advance(self, ceiling: float) -> int:
        """Search on for a slice. Returns the work."""
        space, pops = self._space, _SLICE // len(self._space.solos) + 1
        self._make_room(pops)
        counts = self._store.counts
        counts[kernel.WORK] = 0
        options = self._options._replace(ceiling=space.cost_of(ceiling))
        arguments = space.grid.lattice, space.team, options, self._store, pops
        outcome, work = space.oracle.run(kernel.advance, *arguments)
        self.has_overflowed |= bool(counts[kernel.OVERFLOWS])
        row = int(counts[kernel.STATES])
        if outcome == kernel.NEEDS_TABLES:
            work += space.add_tables(self._store.states[row, 2:-2:3].tolist())
        elif outcome == kernel.FOUND:
            self.found = self._motion(row)
        return work + 100 + int(counts[kernel.WORK]) // 10

    def _make_room(self, pops: int) -> None:
        nodes, heap, states, slots, counts, *_ = self._store
        children = pops * (4 * len(self._space.solos) + 3 if self._options.one_by_one else 6)
        rows = int(counts[kernel.STATES])
        if 2 * (rows + pops) > len(slots):
            slots = np.zeros(1 << (3 * (rows + pops)).bit_length(), np.int32)
            kernel.rehash(states, slots, rows)
        if counts[kernel.NODES] + children >= 1 << 30:
            raise MemoryError("the search has made more nodes than it can number")
        self._store = self._store._replace(
            nodes=_with_room(nodes, counts[kernel.NODES], children),
            heap=_with_room(heap, heap[0] + 1, children),
            states=_with_room(states, rows, pops + 1),
            slots=slots,
        )

    def _motion(self, row: int) -> Motion:
        rows = [row]
        while row := self._store.states[row, -1]:
            rows.append(row)
        path = self._store.states[rows[::-1]]
        prefix = int((path[:, 2] == kernel.IN_PREFIX).sum())
        # The prefix's last state is the lap's first.
        states = np.concatenate((path[:prefix], path[prefix + 1 :]))[:, :-2:3]
        return Motion.from_states(states, prefix - 1, self._space.grid)


def _with_room(array: NDArray[Any], used: int, more: int) -> NDArray[Any]:
    """Untouched memory costs nothing, so arrays grow in large strides."""
    if used + more <= len(array):
        return array
    larger = np.empty((3 * (used + more), *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger


def _padded(tables: Sequence[NDArray[np.int32]]) -> NDArray[np.int32]:
    stacked = np.full((len(tables), *np.max([t.shape for t in tables], axis=0)), DEAD, np.int32)
    for slot, table in zip(stacked, tables, strict=True):
        slot[tuple(map(slice, table.shape))] = table
    return stacked
