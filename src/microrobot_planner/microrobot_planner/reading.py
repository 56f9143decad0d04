"""Core's readers of task files, with the formulas' faults listed among a file's others."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from microrobot_core.errors import InputError, shown
from microrobot_core.formats import task_file
from microrobot_core.plan import OBJECTIVES
from microrobot_core.rig import Rig
from microrobot_core.task import Task
from microrobot_planner.ltl.parser import formula_faults


def load_task(source: str | Path, rig: Rig | None = None) -> Task:
    """Read a task file, or the shipped task of that name."""
    return task_file.load_task(source, rig, more_faults=formula_faults)


def parse_task(text: str, rig: Rig | None = None, *, name: str = "task") -> Task:
    """Read the text of a task file."""
    return task_file.parse_task(text, rig, name=name, more_faults=formula_faults)


def with_objective(task: Task, objective: str) -> Task:
    """The task for another objective. Its text says so too, since that is what a run passes on."""
    if objective not in OBJECTIVES:
        raise InputError(
            f"the objective is one of {', '.join(OBJECTIVES)}, but got {shown(objective)}"
        )
    if objective == task.objective:
        return task
    if objective == "time" and task.soft:
        raise InputError(f"{task.soft[0].requirement.where}: {task_file.SOFT_WITH_TIME}")
    for text in _rewritten(task.text, objective):
        with contextlib.suppress(InputError):
            if (read := parse_task(text, task.rig, name=task.name)).objective == objective:
                return replace(task, text=text, objective=read.objective)
    raise InputError(
        f"{task.name}: cannot set its objective. Write 'objective: {objective}' in the file."
    )


def _rewritten(text: str, objective: str) -> Iterator[str]:
    """The key may fit into a file in its old place, at the end, or at the start."""
    for old in re.finditer(r"(?i)\bobjective\W+(cost|time|lap)\b", text):
        yield text[: old.start(1)] + objective + text[old.end(1) :]
    if first := re.search(r"(?m)^([ \t]*)(?!---)[^\s#%]", text):
        line = f"{first[1]}objective: {objective}\n"
        yield text + "\n" * (not text.endswith("\n")) + line
        yield text[: first.start()] + line + text[first.start() :]
    yield text.replace("{", f'{{"objective": "{objective}", ', 1)
