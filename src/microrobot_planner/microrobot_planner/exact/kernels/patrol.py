"""Shortest paths over every placing of a small team, and over the sets of goals met on the way.

A placing is a number whose digits are the robots' waypoints, the first robot's the lowest.
"""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.basics import Lattice, clash
from microrobot_planner.exact.kernels.jit import Bytes, Bytes2, Ints, Ints2, inner, kernel

FAR = 255  # costs are bytes
MOVE_BITS = 3  # an edge is its target, shifted by this, plus its moves


class Graph(NamedTuple):
    """The edges of node n are edges[starts[n]:starts[n + 1]]."""

    starts: Ints
    edges: Ints


@kernel
def connect(
    lattice: Lattice, robots: int, placings: Ints, node_of: Ints, every_step: bool
) -> Graph:
    """The steps between these placings. `node_of` gives a placing's index among them, or -1.

    Without `every_step`, several robots move at once only if none of them could go first. The
    distances are the same, since a state in between is harmless.
    """
    points, neighbours = lattice.points, lattice.neighbours
    too_close, swept = lattice.too_close, lattice.swept
    width = len(points)
    starts = np.zeros(len(placings) + 1, np.int32)
    edges = np.empty(len(placings) * 4 * robots + 5**robots, np.int32)
    here, there = np.empty(robots, np.int64), np.empty(robots, np.int64)
    blocked, options = np.empty((robots, 5), np.int64), np.empty(robots, np.int64)
    count = 0
    for node in range(len(placings)):
        if count + 5**robots > len(edges):
            edges = np.concatenate((edges, edges))
        rest, digit, combinations, stuck = placings[node], 1, 1, 0
        for robot in range(robots):
            here[robot], rest = rest % width, rest // width
            blocked[robot, 0], options[robot] = here[robot], 1
            for direction in range(4):
                target = neighbours[here[robot], direction]
                if target < 0:
                    continue
                other = node_of[placings[node] + (target - here[robot]) * digit]
                if other >= 0:
                    edges[count] = other << MOVE_BITS | 1
                    count += 1
                if other < 0 or every_step:
                    blocked[robot, options[robot]] = target
                    options[robot] += 1
            digit *= width
            combinations *= options[robot]
            stuck += options[robot] > 1
        for combination in range(1, combinations if stuck > 1 else 0):
            rest, placing, digit, moves = combination, 0, 1, 0
            for robot in range(robots):
                there[robot], rest = blocked[robot, rest % options[robot]], rest // options[robot]
                placing += there[robot] * digit
                digit *= width
                moves += there[robot] != here[robot]
            fits = moves > 1 and node_of[placing] >= 0
            for a in range(robots if fits and swept else 0):
                for b in range(robots):
                    fits &= a == b or not clash(points, too_close, there[a], here[b])
            if fits:
                edges[count] = node_of[placing] << MOVE_BITS | moves
                count += 1
        starts[node + 1] = count
    return Graph(starts, edges[:count])


@kernel
def restrict(graph: Graph, kept: Ints) -> Graph:
    """The graph among these nodes, numbered in their order."""
    starts, edges = graph
    number = np.full(len(starts), -1, np.int32)
    room = 0
    for index in range(len(kept)):
        number[kept[index]] = index
        room += starts[kept[index] + 1] - starts[kept[index]]
    new_starts, new_edges = np.zeros(len(kept) + 1, np.int32), np.empty(room, np.int32)
    count = 0
    for index in range(len(kept)):
        for edge in range(starts[kept[index]], starts[kept[index] + 1]):
            target = number[edges[edge] >> MOVE_BITS]
            if target >= 0:
                new_edges[count] = target << MOVE_BITS | edges[edge] & (1 << MOVE_BITS) - 1
                count += 1
        new_starts[index + 1] = count
    return Graph(new_starts, new_edges[:count])


@inner
def _dijkstra(graph: Graph, costs: Bytes, limits: Bytes, queue: Ints2) -> int:
    """Spread costs to the nodes where they stay under the limit. Returns the nodes visited."""
    starts, edges = graph
    first = np.full(FAR + 1, -1, np.int32)
    count = visited = 0
    for node in range(len(costs)):
        if costs[node] < limits[node]:
            queue[count, 0], queue[count, 1] = node, first[costs[node]]
            first[costs[node]], limits[node] = count, costs[node]
            count += 1
        else:
            costs[node] = FAR
    for cost in range(FAR):
        entry = first[cost]
        while entry >= 0:
            node, entry = queue[entry, 0], queue[entry, 1]
            if limits[node] != cost:
                continue
            costs[node] = cost
            visited += 1
            for edge in range(starts[node], starts[node + 1]):
                target = np.uint32(edges[np.uint32(edge)] >> MOVE_BITS)
                total = cost + (edges[np.uint32(edge)] & (1 << MOVE_BITS) - 1)
                if total < limits[target]:
                    queue[count, 0], queue[count, 1] = target, first[total]
                    first[total], limits[target] = count, total
                    count += 1
    return visited


@kernel
def sweep(graph: Graph, tolls: Bytes2, costs: Bytes2, onward: Bytes2, ceiling: int) -> int:
    """Fill costs[goals, node]: the least moves from a node of cost 0 that meet that set of goals.

    Meeting goal g at a node costs tolls[g, node]. onward[goals, node] is a floor on what the rest
    of a lap costs, if it must meet those goals. Paths that cannot close under the ceiling are
    dropped. Returns the cells visited.
    """
    full, width = len(costs) - 1, costs.shape[1]
    limits = np.empty(width, np.uint8)
    queue = np.empty((width << MOVE_BITS, 2), np.int32)
    visited = 0
    for goals in range(full + 1):
        row = costs[goals]
        for goal in range(len(tolls)):
            if goals >> goal & 1:
                before, toll = costs[goals ^ 1 << goal], tolls[goal]
                for node in range(width):
                    row[node] = min(np.int32(row[node]), np.int32(before[node]) + toll[node])
        # Laps can be run backwards, so a row that is already filled is a floor for its complement.
        floor = costs[full ^ goals] if full ^ goals < goals else onward[full ^ goals]
        for node in range(width):
            limits[node] = max(ceiling - floor[node], 0)
        visited += _dijkstra(graph, row, limits, queue)
    return visited


@kernel
def prune(costs: Bytes2, ceiling: int) -> Ints:
    """Forget the cells of a sweep that lie on no lap under the ceiling. Returns the nodes left."""
    full, width = len(costs) - 1, costs.shape[1]
    least = np.full(width, FAR, np.uint8)
    for goals in range((full + 1) // 2):
        row, rest = costs[goals], costs[full ^ goals]
        for node in range(width):
            dropped = np.uint8(FAR) * (np.int16(row[node]) + np.int16(rest[node]) >= ceiling)
            row[node] |= dropped
            rest[node] |= dropped
            least[node] &= dropped
    return np.flatnonzero(least == 0).astype(np.int32)


@kernel
def fewest_steps(graph: Graph, tolls: Bytes2, costs: Bytes2, anchor: int) -> Ints2:
    """Rows of goals and node: the lap with the fewest edges, in a sweep pruned to the shortest."""
    starts, edges = graph
    width, flat = costs.shape[1], costs.ravel()
    before, queue = np.full(len(flat), -1, np.int32), np.empty(len(flat), np.int32)
    before[anchor], queue[0], size, taken = anchor, anchor, 1, 0
    while taken < size:
        cell = queue[taken]
        taken += 1
        goals, node = cell // width, cell % width
        for option in range(starts[node] - len(tolls), starts[node + 1]):
            goal = starts[node] - 1 - option  # the options before the edges are the goals
            if goal >= 0:
                other, price = (goals | 1 << goal) * width + node, np.int64(tolls[goal, node])
            else:
                other = goals * width + (edges[option] >> MOVE_BITS)
                price = edges[option] & (1 << MOVE_BITS) - 1
            if before[other] < 0 and flat[other] == flat[cell] + price < FAR:
                before[other], queue[size] = cell, other
                size += 1
    size, queue[0] = 1, len(flat) - width + anchor
    while queue[size - 1] != anchor:
        queue[size] = before[queue[size - 1]]
        size += 1
    path = np.empty((size, 2), np.int32)
    for row in range(size):
        path[row, 0], path[row, 1] = queue[row] // width, queue[row] % width
    return path
