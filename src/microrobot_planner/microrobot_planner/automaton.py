"""One formula's Büchi automaton, from Spot, and what words do to it."""

from collections.abc import Iterator

import spot
from spot import buddy

from microrobot_planner.formula import FALSE, TRUE, Atom, Formula, Op, is_temporal
from microrobot_planner.normal_form import NormalForm

States = int
"""A set of the automaton's states, one bit each."""

Profile = tuple[tuple[States, States], ...]
"""For each state: where a word can lead from it, and where it can by an accepting edge."""

_UNARY = {"X": spot.formula.X, "F": spot.formula.F, "G": spot.formula.G}
_BINARY = {"U": spot.formula.U, "R": spot.formula.R}


class Automaton:
    """Spot sees each largest non-temporal subformula as one proposition, however large it is."""

    def __init__(self, formula: Formula, normal: NormalForm) -> None:
        self.formula = formula
        self.propositions: list[Formula] = []
        self._normal = normal
        self._spot = spot.translate(self._to_spot(formula), "Buchi", "small")
        self._variables = [self._spot.register_ap(f"p{i}") for i in range(len(self.propositions))]
        self.size: int = self._spot.num_states()
        self.initial: States = 1 << self._spot.get_init_state_number()

    @property
    def is_empty(self) -> bool:
        return self._spot.is_empty()

    def profile(self, values: tuple[bool, ...]) -> Profile:
        """The profile of one letter, given as the truth of each proposition."""
        letter = buddy.bddtrue
        for variable, value in zip(self._variables, values, strict=True):
            letter &= buddy.bdd_ithvar(variable) if value else buddy.bdd_nithvar(variable)
        rows = [[0, 0] for _ in range(self.size)]
        for edge in self._spot.edges():
            if buddy.bdd_implies(letter, edge.cond):
                rows[edge.src][0] |= 1 << edge.dst
                rows[edge.src][1] |= self._spot.acc().accepting(edge.acc) << edge.dst
        return tuple((reach, accepting) for reach, accepting in rows)

    def empty_profile(self, start: States) -> Profile:
        """The profile of no letters, for the states that can follow `start` and no others."""
        live, new = 0, start
        while new:
            live |= new
            ahead = {edge.dst for state in _members(new) for edge in self._spot.out(state)}
            new = sum(1 << state for state in ahead) & ~live
        return tuple((live & 1 << state, 0) for state in range(self.size))

    def _to_spot(self, formula: Formula) -> spot.formula:
        if formula in (TRUE, FALSE):
            return spot.formula.tt() if formula == TRUE else spot.formula.ff()
        if isinstance(formula, Atom) or not is_temporal(formula):
            return self._proposition(formula)
        args = [self._to_spot(arg) for arg in formula.args]
        if formula.name in ("&", "|"):
            return spot.formula.And(args) if formula.name == "&" else spot.formula.Or(args)
        return (_UNARY.get(formula.name) or _BINARY[formula.name])(*args)

    def _proposition(self, formula: Formula) -> spot.formula:
        if formula not in self.propositions:
            if (opposite := self._normal.of(Op("!", (formula,)))) in self.propositions:
                return spot.formula.Not(self._proposition(opposite))
            self.propositions.append(formula)
        return spot.formula.ap(f"p{self.propositions.index(formula)}")


def _members(states: States) -> Iterator[int]:
    return (state for state in range(states.bit_length()) if states >> state & 1)


def image(states: States, profile: Profile, column: int = 0) -> States:
    """Where the profile's word leads from these states; with column 1, by an accepting edge."""
    result = 0
    for state in _members(states):
        result |= profile[state][column]
    return result


def compose(first: Profile, second: Profile) -> Profile:
    """The profile of one word followed by another."""
    return tuple(
        (image(reach, second), image(accepting, second) | image(reach, second, 1))
        for reach, accepting in first
    )


def accepts_repeated(start: States, profile: Profile) -> bool:
    """Whether the profile's word, repeated for ever, is accepted from one of these states."""

    def closure(states: States) -> States:
        while (more := states | image(states, profile)) != states:
            states = more
        return states

    return any(closure(profile[state][1]) >> state & 1 for state in _members(closure(start)))
