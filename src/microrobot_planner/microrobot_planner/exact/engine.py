"""From a task to ever better answers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.exact import conflicts
from microrobot_planner.exact.background import Background
from microrobot_planner.exact.motion import FIRST, Incumbent
from microrobot_planner.exact.search.team_search import TeamSearch
from microrobot_planner.exact.soft import local_search
from microrobot_planner.exact.soft.choices import Candidate, Candidates, Choices
from microrobot_planner.exact.soft.proof import Proof

_LOOK_AHEAD = 10_000  # work for each robot on a first plan, before the proofs begin
_POLISH = 10_000  # the least that is spent on saving steps
_REPORT_WORK = 10  # between reports, for each robot and step: a report must be verified


def solve(task: Task, checkpoint: Callable[[], None] = lambda: None) -> Iterator[Plan]:
    """Yield the best plan and bound as they improve. The last answer is optimal or infeasible.

    `checkpoint` is called often, and may raise an error to end the search.
    """
    choices = Choices(task)
    proof, search, work = Proof(choices), Background(local_search.search(choices)), 0
    reporter = _Reporter(choices, proof)
    search.look_ahead(_LOOK_AHEAD * len(task.robots))
    # The proofs settle a few robots by themselves, so they then hear late and seldom have to wait.
    head_start, lag = search.work, 1 if len(task.robots) > 3 else 3
    yield from reporter.news(search.newest, work)
    try:
        search.start()
        for spent in proof.run():
            checkpoint()
            work += spent
            for candidate in search.found_by(head_start + work // lag):
                proof.offer(candidate)
            yield from reporter.news(search.newest, work)
    finally:
        search.stop()
    if proof.best:
        yield reporter.plan_of(proof.best)
        yield replace(reporter.plan_of(_polished(choices, proof.best, work)), status="optimal")
    else:
        blank = Plan(
            status="infeasible", engine="exact", robots=tuple(task.robots), objective=task.objective
        )
        for reason in conflicts.explain(choices.setting, choices.hard, work):
            yield replace(blank, reason=reason)


def _polished(choices: Choices, best: Candidate, work: int) -> Candidate:
    """One with the same score, and perhaps fewer steps."""
    motion, objective = best.motion, choices.task.objective
    moves = np.count_nonzero(np.diff(motion.states, axis=0), axis=0)
    if objective == "time" or motion.steps <= moves.max() + motion.rests:
        return best
    settled = Incumbent(objective, motion)
    search = TeamSearch(choices.problem(best.kept), not motion.rests, settled, seed=0)
    search.polish(motion, _POLISH + min(work // 20, 100 * _POLISH))
    return choices.rated(settled.best or motion)


class _Reporter:
    """Makes answers of the best candidate and the bounds, whenever either is new."""

    def __init__(self, choices: Choices, proof: Proof) -> None:
        self._choices, self._proof, task = choices, proof, choices.task
        self._answer = Plan(
            status="unknown",
            engine="exact",
            robots=tuple(task.robots),
            objective=task.objective,
            lower_bound=0,
            bound=0,
        )
        self._heard, self._due = Candidates(), 0.0

    def news(self, newest: Candidate | None, work: float) -> Iterator[Plan]:
        if work < self._due:
            return
        before, shown = self._answer, self._heard.best
        for candidate in filter(None, (newest, self._proof.best, self._proof.found.best)):
            self._heard.offer(candidate)
        if (best := self._heard.best) and best is not shown:
            self._answer = self.plan_of(best)
            self._due = work + _REPORT_WORK * best.motion.states.size
        elif (bounds := self._bounds(best)) and bounds != (before.lower_bound, before.bound):
            self._answer = replace(before, lower_bound=bounds[0], bound=bounds[1])
        if self._answer is not before:
            yield self._answer

    def plan_of(self, candidate: Candidate) -> Plan:
        moves, first = self._bounds(candidate) or (0, 0)
        return replace(self._choices.plan_of(candidate), lower_bound=moves, bound=first)

    def _bounds(self, best: Candidate | None) -> tuple[int, int] | None:
        """On the moves, and on the objective's first figure. None if there is no plan."""
        cost, score = self._proof.bounds(bool(best and best.motion.rests))
        moves = math.ceil(cost / self._choices.setting.grid.highest_cost)
        if best:  # one with a lap may not count, and be cheaper than all that do
            moves, score = min(moves, best.motion.moves), min(score, best.score)
        if score == math.inf:
            return None
        return moves, int(score) if self._choices.task.objective == "cost" else int(score) // FIRST
