"""A formula written out again: with every bracket, and in words."""

import re
from typing import TypeGuard

from microrobot_core.board import typed_waypoint, waypoint_name
from microrobot_core.parsing.literals import lookalike
from microrobot_core.task import Task
from microrobot_planner.ltl.formula import Atom, Count, Formula, Op, Quantified, Timed, is_op
from microrobot_planner.ltl.lexer import name_in, needs_quotes, tokens

_UNARY = ("!", "X", "F", "G")
_COUNTS = {"atleast": "at least", "atmost": "at most", "exactly": "exactly"}


def has_operands(formula: Formula) -> TypeGuard[Op | Timed]:
    """As the user wrote it. `any@dock` and `atmost(1)@dock` are atoms to them, and have none."""
    if isinstance(formula, Atom | Count):
        return False
    return bool(formula.args and formula.args[0].text)


def operator_of(formula: Formula) -> str:
    """The operator that the user wrote, without its bounds. Empty for an atom."""
    if isinstance(formula, Quantified):
        return "forall" if formula.name == "&" else "exists"
    if not has_operands(formula):
        return ""
    return formula.operator if isinstance(formula, Timed) else formula.name


def operands(formula: Formula) -> tuple[Formula, ...]:
    """Those that the user wrote: a quantifier has its body, and an atom none."""
    if isinstance(formula, Quantified):
        return (formula.body,)
    return formula.args if has_operands(formula) else ()


def as_written(formula: Formula) -> str:
    return " ".join(formula.text.split())


def bracketed(formula: Formula) -> str:
    """With brackets around every operand but an atom, so that no rule of precedence is needed."""
    if not has_operands(formula):
        return as_written(formula)
    parts = list(map(as_operand, operands(formula)))
    if isinstance(formula, Quantified):
        group = f" in {_quoted(formula.group)}" * bool(formula.group)
        head = f"{operator_of(formula)} {_quoted(formula.variable)}{group}"
        return f"{head} ({bracketed(formula.body)})"
    if operator_of(formula) in _UNARY:
        return formula.name + " " * (formula.name != "!") + parts[0]
    return f" {formula.name} ".join(parts)


def as_operand(formula: Formula) -> str:
    return f"({bracketed(formula)})" if has_operands(formula) else bracketed(formula)


def _quoted(name: str) -> str:
    return f'"{name}"' if needs_quotes(name) else name


def in_words(formula: Formula, task: Task, at_start: bool = True) -> str:
    """A clause, with brackets where prose alone would leave the grouping open.

    `at_start` says that no temporal operator stands around the formula.
    """
    operator, args = operator_of(formula), operands(formula)

    def part(inner: Formula, now: bool = at_start) -> str:
        return _clause(inner, task, now, enclosed=bool(operator_of(inner)))

    if not operator or _is_negated_atom(formula):
        return _atom(formula, task) + " at the start" * at_start
    if isinstance(formula, Quantified):
        who = "every" if operator == "forall" else "some"
        group = f" of {formula.group}" * bool(formula.group)
        body = _clause(args[0], task, at_start, enclosed=len(operands(args[0])) > 1)
        return f"for {who} robot {formula.variable}{group}, {body}"
    match operator:
        case "!":
            return f"it is not so that {part(args[0])}"
        case "&" | "|":
            return (" and " if operator == "&" else " or ").join(map(part, args))
        case "->":
            return f"if {part(args[0])}, then {part(args[1])}"
        case "<->":
            return f"{part(args[0])} if and only if {part(args[1])}"
        case "X" | "F" | "G":
            return _unary(formula, task, at_start)
    first, second = (part(arg, False) for arg in args)
    if isinstance(formula, Timed):
        span = _span(formula, at_start)
        if operator == "U":
            return f"at some step {span}, {second}, and until then {first}"
        return f"at every step {span}, {second}, unless at an earlier step {first}"
    if operator == "R":
        return f"{second} up to and including the first step in which {first}, or else for ever"
    return f"{first} until {second}, " + ("which must happen" if operator == "U" else "or for ever")


def _clause(formula: Formula, task: Task, at_start: bool, enclosed: bool) -> str:
    words = in_words(formula, task, at_start)
    return f"({words})" if enclosed and not _is_negated_atom(formula) else words


def _unary(formula: Formula, task: Task, at_start: bool) -> str:
    operator, [inner] = operator_of(formula), operands(formula)
    onward = "" if at_start else "from then on, "
    if isinstance(formula, Timed) and operator == "X":
        when = f"at step {formula.last}" if at_start else f"{_steps(formula.last)} later"
    elif isinstance(formula, Timed):
        when = f"at {'some' if operator == 'F' else 'every'} step {_span(formula, at_start)}"
    elif operator == "X":
        when = "at step 1" if at_start else "in the next step"
    elif is_op(inner, "F" if operator == "G" else "G"):
        when = "again and again" if operator == "G" else "from some step on and for ever"
        [inner] = operands(inner)
    elif operator == "F":
        when = "at some step" if at_start else "then or later"
    elif is_op(inner, "->"):
        trigger, response = operands(inner)
        trigger_words = _clause(trigger, task, False, enclosed=bool(operator_of(trigger)))
        response_words = _clause(response, task, False, enclosed=len(operands(response)) > 1)
        return f"{onward}whenever {trigger_words}, {response_words}"
    else:
        when = f"{onward}at every step"
    return f"{when}, {_clause(inner, task, False, enclosed=len(operands(inner)) > 1)}"


def _span(formula: Timed, at_start: bool) -> str:
    if at_start:
        return f"from step {formula.first} to step {formula.last}"
    return f"from {formula.first} to {_steps(formula.last)} later"


def _steps(count: int) -> str:
    return f"{count} step{'s' * (count != 1)}"


def _is_negated_atom(formula: Formula) -> bool:
    return operator_of(formula) == "!" and isinstance(operands(formula)[0], Atom)


def _atom(formula: Formula, task: Task) -> str:
    """The names are from its text, since the tree has only indices and waypoints."""
    negated = _is_negated_atom(formula)
    text = (operands(formula)[0] if negated else formula).text
    if (token := next(tokens(text))).kind != "atom":
        return token.kind
    who, place = (name_in(text[slice(*span)]) for span in (token.robot, token.place))
    if place not in task.places and (number := typed_waypoint(place)) is not None:
        place = waypoint_name(number)
    there = f"{'in' if len(task.places.get(place, ())) > 1 else 'at'} {place}"
    if negated or isinstance(formula, Atom):
        return f"{who} is {'not ' * negated}{there}"
    word = lookalike(who).lower().replace("_", "")
    detail = text[slice(*token.detail)].strip() if token.detail else ""
    if word in ("any", "all"):
        group = f" of {name_in(detail)}" * bool(detail)
        return f"{'some' if word == 'any' else 'every'} robot{group} is {there}"
    count, *named = re.split(r"(?i)\s+of\s+", detail, maxsplit=1)
    noun, verb = ("robot", "is") if count == "1" else ("robots", "are")
    group = "".join(f" of {name_in(name)}" for name in named)
    return f"{_COUNTS[word]} {count} {noun}{group} {verb} {there}"
