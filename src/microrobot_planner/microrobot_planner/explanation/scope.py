"""Where a temporal operator seems to cover less of a formula than was meant.

What it leaves out is then about the start alone. Only the part of a formula that no temporal
operator covers is looked at, and brackets are taken as a sign that the user meant it.
"""

from collections.abc import Iterator
from itertools import pairwise

from microrobot_core.task import Task
from microrobot_planner.explanation.start import decided
from microrobot_planner.explanation.wording import (
    as_operand,
    as_written,
    bracketed,
    has_operands,
    operands,
    operator_of,
)
from microrobot_planner.ltl.formula import Formula, Quantified, atoms, is_temporal

_CONNECTIVES = ("&", "|", "->", "<->")


def scope_doubts(formula: Formula, task: Task) -> Iterator[tuple[Formula, str]]:
    """Each part that is in doubt, and the warning's words."""
    operator = operator_of(formula)
    if isinstance(formula, Quantified):  # what the start settles for only some robots has a use
        found = [next(scope_doubts(each, task), None) for each in formula.args]
        yield from filter(None, found[:1] if all(found) else ())
    elif operator in _CONNECTIVES and (problem := _problem(formula, task)):
        yield formula, problem
    elif operator in (*_CONNECTIVES, "!"):
        for arg in operands(formula):
            yield from scope_doubts(arg, task)


def _problem(formula: Formula, task: Task) -> str:
    operator, args = operator_of(formula), operands(formula)
    if operator == "->" and atoms(args[0]) and decided(args[0], task) is False:
        return _idle_from_the_start(formula)
    # In `X q & p & X p`, p is plainly meant for the start.
    next_ones = {operands(arg)[0] for arg in args if operator_of(arg) == "X"}
    for left, right in pairwise(args):
        if not _is_open_ended(left) or right in next_ones:
            continue
        if atoms(right) and not is_temporal(right):
            value = "true" if decided(right, task) else "false"
            finding = f"so {bracketed(right)} is about the start alone, where it is {value}"
            return _reading(formula, finding, left, right)
        if _is_plain_rule(left) and operator_of(right) != "G":
            if operator in ("->", "<->"):
                return _reading(formula, "since G covers only its left side", left, right)
            if operator == "|" and decided(left, task) is False:
                return _reading(formula, f"and the start breaks {bracketed(left)}", left, right)
    return ""


def _idle_from_the_start(implication: Formula) -> str:
    left, right = operands(implication)
    finding = "which holds from the start, since the start breaks its left side"
    if not is_temporal(left):
        return (
            f"is read as {bracketed(implication)}, {finding}. For a rule that applies at every "
            f"step, write G ({bracketed(implication)})."
        )
    is_meant = has_operands(left) and left.bracketed
    return "" if is_meant else _reading(implication, finding, left, right)


def _reading(formula: Formula, finding: str, left: Formula, right: Formula) -> str:
    """With the wider reading, if `left` begins with an operator that could cover `right` too."""
    prefix, narrow = "", f"put brackets around {as_written(left)}"
    advice = f"If you mean that, {narrow}."
    while has_operands(left) and operator_of(left) in ("X", "F", "G"):
        prefix, [left] = f"{prefix}{left.name} ", left.args
    if prefix:
        wider = f"{prefix}({as_operand(left)} {operator_of(formula)} {as_operand(right)})"
        advice = f"Did you mean {wider}? If not, {narrow}."
    return f"is read as {bracketed(formula)}, {finding}. {advice}"


def _is_open_ended(formula: Formula) -> bool:
    """Whether it is temporal, and no bracket shows where it ends."""
    if not has_operands(formula) or formula.bracketed or formula.text.endswith((")", "]")):
        return False
    if operator_of(formula) in (*_CONNECTIVES, "!"):
        return _is_open_ended(formula.args[-1])
    return is_temporal(formula)


def _is_plain_rule(formula: Formula) -> bool:
    return operator_of(formula) == "G" and not is_temporal(operands(formula)[0])
