"""The search that both engines share: a path to each final state, and a cycle through it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from microrobot_core.plan import TeamState
from microrobot_planner.paper.dijkstra import UNREACHED, ShortestPaths
from microrobot_planner.paper.product_automaton import ProductAutomaton
from microrobot_planner.paper.separation import Indices


class Lasso(NamedTuple):
    """τ = τ^pre [τ^suf]^ω."""

    prefix: tuple[TeamState, ...]
    suffix: tuple[TeamState, ...]


def plans(product: ProductAutomaton) -> Iterator[Lasso]:
    """Ever cheaper plans, up to the product's best. There are none if it has no accepting cycle.

    If the team can end at rest, the cheapest way to do so is the only plan given.
    """
    if len(resting := product.resting()):
        state = int(resting[product.prefixes.cost[resting].argmin()])
        yield Lasso(product.prefix(state), product.project([state]))
    else:
        yield from _plans_with_laps(product)


def _plans_with_laps(product: ProductAutomaton) -> Iterator[Lasso]:
    """Minimise J(τ^f), the cost of the path to f plus that of the cycle, over the final states f.

    A search for each f would take hours. So one search starts from all the remaining final states
    together, each at the cost of its prefix. The cost at which it arrives at f is at most J(τ^f),
    and that rules out most of them.
    """
    best, finals = UNREACHED, product.final()
    while len(finals):
        bounds, cycle = _search_from(product, finals, best)
        hopeful = bounds < best
        finals, bounds = finals[hopeful], bounds[hopeful]
        if not len(finals) or (best == UNREACHED and cycle[0] not in finals):
            continue  # there may be no cycle at all, and dropping states is the fast way to tell
        final, cost = cycle[-1], int(bounds.min())
        if cycle[0] != final:
            costs, cycle = _search_from(product, np.array([final]), best)
            cost = int(costs[0])
        if cost < best:
            best = cost
            yield Lasso(product.prefix(final), product.project(cycle[:-1]))
        finals = finals[(finals != final) & (bounds < best)]


def _search_from(
    product: ProductAutomaton, finals: Indices, below: int
) -> tuple[Indices, list[int]]:
    """The cost of arriving at each of these states from any of them, and the cheapest such path."""
    paths = ShortestPaths(product.team, product.buchi)
    goal = int(finals[0]) if len(finals) == 1 else None
    paths.spread(finals, product.prefixes.cost[finals], below=below, goal=goal)
    costs = paths.cost[finals].astype(np.intp)
    return costs, paths.path(int(finals[costs.argmin()])) if costs.min() < below else []
