"""A task's formulas as the user wrote them: whole, and not split into conjuncts."""

from dataclasses import replace
from typing import NamedTuple

from microrobot_core.task import Requirement, SoftTask, Task
from microrobot_planner.ltl.formula import Formula
from microrobot_planner.ltl.parser import parse_soft_formulas


class Written(NamedTuple):
    """`penalty` is None unless it is a soft task."""

    requirement: Requirement
    formula: Formula
    penalty: int | None


def written_formulas(task: Task) -> list[Written]:
    """The hard ones, then the soft. Raises one InputError for all that are at fault."""
    every = (*(SoftTask(each, 0) for each in task.requirements), *task.soft)
    formulas = parse_soft_formulas(replace(task, soft=every))  # it leaves each one whole
    penalties = [*(None for _ in task.requirements), *(soft.penalty for soft in task.soft)]
    return [*map(Written, (each.requirement for each in every), formulas, penalties)]
