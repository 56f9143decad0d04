"""A choice of soft tasks to keep is a problem of its own. Motions are compared across them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.exact.motion import FIRST, Motion
from microrobot_planner.exact.problem import Problem, Setting
from microrobot_planner.ltl.parser import parse_soft_formulas, parse_task_formulas
from microrobot_planner.ltl.semantics import truth
from microrobot_planner.ltl.simplification import can_stop

Kept = frozenset[int]
"""Some of the soft tasks, by their indices."""


class Candidate(NamedTuple):
    """`kept` are all that the motion meets, and the score includes the others' penalties."""

    motion: Motion
    kept: Kept
    score: int

    @property
    def rank(self) -> tuple[int, int]:
        return self.score, self.motion.steps


class Choices:
    """If they `can_stop`, every choice that has a plan has one that ends at rest."""

    def __init__(self, task: Task) -> None:
        self.task, self.setting = task, Setting(task)
        self.hard, self._soft = parse_task_formulas(task), parse_soft_formulas(task)
        self.everything = frozenset(range(len(self._soft)))
        self._plain = Problem(self.setting, self.hard)
        parts = (part for formula in self._soft for part in self.setting.parts(formula))
        self.can_stop = self._plain.can_stop and all(map(can_stop, parts))

    def problem(self, kept: Kept) -> Problem:
        soft = [self._soft[index] for index in sorted(kept)]
        return Problem(self.setting, [*self.hard, *soft]) if kept else self._plain

    def penalty(self, broken: Kept) -> int:
        """As a score."""
        weight = FIRST if self.task.objective == "lap" else 1
        return weight * sum(self.task.soft[index].penalty for index in broken)

    def dearest_first(self, some: Kept) -> list[int]:
        return sorted(some, key=lambda index: (-self.task.soft[index].penalty, index))

    def rated(self, motion: Motion) -> Candidate:
        kept = self.everything
        if self._soft:
            plan = self._plain.plan_of(motion)
            kept = frozenset(index for index in kept if truth(self._soft[index], plan)[0])
        score = motion.score(self.task.objective) + self.penalty(self.everything - kept)
        return Candidate(motion, kept, score)

    def plan_of(self, candidate: Candidate) -> Plan:
        motion = candidate.motion
        broken = [each for index, each in enumerate(self.task.soft) if index not in candidate.kept]
        penalty = sum(each.penalty for each in broken)
        return replace(
            self._plain.plan_of(motion),
            cost=motion.cost + penalty,
            lap_cost=motion.lap_cost + penalty,
            broken=tuple(each.requirement.text for each in broken),
        )


class Candidates:
    """The best so far for each choice. One with a lap is out if one that rests keeps as much."""

    def __init__(self) -> None:
        self.best: Candidate | None = None
        self._resting: dict[Kept, Candidate] = {}
        self._lapping: dict[Kept, Candidate] = {}

    def __iter__(self) -> Iterator[Candidate]:
        yield from self._resting.values()
        yield from self._lapping.values()

    def offer(self, candidate: Candidate) -> bool:
        """Whether it is taken."""
        kept, rests = candidate.kept, candidate.motion.rests
        own = self._resting if rests else self._lapping
        if kept in own and own[kept].rank <= candidate.rank:
            return False
        if rests:
            self._lapping = {k: each for k, each in self._lapping.items() if not k <= kept}
        elif any(kept <= other for other in self._resting):
            return False
        own[kept] = candidate
        self.best = self.best_that(lambda _: True)
        return True

    def best_that(self, counts: Callable[[Candidate], bool]) -> Candidate | None:
        return min(filter(counts, self), key=lambda each: each.rank, default=None)
