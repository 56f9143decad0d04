"""Judging a task on the states that the camera has seen."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Self

from microrobot_core.plan import Plan, TeamState
from microrobot_core.task import Task
from microrobot_core.values.recovery import Goal, Standing
from microrobot_planner.ltl import progression
from microrobot_planner.ltl.formula import Formula, Op, is_op, is_temporal
from microrobot_planner.ltl.normal_form import NormalForm, split
from microrobot_planner.ltl.parser import Parsed, parse_task_formulas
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
    times: int = 0

    @property
    def standing(self) -> Standing:
        if any(part.debt == BROKEN for part in self.parts):
            return Standing.BROKEN
        if any(progression.is_owing(debt) for p in self.parts for debt in (p.debt, p.round)):
            return Standing.OPEN
        settled = all(part.debt == PAID or part.recurring for part in self.parts)
        return Standing.MET if settled else Standing.KEPT


class Monitor:
    """What a task still asks for. It never changes: `after` gives the next monitor."""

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
        self._accounts = tuple(
            _Account(written, tuple(map(_begin, split(normal.of(written)))))
            for written in parse_task_formulas(task)
        )

    def after(self, state: TeamState) -> Self:
        return self._with(tuple(_after(account, state) for account in self._accounts))

    def burdened_by(self, state: TeamState, is_a_step: bool = True) -> Self:
        """It owes what this state would incur, but has no credit for what it would settle.

        A state in the middle of a step does not count for X.
        """

        def burdened(part: _Part) -> _Part:
            then = (progression.after if is_a_step else progression.in_passing)(part.debt, state)
            return part._replace(debt=progression.both(part.debt, then))

        return self._with_parts(burdened)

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
        return tuple(Goal(a.written.text, a.standing, a.times) for a in self._accounts)

    @property
    def broken(self) -> list[Formula]:
        """The conjuncts that can no longer hold, whatever comes."""
        return [a.written for a in self._accounts if any(p.debt == BROKEN for p in a.parts)]

    @property
    def debts(self) -> tuple[Debt, ...]:
        """Two monitors of a task with the same debts accept the same futures."""
        return tuple(part.debt for account in self._accounts for part in account.parts)

    def owes_all_of(self, other: Self) -> bool:
        """True only if every future that satisfies this monitor satisfies the other."""
        return all(map(progression.implies, self.debts, other.debts))

    def unmet(self, lap: Plan) -> list[Formula]:
        """The conjuncts that are not done if the run ends now, with this lap as its future.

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
        return [now.written for now, then in pairs if not all(map(is_done, now.parts, then.parts))]

    def owed(self) -> tuple[Parsed, ...]:
        """Requirements for a task that starts with the next state. Each keeps the user's words."""
        owed = []
        for written, parts, _ in self._accounts:
            if left := [progression.formula_of(p.debt) for p in parts if p.debt != PAID]:
                owed.append(Parsed(written.text, "", Op("&", tuple(left), written.text)))
        return tuple(owed)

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
