"""What a formula means on a plan, straight from LTL's definitions. No automaton is involved."""

from collections.abc import Callable
from typing import TypeVar

from microrobot_core.plan import Plan
from microrobot_planner.ltl.formula import Atom, Formula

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


def shifted(plan: Plan, values: list[ValueT]) -> list[ValueT]:
    """For each step, the next step's value."""
    return [*values[1:], values[len(plan.prefix)]]


def truth(formula: Formula, plan: Plan) -> list[bool]:
    """Whether the formula holds from each step of the prefix and the lap."""
    if isinstance(formula, Atom):
        return [state[formula.robot] in formula.waypoints for state in plan.prefix + plan.suffix]
    args = [truth(arg, plan) for arg in formula.args]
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
