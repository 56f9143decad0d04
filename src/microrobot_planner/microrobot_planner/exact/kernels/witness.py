"""Why a word meets the formulas: which atoms are needed when.

Formulas have no negation, so any other word in which those atoms hold then meets them too.
"""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.basics import below, reseed
from microrobot_planner.exact.kernels.distances import Regions
from microrobot_planner.exact.kernels.formulas import (
    ALWAYS,
    AND,
    AT_LEAST,
    ATOM,
    EVENTUALLY,
    NEXT,
    OR,
    RELEASE_WITHIN,
    UNTIL,
    UNTIL_WITHIN,
    Formulas,
    Lasso,
    Nodes,
    evaluate,
    following,
    later_by,
)
from microrobot_planner.exact.kernels.jit import (
    Bytes,
    Bytes2,
    Ints,
    Ints2,
    Row,
    Shorts,
    Shorts2,
    kernel,
    light,
)

BEGINS, COUNTED, ESSENTIAL = 1, 2, 4
"""Marks on a letter. It BEGINS a phase if other nodes are needed than at the letter before. It is
COUNTED if an X or a deadline runs, and ESSENTIAL if it needs a node that the next does not."""


class Witness(NamedTuple):
    """`truth` and `needs` are by leaf and time, and `marks` by conjunct and time.

    A leaf is `pinned` if its conjunct needs several robots, or counts steps. One robot can then not
    choose other times for it.
    """

    truth: Bytes2
    needs: Bytes2
    marks: Bytes2
    pinned: Bytes


@kernel
def read_atoms(formulas: Formulas, regions: Regions, paths: Ints2) -> Bytes2:
    """The leaves' truth, by time, for paths whose last column is the return to the lap's start."""
    truth = np.empty((len(formulas.leaves), paths.shape[1] - 1), np.uint8)
    for index in range(len(truth)):
        leaf = formulas.leaves[index]
        labels, path, row = regions.labels[leaf.region], paths[leaf.robot], truth[index]
        for time in range(len(row)):
            row[time] = labels[np.uint32(path[time])] >= 0
    return truth


@light
def _need_one_of(nodes: Nodes, children: Ints, need: Bytes, values: Shorts2, needs: Bytes2) -> None:
    """Children come by rank. Within the lowest that holds, keep to one for as long as it does."""
    chosen = -1
    for time in range(len(need)):
        if not need[time]:
            continue
        if chosen >= 0 and values[chosen, time]:
            chosen = -1
        for child in children:
            if chosen >= 0 and nodes[child].rank >= nodes[chosen].rank:
                break
            if not values[child, time]:
                chosen = child
        needs[chosen, time] = 1


@light
def _need_some(
    least: int, children: Ints, need: Bytes, values: Shorts2, needs: Bytes2, lasts: Ints
) -> None:
    """Those that will hold the longest, so that the robots that are next to go are free early.

    `lasts` is room for the time until which each holds.
    """
    lasts[: len(children)] = -1
    for time in range(len(need)):
        if not need[time]:
            continue
        is_same = time > 0 and need[time - 1] != 0
        for index, child in enumerate(children):
            if values[child, time]:
                is_same &= lasts[index] < 0
                lasts[index] = -1
            elif lasts[index] < time:
                is_same, lasts[index] = False, time
                while lasts[index] + 1 < len(need) and not values[child, lasts[index] + 1]:
                    lasts[index] += 1
        for index, child in enumerate(children):
            if is_same:
                needs[child, time] |= needs[child, time - 1] and not values[child, time]
                continue
            ahead = 0
            for other in range(len(children)):
                ahead += lasts[other] + (other < index) > lasts[index]
            needs[child, time] |= ahead < least


@light
def _need_once(need: Bytes, goal: Shorts, goal_need: Bytes, lasso: Lasso) -> None:
    """One time serves for all: the first after the last need, or any in the lap."""
    first, last, time = lasso.length, -1, 0
    for time in range(lasso.length):
        if need[time]:
            first, last = min(first, time), time
    time = last
    while time < lasso.lap_begins and goal[time]:
        time += 1
    if time >= lasso.lap_begins:
        time = lasso.lap_begins + below(lasso.length - lasso.lap_begins)
        while goal[time]:
            time = following(lasso, time)
    goal_need[time] = 1
    need[min(first, lasso.lap_begins) : time + 1 if last < lasso.lap_begins else lasso.length] = 1


@light
def _need_while(
    need: Bytes, ends: Shorts, each: Bytes, at_end: Bytes, lasso: Lasso, last_too: bool
) -> None:
    """For U and R: one side is needed up to the first time at which the other side holds."""
    is_open = False
    for first in 0, lasso.lap_begins:
        for time in range(first, lasso.length):
            if is_open or need[time]:
                need[time], is_open = 1, ends[time] != 0
                at_end[time] |= not is_open
                each[time] |= is_open or last_too


@light
def _prolong(need: Bytes, steps: int, ends: Shorts, may_end: bool, lasso: Lasso) -> None:
    """Each need goes on for so many more steps, or if it may, until `ends` holds."""
    left = 0
    for first in 0, lasso.lap_begins:
        for time in range(first, lasso.length):
            left = steps + 1 if need[time] == 1 else left
            if left and not need[time]:
                need[time] = 2  # so that the second pass does not begin anew here
            left = 0 if may_end and not ends[time] else max(left - 1, 0)
    for time in range(lasso.length):
        need[time] = need[time] != 0


@light
def _pass_down(
    nodes: Nodes,
    index: int,
    children: Ints,
    values: Shorts2,
    needs: Bytes2,
    lasso: Lasso,
    room: Ints,
) -> None:
    operator, amount, need = nodes[index].operator, nodes[index].amount, needs[index]
    if operator == OR:
        _need_one_of(nodes, children, need, values, needs)
    elif operator == EVENTUALLY:
        _need_once(need, values[children[0]], needs[children[0]], lasso)
    elif operator == NEXT:
        for time in range(lasso.length):
            needs[children[0], later_by(lasso, time, amount)] |= need[time]
        _prolong(need, amount - 1, values[index], False, lasso)
    elif operator == AT_LEAST:
        _need_some(amount, children, need, values, needs, room)
    elif operator == RELEASE_WITHIN:
        _prolong(need, amount, values[children[0]], True, lasso)
        for time in range(lasso.length):
            needs[children[1], time] |= need[time]
            needs[children[0], time] |= need[time] and not values[children[0], time]
    elif operator in (AND, ALWAYS):
        if operator == ALWAYS:
            need[min(_first(need), lasso.lap_begins) :] = 1
        for child in children:
            for time in range(lasso.length):
                needs[child, time] |= need[time]
    else:
        is_until = operator in (UNTIL, UNTIL_WITHIN)
        ends, other = children[int(is_until)], children[int(not is_until)]
        _need_while(need, values[ends], needs[other], needs[ends], lasso, not is_until)


@light
def _first(need: Bytes) -> int:
    time = 0
    while time < len(need) and not need[time]:
        time += 1
    return time


@light
def _mark(marks: Bytes, need: Bytes, node: Row, lasso: Lasso) -> None:
    for time in range(1, lasso.length):
        marks[time] |= BEGINS * (need[time] != need[time - 1])
    for time in range(lasso.length - 1):
        marks[time] |= ESSENTIAL * (need[time] > need[time + 1])
    marks[lasso.length - 1] |= ESSENTIAL * (need[lasso.length - 1] > need[lasso.lap_begins])
    if _counts_steps(node):  # a rule that holds for a window may as well hold for longer
        kind = ESSENTIAL | COUNTED * (node.operator != RELEASE_WITHIN)
        kind |= BEGINS * (node.operator != NEXT or node.amount > 1)
        for time in range(lasso.length):
            marks[time] |= kind * need[time]


@light
def _counts_steps(node: Row) -> bool:
    return node.operator == NEXT or node.operator >= UNTIL_WITHIN


@light
def _explain(
    formulas: Formulas,
    conjunct: int,
    values: Shorts2,
    needs: Bytes2,
    lasso: Lasso,
    witness: Witness,
    room: Ints,
) -> None:
    nodes = formulas.nodes[formulas.first_node[conjunct] : formulas.first_node[conjunct + 1]]
    needs[: len(nodes)] = 0
    needs[len(nodes) - 1, 0] = 1
    robot, is_pinned = -1, False
    for index in range(len(nodes) - 1, -1, -1):
        node = nodes[index]
        if _first(needs[index]) == lasso.length:
            continue
        if node.operator == ATOM:
            is_pinned |= robot >= 0 and robot != formulas.leaves[node.leaf].robot
            robot = formulas.leaves[node.leaf].robot
            for time in range(lasso.length):
                witness.needs[node.leaf, time] = needs[index, time]
        else:
            children = formulas.children[node.first_child : node.first_child + node.children]
            _pass_down(nodes, index, children, values, needs, lasso, room)
            is_pinned |= _counts_steps(node)
        _mark(witness.marks[conjunct], needs[index], node, lasso)
    witness.pinned[formulas.first_leaf[conjunct] : formulas.first_leaf[conjunct + 1]] = is_pinned


@kernel
def find_witness(formulas: Formulas, witness: Witness, lap_begins: int, seed: int) -> bool:
    """Fill in a blank witness from its `truth`. False if some formula does not hold."""
    reseed(seed)
    lasso, most = Lasso(witness.truth.shape[1], lap_begins), 0
    for conjunct in range(len(witness.marks)):
        most = max(most, formulas.first_node[conjunct + 1] - formulas.first_node[conjunct])
    values, needs = (
        np.empty((most, lasso.length), np.int16),
        np.empty((most, lasso.length), np.uint8),
    )
    room = np.empty(most, np.int32)
    for conjunct in range(len(witness.marks)):
        for leaf in range(formulas.first_leaf[conjunct], formulas.first_leaf[conjunct + 1]):
            value, truth = values[formulas.leaves[leaf].node], witness.truth[leaf]
            for time in range(lasso.length):
                value[time] = 1 - truth[time]
        if evaluate(formulas, conjunct, values, lasso):
            return False
        _explain(formulas, conjunct, values, needs, lasso, witness, room)
    return True
