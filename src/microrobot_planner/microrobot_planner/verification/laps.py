"""How many laps a run needs before its one-off goals are met.

The prefix and one lap visit every state of a plan, but `F(a & F b)` can still be open by then:
the lap may pass b before a.
"""

import math

import numpy as np

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.ltl.formula import Atom, Count, Formula, Timed, is_op
from microrobot_planner.ltl.normal_form import NormalForm, split
from microrobot_planner.ltl.parser import parse_soft_formulas, parse_task_formulas
from microrobot_planner.ltl.semantics import backwards, shifted, truth


def min_laps(task: Task, plan: Plan) -> int:
    """For a valid plan that lists the robots in the task's order. At least 1."""
    return max(1, math.ceil((steps_owed(task, plan) - len(plan.prefix)) / len(plan.suffix)))


def steps_owed(task: Task, plan: Plan) -> float:
    """The steps after which such a plan has met every one-off goal that it keeps."""
    normal = NormalForm(task)
    kept = parse_task_formulas(task) + [f for f in parse_soft_formulas(task) if truth(f, plan)[0]]
    parts = (part for formula in kept for part in split(normal.of(formula)))
    return max((_wait(part, plan)[0] for part in parts), default=0)


def _wait(formula: Formula, plan: Plan) -> list[float]:
    """From each step, the steps until the formula owes nothing that happens only once.

    It is infinite where the formula is false.
    """
    if isinstance(formula, Atom | Count):
        return [0 if holds else math.inf for holds in truth(formula, plan)]
    args = [_wait(arg, plan) for arg in formula.args]
    steps = range(plan.steps())
    if formula.name == "&":
        return [max((arg[i] for arg in args), default=0) for i in steps]
    if formula.name == "|":
        return [min((arg[i] for arg in args), default=math.inf) for i in steps]
    if isinstance(formula, Timed):
        return _within(formula, args, plan)
    a, b = args[0], args[-1]
    if formula.name == "X":
        return [wait + 1 for wait in shifted(plan, a)]
    if formula.name == "F":
        return backwards(plan, math.inf, lambda i, later: min(a[i], later + 1))
    if formula.name == "U":
        return backwards(plan, math.inf, lambda i, later: min(b[i], max(a[i], later + 1)))
    if formula.name == "G" and is_op(formula.args[0], "F"):  # it recurs, in the prefix too
        return [0 if wait < math.inf else wait for wait in _always(b, plan)]
    if formula.name == "G":
        return _always(b, plan)
    if formula.name != "R":
        raise ValueError(f"{formula.name} is no operator of a normal formula")
    released = backwards(plan, math.inf, lambda i, later: max(b[i], min(a[i], later + 1)))
    return list(map(min, released, _always(b, plan)))


def _within(formula: Timed, args: list[list[float]], plan: Plan) -> list[float]:
    """For a normal window. Each pass makes it a step longer, as its written-out equal would."""
    left, right, waits = np.array(args[0], float), np.array(args[-1], float), args[-1]
    if formula.operator == "X":
        return [wait + formula.last for wait in shifted(plan, waits, formula.last)]
    following, longer = np.array(shifted(plan, list(range(len(waits))))), right
    for _ in range(formula.last):
        later, before = longer[following] + 1, longer
        if formula.operator in "FU":
            longer = np.minimum(right, np.maximum(left, later) if args[1:] else later)
        else:
            longer = np.maximum(right, np.minimum(left, later) if args[1:] else later)
        if np.array_equal(longer, before):
            break
    return list(longer.tolist())


def _always(waits: list[float], plan: Plan) -> list[float]:
    def rule(step: int, later: float) -> float:
        if step < len(plan.prefix):
            return max(waits[step], later + 1)
        # What the lap asks for recurs, so it is never one-off.
        return later if waits[step] < math.inf else math.inf

    return backwards(plan, 0, rule)
