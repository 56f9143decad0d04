"""One formula's Büchi automaton, from Spot, and what words do to it."""

from collections.abc import Iterator
from functools import cache

import spot
from spot import buddy

from microrobot_planner.exact.kernels.basics import DEAD
from microrobot_planner.ltl.formula import Formula, is_op, walk
from microrobot_planner.ltl.normal_form import NormalForm
from microrobot_planner.ltl.translation import Shape, letter_of, variables_of

States = int
"""A set of the automaton's states, one bit each."""

Profile = tuple[tuple[States, States], ...]
"""For each state: where a word can lead from it, and where it can by an accepting edge."""

Values = int
"""A letter: which propositions hold, one bit each."""

Trace = int
"""What an automaton keeps of a word. Traces are numbered as they are met."""

SATISFIED: Trace = 0  # whatever follows

_MAX_TO_SIMPLIFY = 10  # propositions; making an automaton small takes time exponential in them
_MAX_RECURRING_GOALS = 20  # in one conjunct; so does translating it at all


class TooLargeError(Exception):
    """Spot refuses to translate a formula, or would take hours."""


class Automaton:
    """A prefix's trace is the states that it can lead to. A lap's adds the lap's profile."""

    def __init__(self, shape: spot.formula, propositions: int) -> None:
        effort = ("small",) if propositions <= _MAX_TO_SIMPLIFY else ("any", "low")
        try:
            self._spot = spot.translate(shape, "Buchi", *effort)
        except RuntimeError as error:
            raise TooLargeError from error
        self._variables = variables_of(self._spot, propositions)
        accepting = self._spot.acc().accepting
        self._edges = [(e.src, e.dst, e.cond, accepting(e.acc)) for e in self._spot.edges()]
        self.size: int = self._spot.num_states()
        self.is_empty: bool = self._spot.is_empty()
        self._sinks: States = sum(
            {
                1 << a
                for a, b, when, good in self._edges
                if a == b and good and when == buddy.bddtrue
            }
        )
        self._traces: list[tuple[States, Profile]] = [(0, ())]  # no profile in the prefix
        self._numbers: dict[tuple[States, Profile], Trace] = {}
        self._profile = cache(self._make_profile)
        self.after = cache(self._after)
        self.begin_lap = cache(self._begin_lap)
        self.can_rest = cache(self._can_rest)
        self.can_repeat = cache(self._can_repeat)
        self.empty = self._number(1 << self._spot.get_init_state_number(), ())

    def _after(self, trace: Trace, values: Values) -> Trace:
        """The trace one letter later, or DEAD if no continuation can be accepted."""
        if trace == SATISFIED:
            return trace
        states, lap = self._traces[trace]
        if lap:
            return self._number(states, _compose(lap, self._profile(values)))
        return self._number(_image(states, self._profile(values)), ())

    def _begin_lap(self, trace: Trace) -> Trace:
        """The lap's profile has rows for the states that can follow the prefix, and no others."""
        if trace == SATISFIED:
            return trace
        live = start = self._traces[trace][0]
        while new := sum({1 << b for a, b, *_ in self._edges if live >> a & 1}) & ~live:
            live |= new
        return self._number(start, tuple((live & 1 << state, 0) for state in range(self.size)))

    def _can_rest(self, trace: Trace, values: Values) -> bool:
        """Whether this prefix, followed by this letter for ever, is accepted."""
        return trace == SATISFIED or _accepts(self._traces[trace][0], self._profile(values))

    def _can_repeat(self, trace: Trace) -> bool:
        """Whether this prefix, followed by this lap for ever, is accepted."""
        states, lap = self._traces[trace]
        return trace == SATISFIED or (bool(lap) and _accepts(states, lap))

    def _number(self, states: States, lap: Profile) -> Trace:
        now = _image(states, lap) if lap else states
        if not now or now & self._sinks:
            return SATISFIED if now else DEAD
        if (states, lap) not in self._numbers:
            self._numbers[states, lap] = len(self._traces)
            self._traces.append((states, lap))
        return self._numbers[states, lap]

    def _make_profile(self, values: Values) -> Profile:
        letter = letter_of(self._variables, (values >> i & 1 for i in range(len(self._variables))))
        rows = [[0, 0] for _ in range(self.size)]
        for source, target, condition, accepting in self._edges:
            if buddy.bdd_implies(letter, condition):
                rows[source][0] |= 1 << target
                rows[source][1] |= accepting << target
        return tuple((reach, accepting) for reach, accepting in rows)


_translate = cache(Automaton)


class Conjunct:
    """A normal formula with its automaton. Formulas of one shape share a translation."""

    def __init__(self, formula: Formula, normal: NormalForm) -> None:
        if _recurring_goals(formula) > _MAX_RECURRING_GOALS:
            raise TooLargeError
        shape = Shape(formula, normal)
        self.formula, self.propositions = formula, shape.propositions
        self.automaton = _translate(shape.formula, len(shape.propositions))


def _recurring_goals(formula: Formula) -> int:
    always = (part for part in walk(formula) if is_op(part, "G", "R"))
    return len({goal for part in always for goal in walk(part) if is_op(goal, "F", "U")})


def _members(states: States) -> Iterator[int]:
    while states:
        yield (states & -states).bit_length() - 1
        states &= states - 1


def _image(states: States, profile: Profile, column: int = 0) -> States:
    """Where the profile's word leads from these states; with column 1, by an accepting edge."""
    result = 0
    for state in _members(states):
        result |= profile[state][column]
    return result


def _compose(first: Profile, second: Profile) -> Profile:
    """The profile of one word followed by another."""
    return tuple(
        (_image(reach, second), _image(accepting, second) | _image(reach, second, 1))
        for reach, accepting in first
    )


def _accepts(start: States, profile: Profile) -> bool:
    """Whether the profile's word, repeated for ever, is accepted from one of these states."""

    def closure(states: States) -> States:
        while (more := states | _image(states, profile)) != states:
            states = more
        return states

    return any(closure(profile[state][1]) >> state & 1 for state in _members(closure(start)))


def is_contradiction(formula: Formula, normal: NormalForm) -> bool:
    """False also where that is not quickly seen."""
    shape = Shape(formula, normal, by_atoms=True)
    if len(shape.propositions) > _MAX_TO_SIMPLIFY:
        shape = Shape(formula, normal)
    is_small = max(len(shape.propositions), _recurring_goals(formula)) <= 2 * _MAX_TO_SIMPLIFY
    return is_small and _has_no_word(shape.formula)


@cache
def _has_no_word(shape: spot.formula) -> bool:
    return spot.translate(shape, "any", "low").is_empty()
