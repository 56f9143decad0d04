"""Bounds from robots a few at a time: what a group needs beyond its robots' own costs."""

import math
from collections.abc import Generator, Sequence
from itertools import combinations

import numpy as np

from microrobot_planner.exact import joint
from microrobot_planner.exact.motion import Effort, Incumbent
from microrobot_planner.exact.problem import Problem
from microrobot_planner.exact.single_robot import SingleRobotCosts

_FIRST_BUDGET = 50_000  # work for each group; it grows with each round
_GROWTH_BUDGET = 500_000
_MAX_GROUP = 3
_GROWN = 3  # of the groups of one size
_MAX_BUDGET = 16_000_000
_LARGE_TRIED = 5

Group = tuple[int, ...]


def bound_by_groups(
    problem: Problem, solos: Sequence[SingleRobotCosts], laps: bool, incumbent: Incumbent
) -> Effort:
    """Disjoint groups' extra costs add up. The costliest grow by a robot at a time."""
    alone = sum(solo.least for solo in solos)
    extras: dict[Group, int] = {}
    pairs = sorted(
        combinations(problem.robots, 2), key=lambda pair: pair[1] not in problem.partners(pair[0])
    )
    pending: list[Group] = list(pairs)
    budget, size = _FIRST_BUDGET, 2
    while budget <= _MAX_BUDGET:
        undecided = []
        for group in pending:
            result = yield from _settle(problem, solos, group, laps, budget)
            if result.bound == math.inf:
                incumbent.prove(math.inf)
                return
            if not result.is_settled:
                undecided.append(group)
            extra = int(result.bound) - sum(solos[robot].least for robot in group)
            if extra > extras.get(group, 0):
                extras[group] = extra
                incumbent.prove_floors(cost=alone + _best_packing(extras))
                yield 200 * len(extras)
        pending, budget = undecided, 4 * budget
        if size < min(len(solos) - 1, _MAX_GROUP) and (not pending or budget > _GROWTH_BUDGET):
            costliest = sorted((g for g in extras if len(g) == size), key=extras.__getitem__)
            grown = (
                tuple(sorted({*g, r}))
                for g in costliest[-_GROWN:]
                for r in problem.robots
                if r not in g
            )
            pending, size = pending + list(dict.fromkeys(grown)), size + 1


def _settle(
    problem: Problem, solos: Sequence[SingleRobotCosts], group: Group, laps: bool, budget: int
) -> Generator[int, None, Incumbent]:
    space, result, spent = joint.Space(problem, solos, group, laps), Incumbent(), 0
    yield 1000
    for search in [joint.refute(space, result)] * laps + [joint.prove(space, result)]:
        for work in search:
            yield work
            if (spent := spent + work) > budget:
                break
    return result


def _best_packing(extras: dict[Group, int]) -> int:
    """The most that disjoint pairs add up to, alone or beside one of the best larger groups."""
    import networkx as nx  # it is slow to import, and small tasks never get here

    larger = sorted((group for group in extras if len(group) > 2), key=extras.__getitem__)
    totals = []
    for large in (), *larger[-_LARGE_TRIED:]:
        graph = nx.Graph()
        graph.add_weighted_edges_from(
            (*group, extra)
            for group, extra in extras.items()
            if len(group) == 2 and not set(group) & set(large)
        )
        matching = nx.max_weight_matching(graph)
        totals.append(extras.get(large, 0) + sum(graph.edges[edge]["weight"] for edge in matching))
    return max(totals)


def can_all_rest(problem: Problem, solos: Sequence[SingleRobotCosts]) -> bool:
    """False if two robots can only come to rest too close to each other."""
    places = [np.flatnonzero((solo.lap_floors == 0).any(axis=0)).astype(np.int32) for solo in solos]
    few = [where for where in places if len(where) <= 1000]
    return all(problem.grid.apart(a, b).any() for a, b in combinations(few, 2))
