"""Reading tasks, rigs and plans."""

import warnings

from microrobot import _notebook
from microrobot._arguments import File, file
from microrobot_core import rig as rig_file
from microrobot_core.errors import InputError
from microrobot_core.formats import plan_file
from microrobot_core.plan import Plan
from microrobot_core.rig import Rig
from microrobot_core.task import Task
from microrobot_planner import reading
from microrobot_planner.explanation.doubts import formula_warnings

_notebook.install()


def load_task(source: File, rig: Rig | File | None = None) -> Task:
    """Read a task file. A formula that probably does not mean what was meant is a Python warning.

    Args:
        source: The file, or the name of a shipped task, such as "two_robots".
        rig: A `Rig` or a rig file. By default, the shipped rig of the task's board size.

    Returns:
        The task. Its lengths are in coil pitches, and its waypoints are numbers: 9 is c9.

    Raises:
        InputError: With every fault in the file, each with its line.
    """
    return _with_sound_formulas(reading.load_task(file(source, "task file"), _as_rig(rig)))


def parse_task(text: str, rig: Rig | File | None = None, *, name: str = "task") -> Task:
    """Read a task from YAML or JSON text, as `load_task` does from a file.

    `name` stands for the file's name in errors and pictures.
    """
    if not isinstance(text, str):
        raise InputError(f"expected a task's text, but got {text!r:.60}")
    return _with_sound_formulas(reading.parse_task(text, _as_rig(rig), name=name))


def load_rig(path: File) -> Rig:
    """Read a rig file. Keys that it leaves out have the values of the shipped 8x8 rig.

    Returns:
        The rig, in SI units: the file's `robot.gap_mm` is `rig.robot.gap`, in metres.
    """
    return rig_file.load_rig(file(path, "rig file"))


def load_plan(path: File) -> Plan:
    """Read a plan file, such as `Plan.to_json` writes. `verify` says whether it is any good."""
    return plan_file.load_plan(file(path, "plan file"))


def as_task(task: Task | File) -> Task:
    return task if isinstance(task, Task) else load_task(task)


def _with_sound_formulas(task: Task) -> Task:
    for doubt in formula_warnings(task):
        warnings.warn(doubt, stacklevel=3)
    return task


def _as_rig(rig: Rig | File | None) -> Rig | None:
    return rig if rig is None or isinstance(rig, Rig) else load_rig(rig)
