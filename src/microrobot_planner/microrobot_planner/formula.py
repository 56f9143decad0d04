"""LTL formulas over a team's states."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from microrobot_core.board import Waypoint


@dataclass(frozen=True)
class Atom:
    """The robot with this index stands on one of these waypoints."""

    robot: int
    waypoints: frozenset[Waypoint]
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Op:
    """One of ! X F G U R W & | -> <->. `text` is the user's own, where it came from one."""

    name: str
    args: tuple["Formula", ...]
    text: str = field(default="", compare=False)


Formula = Atom | Op

TRUE = Op("&", ())
FALSE = Op("|", ())


def is_op(formula: Formula, *names: str) -> bool:
    return isinstance(formula, Op) and formula.name in names


def walk(formula: Formula) -> Iterator[Formula]:
    """The formula and all its subformulas."""
    yield formula
    if isinstance(formula, Op):
        for arg in formula.args:
            yield from walk(arg)


def atoms(formula: Formula) -> list[Atom]:
    return list(dict.fromkeys(part for part in walk(formula) if isinstance(part, Atom)))


def is_temporal(formula: Formula) -> bool:
    return any(is_op(part, "X", "F", "G", "U", "R", "W") for part in walk(formula))


def conjuncts(formula: Formula) -> list[Formula]:
    """The parts that top-level `&` joins. `all@PLACE` counts as one, as the user wrote it."""
    if isinstance(formula, Op) and formula.name == "&" and all(arg.text for arg in formula.args):
        return [part for arg in formula.args for part in conjuncts(arg)]
    return [formula]
