"""An assembly's soft tasks: each is tried in turn, the dearest first, and kept if that pays."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from microrobot_core.plan import Plan
from microrobot_core.task import Requirement, Task
from microrobot_planner.assembly import engine
from microrobot_planner.verification.pricing import priced


def solve(task: Task, formulas: engine.Engine) -> Iterator[Plan]:
    """As `engine.solve`. With soft tasks, the only bound is that of the pushes."""
    if not task.soft:
        yield from engine.solve(task, formulas)
        return
    answers = engine.solve(replace(task, soft=()), formulas)
    moves = (blank := next(answers)).lower_bound or 0
    bound = moves * (task.objective == "cost")

    def rated(plan: Plan) -> Plan:
        plan = priced(task, replace(plan, status="feasible", lower_bound=moves, bound=bound))
        is_optimal = bool(bound) and plan.cost == bound and len(plan.suffix) == 1
        return replace(plan, status="optimal") if is_optimal else plan

    if not (best := engine.first_plan(chain([blank], answers))).exists:
        yield best
        return
    yield (best := rated(best))
    for each in sorted(task.soft, key=lambda each: -each.penalty):
        if each.requirement.text in best.broken:
            kept = _kept(task, best)
            harder = replace(task, requirements=(*kept, each.requirement), soft=())
            plan = engine.first_plan(engine.solve(harder, formulas))
            if plan.exists and ((plan := rated(plan)).figure or 0) < (best.figure or 0):
                yield (best := plan)


def _kept(task: Task, plan: Plan) -> tuple[Requirement, ...]:
    soft = (each.requirement for each in task.soft if each.requirement.text not in plan.broken)
    return (*task.requirements, *soft)
