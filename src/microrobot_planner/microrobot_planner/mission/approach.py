"""The way from wherever the robots lie to the task's starts. No formula applies to it."""

from collections.abc import Callable
from dataclasses import replace

from microrobot_core.plan import Plan, TeamState
from microrobot_core.task import Task
from microrobot_core.values.recovery import Report
from microrobot_planner.ltl.formula import Atom, Op
from microrobot_planner.ltl.monitor import Monitor
from microrobot_planner.ltl.parser import Parsed
from microrobot_planner.mission.landing_search import LandingSearch, NoPlanError


def find_approach(
    task: Task, starts: TeamState, report: Report, plan_from: Callable[[Task], Plan]
) -> tuple[TeamState, ...]:
    """A landing, and the states from there to the starts. Raises NoPlanError if there are none."""
    goals = (
        Parsed(
            text := f"{name} to its start c{start}",
            "",
            Op("F", (Op("G", (Atom(robot, frozenset([start])),)),), text),
        )
        for robot, (name, start) in enumerate(zip(task.robots, starts, strict=True))
    )
    errand = replace(task, requirements=tuple(goals), soft=(), deliveries=(), objective="cost")
    monitor, reasons = Monitor(errand), []
    for landing in LandingSearch(errand, report, lambda _: monitor).best:
        plan = plan_from(replace(errand, robots=dict(zip(task.robots, landing, strict=True))))
        if plan.exists:
            return *plan.prefix, plan.suffix[0]
        reasons.append(plan.reason)
    raise NoPlanError(
        f"no way to the task's starts was found, so put the robots there by hand: {reasons[0]}"
    )
