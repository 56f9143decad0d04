"""Time bounds, counts and quantifiers: from what was typed in them to formulas.

Each function raises InputError for what it cannot read.
"""

import re
from dataclasses import replace

from microrobot_core.board import Waypoint
from microrobot_core.errors import InputError, shown
from microrobot_core.limits import MAX_TIME_BOUND
from microrobot_core.parsing.literals import lookalike
from microrobot_planner.ltl.formula import Atom, Count, Formula, Op, Quantified
from microrobot_planner.ltl.lexer import name_in
from microrobot_planner.ltl.names import Names

_HOW_MANY = re.compile(r"(\S+)(?:\s+of\s+(\S.*))?", re.IGNORECASE)


def read_window(operator: str, typed: str) -> tuple[int, int]:
    """The first and the last step, from what stands between the square brackets."""
    if operator not in "XFGUR":
        raise InputError(f"{operator} takes no time bounds. X, F, G, U and R do.")
    steps = [_steps(each.strip(), operator) for each in re.split(r",|\.\.|;|:", lookalike(typed))]
    if operator == "X" and len(steps) != 1:
        raise InputError("X takes one number, as in X[5]. For a span, write F[a,b] or G[a,b].")
    if operator != "X" and len(steps) != 2:
        raise InputError(
            f"{operator} takes a first and a last step, as in {operator}[0,{steps[-1]}]"
        )
    if steps[0] > steps[-1]:
        raise InputError(f"the first step, {steps[0]}, is after the last, {steps[-1]}")
    return steps[0], steps[-1]


def _steps(typed: str, operator: str) -> int:
    if typed.lower() in ("", "inf", "infinity", "∞", "\\infty"):
        hint = f" For a steps on and later, write X[a] {operator} p." * (operator in "FG")
        raise InputError(f"a time bound needs a number at both ends.{hint}")
    if not (typed.isascii() and typed.isdecimal()):
        raise InputError(
            f"a time bound is a whole number of steps from 0, with no unit, but got {shown(typed)}"
        )
    if int(typed) > MAX_TIME_BOUND:
        raise InputError(f"the limit for a time bound is {MAX_TIME_BOUND:,} steps")
    return int(typed)


def read_count(word: str, typed: str, names: Names) -> tuple[int, list[int]]:
    """How many, of which robots, from the brackets after any, all, atleast, atmost or exactly."""
    if word in ("any", "all"):
        return 0, names.group(name_in(typed.strip()))
    match = _HOW_MANY.fullmatch(typed.strip())
    if not (match and (number := lookalike(match[1])).isascii() and number.isdecimal()):
        raise InputError(
            f"expected a whole number from 0, as in {word}(2) or {word}(2 of GROUP), "
            f"but found {shown(typed)}"
        )
    return int(number), names.group(match[2] and name_in(match[2]))


def count(
    word: str, number: int, robots: list[int], waypoints: frozenset[Waypoint], text: str
) -> Formula:
    there = tuple(Atom(robot, waypoints) for robot in robots)
    if word in ("any", "all"):
        return Op("|" if word == "any" else "&", there, text)
    if word == "atleast":
        return Count(number, there, text)
    not_more = Op("!", (Count(number + 1, there),), text * (word == "atmost"))
    return not_more if word == "atmost" else Op("&", (Count(number, there), not_more), text)


def instance(formula: Formula, variable: int, robot: int) -> Formula:
    """With this robot wherever the variable's index stands."""
    if isinstance(formula, Atom):
        return (
            Atom(robot, formula.waypoints, formula.text) if formula.robot == variable else formula
        )
    if isinstance(formula, Count):  # it names no variable
        return formula
    if isinstance(formula, Quantified):
        formula = replace(formula, body=instance(formula.body, variable, robot))
    return replace(formula, args=tuple(instance(arg, variable, robot) for arg in formula.args))
