"""Warnings about formulas that probably do not mean what was meant. They change no meaning."""

from collections.abc import Iterator
from itertools import islice

from microrobot_core.task import Requirement, Task
from microrobot_planner.explanation.scope import scope_doubts
from microrobot_planner.explanation.spin import grouping_doubts
from microrobot_planner.explanation.start import decided
from microrobot_planner.explanation.wording import as_written, bracketed
from microrobot_planner.explanation.written import written_formulas
from microrobot_planner.ltl.formula import Formula, atoms, is_temporal

_MAX_WARNINGS = 10
_MAX_QUOTED, _MAX_WORDS = 200, 1000  # characters


def formula_warnings(task: Task) -> list[str]:
    """Each is one line that begins with FILE:LINE. Raises InputError for a formula at fault."""
    found = list(islice(_warnings(task), _MAX_WARNINGS + 1))
    if len(found) > _MAX_WARNINGS:
        found[-1] = f"{task.name}: more formulas are in doubt than these {_MAX_WARNINGS}"
    return found


def _warnings(task: Task) -> Iterator[str]:
    for requirement, formula, penalty in written_formulas(task):
        for part, problem in _doubts(formula, task, is_soft=penalty is not None):
            quoted = _cut(as_written(part), _MAX_QUOTED)
            yield f"{_where(requirement, part)}: '{quoted}' {_cut(problem, _MAX_WORDS)}"


def _doubts(formula: Formula, task: Task, is_soft: bool) -> Iterator[tuple[Formula, str]]:
    if is_soft and atoms(formula) and not is_temporal(formula):
        fate = "kept" if decided(formula, task) else "given up"
        problem = f"is about the start alone, so this soft task is {fate} whatever the plan does."
        yield formula, f"{problem} Did you mean F ({bracketed(formula)})?"
    else:
        yield from scope_doubts(formula, task)
    yield from grouping_doubts(formula)


def _where(requirement: Requirement, part: Formula) -> str:
    """The line on which the part begins."""
    start = requirement.text.replace("\n", " ").find(part.text)
    lines = [line for offset, line in getattr(requirement, "lines", ()) if offset <= start]
    return lines[-1] if lines else requirement.where


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."
