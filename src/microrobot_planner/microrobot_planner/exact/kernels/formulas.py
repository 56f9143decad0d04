"""Formulas as tables, and their values on a word that ends in a lap. No automaton is involved.

A value is the price of making a formula true: 0 if it holds. Given the atoms' prices, `and` adds
and `or` takes the least, so the same pass tells whether a formula holds and how best to mend it.
"""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.kernels.jit import Bytes, Bytes2, Ints, Shorts, Shorts2, light, record

ATOM, AND, OR, AT_LEAST, NEXT, EVENTUALLY, ALWAYS, UNTIL, RELEASE = range(9)
UNTIL_WITHIN, RELEASE_WITHIN = 9, 10
"""Their windows begin now. A bounded F is `true U`, and a bounded G is `false R`."""

NODE = record("operator", "first_child", "children", "leaf", "amount", "rank")
"""`amount` is a count's least, or the steps of an X or a window.

`rank` is 0 for a node that only keeps robots out of places, 2 for a temporal one, and else 1.
"""

LEAF = record("robot", "region", "node")
"""An atom of one conjunct."""

Nodes = Annotated[NDArray[np.void], numba.from_dtype(NODE)[::1]]
Leaves = Annotated[NDArray[np.void], numba.from_dtype(LEAF)[::1]]


class Formulas(NamedTuple):
    """Conjunct c has nodes[first_node[c]:first_node[c + 1]], and its leaves likewise.

    Within a conjunct, nodes are numbered from 0, each after its children. The last is the root.
    """

    nodes: Nodes
    children: Ints
    leaves: Leaves
    first_node: Ints
    first_leaf: Ints
    watches: Bytes2  # by robot and conjunct: whether that robot's visits can change its value
    stands_in: Bytes2  # by two robots: whether a conjunct has them both for one region
    counts_steps: Bytes  # by conjunct: whether it has an X or a window
    depth: int  # the most steps that a conjunct counts
    longest_stay: int  # likewise without deadlines, which never call for waiting


class Lasso(NamedTuple):
    """The shape of a word: after letter `length - 1` comes letter `lap_begins` again."""

    length: int
    lap_begins: int


@light
def following(lasso: Lasso, time: int) -> int:
    return time + 1 if time + 1 < lasso.length else lasso.lap_begins


@light
def later_by(lasso: Lasso, time: int, steps: int) -> int:
    if time + steps < lasso.length:
        return time + steps
    return lasso.lap_begins + (time + steps - lasso.length) % (lasso.length - lasso.lap_begins)


@light
def _add(value: Shorts, other: Shorts, length: int) -> None:
    for time in range(length):
        value[time] = min(np.int32(value[time]) + np.int32(other[time]), np.int32(NEVER))


@light
def _lower(value: Shorts, other: Shorts, length: int) -> None:
    for time in range(length):
        value[time] = min(value[time], other[time])


@light
def _eventually(value: Shorts, goal: Shorts, lasso: Lasso) -> None:
    least = NEVER
    for time in range(lasso.lap_begins, lasso.length):
        least = min(least, goal[time])
    for time in range(lasso.length - 1, -1, -1):
        value[time] = least = min(least, goal[time])


@light
def _always(value: Shorts, rule: Shorts, lasso: Lasso) -> None:
    total = 0
    for time in range(lasso.length - 1, -1, -1):
        value[time] = total = min(total + rule[time], NEVER)
    value[lasso.lap_begins : lasso.length] = value[lasso.lap_begins]


@light
def _binary(value: Shorts, left: Shorts, right: Shorts, lasso: Lasso, is_until: bool) -> None:
    """One pass over the lap settles its first letter, and a second pass settles the rest."""
    later = NEVER if is_until else 0
    for first in lasso.lap_begins, 0:
        for time in range(lasso.length - 1, first - 1, -1):
            if is_until:
                later = min(right[time], left[time] + later)
            else:
                later = min(right[time] + min(left[time], later), NEVER)
            value[time] = later


@light
def _at_least(value: Shorts, values: Shorts2, children: Ints, least: int, length: int) -> None:
    """Each atom that is lacking is priced as the cheapest false one."""
    for time in range(length):
        lacking, price = least, NEVER
        for child in children:
            if values[child, time]:
                price = min(price, values[child, time])
            else:
                lacking -= 1
        value[time] = min(max(lacking, 0) * price, NEVER)


@light
def _until_within(value: Shorts, left: Shorts, right: Shorts, lasso: Lasso, steps: int) -> None:
    """It keeps one candidate and its distance, so a price may be too high, but a 0 is exact."""
    later, away = NEVER, 0
    for first in lasso.lap_begins, 0:
        for time in range(lasso.length - 1, first - 1, -1):
            later, away = left[time] + later, away + 1
            if right[time] <= later or away > steps:
                later, away = right[time], 0
            value[time] = later


@light
def _release_within(value: Shorts, left: Shorts, right: Shorts, lasso: Lasso, steps: int) -> None:
    """The price is that of mending the first step that is broken."""
    later, away = 0, 0
    for first in lasso.lap_begins, 0:
        for time in range(lasso.length - 1, first - 1, -1):
            later, away = min(left[time], later) * (away < steps), away + 1
            if right[time]:
                later, away = right[time], 0
            value[time] = later


@light
def evaluate(formulas: Formulas, conjunct: int, values: Shorts2, lasso: Lasso) -> int:
    """Fill values[node, time] from those of the atoms. Returns the conjunct's own value."""
    first, last = formulas.first_node[conjunct], formulas.first_node[conjunct + 1]
    for index in range(last - first):
        node, value = formulas.nodes[first + index], values[index]
        children = formulas.children[node.first_child : node.first_child + node.children]
        if node.operator == AND:
            value[: lasso.length] = 0
            for child in children:
                _add(value, values[child], lasso.length)
        elif node.operator == OR:
            value[: lasso.length] = NEVER
            for child in children:
                _lower(value, values[child], lasso.length)
        elif node.operator == NEXT:
            for time in range(lasso.length):
                value[time] = values[children[0], later_by(lasso, time, node.amount)]
        elif node.operator == EVENTUALLY:
            _eventually(value, values[children[0]], lasso)
        elif node.operator == ALWAYS:
            _always(value, values[children[0]], lasso)
        elif node.operator == AT_LEAST:
            _at_least(value, values, children, node.amount, lasso.length)
        elif node.operator == UNTIL_WITHIN:
            _until_within(value, values[children[0]], values[children[1]], lasso, node.amount)
        elif node.operator == RELEASE_WITHIN:
            _release_within(value, values[children[0]], values[children[1]], lasso, node.amount)
        elif node.operator in (UNTIL, RELEASE):
            _binary(value, values[children[0]], values[children[1]], lasso, node.operator == UNTIL)
    return values[last - first - 1, 0]
