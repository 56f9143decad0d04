"""One formula's Büchi automaton, and what it keeps of a word."""

from functools import cache

import spot

from microrobot_planner.exact.automata.profiles import (
    Profile,
    States,
    TooLargeError,
    Values,
    accepts,
    compose,
    image,
)
from microrobot_planner.exact.automata.tableau import Tableau, shape_of
from microrobot_planner.exact.automata.translated import MAX_TO_SIMPLIFY, Translated
from microrobot_planner.exact.kernels.basics import DEAD
from microrobot_planner.ltl.formula import Formula, is_op, is_timed, walk
from microrobot_planner.ltl.normal_form import NormalForm
from microrobot_planner.ltl.translation import Shape

Trace = int
"""What an automaton keeps of a word. Traces are numbered as they are met."""

SATISFIED: Trace = 0  # whatever follows

_MAX_RECURRING_GOALS = 20  # in one conjunct; translating it takes time exponential in them


class Automaton:
    """A prefix's trace is the states that it can lead to. A lap's adds the lap's profile."""

    def __init__(self, shape: spot.formula | Formula, propositions: int) -> None:
        kind = Translated if isinstance(shape, spot.formula) else Tableau
        self._graph = graph = kind(shape, propositions)
        self.size, self.is_empty = graph.size, graph.is_empty
        self._traces: list[tuple[States, Profile]] = [(0, ())]  # no profile in the prefix
        self._numbers: dict[tuple[States, Profile], Trace] = {}
        self.after = cache(self._after)
        self.begin_lap = cache(self._begin_lap)
        self.can_rest = cache(self._can_rest)
        self.can_repeat = cache(self._can_repeat)
        self.empty = self._number(graph.initial, ())

    def _after(self, trace: Trace, values: Values) -> Trace:
        """The trace one letter later, or DEAD if no continuation can be accepted."""
        if trace == SATISFIED:
            return trace
        states, lap = self._traces[trace]
        if lap:
            return self._number(states, compose(lap, self._graph.rows(values)))
        return self._number(image(states, self._graph.rows(values)), ())

    def _begin_lap(self, trace: Trace) -> Trace:
        """The lap's profile has rows for the states that can follow the prefix, and no others."""
        if trace == SATISFIED:
            return trace
        live = self._graph.reachable(start := self._traces[trace][0])
        return self._number(
            start, tuple((live & 1 << state, 0) for state in range(live.bit_length()))
        )

    def _can_rest(self, trace: Trace, values: Values) -> bool:
        """Whether this prefix, followed by this letter for ever, is accepted."""
        return trace == SATISFIED or self._graph.can_rest(self._traces[trace][0], values)

    def _can_repeat(self, trace: Trace) -> bool:
        """Whether this prefix, followed by this lap for ever, is accepted."""
        states, lap = self._traces[trace]
        return trace == SATISFIED or (bool(lap) and accepts(states, lap))

    def _number(self, states: States, lap: Profile) -> Trace:
        now = image(states, lap) if lap else states
        if not now or now & self._graph.sinks:
            return SATISFIED if now else DEAD
        if (states, lap) not in self._numbers:
            self._numbers[states, lap] = len(self._traces)
            self._traces.append((states, lap))
        return self._numbers[states, lap]


_translate = cache(Automaton)


class Conjunct:
    """A normal formula with its automaton. Formulas of one shape share a translation."""

    def __init__(self, formula: Formula, normal: NormalForm) -> None:
        if _recurring_goals(formula) > _MAX_RECURRING_GOALS:
            raise TooLargeError
        self.formula, self.propositions = formula, list[Formula]()
        if is_timed(formula):
            shape = shape_of(formula, self.propositions)
        else:
            for_spot = Shape(formula, normal)
            shape, self.propositions = for_spot.formula, for_spot.propositions
        self.automaton = _translate(shape, len(self.propositions))


def _recurring_goals(formula: Formula) -> int:
    always = (part for part in walk(formula) if is_op(part, "G", "R"))
    return len({goal for part in always for goal in walk(part) if is_op(goal, "F", "U")})


def is_contradiction(formula: Formula, normal: NormalForm) -> bool:
    """False also where that is not quickly seen."""
    formula = normal.untimed(formula) if is_timed(formula) else formula
    shape = Shape(formula, normal, by_atoms=True)
    if len(shape.propositions) > MAX_TO_SIMPLIFY:
        shape = Shape(formula, normal)
    is_small = max(len(shape.propositions), _recurring_goals(formula)) <= 2 * MAX_TO_SIMPLIFY
    return is_small and _has_no_word(shape.formula)


@cache
def _has_no_word(shape: spot.formula) -> bool:
    return spot.translate(shape, "any", "low").is_empty()
