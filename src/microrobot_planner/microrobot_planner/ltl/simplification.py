"""Equal formulas that split into smaller conjuncts.

What happens for ever has no order: `G F(a & F b)` only says `G F a & G F b`.
"""

from microrobot_planner.ltl.formula import Atom, Count, Formula, Op, Timed, is_op, is_temporal
from microrobot_planner.ltl.normal_form import NormalForm


def simplified(formula: Formula, normal: NormalForm) -> Formula:
    """Of a normal formula."""
    if isinstance(formula, Atom | Count):
        return formula
    args = [simplified(arg, normal) for arg in formula.args]
    match formula.name, args:
        case "G", [Op("F", (goal,))]:
            return _again_and_again(goal, normal)
        case "F", [Op("G", (rule,))]:
            return _in_the_end(rule, normal)
        case "F" | "G" | "X", [inner] if _ignores_the_past(inner) or (
            formula.name != "X" and is_op(inner, formula.name)
        ):
            return inner
        case "F" | "G", [Op("&", parts)] if formula.name == "G" or any(
            map(_ignores_the_past, parts)
        ):
            if formula.name == "G":
                return normal.make("&", [simplified(Op("G", (part,)), normal) for part in parts])
            rest = normal.make("&", [part for part in parts if not _ignores_the_past(part)])
            once = simplified(normal.make("F", [rest]), normal)
            return normal.make("&", [once, *filter(_ignores_the_past, parts)])
    return normal.remake(formula, args)


def can_stop(formula: Formula) -> bool:
    """Whether any team that meets this normal formula could stop at last, and meet it still.

    By its form alone, so a false answer says nothing.
    """
    if isinstance(formula, Op) and formula.name in ("G", "R"):
        return not any(map(is_temporal, formula.args))
    return isinstance(formula, Atom) or all(map(can_stop, formula.args))


def _ignores_the_past(formula: Formula) -> bool:
    """Whether it is made of `G F` and `F G` formulas, which hold at all times or at none."""
    match formula:
        case Op("G", (Op("F"),)) | Op("F", (Op("G"),)):
            return True
        case Op("&" | "|", parts):
            return all(map(_ignores_the_past, parts))
    return False


def _again_and_again(goal: Formula, normal: NormalForm) -> Formula:
    """`G F goal`"""
    match goal:
        case Op("F" | "X" | "U", args) | Timed("F" | "X" | "U", args=args):
            return _again_and_again(args[-1], normal)
        case Op("G", (rule,)):
            return _in_the_end(rule, normal)
        case Op("&", parts) if any(is_op(part, "F", "G") for part in parts):
            rest = normal.make("&", [part for part in parts if not is_op(part, "F", "G")])
            apart = [rest, *(part for part in parts if is_op(part, "F", "G"))]
            return normal.make("&", [_again_and_again(part, normal) for part in apart])
    return normal.make("G", [normal.make("F", [goal])])


def _in_the_end(rule: Formula, normal: NormalForm) -> Formula:
    """`F G rule`"""
    match rule:
        case Op("G" | "X" | "R", args) | Timed("G" | "X" | "R", args=args):
            return _in_the_end(args[-1], normal)
        case Op("F", (goal,)):
            return _again_and_again(goal, normal)
        case Op("&", parts):
            return normal.make("&", [_in_the_end(part, normal) for part in parts])
    return normal.make("F", [normal.make("G", [rule])])
