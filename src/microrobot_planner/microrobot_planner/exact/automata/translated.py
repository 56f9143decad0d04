"""The Büchi automaton of a formula with no time bounds, from Spot."""

from functools import cache

import spot
from spot import buddy

from microrobot_planner.exact.automata.profiles import (
    Profile,
    States,
    TooLargeError,
    Values,
    accepts,
)
from microrobot_planner.ltl.translation import letter_of, variables_of

MAX_TO_SIMPLIFY = 10  # propositions; making an automaton small takes time exponential in them


class Translated:
    """`sinks` accept whatever follows."""

    def __init__(self, shape: spot.formula, propositions: int) -> None:
        effort = ("small",) if propositions <= MAX_TO_SIMPLIFY else ("any", "low")
        try:
            self._spot = spot.translate(shape, "Buchi", *effort)
        except RuntimeError as error:
            raise TooLargeError from error
        self._variables = variables_of(self._spot, propositions)
        accepting = self._spot.acc().accepting
        self._edges = [(e.src, e.dst, e.cond, accepting(e.acc)) for e in self._spot.edges()]
        self.size: int = self._spot.num_states()
        self.is_empty: bool = self._spot.is_empty()
        self.initial: States = 1 << self._spot.get_init_state_number()
        loops = (a for a, b, when, good in self._edges if a == b and good and when == buddy.bddtrue)
        self.sinks: States = sum({1 << state for state in loops})
        self.rows = cache(self._rows)

    def reachable(self, states: States) -> States:
        while new := sum({1 << b for a, b, *_ in self._edges if states >> a & 1}) & ~states:
            states |= new
        return states

    def can_rest(self, states: States, values: Values) -> bool:
        return accepts(states, self.rows(values))

    def _rows(self, values: Values) -> Profile:
        letter = letter_of(self._variables, (values >> i & 1 for i in range(len(self._variables))))
        rows = [[0, 0] for _ in range(self.size)]
        for source, target, condition, accepting in self._edges:
            if buddy.bdd_implies(letter, condition):
                rows[source][0] |= 1 << target
                rows[source][1] |= accepting << target
        return tuple((reach, accepting) for reach, accepting in rows)
