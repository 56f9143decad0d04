"""What a formula still asks for after a state has been seen (Bacchus and Kabanza's progression).

A debt is a set of alternatives, each a set of normal formulas that must all hold from the next
state on. Those are all parts of the first formula, so a debt cannot grow for ever.
"""

from collections.abc import Iterable
from functools import reduce

from microrobot_core.plan import TeamState
from microrobot_planner.ltl.formula import Atom, Formula, Op, is_op

Debt = frozenset[frozenset[Formula]]

PAID: Debt = frozenset([frozenset()])
BROKEN: Debt = frozenset()


def debt_of(formula: Formula) -> Debt:
    """Nothing has been seen yet."""
    return frozenset([frozenset([formula])])


def after(debt: Debt, state: TeamState) -> Debt:
    return _any(_all(_progress(formula, state) for formula in needs) for needs in debt)


def in_passing(debt: Debt, state: TeamState) -> Debt:
    """As `after`, for a state in the middle of a step, which X does not count."""
    return _untimed(after(_untimed(debt), state))


def both(first: Debt, second: Debt) -> Debt:
    return _all([first, second])


def implies(first: Debt, second: Debt) -> bool:
    """By their form alone, so a false answer says nothing."""
    return all(any(fewer <= needs for fewer in second) for needs in first)


def _untimed(debt: Debt) -> Debt:
    """Without what an X has made due at one exact step."""
    lasting = (frozenset(f for f in needs if is_op(f, "F", "G", "U", "R")) for needs in debt)
    return _any([frozenset(lasting)])


def is_owing(debt: Debt) -> bool:
    """Whether something has yet to happen, as opposed to going on as it is."""
    return all(any(not is_op(formula, "G", "R") for formula in needs) for needs in debt)


def formula_of(debt: Debt) -> Formula:
    """In a fixed order, so that one debt always gets one plan."""
    alternatives = (Op("&", tuple(sorted(needs, key=_key))) for needs in debt)
    return Op("|", tuple(sorted(alternatives, key=_key)))


def _key(formula: Formula) -> tuple[object, ...]:
    if isinstance(formula, Atom):
        return "@", formula.robot, sorted(formula.waypoints)
    return formula.name, *map(_key, formula.args)


def _progress(formula: Formula, state: TeamState) -> Debt:
    if isinstance(formula, Atom):
        return PAID if state[formula.robot] in formula.waypoints else BROKEN
    if formula.name == "X":
        return debt_of(formula.args[0])
    if formula.name == "G" and is_op(formula.args[0], "F"):  # no finite past changes it
        return debt_of(formula)
    now = (_progress(arg, state) for arg in formula.args)
    if formula.name in ("&", "|"):
        return _all(now) if formula.name == "&" else _any(now)
    *first, last = now
    later = [*first, debt_of(formula)]
    if formula.name in ("F", "U"):
        return _any([last, _all(later)])
    return _all([last, _any(later)])  # G and R


def _any(debts: Iterable[Debt]) -> Debt:
    alternatives = frozenset().union(*debts)
    return frozenset(a for a in alternatives if not any(b < a for b in alternatives))


def _all(debts: Iterable[Debt]) -> Debt:
    return reduce(lambda a, b: _any([frozenset(x | y for x in a for y in b)]), debts, PAID)
