"""Judging a task on the states that the camera has seen."""

import copy
from collections.abc import Callable, Container
from dataclasses import replace
from typing import NamedTuple, Self

from microrobot_core.plan import Plan, TeamState
from microrobot_core.task import SoftTask, Task
from microrobot_core.values.recovery import Goal, Standing, soft_goal_text
from microrobot_planner.ltl import progression
from microrobot_planner.ltl.formula import Formula, Op, is_op, is_temporal, next_depth
from microrobot_planner.ltl.normal_form import NormalForm, split
from microrobot_planner.ltl.parser import Parsed, parse_soft_formulas, parse_task_formulas
from microrobot_planner.ltl.progression import BROKEN, PAID, Debt
from microrobot_planner.ltl.semantics import truth


class _Part(NamedTuple):
    """A piece of a conjunct. For `G F p`, `recurring` is p and `round` this lap's `F p`."""

    debt: Debt
    recurring: Formula | None
    round: Debt = PAID


class _Account(NamedTuple):
    written: Formula
    parts: tuple[_Part, ...]
    soft: SoftTask | None = None
    times: int = 0
    is_abandoned: bool = False

    @property
    def is_broken(self) -> bool:
        return any(part.debt == BROKEN for part in self.parts)

    @property
    def is_paid(self) -> bool:
        return all(part.debt == PAID for part in self.parts)

    @property
    def is_given_up(self) -> bool:
        return bool(self.soft) and (self.is_broken or (self.is_abandoned and not self.is_paid))

    @property
    def owed(self) -> Parsed:
        """It keeps the user's words."""
        text = self.soft.requirement.text if self.soft else self.written.text
        left = (progression.formula_of(part.debt) for part in self.parts if part.debt != PAID)
        return Parsed(text, "", Op("&", tuple(left), text))

    @property
    def goal(self) -> Goal:
        text = soft_goal_text(self.soft) if self.soft else self.written.text
        return Goal(text, self.standing, self.times)

    @property
    def standing(self) -> Standing:
        if self.is_broken or self.is_given_up:
            return Standing.BROKEN
        if any(progression.is_owing(debt) for p in self.parts for debt in (p.debt, p.round)):
            return Standing.OPEN
        settled = all(part.debt == PAID or part.recurring for part in self.parts)
        return Standing.MET if settled else Standing.KEPT


class Monitor:
    """What a task still asks for. It never changes: `after` gives the next monitor.

    Its clock is the states that `after` is given: each is one step. Soft tasks go by their indices.
    """

    def __init__(self, task: Task) -> None:
        # A robot can be pushed anywhere, so the formulas must keep their meaning everywhere.
        anywhere = replace(
            task,
            obstacle_waypoints=frozenset(),
            obstacle_boxes=(),
            given_up=frozenset(),
            border_waypoints=True,
            separation=-1.0,
        )
        normal = NormalForm(anywhere)
        hard = parse_task_formulas(task)
        pairs = zip(
            (*hard, *parse_soft_formulas(task)), (*[None] * len(hard), *task.soft), strict=True
        )
        self._accounts = tuple(
            _Account(written, tuple(map(_begin, split(normal.of(written)))), soft)
            for written, soft in pairs
        )
        self._first_soft = len(hard)
        self.counts_steps = any(next_depth(account.written) for account in self._accounts)

    def after(self, state: TeamState) -> Self:
        return self._with(tuple(_after(account, state) for account in self._accounts))

    def burdened_by(
        self, state: TeamState, is_a_step: bool = True, then: TeamState | None = None
    ) -> Self:
        """It owes what this state would incur, but has no credit for what it would settle.

        Its clock stands still. A state in the middle of a step triggers no X. What the state that
        comes `then` incurs anyway is left to that one, so that it is not due a step early.
        """

        def burdened(part: _Part) -> _Part:
            debt = progression.burdened(part.debt, state, is_a_step)
            if then and progression.implies(progression.burdened(part.debt, then, True), debt):
                return part
            return part._replace(debt=debt)

        return self._with_parts(burdened)

    def with_a_step_to_spare(self) -> Self:
        """The next state does not count against any window."""
        return self._with_parts(lambda p: p._replace(debt=progression.prolonged(p.debt)))

    def abandoning(self, soft: Container[int]) -> Self:
        """These soft tasks are given up, unless they have been met for good. The others are not."""
        accounts = enumerate(self._accounts, -self._first_soft)
        return self._with(tuple(each._replace(is_abandoned=i in soft) for i, each in accounts))

    def in_passing(self, state: TeamState) -> Self:
        """As `after`, for a state in the middle of a step. It forgets what any X has made due."""
        return self._with_parts(lambda p: p._replace(debt=progression.in_passing(p.debt, state)))

    def in_a_new_lap(self) -> Self:
        """The goals that recur are open again."""

        def reopened(part: _Part) -> _Part:
            return part._replace(round=_round(part.recurring)) if part.recurring else part

        return self._with_parts(reopened)

    @property
    def goals(self) -> tuple[Goal, ...]:
        return tuple(account.goal for account in self._accounts)

    @property
    def broken(self) -> list[Formula]:
        """The hard conjuncts that can no longer hold, whatever comes."""
        return [each.written for each in self._accounts[: self._first_soft] if each.is_broken]

    @property
    def given_up(self) -> dict[int, SoftTask]:
        accounts = enumerate(self._accounts[self._first_soft :])
        return {index: each.soft for index, each in accounts if each.soft and each.is_given_up}

    @property
    def debts(self) -> tuple[Debt, ...]:
        """Two monitors of a task with the same debts accept the same futures."""
        return tuple(part.debt for account in self._accounts for part in account.parts)

    def owes_all_of(self, other: Self) -> bool:
        """True only if every future that satisfies this monitor satisfies the other."""
        return all(map(progression.implies, self.debts, other.debts))

    def unmet(self, lap: Plan) -> list[Formula]:
        """What is neither done nor given up if the run ends now, with this lap as its future.

        A debt that every lap leaves behind is no reason to go on.
        """
        later = self
        for state in lap.suffix:
            later = later.after(state)

        def is_done(now: _Part, then: _Part) -> bool:
            recurs = progression.implies(then.debt, now.debt)
            one_off = progression.is_owing(now.debt) and not recurs
            owing = one_off or progression.is_owing(now.round)
            return not owing and truth(progression.formula_of(now.debt), lap)[0]

        pairs = zip(self._accounts, later._accounts, strict=True)
        kept = ((now, then) for now, then in pairs if not now.is_given_up)
        return [now.written for now, then in kept if not all(map(is_done, now.parts, then.parts))]

    def owed(self) -> tuple[Parsed, ...]:
        """Requirements for a task that starts with the next state."""
        return tuple(each.owed for each in self._accounts[: self._first_soft] if not each.is_paid)

    def owed_soft(self) -> tuple[SoftTask, ...]:
        """Likewise, one for each soft task. One that is broken is false, and keeps its price."""
        return tuple(SoftTask(each.owed, each.soft.penalty) for each in self._accounts if each.soft)

    def _with_parts(self, change: Callable[[_Part], _Part]) -> Self:
        return self._with(
            tuple(a._replace(parts=tuple(map(change, a.parts))) for a in self._accounts)
        )

    def _with(self, accounts: tuple[_Account, ...]) -> Self:
        other = copy.copy(self)
        other._accounts = accounts
        return other


def _begin(formula: Formula) -> _Part:
    debt = progression.debt_of(formula)
    if isinstance(formula, Op) and formula.name == "G" and is_op(formula.args[0], "F"):
        (goal,) = formula.args[0].args  # type: ignore[union-attr]
        if not is_temporal(goal):  # else one lap need not show it whole
            return _Part(debt, goal, _round(goal))
    return _Part(debt, None)


def _round(goal: Formula) -> Debt:
    return progression.debt_of(Op("F", (goal,)))


def _after(account: _Account, state: TeamState) -> _Account:
    parts = (
        _Part(progression.after(debt, state), recurring, progression.after(lap, state))
        for debt, recurring, lap in account.parts
    )
    then = account._replace(parts=tuple(parts))
    settled = account.standing == Standing.OPEN and then.standing in (Standing.MET, Standing.KEPT)
    return then._replace(times=account.times + settled)
