"""From a task to ever better answers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.exact import conflicts
from microrobot_planner.exact.background import Background
from microrobot_planner.exact.motion import FIRST, Effort, Incumbent, Motion
from microrobot_planner.exact.portfolio import race
from microrobot_planner.exact.problem import Problem, Setting
from microrobot_planner.exact.search.team_search import TeamSearch
from microrobot_planner.ltl.parser import parse_task_formulas

_LOOK_AHEAD = 10_000  # work for each robot on a first plan, before the proofs begin
_PATIENCE = 50_000  # work on proofs about resting plans, before those with a lap have a turn
_POLISH = 10_000  # the least that is spent on saving steps
_REPORT_WORK = 10  # between reports, for each robot and step: a report must be verified


def solve(task: Task, checkpoint: Callable[[], None] = lambda: None) -> Iterator[Plan]:
    """Yield the best plan and bound as they improve. The last answer is optimal or infeasible.

    `checkpoint` is called often, and may raise an error to end the search.
    """
    written = parse_task_formulas(task)
    problem = Problem(Setting(task), written)
    resting, lapping = Incumbent(task.objective), Incumbent(task.objective)
    reporter, search, work = (
        _Reporter(problem, resting, lapping),
        Background(problem, task.objective),
        0,
    )
    search.look_ahead(_LOOK_AHEAD * len(task.robots))
    # The proofs settle a few robots by themselves, so they then hear late and seldom have to wait.
    head_start, lag = search.work, 1 if len(task.robots) > 3 else 3
    yield from reporter.news(search.newest, work)
    try:
        search.start()
        for spent in _proofs(problem, resting, lapping):
            checkpoint()
            work += spent
            for motion in search.found_by(head_start + work // lag):
                lapping.offer(motion)
                if motion.rests:
                    resting.offer(motion)
            yield from reporter.news(search.newest, work)
    finally:
        search.stop()
    settled = resting if resting.best else lapping
    if settled.best:
        yield from reporter.news(settled.best, math.inf)
        yield replace(reporter.plan_of(_polished(problem, settled, work)), status="optimal")
    else:
        blank = Plan(
            status="infeasible", engine="exact", robots=tuple(task.robots), objective=task.objective
        )
        for reason in conflicts.explain(problem.setting, written, work):
            yield replace(blank, reason=reason)


def _proofs(problem: Problem, resting: Incumbent, lapping: Incumbent) -> Effort:
    """Work until the incumbent that counts is settled.

    Plans that end at rest are the only ones that count if there are any. Until that is known, the
    bounds on plans with a lap are the ones to tell, since they hold for both kinds.
    """
    laps, lead = race(problem, True, lapping), -_PATIENCE
    for work in race(problem, False, resting):
        yield work
        lead += work * (4 if lapping.best and not lapping.is_settled else 1)
        while not resting.best and lead > 0 and (work := next(laps, 0)):
            yield work
            lead -= work
        if lapping.bound == math.inf:
            return
    if not resting.best:
        yield from laps


def _polished(problem: Problem, settled: Incumbent, work: int) -> Motion:
    """A motion with the same score as the best, and perhaps fewer steps."""
    assert settled.best
    moves = np.count_nonzero(np.diff(settled.best.states, axis=0), axis=0)
    if settled.objective != "time" and settled.best.steps > moves.max() + settled.best.rests:
        search = TeamSearch(problem, not settled.best.rests, settled, seed=0)
        search.polish(settled.best, _POLISH + min(work // 20, 100 * _POLISH))
    return settled.best


class _Reporter:
    """Makes answers of the best motion and the bounds, whenever either is new."""

    def __init__(self, problem: Problem, resting: Incumbent, lapping: Incumbent) -> None:
        self._problem, self._resting, self._lapping = problem, resting, lapping
        task = problem.setting.task
        self._objective = task.objective
        self._answer = Plan(
            status="unknown",
            engine="exact",
            robots=tuple(task.robots),
            objective=task.objective,
            lower_bound=0,
            bound=0,
        )
        self._shown: Motion | None = None
        self._due = 0.0

    def news(self, newest: Motion | None, work: float) -> Iterator[Plan]:
        if work < self._due or self._lapping.bound == math.inf:
            return
        before = self._answer
        motions = filter(None, (self._shown, newest, self._resting.best, self._lapping.best))
        best = min(motions, key=lambda motion: motion.rank(self._objective), default=None)
        if best and best is not self._shown:
            self._shown, self._answer = best, self.plan_of(best)
            self._due = work + _REPORT_WORK * best.states.size
        elif (bounds := self._bounds(best)) != (before.lower_bound, before.bound):
            self._answer = replace(before, lower_bound=bounds[0], bound=bounds[1])
        if self._answer is not before:
            yield self._answer

    def plan_of(self, motion: Motion) -> Plan:
        moves, first = self._bounds(motion)
        return replace(self._problem.plan_of(motion), lower_bound=moves, bound=first)

    def _bounds(self, best: Motion | None) -> tuple[int, int]:
        """On the moves, and on the objective's first figure."""
        valid = [self._lapping, self._resting] if best and best.rests else [self._lapping]
        score = int(max(incumbent.bound for incumbent in valid))
        moves = max(incumbent.least_moves for incumbent in valid)
        return moves, score if self._objective == "cost" else score // FIRST
