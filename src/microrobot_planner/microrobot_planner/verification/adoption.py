"""Taking on a plan from anywhere, in order to run it."""

from microrobot_core.errors import InputError
from microrobot_core.plan import ASSEMBLY_ENGINE, Plan, count_moves
from microrobot_core.task import Task
from microrobot_planner.verification.pricing import priced
from microrobot_planner.verification.pushes import with_pushes
from microrobot_planner.verification.verifier import in_task_order, verify

GIVEN_ENGINE = "given"


def adopt(task: Task, plan: Plan) -> Plan:
    """Only its routes are kept, since nothing proves its claims. Raises InputError if invalid."""
    if not (verdict := verify(task, plan)):
        raise InputError(f"the plan does not carry out {task.name}: {verdict.message}")
    plan = in_task_order(task, plan)
    routes = Plan(
        status="feasible",
        engine=ASSEMBLY_ENGINE if task.parts else GIVEN_ENGINE,
        robots=plan.robots,
        prefix=plan.prefix,
        suffix=plan.suffix,
        moves=count_moves(plan.prefix, plan.suffix),
        lower_bound=0,
        reason="it was given, and has been verified",
        objective=task.objective,
        bound=0,
    )
    return priced(task, with_pushes(task, routes))
