"""Core's readers of task files, with the formulas' faults listed among a file's others."""

from pathlib import Path

from microrobot_core.formats import task_file
from microrobot_core.rig import Rig
from microrobot_core.task import Task
from microrobot_planner.ltl.parser import formula_faults


def load_task(source: str | Path, rig: Rig | None = None) -> Task:
    """Read a task file, or the shipped task of that name."""
    return task_file.load_task(source, rig, more_faults=formula_faults)


def parse_task(text: str, rig: Rig | None = None, *, name: str = "task") -> Task:
    """Read the text of a task file."""
    return task_file.parse_task(text, rig, name=name, more_faults=formula_faults)
