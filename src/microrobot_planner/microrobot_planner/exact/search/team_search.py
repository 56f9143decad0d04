"""Ever better motions for any formula and team. It proves nothing, but often meets the bound.

Each round anneals an agenda, routes it, and improves both those routes and the best so far.
"""

import math
import random
from collections.abc import Generator, Iterator
from itertools import cycle, product
from typing import TypeVar

import numpy as np

from microrobot_planner.exact.kernels.agenda import Visits
from microrobot_planner.exact.kernels.annealing import Cooling
from microrobot_planner.exact.kernels.schedule import Schedule
from microrobot_planner.exact.kernels.word import Pace
from microrobot_planner.exact.motion import Effort, Incumbent, Motion
from microrobot_planner.exact.problem import Problem
from microrobot_planner.exact.search.bandit import Bandit
from microrobot_planner.exact.search.events import Agenda, EventSearch
from microrobot_planner.exact.search.neighbourhoods import Attempt, Neighbourhoods, Slack
from microrobot_planner.exact.search.pushing import Crowd
from microrobot_planner.exact.search.routes import Draft, Router

ResultT = TypeVar("ResultT")

_MS = 1_000_000  # of the kernels' work
_SLICE = 10 * _MS  # of annealing, between pauses
_LAP_WEIGHT = 16  # of a move in the lap against one in the prefix, for the objective `lap`
_PACES = ((2.0, 4), (1.5, 2), (1.2, 2), (1.1, 1), (1.0, 1), (1.0, 0))  # stretch and margin
_MAX_STEPS = 3000  # beyond which paths are not slowed down any more
_SLACKS = (Slack(1, 0, 0), Slack(1, 2, 0), Slack(1.1, 4, 0), Slack(1, 2, 0.1))
_WIDE_SLACKS = (Slack(2, 4, 0), Slack(2, 4, 0.3), Slack(4, 4, 0.5))
_HASTE = (
    0.0001  # for each robot: the part of the moves that it is worth to cut the steps to a third
)
_HEATS = (0.5, 3.0, 3.0, 6.0)  # about how many moves a change may add, in a team of up to 12
_REST_SHARE = 0.05  # of the work, once there is a motion with a lap and still none that rests
_REST_TRIAL = 20_000  # work before that, which the two kinds share equally


def either_kind(problem: Problem, seed: int) -> Iterator[tuple[int, Motion | None]]:
    """The work of each slice, and its motion if that is the best so far. It never ends.

    It looks for motions with a lap too, until it has one that ends at rest.
    """
    objective, spent = problem.setting.task.objective, 0
    best: Motion | None = None
    resting, lapping = Incumbent(objective), Incumbent(objective)
    rests, laps, lead = TeamSearch(problem, False, resting, seed).search(), None, 0.0
    while True:
        if lead <= 0 or (best and best.rests):
            work = next(rests)
            lead += work / (_REST_SHARE if lapping.best and spent > _REST_TRIAL else 1)
        else:
            laps = laps or TeamSearch(problem, True, lapping, seed).search()
            work = next(laps)
            lead -= work
        before, motions = best, filter(None, (best, resting.best, lapping.best))
        best = min(motions, key=lambda motion: motion.rank(objective), default=None)
        spent += work
        yield work, best if best is not before else None


class TeamSearch:
    """Without `laps` it makes only motions that end at rest."""

    def __init__(self, problem: Problem, laps: bool, incumbent: Incumbent, seed: int) -> None:
        grid, tables, distances = problem.grid, problem.tables, problem.grid.distances()
        self._objective, self._laps, self._incumbent = incumbent.objective, laps, incumbent
        self._team, self._rng = len(problem.robots), random.Random(seed)
        self._events = EventSearch(grid, tables, distances, self._objective, laps)
        weight = _LAP_WEIGHT if laps and self._objective == "lap" else 1
        self._router = Router(grid, tables, distances, self._rng, laps, weight)
        self._changes = Neighbourhoods(self._router, self._rng, self._objective, laps)
        self._lap_weight, self._told = weight, 0
        self._grid, self._tables, self._reach = grid, tables, grid.reach
        slacks = (
            _SLACKS + _WIDE_SLACKS[:1] if self._objective == "time" else _SLACKS[2:] + _WIDE_SLACKS
        )
        self._leniency = (True, False) if tables.lenient else (False,)
        changes = product((None, *slacks), self._leniency)  # None is for cutting out steps
        self._bandit = Bandit(tuple(changes), self._rng)
        self._next_leniency = cycle(self._leniency)
        self._best: Motion | None = None

    def search(self) -> Effort:
        """It offers motions to the incumbent, and never ends."""
        return (self._spent() for _ in self._rounds())

    def compacted(self, motion: Motion) -> Motion:
        """The same moves, each as early as can be."""
        schedule = self._router.retimed(motion.schedule)
        return Motion.from_schedule(schedule, self._grid) if schedule else motion

    def polish(self, motion: Motion, work: int) -> None:
        """Offer motions like this one, if they are better."""
        self._offer(motion := self.compacted(motion))
        for _ in self._improve(motion, 1000 * work, is_polishing=True):
            pass

    @property
    def _work(self) -> int:
        return self._events.work + self._router.work

    def _spent(self) -> int:
        told, self._told = self._told, self._work // 1000 + 1
        return max(self._told - told, 1)

    def _rounds(self) -> Iterator[None]:
        rng, size, failures = self._rng, self._events.size, 0
        budget = size * _MS // 100  # of a round
        annealing = refining = 1.0  # shares of it, which follow success
        best: Agenda | None = None
        routed = math.inf  # the energy of the last agenda that was
        while True:
            agenda = best
            if not (agenda and self._best and rng.random() < 0.7):
                agenda = self._events.create(rng, 8 + size * (1 + min(failures, 12)) // 2) or best
                yield
            if not agenda:
                failures += 1
                continue
            work = size * _MS if self._router.is_vast else budget
            agenda = yield from self._annealed(agenda, int(work * annealing))
            is_better = not best or agenda.energy < best.energy - 0.5
            best = agenda if not best or agenda.energy <= best.energy else best
            annealing = min(2 * annealing, 2.0) if is_better else max(0.5 * annealing, 0.15)
            before, leader = self._work, self._best
            # Where routing takes seconds, only a clearly better agenda is worth it.
            is_worth = not (self._router.is_vast and leader) or agenda.energy < 0.98 * routed
            if is_worth and (schedule := (yield from self._routed(agenda))):
                routed = agenda.energy
                self._offer(motion := Motion.from_schedule(schedule, self._grid))
                yield
                budget = max(budget, 5 * _MS, self._work - before)
                if leader:
                    yield from self._challenge(motion, leader, budget)
            if leader:
                if (other := self._incumbent.best) and other.rests != self._laps:
                    self._offer(other)
                refining = min(2 * refining, 16.0) if self._best is leader else 2.0
                yield from self._improve(self._best or leader, int(budget * refining))
            budget = min(budget * 3 // 2, max(budget, (30 + 2 * size) * _MS))

    def _challenge(self, motion: Motion, leader: Motion, work: int) -> Iterator[None]:
        """Improve a new motion for as long as it looks like overtaking the best."""
        for _ in range(4):
            before = self._energy(motion)
            motion = yield from self._improve(motion, work // 2)
            if self._energy(motion) - 3 * (before - self._energy(motion)) >= self._energy(leader):
                return

    def _annealed(self, agenda: Agenda, work: int) -> Generator[None, None, Agenda]:
        """The best agenda of one cooling, which need not be as good as the one given."""
        rng, slices = self._rng, 1 + work // _SLICE
        scale = (
            agenda.energy
            / max(len(agenda.visits) - self._team, 1)
            * (self._team if self._objective == "time" else 1)
        )
        cold = 0.15
        hot = max(scale * 0.5 * 0.04 ** rng.random(), 2 * cold) if self._best else 2 * cold
        temperatures = np.geomspace(hot, cold, slices + 1).tolist()
        best: Agenda | None = None
        for index in range(slices):
            cooling = Cooling(
                temperatures[index], temperatures[index + 1], work // slices, rng.getrandbits(31)
            )
            found, last = self._events.improve(agenda, cooling)
            if not best or index <= slices // 2 or found.energy <= best.energy:
                best = found
            agenda = last
            yield
        return best or agenda

    def _routed(self, agenda: Agenda) -> Attempt:
        """Paths for an agenda. Where they are hard to find, it is given more time."""
        rng, router, visits = self._rng, self._router, self._events.in_time_order(agenda)
        router.is_lenient = next(self._next_leniency)
        first = rng.randrange(len(_PACES) - 2) if self._best else 0
        paces = (
            Pace(stretch, margin, int(stretch * self._reach) * (margin > 1))
            for stretch, margin in _PACES[first:]
        )
        if not (draft := next(filter(None, (self._draft(visits, pace) for pace in paces)), None)):
            return None
        robots = list(range(self._team))
        pushed: Schedule | None = None
        for turn in range(4):
            rng.shuffle(robots)
            if (yield from router.complete(draft, robots, 6 + self._team // 2)):
                return router.retimed(draft.schedule)
            if turn == 3 * router.is_vast and not self._best:
                pushed = yield from self._pushed(draft)
            if draft.paths.shape[1] < _MAX_STEPS:
                draft = draft.slowed(np.full(draft.paths.shape[1] - 1, 3), self._laps)
            robots = np.flatnonzero((draft.paths < 0).any(axis=1)).tolist()
        return pushed

    def _pushed(self, draft: Draft) -> Attempt:
        """A first motion, which is offered at once since better ones may be long in coming."""
        router, rng = self._router, random.Random(self._work)
        crowd = Crowd(self._grid, self._tables, router.capacities, rng)
        for work in crowd.follow(draft.witness.needs, draft.lap_begins, self._laps):
            router.work += work
            yield
        if schedule := crowd.schedule and router.retimed(crowd.schedule):
            self._incumbent.offer(Motion.from_schedule(schedule, self._grid))
            yield
        return schedule

    def _draft(self, visits: Visits, pace: Pace) -> Draft | None:
        truth, places, lap_begins = self._events.timetable(visits, pace)
        if not self._laps:
            truth = np.ascontiguousarray(truth[:, : lap_begins + 1])
            places = places.take([*range(lap_begins + 1), lap_begins], axis=1)
        return self._router.draft(places, lap_begins, truth)

    def _improve(
        self, motion: Motion, work: int, is_polishing: bool = False
    ) -> Generator[None, None, Motion]:
        """Now and then a worse motion is kept, as the way out of a local minimum."""
        rng, end, best = self._rng, self._work + work, motion
        hottest = 0.02 if is_polishing else rng.choice(_HEATS) * min(12 / self._team, 1)
        hottest /= 4 if self._objective == "time" else 1
        while self._work < end and motion.moves and motion.rests != self._laps:
            before, gain = self._work, 0.0
            heat = hottest * (0.05 + 0.95 * (end - before) / work)
            slack, self._router.is_lenient = change = self._bandit.choose()
            if slack and not (is_polishing and rng.random() < 0.5):
                schedule = yield from self._changes.fewer_moves(
                    motion.schedule, slack, heat * self._lap_weight
                )
            else:
                schedule = yield from self._changes.fewer_steps(motion.schedule, 4)
            self._router.work += 250_000 + 5 * motion.states.size
            if schedule:
                self._offer(found := Motion.from_schedule(schedule, self._grid))
                gain = self._energy(motion) - self._energy(found)
                # The moves that rerouting adds have had their test already.
                paid = (found.cost - motion.cost) * (
                    slack is not None and self._objective == "cost"
                )
                if gain + max(paid, 0) >= -rng.expovariate(1 / heat):
                    motion, best = found, min(best, found, key=self._energy)
            self._bandit.record(change, max(gain, 0), self._work - before)
            yield
        self._router.work += 100_000
        return best

    def _energy(self, motion: Motion) -> float:
        if self._objective == "time":
            return motion.steps + 0.4 * motion.cost / self._team
        prefix = motion.cost - motion.lap_cost
        return (
            motion.lap_cost
            + (prefix + _HASTE * min(self._team, 48) * motion.moves * math.log(motion.steps))
            / self._lap_weight
        )

    def _offer(self, motion: Motion) -> None:
        if not self._best or motion.rank(self._objective) < self._best.rank(self._objective):
            self._best = motion
            self._incumbent.offer(motion)
