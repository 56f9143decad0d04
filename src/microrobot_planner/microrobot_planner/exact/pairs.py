"""Bounds from robots two at a time: what a pair needs beyond its robots' own costs."""

import math
from collections.abc import Sequence
from itertools import combinations

import networkx as nx
import numpy as np

from microrobot_planner.exact import joint
from microrobot_planner.exact.motion import Effort, Incumbent
from microrobot_planner.exact.problem import Problem
from microrobot_planner.exact.single_robot import SingleRobotCosts

_FIRST_BUDGET = 50_000  # work for each pair; it grows with each round
_MAX_BUDGET = 4_000_000


def bound_by_pairs(
    problem: Problem, solos: Sequence[SingleRobotCosts], laps: bool, incumbent: Incumbent
) -> Effort:
    """Disjoint pairs' extra costs add up. Robots that the task ties together go first."""
    alone = sum(solo.least for solo in solos)
    extras = nx.Graph()
    pending = sorted(
        combinations(problem.robots, 2), key=lambda pair: pair[1] not in problem.partners(pair[0])
    )
    budget = _FIRST_BUDGET
    while pending and budget <= _MAX_BUDGET:
        undecided = []
        for pair in pending:
            space, result, spent = joint.Space(problem, solos, pair, laps), Incumbent(), 0
            searches = [joint.refute(space, result)] * laps + [joint.prove(space, result)]
            yield 1000
            for search in searches:
                for work in search:
                    yield work
                    if (spent := spent + work) > budget:
                        break
            if result.bound == math.inf:
                incumbent.prove(math.inf)
                return
            if not result.is_settled:
                undecided.append(pair)
            if (extra := result.bound - sum(solos[robot].least for robot in pair)) > 0:
                extras.add_edge(*pair, weight=extra)
                matching = nx.max_weight_matching(extras)
                extra = sum(extras.edges[edge]["weight"] for edge in matching)
                incumbent.prove_floors(moves=int(alone + extra))
        pending, budget = undecided, 4 * budget


def can_all_rest(problem: Problem, solos: Sequence[SingleRobotCosts]) -> bool:
    """False if two robots can only come to rest too close to each other."""
    places = [np.flatnonzero((solo.lap_floors == 0).any(axis=0)).astype(np.int32) for solo in solos]
    few = [where for where in places if len(where) <= 1000]
    return all(problem.grid.apart(a, b).any() for a, b in combinations(few, 2))
