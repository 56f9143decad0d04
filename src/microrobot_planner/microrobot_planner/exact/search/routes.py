"""The second level: routes that keep the robots apart, and do what a witness needs."""

import random
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels.basics import UNIT_WEIGHT
from microrobot_planner.exact.kernels.distances import Distances
from microrobot_planner.exact.kernels.gaps import in_the_way
from microrobot_planner.exact.kernels.itinerary import FAR, Request, Style
from microrobot_planner.exact.kernels.jit import Bytes2, Ints, Ints2
from microrobot_planner.exact.kernels.route import LABEL, LABEL_BITS, Outcome, Roads, route
from microrobot_planner.exact.kernels.schedule import Schedule, Timing, reschedule
from microrobot_planner.exact.kernels.witness import COUNTED, Witness, find_witness, read_atoms
from microrobot_planner.exact.search.capacities import Capacities
from microrobot_planner.exact.search.tables import Tables

_CALL = 60_000  # the work of calling a kernel
_WALLS = 5000  # waypoints that a team covers; so many robots form walls wherever they park
_GREED = UNIT_WEIGHT * 5 // 4


@dataclass
class Draft:
    """Paths in the making, by robot and time. The last column repeats that of `lap_begins`.

    A team that rests has a lap of one step. `claims` has where each robot is sure to be needed,
    and else -1. A robot's row of paths is its claims for as long as it has no route.
    """

    paths: Ints2
    lap_begins: int
    witness: Witness
    claims: Ints2

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.paths, self.lap_begins)

    def copy(self) -> "Draft":
        return replace(self, paths=self.paths.copy())

    def slowed(self, repeats: Ints, laps: bool) -> "Draft":
        """With each letter of the word so many times, unless an X or a deadline counts it."""
        counted = np.bitwise_or.reduce(self.witness.marks, axis=0) & COUNTED
        counted[-1] |= not laps
        times = np.arange(len(counted)).repeat(np.where(counted, 1, repeats))
        columns = np.append(times, len(counted))
        truth, needs, marks = (table.take(times, axis=1) for table in self.witness[:3])
        return Draft(
            self.paths.take(columns, axis=1),
            int(times.searchsorted(self.lap_begins)),
            Witness(truth, needs, marks, self.witness.pinned),
            self.claims.take(columns, axis=1),
        )


class Router:
    """`work` adds up what it has cost, in nanoseconds or so.

    A deadline pins the moves before it to their steps. While it `is_lenient`, drafts ignore
    deadlines, and `retimed` tells whether they are met once every move is as early as can be.
    """

    def __init__(
        self,
        grid: Grid,
        tables: Tables,
        distances: Distances,
        rng: random.Random,
        laps: bool,
        lap_weight: int,
    ) -> None:
        self._lattice, self._formulas, self._regions = grid.lattice, tables.formulas, tables.regions
        self._rng, self._laps, self._lap_weight = rng, laps, lap_weight
        self._names = np.zeros_like(tables.formulas.watches)  # by robot and conjunct
        self._reach, self._highest_cost = grid.reach, grid.highest_cost
        self._lenient, self.is_lenient = tables.lenient, False
        self.capacities = Capacities(tables)
        self.is_vast = len(grid.starts) * len(grid.lattice.disc) > _WALLS
        self.work = 0
        self._few_labels = min(8000 + 2 * grid.size, 1 << LABEL_BITS - 2)
        self._many_labels = 4 * self._few_labels
        self._path = np.empty(0, np.int32)  # the route last found
        labels, heap = np.empty(1 << LABEL_BITS, LABEL), np.empty((1 << LABEL_BITS) + 1, np.int64)
        self._roads = Roads(grid.lattice, distances, tables.regions, tables.formulas, labels, heap)
        leaves = tables.formulas.leaves
        self._goals = np.flatnonzero(tables.regions.wide[leaves["region"]] == 0)
        self._robots = leaves["robot"]
        sizes = np.diff(tables.formulas.first_leaf)
        self._names[self._robots, np.arange(len(sizes)).repeat(sizes)] = 1
        shape = len(grid.starts), 2
        self._at_once = Timing(np.zeros(shape, np.int32), np.full(shape, 16, np.int32))

    def draft(self, paths: Ints2, lap_begins: int, truth: Bytes2 | None = None) -> Draft | None:
        """None if the formulas do not hold. The leaves' truth is by default the paths'."""
        if not (witness := self._witness(paths, lap_begins, self.is_lenient, truth)):
            return None
        is_needed, is_pinned = np.zeros((2, *paths.shape), bool)
        pinned = np.flatnonzero(witness.pinned & ~self.capacities.is_shared)
        for table, leaves in (is_needed, self._goals), (is_pinned, pinned):
            rows, times = witness.needs[leaves].nonzero()
            table[self._robots[leaves[rows]], times] = True
        if truth is None or not self.is_vast:  # else one robot or another parks on any goal
            is_needed[:, 1:] &= is_pinned[:, 1:] | is_pinned[:, :-1]
        if not self._laps:
            is_needed[self._robots[self._goals[witness.needs[self._goals, -1] != 0]], -2:] = True
        is_needed[:, 0] = True
        return Draft(paths, lap_begins, witness, np.where(is_needed, paths, np.int32(-1)))

    def retimed(self, schedule: Schedule, timing: Timing | None = None) -> Schedule | None:
        """By default, as early as can be. None if the formulas fail, or forbid the timing."""
        if timing:
            return self._rescheduled(schedule, self.is_lenient, timing)
        early = self._rescheduled(schedule, True) if self._lenient else None
        return (
            early if early and self._witness(*early, False) else self._rescheduled(schedule, False)
        )

    def _rescheduled(
        self, schedule: Schedule, is_lenient: bool, timing: Timing | None = None
    ) -> Schedule | None:
        if not (witness := self._witness(*schedule, is_lenient)):
            return None
        arguments = witness, schedule, timing or self._at_once, timing is not None
        result = reschedule(self._lattice, self._formulas, *arguments)
        self.work += (
            _CALL + schedule.paths.size * (20 + len(self._lattice.disc)) + 2 * witness.needs.size
        )
        return result if result.paths.size else None

    def partners(self, robot: int) -> list[int]:
        """The robot, and those that a conjunct names with it, unless it is a choice among them."""
        names = self._names
        is_named = names[:, names[robot] != 0].any(axis=1) & (self._formulas.stands_in[robot] == 0)
        return [robot, *(other for other in np.flatnonzero(is_named).tolist() if other != robot)]

    def costs(self, schedule: Schedule) -> Ints:
        """By robot."""
        moves = schedule.paths[:, 1:] != schedule.paths[:, :-1]
        if self._highest_cost > 1:
            moves = moves * self._lattice.costs[schedule.paths[:, 1:]]
        extra = (
            (self._lap_weight - 1) * moves[:, schedule.lap_begins :].sum(axis=1)
            if self._lap_weight > 1
            else 0
        )
        return moves.sum(axis=1) + extra

    def add(self, draft: Draft, robot: int, ceiling: int, lap_start: int, hurries: bool) -> int:
        """Route a robot among the others. Returns the cost, or -1 if it is left as it was."""
        style = Style(1, UNIT_WEIGHT, hurries, FAR, self._few_labels)
        outcome = self._route(draft, draft.paths, robot, style, ceiling, lap_start)
        if outcome.cost < 0 and outcome.is_cut_short:
            style = style._replace(weight=_GREED, hurries=False)
            outcome = self._route(draft, draft.paths, robot, style, ceiling, lap_start)
        if outcome.cost >= 0:
            draft.paths[robot] = self._path
        return outcome.cost

    def alone(self, draft: Draft, robot: int) -> tuple[int, list[int], int]:
        """The cost of the robot's route among the claims alone, who is in its way, and its end."""
        style = Style(1, UNIT_WEIGHT, False, FAR, self._many_labels)
        if (cost := self._route(draft, draft.claims, robot, style).cost) < 0:
            return -1, [], -1
        others = np.flatnonzero(in_the_way(self._lattice, draft.paths, self._path)).tolist()
        self.work += _CALL + 4 * draft.paths.size
        return cost, [other for other in others if other != robot], int(self._path[-1])

    def complete(
        self, draft: Draft, robots: Sequence[int], setbacks: int
    ) -> Generator[None, None, bool]:
        """Route these robots in turn. One that finds no route goes before those in its way."""
        waiting, failures = list(robots), Counter[int]()
        draft.paths[waiting] = draft.claims[waiting]
        while waiting:
            robot, blockers = waiting.pop(0), list[int]()
            while not self._add_leaving_room(
                draft, robot, waiting[: min(failures[robot], 3)], failures[robot] > 1
            ):
                failures[robot] += 1
                if failures.total() > setbacks:
                    return False
                blockers = blockers or [r for r in self.alone(draft, robot)[1] if r not in waiting]
                if not blockers and failures[robot] > 2:
                    return False
                for _ in range(min(len(blockers), 1 + 3 * self.is_vast)):
                    ousted = blockers.pop(self._rng.randrange(len(blockers)))
                    draft.paths[ousted] = draft.claims[ousted]
                    waiting.insert(0, ousted)
                yield
            yield
        return True

    def _add_leaving_room(
        self, draft: Draft, robot: int, to_come: list[int], is_desperate: bool
    ) -> bool:
        """If it can, the robot goes slowly, and gives a wide berth to the others' claims."""
        slack = (
            FAR if is_desperate else self._lap_weight * (8 + 3 * self._reach) * self._highest_cost
        )
        slack = min(slack, FAR)
        style = Style(
            1, _GREED, True, slack, self._many_labels if is_desperate else self._few_labels
        )
        is_found = False
        if self.is_vast:  # so many would form walls if they hurried and parked
            style = style._replace(
                weight=UNIT_WEIGHT * 3 // 2,
                hurries=False,
                slack=max(slack, 200),
                labels=4 * self._few_labels,
            )
            pace = max(1, int(self._rng.uniform(1, 2) * draft.paths.shape[1] / 1200))
            is_found = self._route(draft, draft.paths, robot, style._replace(pace=pace)).cost >= 0
        elif to_come:
            claims = draft.claims[to_come]
            for _ in range(self._rng.randint(0, self._reach)):
                claims[:, 1:] = np.where(claims[:, 1:] < 0, claims[:, :-1], claims[:, 1:])
                claims[:, :-1] = np.where(claims[:, :-1] < 0, claims[:, 1:], claims[:, :-1])
            draft.paths[to_come] = claims
            slowly = style._replace(pace=self._rng.randint(1, 1 + len(to_come)))
            is_found = self._route(draft, draft.paths, robot, slowly).cost >= 0
            draft.paths[to_come] = draft.claims[to_come]
            self.work += 4 * _CALL
        if is_found := is_found or self._route(draft, draft.paths, robot, style).cost >= 0:
            draft.paths[robot] = self._path
        return is_found

    def _witness(
        self, paths: Ints2, lap_begins: int, is_lenient: bool, truth: Bytes2 | None = None
    ) -> Witness | None:
        formulas = (is_lenient and self._lenient) or self._formulas
        truth = read_atoms(formulas, self._regions, paths) if truth is None else truth
        marks = np.zeros((len(formulas.counts_steps), truth.shape[1]), np.uint8)
        witness = Witness(
            truth, np.zeros(truth.shape, np.uint8), marks, np.zeros(len(truth), np.uint8)
        )
        self.work += 2 * _CALL + len(formulas.nodes) * (50 + 4 * truth.shape[1])
        return (
            witness
            if find_witness(formulas, witness, lap_begins, self._rng.getrandbits(31))
            else None
        )

    def _route(
        self,
        draft: Draft,
        others: Ints2,
        robot: int,
        style: Style,
        ceiling: int = FAR,
        lap_start: int = -1,
    ) -> Outcome:
        noise, seed = self._rng.choice((0.3, 1.0, 3.0)), self._rng.getrandbits(31)
        request = Request(
            robot,
            draft.lap_begins,
            self._laps,
            self._lap_weight,
            ceiling,
            lap_start,
            noise,
            style,
            seed,
        )
        self._path = np.empty(others.shape[1], np.int32)
        witness = self.capacities.for_robot(draft.witness, others, robot)
        outcome = route(self._roads, witness, others, request, self._path)
        self.work += _CALL + outcome.work + 10 * others.size * len(self.capacities.all)
        if outcome.is_cut_short and style.labels == self._many_labels:
            self._many_labels = min(2 * style.labels, 1 << LABEL_BITS)
        return outcome
