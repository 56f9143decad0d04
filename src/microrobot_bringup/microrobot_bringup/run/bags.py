"""Opening a bag with the task that it is of, for `report` and `replay`."""

import sys
from typing import TYPE_CHECKING

from microrobot_bringup.run.options import task_on_rig
from microrobot_core.errors import InputError
from microrobot_core.rig import load_rig
from microrobot_core.task import Task

if TYPE_CHECKING:
    from microrobot_viz.bag.reader import Bag


def open_bag(path: str, namespace: str, task: str, rig: str) -> tuple["Bag", Task]:
    """The task is the given one, or the recorded one, or else as much as the bag shows of it."""
    from microrobot_viz.bag.reader import Bag
    from microrobot_viz.recording.from_bag import bare_task, recorded_task

    bag = Bag(path, namespace or None)
    if bag.is_cut:
        length = (bag.end - bag.start) / 1e9
        _warn(f"the bag {bag.path} was cut short, and has the first {length:.1f} s")
    recorded = recorded_task(bag)
    if recorded and not (task or rig):
        return bag, recorded
    if recorded:
        raise InputError(f"the bag {bag.path} holds its own task and rig, so name neither")
    if task:
        return bag, _matching(bag, task_on_rig(task, rig))
    bare = bare_task(bag, load_rig(rig) if rig else None)
    _warn(
        f"the bag {bag.path} has no run_description, so places, obstacles and the task's own "
        "separation are not shown. --task and --rig give them."
    )
    return bag, bare


def _matching(bag: "Bag", task: Task) -> Task:
    from microrobot_viz.bag import topics

    if not (plan := bag.first(topics.PLAN)) or not plan.routes:
        return task
    robots, board = sorted(route.robot for route in plan.routes), f"{plan.columns}x{plan.rows}"
    if (robots, board) != (sorted(task.robots), str(task.board)):
        raise InputError(
            f"the bag {bag.path} is of {', '.join(robots)} on {board}, but {task.name} is of "
            f"{', '.join(sorted(task.robots))} on {task.board}"
        )
    return task


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)
