"""LTL formulas over a team's states."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import and_, or_
from typing import Any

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
    bracketed: bool = field(default=False, compare=False)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Of numbers only, so that it is still right after a trip to another process."""
        return hash((*map(ord, self.name), self.args))


@dataclass(frozen=True, eq=False, kw_only=True)
class Quantified(Op):
    """`forall` is & and `exists` is |, over the `body` with each robot for the variable.

    In the body, the variable's robot has a negative index. `group` is empty for the whole team.
    """

    variable: str
    group: str
    body: "Formula"


@dataclass(frozen=True)
class Timed:
    """One of X F G U R, for the steps from `first` to `last` on. 0 is now, and X has one step."""

    operator: str
    first: int
    last: int
    args: tuple["Formula", ...]
    text: str = field(default="", compare=False)
    bracketed: bool = field(default=False, compare=False)

    @property
    def name(self) -> str:
        """As it is typed, and so never that of an Op."""
        return (
            f"X[{self.last}]"
            if self.operator == "X"
            else f"{self.operator}[{self.first},{self.last}]"
        )

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((ord(self.operator), self.first, self.last, self.args))


@dataclass(frozen=True)
class Count:
    """At least so many of these atoms hold. Each is about another robot."""

    least: int
    args: tuple[Atom, ...]
    text: str = field(default="", compare=False)

    @property
    def name(self) -> str:
        return f"atleast({self.least})"


Formula = Atom | Op | Timed | Count

TRUE = Op("&", ())
FALSE = Op("|", ())


def is_op(formula: Formula, *names: str) -> bool:
    return isinstance(formula, Op) and formula.name in names


def walk(formula: Formula) -> Iterator[Formula]:
    """The formula and all its subformulas."""
    yield formula
    if not isinstance(formula, Atom):
        for arg in formula.args:
            yield from walk(arg)


def atoms(formula: Formula) -> list[Atom]:
    return list(dict.fromkeys(part for part in walk(formula) if isinstance(part, Atom)))


def is_temporal(formula: Formula) -> bool:
    return any(isinstance(part, Timed) or is_op(part, *"XFGURW") for part in walk(formula))


def is_timed(formula: Formula) -> bool:
    return any(isinstance(part, Timed) for part in walk(formula))


def holds_if(proposition: Formula, is_true: Callable[[Atom], Any]) -> Any:
    """The truth of a normal formula with no temporal operator. The atoms' may be whole arrays."""
    if isinstance(proposition, Atom):
        return is_true(proposition)
    every = len(proposition.args)
    least = (
        proposition.least
        if isinstance(proposition, Count)
        else {"&": every, "|": 1}[proposition.name]
    )
    values = (holds_if(arg, is_true) for arg in proposition.args)
    if every and least in (1, every):
        return reduce(or_ if least == 1 else and_, values)
    return sum(values) >= least


def robots_of(formula: Formula) -> list[int]:
    return sorted({atom.robot for atom in atoms(formula)})


def next_depth(formula: Formula) -> int:
    """How many steps it counts ahead. It cannot count a letter's repeats beyond one more."""
    if isinstance(formula, Atom):
        return 0
    own = formula.last if isinstance(formula, Timed) else formula.name == "X"
    return own + max(map(next_depth, formula.args), default=0)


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
    """The parts that top-level `&` joins. `all@PLACE` and `forall` count as one, as written."""
    if type(formula) is Op and formula.name == "&" and all(arg.text for arg in formula.args):
        return [part for arg in formula.args for part in conjuncts(arg)]
    return [formula]
