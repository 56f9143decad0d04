"""Whether a task may be run on its rig, asked before anything starts."""

import math

from microrobot_core.physics.friction import simulates_less_than_assumed
from microrobot_core.plan import Plan
from microrobot_core.rig import MM, Rig
from microrobot_core.rig_auto import RELEASED_INFLUENCE_MM
from microrobot_core.task import Task
from microrobot_planner.planning import plan

_DRY_RUN_PLANNING_TIME = 5.0  # seconds; any plan will do


def check_rig(
    task: Task, time_limit: float, simulated: bool, given: Plan | None = None
) -> list[str]:
    """Raises InputError if the rig cannot do the task. Returns warnings of what may go wrong.

    `simulated` says that the bench is built from this rig file's own `simulation`. A plan that is
    `given` is tried in place of the planner's.
    """
    from coil_driver.patterns.feasibility import CannotRunError, check_task  # too slow for `plan`

    limit = min(time_limit, _DRY_RUN_PLANNING_TIME)
    try:
        doubts = check_task(task, lambda: given or plan(task, time_limit=limit))
    except CannotRunError as error:
        if not (simulated and simulates_less_than_assumed(task.rig)):
            raise
        # The refusal rests on a friction that this rig file itself contradicts.
        doubts = [f"the patterns assume more friction than is simulated, and {error.finding}"]
    failing = [f"{doubt}, so the run may fail" for doubt in doubts + _planning_only(task)]
    return stale_radius(task.rig) + failing


def stale_radius(rig: Rig) -> list[str]:
    """A warning if the file has another magnet or friction, and still the shipped rig's radius."""
    kept, computed = rig.robot.influence_radius / MM, rig.computed_influence_radius / MM
    if not math.isclose(kept, RELEASED_INFLUENCE_MM) or math.isclose(kept, computed, rel_tol=0.04):
        return []
    return [
        f"robot.influence_radius_mm is the shipped rig's {kept:g}, but with this magnet and "
        f"friction robots disturb each other within {computed:.3g} mm. Set it to auto in the rig "
        "file."
    ]


def _planning_only(task: Task) -> list[str]:
    """What makes a task fit for planning only."""
    influence = task.rig.robot.influence_radius / task.rig.coil.pitch
    doubts = []
    if len(task.robots) > 1 and task.separation < influence - 1e-9:
        doubts.append(f"robots disturb each other within {task.describe_length(influence)}")
    if len(task.robots) > 1 and task.separation_check == "waypoints":
        doubts.append("the separation is not checked while robots move")
    if task.border_waypoints:
        doubts.append("no coil pattern holds a robot on the board's border")
    return doubts
