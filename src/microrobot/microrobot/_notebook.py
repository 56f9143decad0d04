"""Tasks, plans and results as pictures in a notebook. Core's classes cannot import the drawing."""

import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path

from microrobot_core.plan import Plan
from microrobot_core.task import Task

_tasks: dict[int, Task] = {}  # by the id of a plan that is alive


def with_picture(task: Task, plan: Plan) -> Plan:
    """A plan does not know its board, so its task is remembered for it."""
    if plan.robots == tuple(task.robots):
        _tasks[id(plan)] = task
        weakref.finalize(plan, _tasks.pop, id(plan), None)
    return plan


def png_of(save: Callable[[Path], object]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        save(path := Path(folder) / "picture.png")
        return path.read_bytes()


def _task_png(task: Task) -> bytes:
    from microrobot_viz.plots.board import save_board_picture

    return png_of(lambda path: save_board_picture(task, path))


def _plan_png(plan: Plan) -> bytes | None:
    """None has the notebook show its text."""
    from microrobot_viz.plots.plan import save_plan_picture

    task = _tasks.get(id(plan))
    return png_of(lambda path: save_plan_picture(task, plan, path)) if task else None


def install() -> None:
    Task._repr_png_ = _task_png  # type: ignore[attr-defined]
    Plan._repr_png_ = _plan_png  # type: ignore[attr-defined]
