"""Planning, verifying and explaining."""

from collections.abc import Callable

from microrobot._arguments import File, function, real, whole
from microrobot._loading import as_task, load_plan
from microrobot._notebook import with_picture
from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_core.values.state import MAX_SEED
from microrobot_planner import planning
from microrobot_planner.explanation import report
from microrobot_planner.reading import with_objective
from microrobot_planner.verification import verifier


def plan(
    task: Task | File,
    *,
    engine: str = "exact",
    seed: int = 0,
    time_limit: float = planning.DEFAULT_TIME_LIMIT,
    memory_limit: float = planning.DEFAULT_MEMORY_LIMIT,
    on_progress: Callable[[Plan], None] | None = None,
    cancelled: Callable[[], object] | None = None,
    objective: str | None = None,
) -> Plan:
    """Find the best plan for the task's objective, or the best one that the limits allow.

    The search has a process of its own, which is kept for the next call and ends with the program.
    Any thread may call this.

    Args:
        task: A `Task`, or anything that `load_task` takes.
        engine: "exact", or one of the paper's methods, "reduced" and "product".
        seed: For the "reduced" engine.
        time_limit: Seconds of search.
        memory_limit: Bytes.
        on_progress: Gets the best `Plan` so far when it improves, and twice a second otherwise.
        cancelled: Is polled. Once it returns true, the best answer so far is returned.
        objective: "cost", "time" or "lap", in place of the task's.

    Returns:
        A `Plan` whose `status` is "optimal", "feasible", "infeasible" or "unknown". Having no plan
        is no error: `exists` is then false, and `reason` says why. `prefix` and `suffix` are tuples
        of shape (steps, robots) that hold waypoint numbers, in the order of `robots`.
        `cost` includes the penalties of the soft tasks in `broken`.
    """
    task = as_task(task) if objective is None else with_objective(as_task(task), objective)
    answer = planning.plan(
        task,
        engine=engine,
        seed=whole("seed", seed, MAX_SEED),
        time_limit=real("time_limit", time_limit),
        memory_limit=real("memory_limit", memory_limit),
        on_progress=function("on_progress", on_progress or (lambda best: None)),
        cancelled=function("cancelled", cancelled or (lambda: False)),
    )
    return with_picture(task, answer)


def verify(task: Task | File, plan: Plan | File) -> verifier.Verdict:
    """Check that a plan, from any planner, carries out a task and keeps the robots apart.

    Args:
        task: A `Task`, or anything that `load_task` takes.
        plan: A `Plan`, or a plan file.

    Returns:
        A `Verdict`, which is true for a valid plan. Otherwise its `message` names the first fault.
        It does not say whether a shorter plan exists.
    """
    return verifier.verify(as_task(task), plan if isinstance(plan, Plan) else load_plan(plan))


def explain(task: Task | File, plan: Plan | File | None = None) -> str:
    """Show what a task's formulas say, and how a plan meets them.

    Args:
        task: A `Task`, or anything that `load_task` takes.
        plan: A `Plan`, or a plan file. Without one, nothing is planned.

    Returns:
        Text to print: each formula fully bracketed and in words and, for a plan, the step that
        meets each goal, the rules that never come into play and the soft tasks given up.
    """
    given = plan if isinstance(plan, Plan | None) else load_plan(plan)
    return report.explain(as_task(task), given)
