"""What a plan costs, and which soft tasks it gives up."""

from dataclasses import replace
from itertools import pairwise

from microrobot_core.plan import Plan, TeamState
from microrobot_core.task import SoftTask, Task
from microrobot_planner.ltl.formula import conjuncts
from microrobot_planner.ltl.parser import parse_soft_formulas
from microrobot_planner.ltl.semantics import truth
from microrobot_planner.verification.pushes import read_pushes
from microrobot_planner.verification.tracks import breaches


def priced(task: Task, plan: Plan) -> Plan:
    """With its `cost`, `lap_cost` and `broken`. It must be valid, and in the task's order."""
    if not plan.exists:
        return plan
    broken = broken_by(task, plan)
    lap = moves_cost(task, (*plan.suffix, plan.suffix[0])) + sum(each.penalty for each in broken)
    return replace(
        plan,
        cost=moves_cost(task, (*plan.prefix, plan.suffix[0])) + lap,
        lap_cost=lap,
        broken=tuple(each.requirement.text for each in broken),
    )


def broken_by(task: Task, plan: Plan) -> list[SoftTask]:
    pairs = zip(task.soft, parse_soft_formulas(task), strict=True)
    pushes = read_pushes(task, plan) if task.soft and task.parts else []
    return [
        each
        for each, formula in pairs
        if not truth(formula, plan)[0] or any(breaches(conjuncts(formula), plan, pushes))
    ]


def moves_cost(task: Task, states: tuple[TeamState, ...]) -> int:
    moves = (move for step in pairwise(states) for move in zip(*step, strict=True))
    return sum(task.costs.get(target, 1) for source, target in moves if source != target)
