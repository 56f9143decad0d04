"""Where SPIN and ltl2ba group a formula otherwise than we do.

They give &&, ||, -> and <-> one level of precedence, and U and V a tighter one. Both levels group
to the left.
"""

import re
from collections.abc import Iterator
from itertools import product

from microrobot_planner.explanation.wording import bracketed, operands, operator_of
from microrobot_planner.ltl.formula import Formula, Op

_LEVELS = ("&", "|", "->", "<->"), ("U", "R", "W")
_SPIN_SPELLING = re.compile(r"&&|\|\||<>|\[\]|/\\|\\/")
_MAX_COMPARED = 8  # operands, in a table of truth


def grouping_doubts(formula: Formula) -> Iterator[tuple[Formula, str]]:
    """Each part that may have been meant as they read it, and the warning's words.

    That & and | bind tighter than the rest is common ground elsewhere, so it is doubted only in a
    formula that has SPIN's spelling.
    """
    in_their_spelling = bool(_SPIN_SPELLING.search(formula.text))
    waiting = [formula]
    while waiting:
        part = waiting.pop()
        items, operators = _chain(part)
        waiting += reversed(items if operators else operands(part))
        if len(operators) < 2:
            continue
        arrows = [operator for operator in operators if operator not in ("&", "|")]
        if set(operators) == {"<->"}:
            problem = (
                f"is read as {bracketed(part)}, which does not say that all sides agree. SPIN and "
                "ltl2ba group it to the left, to the same effect. Add brackets, or join pairs by &."
            )
            yield part, problem
        elif (in_their_spelling or len(arrows) > 1) and _differs(part, items, operators):
            theirs = bracketed(_from_the_left(items, operators))
            problem = (
                f"is read as {bracketed(part)}, but SPIN and ltl2ba would read it as {theirs}. "
                "Add brackets to say which you mean."
            )
            yield part, problem


def _level(formula: Formula) -> int | None:
    name = operator_of(formula) if type(formula) is Op else ""
    return next((level for level, names in enumerate(_LEVELS) if name in names), None)


def _is_link(formula: Formula, level: int | None) -> bool:
    return isinstance(formula, Op) and not formula.bracketed and _level(formula) == level


def _chain(formula: Formula) -> tuple[list[Formula], list[str]]:
    """The operands and the operators of one level that stand in a row, with no brackets."""
    if (level := _level(formula)) is None:
        return [formula], []
    items: list[Formula] = []
    operators: list[str] = []
    for arg in operands(formula):
        inner, between = _chain(arg) if _is_link(arg, level) else ([arg], [])
        operators += [operator_of(formula)] * bool(items) + between
        items += inner
    return items, operators


def _from_the_left(items: list[Formula], operators: list[str]) -> Formula:
    """The rest of a very long chain is left out."""
    name, args = operators[0], items[:2]
    for operator, item in zip(operators[1:50], items[2:], strict=False):
        if operator != name or name not in ("&", "|"):
            name, args = operator, [Op(name, tuple(args), "...")]
        args.append(item)
    return Op(name, tuple(args), "...")


def _differs(chain: Formula, items: list[Formula], operators: list[str]) -> bool:
    if _level(chain):
        return True
    if _groups_left(chain):
        return False
    if len(items) > _MAX_COMPARED:
        return True
    theirs = _from_the_left(items, operators)
    tables = (
        dict(zip(map(id, items), values, strict=True))
        for values in product((False, True), repeat=len(items))
    )
    return any(_value(chain, table) != _value(theirs, table) for table in tables)


def _groups_left(chain: Formula) -> bool:
    first, *others = operands(chain)
    if any(_is_link(arg, 0) for arg in others):
        return False
    return not _is_link(first, 0) or _groups_left(first)


def _value(formula: Formula, items: dict[int, bool]) -> bool:
    if id(formula) in items:
        return items[id(formula)]
    values = [_value(arg, items) for arg in operands(formula)]
    first, last = values[0], values[-1]
    results = {"&": all(values), "|": any(values), "->": last or not first, "<->": first == last}
    return results[operator_of(formula)]
