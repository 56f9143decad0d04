"""What a formula means on a plan, straight from LTL's definitions. No automaton is involved."""

import math
from collections.abc import Callable
from typing import TypeVar

from microrobot_core.plan import Plan
from microrobot_planner.ltl.formula import Atom, Count, Formula, Timed

ValueT = TypeVar("ValueT")


def backwards(plan: Plan, beyond: ValueT, rule: Callable[[int, ValueT], ValueT]) -> list[ValueT]:
    """Solve value[step] = rule(step, value[next step]) over the prefix and the endless lap.

    `beyond` is the value if nothing ever decides it. One pass over the lap settles its first step,
    since whatever decides that does so within a lap, and a second pass settles the rest.
    """
    steps = range(plan.steps())
    values, value = [beyond] * len(steps), beyond
    for step in (*reversed(steps[len(plan.prefix) :]), *reversed(steps)):
        values[step] = value = rule(step, value)
    return values


def shifted(plan: Plan, values: list[ValueT], steps: int = 1) -> list[ValueT]:
    """For each step, the value so many steps later."""
    return [values[entry_at(plan, step + steps)] for step in range(len(values))]


def entry_at(plan: Plan, step: int) -> int:
    """Which of the entries of the prefix and the lap the team is at after so many steps."""
    lap_begins = len(plan.prefix)
    return step if step < lap_begins else lap_begins + (step - lap_begins) % len(plan.suffix)


def steps_until(plan: Plan, values: list[bool], wanted: bool = True) -> list[float]:
    """From each step, those until the value is as wanted. Infinite if it never is."""
    return backwards(plan, math.inf, lambda i, later: 0 if values[i] == wanted else later + 1)


def truth(formula: Formula, plan: Plan) -> list[bool]:
    """Whether the formula holds from each step of the prefix and the lap."""
    if isinstance(formula, Atom):
        return [state[formula.robot] in formula.waypoints for state in plan.prefix + plan.suffix]
    args = [truth(arg, plan) for arg in formula.args]
    if isinstance(formula, Count):
        return [sum(arg[step] for arg in args) >= formula.least for step in range(plan.steps())]
    if isinstance(formula, Timed):
        return _within(formula, args, plan)
    if formula.name in ("&", "|"):
        combine = all if formula.name == "&" else any
        return [combine(arg[step] for arg in args) for step in range(plan.steps())]
    a, b = args[0], args[-1]
    match formula.name:
        case "!":
            return [not value for value in a]
        case "->":
            return [not p or q for p, q in zip(a, b, strict=True)]
        case "<->":
            return [p == q for p, q in zip(a, b, strict=True)]
        case "X":
            return shifted(plan, a)
        case "F":
            return backwards(plan, False, lambda i, later: a[i] or later)
        case "G":
            return backwards(plan, True, lambda i, later: a[i] and later)
        case "U" | "W":
            return backwards(plan, formula.name == "W", lambda i, later: b[i] or (a[i] and later))
        case "R":
            return backwards(plan, True, lambda i, later: b[i] and (a[i] or later))
    raise ValueError(f"unknown operator {formula.name}")


def _within(formula: Timed, args: list[list[bool]], plan: Plan) -> list[bool]:
    """G and R fail in just the way in which F and U hold, with true and false exchanged."""
    sense = formula.operator in "XFU"
    found = shifted(plan, steps_until(plan, args[-1], sense), formula.first)
    lasts = steps_until(plan, args[0], not sense) if args[1:] else [math.inf] * len(found)
    return [
        (formula.first + wait <= min(formula.last, span)) == sense
        for wait, span in zip(found, lasts, strict=True)
    ]
