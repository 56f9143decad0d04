"""LTL formulas over a team's states."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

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

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Of numbers only, so that it is still right after a trip to another process."""
        return hash((*map(ord, self.name), self.args))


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


def robots_of(formula: Formula) -> list[int]:
    return sorted({atom.robot for atom in atoms(formula)})


def next_depth(formula: Formula) -> int:
    """How deeply X is nested. The formula cannot count a letter's repeats beyond one more."""
    if isinstance(formula, Atom):
        return 0
    return (formula.name == "X") + max(map(next_depth, formula.args), default=0)


def goal_of(formula: Formula) -> Formula | None:
    """p, if the formula is `F p` or `G F p` and p has no temporal operator."""
    if isinstance(formula, Op) and formula.name == "G":
        formula = formula.args[0]
    if isinstance(formula, Op) and formula.name == "F" and not is_temporal(formula.args[0]):
        return formula.args[0]
    return None


def rule_of(formula: Formula) -> Formula | None:
    """p, if the formula is `G p` and p has no temporal operator."""
    if isinstance(formula, Op) and formula.name == "G" and not is_temporal(formula.args[0]):
        return formula.args[0]
    return None


def atoms_joined(formula: Formula | None, name: str) -> list[Atom]:
    """The formula's atoms if it is nothing but those, joined by this operator. Otherwise none."""
    args = formula.args if isinstance(formula, Op) and formula.name == name else ()
    found = [arg for arg in args if isinstance(arg, Atom)]
    return found if len(found) == len(args) else []


def conjuncts(formula: Formula) -> list[Formula]:
    """The parts that top-level `&` joins. `all@PLACE` counts as one, as the user wrote it."""
    if isinstance(formula, Op) and formula.name == "&" and all(arg.text for arg in formula.args):
        return [part for arg in formula.args for part in conjuncts(arg)]
    return [formula]
