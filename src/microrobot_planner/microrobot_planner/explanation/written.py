"""A task's formulas as the user wrote them: whole, and not split into conjuncts."""

from typing import NamedTuple

from microrobot_core.task import Requirement, Task
from microrobot_planner.ltl.formula import Formula
from microrobot_planner.ltl.parser import parse_requirements


class Written(NamedTuple):
    """`penalty` is None unless it is a soft task."""

    requirement: Requirement
    formula: Formula
    penalty: int | None


def written_formulas(task: Task) -> list[Written]:
    """The hard ones, then the soft. Raises one InputError for all that are at fault."""
    every = [*task.requirements, *(soft.requirement for soft in task.soft)]
    penalties = [*(None for _ in task.requirements), *(soft.penalty for soft in task.soft)]
    return [*map(Written, every, parse_requirements(task, every), penalties)]
