"""Adding one robot's route to a sequence in which the others move one at a time."""

import random
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels import insertion
from microrobot_planner.exact.kernels.basics import UNIT_WEIGHT
from microrobot_planner.exact.kernels.gaps import (
    LOCK,
    MARK,
    ROBOT,
    SOURCE,
    TARGET,
    TICK,
    UNFIT,
    Gaps,
    find_gaps,
    score_lap_starts,
)
from microrobot_planner.exact.kernels.insertion import Mover, Scratch, Timeline
from microrobot_planner.exact.kernels.jit import Ints2, Shorts2
from microrobot_planner.exact.oracle import Oracle
from microrobot_planner.exact.problem import Problem
from microrobot_planner.ltl.formula import Atom, atoms, atoms_joined, goal_of, next_depth

_TABLE_CELLS = 150_000_000  # kept for the whole team
_LAP_STARTS = 4  # tried for one route
_NOISES = (50, 150, 400)  # in their choice, in hundredths of a move
_GREED = UNIT_WEIGHT * 5 // 4


class Request(NamedTuple):
    """Robots in `absent` are not on the board, and their atoms count as true.

    A `paced` robot makes one move a tick where it can, which saves steps. `lap_start` is worth a
    try, unless it is -1.
    """

    absent: set[int]
    ceiling: int
    paced: bool = False
    lap_start: int = -1
    daring: int = 1  # how much dearer than the best the lap's starts that it tries may be


class Workshop:
    """What all the routers of one search share. `work` adds up what they have cost."""

    def __init__(self) -> None:
        self.rng = random.Random(0)
        self.work = 0
        self.small, self.large = insertion.make_scratch(14), insertion.make_scratch(17)

    def enlarge(self, doublings: int) -> None:
        if (bits := min(17 + doublings, 22)) >= len(self.large.labels).bit_length():
            self.large = insertion.make_scratch(bits)


class Router:
    def __init__(self, problem: Problem, robot: int, laps: bool, workshop: Workshop) -> None:
        self._grid, self._robot, self._laps, self._shop = problem.grid, robot, laps, workshop
        self._solo = solo = problem.solo(robot, laps)
        self._rims = self._grid.rims()
        self.partners = problem.partners(robot)
        covered = {duty.formula for duty in solo.duties}
        shared = [problem.setting.conjunct(f) for f in problem.about[robot] if f not in covered]
        self._oracle = oracle = Oracle(shared, [robot, *self.partners], self._grid, memory_bits=12)
        own = sum(bit for atom, bit in oracle.summaries.bits.items() if atom.robot == robot)
        self._mover = Mover(
            start=solo.start,
            lap_start=-1,
            restless=any(map(next_depth, problem.about[robot])),
            everywhere=oracle.number(own & ~oracle.ordinary),
            kinds=solo.kinds,
            kinds_alone=solo.kinds_ignoring(_meeting_atoms(problem, robot)),
            steps=solo.steps,
            lap_entries=solo.lap_entries,
            repeats=solo.repeats,
            pieces=oracle.pieces[robot],
            costs=solo.prefix_costs,
        )
        tables = _TABLE_CELLS // (len(problem.robots) * len(solo.steps) * self._grid.size)
        self._costs_via = lru_cache(max(tables, _LAP_STARTS))(self._work_out_costs)

    def add(self, sequence: Ints2, request: Request) -> tuple[Ints2, int] | None:
        """The sequence with a route for this robot under the ceiling, and the route's moves."""
        grid, shop, ceiling = self._grid, self._shop, request.ceiling
        others = [r not in request.absent and r != self._robot for r in range(len(grid.starts))]
        gaps = find_gaps(grid.lattice, self._rims, grid.starts[others], sequence)
        timeline = self._timeline(sequence, request)
        shop.work += 250 + len(sequence) * len(self._rims) // 150 + grid.size // 30
        result = None
        for lap_start in self._lap_starts(gaps, timeline.lap_begins, request):
            mover = self._mover
            if self._laps:
                if self._solo.through[lap_start] >= ceiling:
                    continue
                mover = mover._replace(lap_start=lap_start, costs=self._costs_via(lap_start))
            # On a large board there are too many equally good ways to try them all.
            for weight, scratch in (UNIT_WEIGHT, shop.small), (_GREED, shop.large):
                last, lock, is_full = self._search(gaps, mover, timeline, ceiling, weight, scratch)
                if last >= 0:
                    ceiling = int(scratch.labels[last, insertion.MOVES])
                    merged = insertion.merge(sequence, self._robot, scratch.labels, last, lock)
                    result = merged, ceiling
                if not is_full:
                    break
            if scratch is shop.large and (result or is_full):
                break
        return result

    def _search(
        self, gaps: Gaps, mover: Mover, timeline: Timeline, ceiling: int, weight: int, room: Scratch
    ) -> tuple[int, int, bool]:
        (last, lock, made), work = self._oracle.run(
            insertion.route,
            self._grid.lattice.neighbours,
            gaps,
            mover,
            timeline,
            ceiling,
            weight,
            room,
        )
        self._shop.work += 80 + work + made // 4
        return last, lock, made == len(room.labels)

    def _work_out_costs(self, lap_start: int) -> Shorts2:
        costs = self._solo.costs_via(lap_start)
        self._shop.work += 100 + costs.size // 40
        return costs

    def _lap_starts(self, gaps: Gaps, lap_begins: int, request: Request) -> list[int]:
        """A few waypoints that are free when the lap begins, at random, but mostly cheap ones."""
        rng = self._shop.rng
        if not self._laps:
            return [-1]
        noise, seed = rng.choice(_NOISES) * request.daring, rng.getrandbits(31)
        scores = score_lap_starts(
            gaps, lap_begins, self._solo.through, request.ceiling, noise, seed
        )
        best = scores.argpartition(min(_LAP_STARTS, len(scores)) - 1)[:_LAP_STARTS].tolist()
        best.sort(key=scores.__getitem__)
        if request.lap_start not in (-1, *best) and (request.paced or rng.random() < 0.5):
            best.insert(0 if request.paced else len(best) - 1, request.lap_start)
        return [waypoint for waypoint in best[:_LAP_STARTS] if scores[waypoint] < UNFIT]

    def _timeline(self, sequence: Ints2, request: Request) -> Timeline:
        oracle, robots, change = self._oracle, sequence[:, ROBOT], 0
        for atom, bit in oracle.summaries.bits.items():
            if atom.robot in request.absent and not oracle.ordinary & bit:
                change ^= bit
        seen = robots == MARK
        before, after = np.zeros((2, len(sequence)), np.int32)
        for partner in self.partners:
            if partner not in request.absent:
                pieces, rows = oracle.pieces[partner], np.flatnonzero(robots == partner)
                change ^= oracle.changes[pieces[self._grid.starts[partner]]]
                before[rows], after[rows] = pieces[sequence[rows, SOURCE : TARGET + 1]].T
                seen[rows] = self._mover.restless | (before[rows] != after[rows])
        events, letters = np.flatnonzero(seen), []
        for old, new in zip(before[events].tolist(), after[events].tolist(), strict=True):
            change ^= oracle.changes[old] ^ oracle.changes[new]
            letters.append(oracle.number(change))
        ends = np.array([*events[1:].tolist(), len(sequence)], np.int32)
        paces = np.arange(len(sequence), dtype=np.int32)
        if request.paced:
            ticks = np.append(np.flatnonzero(robots == TICK), len(sequence)).astype(np.int32)
            paces = ticks.repeat(np.diff(ticks, prepend=0))
        return Timeline(
            letters=np.array(letters, np.int32).repeat(ends - events),
            events=ends.repeat(ends - events),
            locks=(sequence[:, LOCK] >= 0).astype(np.int32),
            paces=paces,
            lap_begins=int(events[robots[events] == MARK][-1]),
        )


def _meeting_atoms(problem: Problem, robot: int) -> set[Atom]:
    """The robot's atoms that count only when another robot is in its place too."""
    about = problem.about[robot]
    meetings = {atom for formula in about for atom in atoms_joined(goal_of(formula), "&")}
    others = (formula for formula in about if not atoms_joined(goal_of(formula), "&"))
    return meetings - {atom for formula in others for atom in atoms(formula)}
