"""A problem's formulas and regions as arrays, for the kernels."""

from collections.abc import Sequence

import numpy as np

from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels import formulas as kernel
from microrobot_planner.exact.kernels.distances import Regions, label_regions
from microrobot_planner.exact.kernels.formulas import LEAF, NODE, Formulas
from microrobot_planner.exact.kernels.jit import Ints
from microrobot_planner.ltl.formula import (
    FALSE,
    TRUE,
    Atom,
    Count,
    Formula,
    Op,
    Timed,
    goal_of,
    next_depth,
)

_OPERATORS = {
    "&": kernel.AND,
    "|": kernel.OR,
    "X": kernel.NEXT,
    "F": kernel.EVENTUALLY,
    "G": kernel.ALWAYS,
    "U": kernel.UNTIL,
    "R": kernel.RELEASE,
}
_KEEPS_OUT, _SENDS, _TEMPORAL = range(3)


class Tables:
    """`ties` gives one number to places that a conjunct orders among several robots, else 0.

    `lenient` are the `formulas` with no deadlines, if they have any.
    """

    def __init__(self, grid: Grid, conjuncts: Sequence[Formula]) -> None:
        self._grid = grid
        self._numbers: dict[frozenset[int], int] = {}
        self._members: list[Ints] = []
        self._nodes: list[tuple[int, ...]] = []
        self._children: list[int] = []
        self._leaves: list[tuple[int, int, int]] = []
        first_node, first_leaf = [0], [0]
        for conjunct in conjuncts:
            self._add(conjunct, {}, first_node[-1])
            first_node.append(len(self._nodes))
            first_leaf.append(len(self._leaves))
        depths = list(map(next_depth, conjuncts))
        counts_steps, team = np.array(depths, bool).view(np.uint8), len(grid.starts)
        self.formulas = Formulas(
            nodes=np.array(self._nodes, NODE),
            children=np.array(self._children, np.int32),
            leaves=np.array(self._leaves, LEAF),
            first_node=np.array(first_node, np.int32),
            first_leaf=np.array(first_leaf, np.int32),
            watches=np.tile(counts_steps, (team, 1)),
            stands_in=np.zeros((team, team), np.uint8),
            counts_steps=counts_steps,
            depth=max(depths, default=0),
            longest_stay=max(map(_longest_stay, conjuncts), default=0),
        )
        nodes = self.formulas.nodes.copy()
        is_deadline = nodes["operator"] == kernel.UNTIL_WITHIN
        nodes["operator"][is_deadline] = kernel.UNTIL
        self.lenient = self.formulas._replace(nodes=nodes) if is_deadline.any() else None
        self.regions = Regions(
            starts=np.cumsum([0, *map(len, self._members)], dtype=np.int32),
            members=np.concatenate([np.empty(0, np.int32), *self._members]),
            labels=np.empty((len(self._members), grid.size), np.int16),
            wide=np.array([self._is_wide(region) for region in self._numbers.values()], np.uint8),
        )
        label_regions(grid.lattice.neighbours, self.regions)
        self.ties = self._relate(conjuncts, first_leaf)

    def _is_wide(self, region: int) -> bool:
        return 2 * len(self._members[region]) > self._grid.size

    def _add(self, formula: Formula, known: dict[Formula, int], first: int) -> int:
        """The node's number within its conjunct, whose first node has this index."""
        if (number := known.get(formula)) is not None:
            return number
        if isinstance(formula, Atom):
            region = self._numbers.setdefault(formula.waypoints, len(self._members))
            if region == len(self._members):
                self._members.append(np.flatnonzero(self._grid.where(formula)).astype(np.int32))
            rank = _KEEPS_OUT if self._is_wide(region) else _SENDS
            node = kernel.ATOM, 0, 0, len(self._leaves), 0, rank
            self._leaves.append((formula.robot, region, len(self._nodes) - first))
        else:
            operator, amount, args = _operation(formula)
            children, rank = [self._add(arg, known, first) for arg in args], _TEMPORAL
            if operator in (kernel.AND, kernel.OR, kernel.AT_LEAST):
                ranks = {child: self._nodes[first + child][-1] for child in children}
                children.sort(key=ranks.__getitem__)
                rank = max(ranks.values(), default=_KEEPS_OUT)
            node = operator, len(self._children), len(children), -1, amount, rank
            self._children += children
        self._nodes.append(node)
        known[formula] = len(self._nodes) - 1 - first
        return known[formula]

    def _relate(self, conjuncts: Sequence[Formula], first_leaf: list[int]) -> Ints:
        """Note which robots each conjunct names, and which of them it offers a choice of."""
        ties = np.zeros(self._grid.size, np.int32)
        for index, conjunct in enumerate(conjuncts):
            named: dict[int, list[int]] = {}
            for robot, region, _ in self._leaves[first_leaf[index] : first_leaf[index + 1]]:
                self.formulas.watches[robot, index] = 1
                named.setdefault(region, []).append(robot)
            for robots in named.values():
                if len(robots) > 1:
                    self.formulas.stands_in[np.ix_(robots, robots)] = 1
            if len(set().union(*named.values())) > 1 and not goal_of(conjunct):
                wide = self.regions.wide[list(named), None] != 0  # such a region negates a place
                places = ((self.regions.labels[list(named)] >= 0) != wide).any(axis=0)
                ties[places | np.isin(ties, ties[places & (ties > 0)])] = index + 1
        return np.unique(np.append(ties, 0), return_inverse=True)[1][:-1].astype(np.int32)


def _operation(formula: Op | Timed | Count) -> tuple[int, int, Sequence[Formula]]:
    """A node's operator, its amount and its children."""
    if isinstance(formula, Count):
        return kernel.AT_LEAST, formula.least, formula.args
    if isinstance(formula, Op):
        return _OPERATORS[formula.name], 1, formula.args
    if formula.operator == "X":
        return kernel.NEXT, formula.last, formula.args
    if formula.operator in "FU":
        return kernel.UNTIL_WITHIN, formula.last, (TRUE, *formula.args)[-2:]
    return kernel.RELEASE_WITHIN, formula.last, (FALSE, *formula.args)[-2:]


def _longest_stay(formula: Formula) -> int:
    if isinstance(formula, Atom):
        return 0
    own = (
        formula.last * (formula.operator in "XGR")
        if isinstance(formula, Timed)
        else formula.name == "X"
    )
    return own + max(map(_longest_stay, formula.args), default=0)
