"""What a formula still asks for after a state has been seen (Bacchus and Kabanza's progression).

A debt is a set of alternatives, each a set of normal formulas that must all hold from the next
state on. Those are all parts of the first formula, with their windows counted down, so a debt
cannot grow for ever.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import TypeGuard

from microrobot_core.plan import TeamState
from microrobot_planner.ltl.formula import Atom, Count, Formula, Op, Timed, holds_if, is_op

Needs = frozenset[Formula]
Debt = frozenset[Needs]

PAID: Debt = frozenset([frozenset()])
BROKEN: Debt = frozenset()


def debt_of(formula: Formula) -> Debt:
    """Nothing has been seen yet."""
    return frozenset([frozenset([formula])])


def after(debt: Debt, state: TeamState) -> Debt:
    return _any(_all(_progress(formula, state) for formula in needs) for needs in debt)


def in_passing(debt: Debt, state: TeamState) -> Debt:
    """As `after`, for a state in the middle of a step, which neither X nor a window counts."""
    return _lasting(after(prolonged(_lasting(debt)), state))


def burdened(debt: Debt, state: TeamState, starts_clocks: bool) -> Debt:
    """With what a state would add that is no step itself. Nothing falls due or is settled in it.

    If it `starts_clocks`, an X that it triggers is due in the next state.
    """

    def incurred(option: Debt) -> Debt:
        then = after(prolonged(_lasting(option)), state)
        return then if starts_clocks else _lasting(then)

    options = (frozenset([needs]) for needs in debt)
    return _any(both(option, incurred(option)) for option in options)


def prolonged(debt: Debt) -> Debt:
    """With every open window a step longer, so that the next state does not shorten it."""

    def longer(need: Formula) -> Formula:
        return replace(need, last=need.last + 1) if _is_window(need) else need

    return frozenset(frozenset(map(longer, needs)) for needs in debt)


def both(first: Debt, second: Debt) -> Debt:
    return _all([first, second])


def implies(first: Debt, second: Debt) -> bool:
    """By their form alone, so a false answer says nothing."""
    return all(any(entails(needs, fewer) for fewer in second) for needs in first)


def entails(needs: Needs, others: Needs) -> bool:
    """Likewise."""
    return all(
        isinstance(other, Timed) and any(_is_stricter(own, other) for own in needs)
        for other in others - needs
    )


def strictest(needs: Needs) -> Needs:
    """Of two deadlines for one goal only the nearer matters, so a debt holds one counter each."""
    timed = list(filter(_is_window, needs))
    return needs - {need for need in timed if any(_is_stricter(other, need) for other in timed)}


def a_step_later(formula: Timed) -> Formula | None:
    """What is left of a normal window after one step, or None if that was its last."""
    if not formula.last:
        return None
    return Timed(formula.operator, max(formula.first - 1, 0), formula.last - 1, formula.args)


def _is_stricter(formula: Formula, other: Timed) -> bool:
    if not isinstance(formula, Timed) or formula.operator != other.operator:
        return False
    gain = {"F": 1, "U": 1, "X": 0, "G": -1, "R": -1}[other.operator] * (other.last - formula.last)
    return gain > 0 and formula.args == other.args


def _is_window(formula: Formula) -> TypeGuard[Timed]:
    return isinstance(formula, Timed) and formula.operator != "X"


def _lasting(debt: Debt) -> Debt:
    """Without what an X has made due at one exact step."""
    kept = (frozenset(f for f in needs if is_op(f, *"FGUR") or _is_window(f)) for needs in debt)
    return _any([frozenset(kept)])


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
    if isinstance(formula, Atom | Count):
        is_true = holds_if(formula, lambda atom: state[atom.robot] in atom.waypoints)
        return PAID if is_true else BROKEN
    name, rest = formula.name, debt_of(formula)
    if isinstance(formula, Timed):
        if not (later := a_step_later(formula)):
            return _progress(formula.args[-1], state)
        name, rest = formula.operator, debt_of(later)
    elif name == "X":
        rest = debt_of(formula.args[0])
    if name == "X" or (is_op(formula, "G") and is_op(formula.args[0], "F")):
        return rest  # no finite past changes `G F`
    now = (_progress(arg, state) for arg in formula.args)
    if name in ("&", "|"):
        return _all(now) if name == "&" else _any(now)
    *first, last = now
    if name in ("F", "U"):
        return _any([last, _all([*first, rest])])
    if name in ("G", "R"):
        return _all([last, _any([*first, rest])])
    raise ValueError(f"{name} is no operator of a normal formula")


def _any(debts: Iterable[Debt]) -> Debt:
    options = frozenset().union(*debts)
    return frozenset(a for a in options if not any(b != a and entails(a, b) for b in options))


def _all(debts: Iterable[Debt]) -> Debt:
    return reduce(
        lambda a, b: _any([frozenset(strictest(x | y) for x in a for y in b)]), debts, PAID
    )
