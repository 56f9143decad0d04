"""Handing a normal formula to Spot. It must have no time bounds."""

from collections.abc import Iterable, Sequence

import spot
from spot import buddy

from microrobot_planner.ltl.formula import FALSE, TRUE, Atom, Count, Formula, is_temporal
from microrobot_planner.ltl.normal_form import NormalForm

_OPERATORS = {name: getattr(spot.formula, name) for name in "XFGUR"}


class Shape:
    """`formula` is Spot's. Its p0, p1, ... stand for `propositions`.

    Those are the largest subformulas with no temporal operator, however large they are, or else
    the atoms.
    """

    def __init__(self, formula: Formula, normal: NormalForm, by_atoms: bool = False) -> None:
        self._by_atoms = by_atoms
        self.propositions: list[Formula] = []
        self._normal = normal
        self.formula = self._to_spot(formula)

    def _to_spot(self, formula: Formula) -> spot.formula:
        if formula in (TRUE, FALSE):
            return spot.formula.tt() if formula == TRUE else spot.formula.ff()
        if isinstance(formula, Atom | Count) or not (self._by_atoms or is_temporal(formula)):
            return self._proposition(formula)
        args = [self._to_spot(arg) for arg in formula.args]
        if formula.name in ("&", "|"):
            return spot.formula.And(args) if formula.name == "&" else spot.formula.Or(args)
        return _OPERATORS[formula.name](*args)

    def _proposition(self, formula: Formula) -> spot.formula:
        if formula not in self.propositions:
            opposite = self._normal.of(formula, positive=False) if self.propositions else None
            if opposite and opposite in self.propositions:
                return spot.formula.Not(self._proposition(opposite))
            self.propositions.append(formula)
        return spot.formula.ap(f"p{self.propositions.index(formula)}")


def variables_of(automaton: spot.twa_graph, propositions: int) -> list[int]:
    return [automaton.register_ap(f"p{index}") for index in range(propositions)]


def letter_of(variables: Sequence[int], values: Iterable[object]) -> buddy.bdd:
    """An edge can read these truth values if this implies its condition."""
    letter = buddy.bddtrue
    for variable, value in zip(variables, values, strict=True):
        letter &= buddy.bdd_ithvar(variable) if value else buddy.bdd_nithvar(variable)
    return letter
