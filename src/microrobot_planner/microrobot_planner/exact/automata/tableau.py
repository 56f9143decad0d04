"""The Büchi automaton of a formula with time bounds, made state by state as a search asks.

A state is what must hold from now on, with one counter for each open window. Spot would need every
step of a window written out.
"""

from functools import cache

from microrobot_planner.exact.automata.profiles import Row, States, TooLargeError, Values, members
from microrobot_planner.ltl import progression
from microrobot_planner.ltl.formula import (
    FALSE,
    TRUE,
    Atom,
    Count,
    Formula,
    Op,
    Timed,
    is_op,
    is_temporal,
    next_depth,
    walk,
)
from microrobot_planner.ltl.progression import Needs

_MAX_LAP_STATES = 300  # a lap's profile has a row for each
_MAX_LAP_PROPOSITIONS = 10


def shape_of(formula: Formula, propositions: list[Formula]) -> Formula:
    """Of a normal formula, whose propositions it lists. Number i becomes "robot i is on 1".

    X gets a window and G becomes R, so that progression leaves an F or U only where it is put off.
    """
    if formula in (TRUE, FALSE):
        return formula
    if isinstance(formula, Atom | Count) or not is_temporal(formula):
        propositions += [formula] * (formula not in propositions)
        return Atom(propositions.index(formula), frozenset([1]))
    args = tuple(shape_of(arg, propositions) for arg in formula.args)
    if isinstance(formula, Timed):
        return Timed(formula.operator, formula.first, formula.last, args)
    if formula.name == "X":
        return Timed("X", 1, 1, args)
    return Op("R", (FALSE, *args)) if formula.name == "G" else Op(formula.name, args)


class Tableau:
    """It takes the eventualities in turn, and accepts each time that all have been seen met.

    `size` is only an estimate. State 0 needs nothing more.
    """

    initial, sinks, is_empty = 1 << 1, 1 << 0, False

    def __init__(self, shape: Formula, propositions: int) -> None:
        self.size = 2 + next_depth(shape)
        self._propositions = propositions
        self._goals = list(dict.fromkeys(part for part in walk(shape) if is_op(part, "F", "U")))
        self._states: list[tuple[Needs, int]] = [(frozenset(), 0), (frozenset([shape]), 0)]
        self._numbers = {state: number for number, state in enumerate(self._states)}
        self.rows = cache(lambda values: _Rows(self, values))
        self._onward = cache(self._successors)

    def reachable(self, states: States) -> States:
        if self.size > _MAX_LAP_STATES or self._propositions > _MAX_LAP_PROPOSITIONS:
            raise TooLargeError
        new = states
        while new:
            before = states
            for state in members(new):
                states |= self._onward(state)
            new = states & ~before
            if states.bit_count() > _MAX_LAP_STATES:
                raise TooLargeError
        return states

    def can_rest(self, states: States, values: Values) -> bool:
        needs = (self._states[state][0] for state in members(states))
        return any(all(_holds_at_rest(need, values) for need in each) for each in needs)

    def row(self, state: int, values: Values) -> Row:
        needs, met = self._states[state]
        letter = tuple(values >> index & 1 for index in range(self._propositions))
        reach = accepting = 0
        for later in progression.after(frozenset([needs]), letter):
            turn = met
            while turn < len(self._goals) and self._goals[turn] not in later:
                turn += 1
            is_accepting = turn == len(self._goals)
            target = later, 0 if is_accepting else turn
            if (number := self._numbers.setdefault(target, len(self._states))) == len(self._states):
                self._states.append(target)
            reach, accepting = reach | 1 << number, accepting | is_accepting << number
        return reach, accepting

    def _successors(self, state: int) -> States:
        found = 0
        for values in range(1 << self._propositions):
            found |= self.rows(values)[state][0]
        return found


class _Rows(dict[int, Row]):
    def __init__(self, tableau: Tableau, values: Values) -> None:
        self._tableau, self._values = tableau, values

    def __missing__(self, state: int) -> Row:
        self[state] = row = self._tableau.row(state, self._values)
        return row


def _holds_at_rest(formula: Formula, values: Values) -> bool:
    """Where nothing changes, every temporal operator says what its last operand says."""
    if isinstance(formula, Atom):
        return bool(values >> formula.robot & 1)
    if formula.name in ("&", "|"):
        combine = all if formula.name == "&" else any
        return combine(_holds_at_rest(arg, values) for arg in formula.args)
    return _holds_at_rest(formula.args[-1], values)
