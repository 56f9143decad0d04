"""The proof for a few robots that crowd each other, where the task is only `G F p` and `G p`.

Such a lap can start at any of its states and run either way. So it may as well start at one goal,
its anchor, with "come here from the start" as one more goal. A sweep from a set of anchors that may
end at any of them gives a floor. The set is halved, with each sweep pruning the next, until one
anchor is left and the lap is real.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels import patrol as kernel
from microrobot_planner.exact.kernels.jit import Bytes, Bytes2, Ints, Ints2
from microrobot_planner.exact.kernels.patrol import FAR, MOVE_BITS, Graph
from microrobot_planner.exact.motion import Effort, Incumbent, Motion
from microrobot_planner.exact.problem import Problem
from microrobot_planner.ltl.formula import Atom, Formula, goal_of, holds_if, is_op, rule_of

_MAX_PLACINGS = 12_000_000
_MAX_ROBOTS = 6
_MAX_GOALS = 12
_MAX_CELLS = 300_000_000
_MAX_FLOOR_CELLS = 30_000_000
_STRIDE = 4  # moves by which the ceiling rises after a search that found nothing


def is_patrol(problem: Problem) -> bool:
    robots, goals = len(problem.robots), sum(map(bool, map(goal_of, problem.formulas)))
    return (
        2 <= robots <= _MAX_ROBOTS
        and problem.grid.highest_cost == 1
        and problem.grid.size**robots <= _MAX_PLACINGS
        and 1 <= goals <= _MAX_GOALS
        and all(is_op(f, "G") and (goal_of(f) or rule_of(f)) for f in problem.formulas)
    )


def prove(problem: Problem, incumbent: Incumbent) -> Effort:
    """It gives up if the tables would not fit in memory, or the costs in a byte."""
    team = _Team(problem.grid, problem.robots, problem.formulas)
    yield len(team.placings)
    if team.from_start[team.from_start < FAR].max(initial=0) >= FAR - _MAX_ROBOTS:
        return
    if not all((holds & (team.from_start < FAR)).any() for holds in team.goals):
        incumbent.prove(math.inf)
        return
    # No lap through a placing is shorter than the robots' own laps through their waypoints in it.
    floors = np.zeros(len(team.placings), np.int16)
    for robot, waypoints in enumerate(team.waypoints(team.placings).T):
        formulas = [f for f in problem.asked_of([robot]) if goal_of(f)]
        if (cells := problem.grid.size**2 << len(formulas) + 1) > _MAX_FLOOR_CELLS:
            floors += min(problem.solo(robot, True).least, FAR)
        else:
            floors += _Team(problem.grid, [robot], formulas).laps_through()[waypoints]
            yield cells // 30
    floors[team.from_start == FAR] = FAR
    while not incumbent.is_settled:
        ceiling = int(min(incumbent.bound + _STRIDE, incumbent.ceiling))
        kept = np.flatnonzero(floors < ceiling).astype(np.int32)
        if ceiling >= FAR or len(kept) << len(team.goals) > _MAX_CELLS:
            return
        goals = sorted((holds[kept] for holds in team.goals), key=np.count_nonzero)
        part = _Part(
            kernel.restrict(team.graph, kept), kept, _tolls(goals[1:], team.from_start[kept])
        )
        no_floor = np.zeros((1 << len(goals), len(kept)), np.uint8)
        yield from _narrow(team, part, np.flatnonzero(goals[0]), no_floor, ceiling, incumbent)
        incumbent.prove(ceiling)


class _Part(NamedTuple):
    """The placings that are still of interest: their graph, their nodes in the whole, and tolls."""

    graph: Graph
    nodes: Ints
    tolls: Bytes2


class _Team:
    def __init__(self, grid: Grid, robots: Sequence[int], formulas: Sequence[Formula]) -> None:
        self.grid, self._robots = grid, list(robots)
        count, everywhere = len(robots), np.arange(grid.size, dtype=np.int32)
        allowed = np.ones((grid.size,) * count, bool)
        for a, b in combinations(range(count), 2):
            allowed &= grid.apart(everywhere, everywhere).reshape(self._shape(a, b))
        for rule in filter(None, map(rule_of, formulas)):
            allowed &= self._holds(rule)
        self.placings: Ints = np.flatnonzero(allowed).astype(np.int32)
        self.graph = self.connect(self.placings, every_step=False)
        self.goals = [
            np.broadcast_to(self._holds(goal), allowed.shape)[allowed]
            for goal in filter(None, map(goal_of, formulas))
        ]
        start = grid.starts[self._robots] @ grid.size ** np.arange(count)
        no_tolls = np.empty((0, len(self.placings)), np.uint8)
        self.from_start: Bytes = _sweep(self.graph, no_tolls, self.placings == start)[0][0]

    def connect(self, placings: Ints, every_step: bool) -> Graph:
        node_of = np.full(self.grid.size ** len(self._robots), -1, np.int32)
        node_of[placings] = np.arange(len(placings))
        return kernel.connect(self.grid.lattice, len(self._robots), placings, node_of, every_step)

    def waypoints(self, placings: Ints) -> Ints2:
        digits = np.unravel_index(placings, (self.grid.size,) * len(self._robots))
        return np.transpose(digits[::-1])

    def points(self, nodes: Ints) -> Ints2:
        """Every robot's x and y in a row, for each node."""
        return self.grid.lattice.points[self.waypoints(self.placings[nodes])].reshape(
            len(nodes), -1
        )

    def laps_through(self) -> Bytes:
        """For one robot: by waypoint, the fewest moves in a prefix and a lap that passes it."""
        tolls, nodes = _tolls(self.goals, self.from_start), range(len(self.placings))
        return np.array([_sweep(self.graph, tolls, node)[0][-1, node] for node in nodes])

    def _shape(self, *indices: int) -> list[int]:
        return [self.grid.size if i in indices else 1 for i in reversed(range(len(self._robots)))]

    def _holds(self, proposition: Formula) -> NDArray[np.bool_]:
        def where(atom: Atom) -> NDArray[np.bool_]:
            return self.grid.where(atom).reshape(self._shape(self._robots.index(atom.robot)))

        return np.asarray(holds_if(proposition, where))


def _narrow(
    team: _Team,
    part: _Part,
    anchors: NDArray[np.intp],
    onward: Bytes2,
    ceiling: int,
    incumbent: Incumbent,
) -> Effort:
    """Offer the shortest lap under the ceiling through any of these anchors."""
    ceiling = int(min(ceiling, incumbent.ceiling))
    costs, visited = _sweep(part.graph, part.tolls, anchors, onward, ceiling)
    is_exact, anchors = len(anchors) == 1, anchors[costs[-1, anchors] < ceiling]
    if len(anchors) and is_exact:
        incumbent.offer(_motion(team, part, costs, anchors[0]))
    yield 50 + visited // 20 + costs.size // 200
    if is_exact or not len(anchors):
        return
    kept = kernel.prune(costs, ceiling)
    costs, anchors = costs.take(kept, axis=1), np.flatnonzero(np.isin(kept, anchors))
    part = _Part(kernel.restrict(part.graph, kept), part.nodes[kept], part.tolls.take(kept, axis=1))
    points = team.points(part.nodes[anchors])
    widest = points[:, points.var(axis=0).argmax()]
    halves = [anchors[widest <= widest.mean()], anchors[widest > widest.mean()]]
    for half in sorted(filter(len, halves), key=lambda half: costs[-1, half].min()):
        yield from _narrow(team, part, half, costs, ceiling, incumbent)


def _sweep(
    graph: Graph,
    tolls: Bytes2,
    anchors: NDArray[np.intp] | NDArray[np.bool_] | int,
    onward: Bytes2 | None = None,
    ceiling: int = FAR,
) -> tuple[Bytes2, int]:
    costs = np.full((1 << len(tolls), tolls.shape[1]), FAR, np.uint8)
    costs[0, anchors] = 0
    onward = np.zeros_like(costs) if onward is None else onward
    return costs, kernel.sweep(graph, tolls, costs, onward, ceiling)


def _tolls(goals: Sequence[NDArray[np.bool_]], from_start: Bytes) -> Bytes2:
    return np.array([*(np.where(holds, 0, FAR) for holds in goals), from_start], np.uint8)


def _motion(team: _Team, part: _Part, costs: Bytes2, anchor: int) -> Motion:
    """The sweep's shortest lap of the fewest steps, entered where it paid for the prefix."""
    kept = kernel.prune(costs, int(costs[-1, anchor]) + 1)
    nodes, anchor = part.nodes[kept], int(kept.searchsorted(anchor))
    graph, tolls = (
        team.connect(team.placings[nodes], every_step=True),
        part.tolls.take(kept, axis=1),
    )
    goals, lap = kernel.fewest_steps(graph, tolls, costs.take(kept, axis=1), anchor).T
    entry = int((goals >= len(costs) // 2).sum())  # the prefix is the highest goal
    prefix = [nodes[lap[entry]]]
    while team.from_start[prefix[-1]]:
        prefix.append(_downhill(team.graph, team.from_start, prefix[-1]))
    path = [*prefix[::-1], *nodes[lap[entry + 1 :]], *nodes[lap[1 : entry + 1]]]
    return Motion.from_states(team.waypoints(team.placings[path]), len(prefix) - 1, team.grid)


def _downhill(graph: Graph, costs: Bytes, node: int) -> int:
    edges = graph.edges[graph.starts[node] : graph.starts[node + 1]]
    targets, moves = np.divmod(edges, 1 << MOVE_BITS)
    return int(targets[costs[targets] + moves == costs[node]][0])
