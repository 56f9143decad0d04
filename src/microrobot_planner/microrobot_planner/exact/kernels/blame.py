"""From a conjunct that is false, down to an atom on the cheapest way to make it true."""

from typing import NamedTuple

from microrobot_planner.exact.kernels.basics import chance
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
    following,
    later_by,
)
from microrobot_planner.exact.kernels.jit import Ints, Shorts, Shorts2, light, whole


class Blame(NamedTuple):
    """A leaf, or else -1, that should hold at this time.

    Under a window, it should hold `until` this step too, which may be past the word's end. Else -1.
    """

    leaf: int
    time: int
    until: int


@light
def _cheapest_time(value: Shorts, time: int, lasso: Lasso) -> int:
    best = time
    for other in range(min(time, lasso.lap_begins), lasso.length):
        if value[other] < value[best]:
            best = other
    return best


@light
def _broken_time(value: Shorts, time: int, lasso: Lasso) -> int:
    best, found = time, 0
    for other in range(min(time, lasso.lap_begins), lasso.length):
        if value[other] and (not found or chance(0.3 / found)):
            best = other
        found += value[other] > 0
    return best


@light
def _broken_side(
    values: Shorts2, children: Ints, time: int, lasso: Lasso, is_until: bool, price: Shorts
) -> tuple[int, int]:
    """For U and R: the side to mend, and when."""
    left, right = children[0], children[1]
    for _ in range(2 * lasso.length):
        if values[right, time] and (not is_until or values[right, time] <= price[time]):
            break
        if values[left, time] and (is_until or values[left, time] <= price[time]):
            return left, time
        time = following(lasso, time)
    return right, time


@light
def _broken_within(
    values: Shorts2, children: Ints, time: int, lasso: Lasso, is_until: bool, steps: int
) -> tuple[int, int]:
    """For a window: the side to mend, and how many steps on."""
    left, right, spent, least, best, gap = children[0], children[1], 0, -1, 0, -1
    for step in range(min(steps, lasso.length) + 1):
        now = later_by(lasso, time, step)
        if is_until:
            if least < 0 or spent + values[right, now] < least:
                least, best = spent + values[right, now], step
            gap = step if gap < 0 and values[left, now] else gap
            spent += values[left, now]
        elif values[right, now]:
            return (left, best) if 0 <= least < values[right, now] else (right, step)
        elif least < 0 or values[left, now] < least:
            least, best = values[left, now], step
    return (left, gap) if 0 <= gap < best else (right, best)


@light
def _broken_child(values: Shorts2, children: Ints, time: int, is_a_choice: bool) -> int:
    chosen = whole(children[0])
    for child in children:
        is_cheaper = is_a_choice and 0 < values[child, time] < values[chosen, time]
        if is_cheaper or not values[chosen, time]:
            chosen = child
    return chosen


@light
def find_blame(formulas: Formulas, conjunct: int, values: Shorts2, lasso: Lasso) -> Blame:
    nodes = formulas.nodes[formulas.first_node[conjunct] : formulas.first_node[conjunct + 1]]
    index, time, beyond, is_timed = len(nodes) - 1, 0, 0, False
    while nodes[index].operator != ATOM and nodes[index].children:
        node = nodes[index]
        children = formulas.children[node.first_child : node.first_child + node.children]
        chosen, steps = whole(children[0]), 0
        if node.operator in (AND, OR, AT_LEAST):
            chosen = _broken_child(values, children, time, node.operator != AND)
        elif node.operator == NEXT:
            steps, is_timed = node.amount, is_timed or node.amount > 1
        elif node.operator == EVENTUALLY:
            time, beyond = _cheapest_time(values[chosen], time, lasso), 0
        elif node.operator == ALWAYS:
            time, beyond = _broken_time(values[chosen], time, lasso), 0
        elif node.operator in (UNTIL_WITHIN, RELEASE_WITHIN):
            is_until = node.operator == UNTIL_WITHIN
            chosen, steps = _broken_within(values, children, time, lasso, is_until, node.amount)
            if not is_until and chosen == children[1]:
                beyond, is_timed = beyond + node.amount - steps, True
        else:
            chosen, time = _broken_side(
                values, children, time, lasso, node.operator == UNTIL, values[index]
            )
        then = later_by(lasso, time, steps)
        index, time, beyond = chosen, then, beyond + time + steps - then
    return Blame(whole(nodes[index].leaf), whole(time), whole(time + beyond if is_timed else -1))
