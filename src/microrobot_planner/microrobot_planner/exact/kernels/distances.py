"""The fewest moves between waypoints, and the regions that formulas name."""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.basics import NEVER, pop, push
from microrobot_planner.exact.kernels.jit import (
    Bytes,
    Ints,
    Ints2,
    Longs,
    Shorts,
    Shorts2,
    hot,
    kernel,
    light,
)

APART = -1  # the label of a waypoint that is neither in a region nor next to it


class Distances(NamedTuple):
    """A waypoint's row is worked out when it is first asked for, in place of the oldest."""

    neighbours: Ints2
    rows: Shorts2
    row_of: Ints  # by waypoint, or -1
    sources: Ints  # by row; one more entry counts the rows made
    queue: Ints


class Tariff(NamedTuple):
    """The cheapest ways, in a table of their own. It has no `costs` if every move costs 1."""

    table: Distances
    costs: Ints  # of a move that ends there
    heap: Longs


class Regions(NamedTuple):
    """Sets of waypoints. Region r's are members[starts[r]:starts[r + 1]].

    `labels[r, w]` numbers the connected piece of the region that w is in, from 0. Next to pieces
    it is -2 - p, for the largest p. A `wide` region has most of the board, as a negated place does.
    """

    starts: Ints
    members: Ints
    labels: Shorts2
    wide: Bytes


@light
def _breadth_first(neighbours: Ints2, source: int, row: Shorts, queue: Ints) -> None:
    row[:] = NEVER
    row[source], queue[0], size, taken = 0, source, 1, 0
    while taken < size:
        here = queue[taken]
        taken += 1
        for direction in range(4):
            there = neighbours[here, direction]
            if there >= 0 and row[there] == NEVER:
                row[there], queue[size] = min(row[here] + 1, NEVER - 1), there
                size += 1


@light
def _dijkstra(tariff: Tariff, source: int, row: Shorts) -> None:
    row[:] = NEVER
    row[source] = tariff.heap[0] = 0
    push(tariff.heap, source)
    while tariff.heap[0]:
        here = pop(tariff.heap) & 0xFFFFFFFF
        for there in tariff.table.neighbours[here]:
            if there >= 0 and row[there] == NEVER:  # the price depends on the end alone
                row[there] = min(row[here] + tariff.costs[there], NEVER - 1)
                push(tariff.heap, np.int64(row[there]) << 32 | there)


@light
def _new_row(distances: Distances, source: int) -> int:
    row = distances.sources[-1] % len(distances.rows)
    if distances.sources[-1] >= len(distances.rows):
        distances.row_of[distances.sources[row]] = -1
    distances.sources[-1] += 1
    distances.sources[row], distances.row_of[source] = source, row
    return row


@light
def least_cost(tariff: Tariff, source: int, target: int) -> int:
    if tariff.table.row_of[source] < 0:
        _dijkstra(tariff, source, tariff.table.rows[_new_row(tariff.table, source)])
    return tariff.table.rows[tariff.table.row_of[source], target]


@light
def row_from(distances: Distances, source: int) -> int:
    """The index of the row that has the distances from this waypoint."""
    if distances.row_of[source] < 0:
        row = _new_row(distances, source)
        _breadth_first(distances.neighbours, source, distances.rows[row], distances.queue)
    return distances.row_of[source]


@hot
def distance(distances: Distances, source: int, target: int) -> int:
    row = distances.row_of[source]
    return distances.rows[row if row >= 0 else row_from(distances, source), target]


@light
def _label_piece(neighbours: Ints2, labels: Shorts, first: int, piece: int, queue: Ints) -> int:
    """Returns its size, and leaves its waypoints in the queue."""
    labels[first], queue[0], size, taken = piece, first, 1, 0
    while taken < size:
        for there in neighbours[queue[taken]]:
            if there >= 0 and labels[there] == NEVER:
                labels[there], queue[size] = piece, there
                size += 1
        taken += 1
    return size


@light
def _label_rim(neighbours: Ints2, labels: Shorts, piece: Ints, is_largest: bool) -> None:
    for here in piece:
        for there in neighbours[here]:
            if there >= 0 and (labels[there] == APART or (labels[there] < 0 and is_largest)):
                labels[there] = -2 - labels[here]


@kernel
def label_regions(neighbours: Ints2, regions: Regions) -> None:
    """Fill in the labels."""
    queue = np.empty(len(neighbours), np.int32)
    for region in range(len(regions.labels)):
        labels, piece, largest = regions.labels[region], 0, 0
        members = regions.members[regions.starts[region] : regions.starts[region + 1]]
        labels[:] = APART
        for member in members:
            labels[member] = NEVER
        for member in members:
            if labels[member] == NEVER:
                size = _label_piece(neighbours, labels, member, piece, queue)
                _label_rim(neighbours, labels, queue[:size], size > largest)
                piece, largest = min(piece + 1, NEVER - 1), max(largest, size)
