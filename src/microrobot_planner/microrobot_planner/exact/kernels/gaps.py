"""When each waypoint is free, while robots move one at a time in a given sequence.

Instant i follows row i of the sequence.
"""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.basics import MIX, Lattice, waypoint_at
from microrobot_planner.exact.kernels.jit import Ints, Ints2, Shorts, kernel

ROBOT, SOURCE, TARGET, LOCK = range(4)
"""A row of a sequence. LOCK names a robot whose `X` forbids a pause after the row, or is -1."""

MARK = -1  # in place of a robot, for the first row and for the row that begins the lap
TICK = -2  # for a row that parts what could be one step from the next

UNFIT = 1 << 30


class Gaps(NamedTuple):
    """The spans of instants in which a waypoint is free are spans[starts[w]:starts[w + 1]]."""

    starts: Ints
    spans: Ints2


@kernel
def find_gaps(lattice: Lattice, rims: Ints2, parked: Ints, sequence: Ints2) -> Gaps:
    """When each waypoint is free of the robots that start on `parked` and follow the sequence.

    Row 4 i + d of `rims` is the i-th offset that a robot newly covers by a move in direction d.
    """
    points, at, _, disc, _, _ = lattice
    covers, since = np.zeros(len(points), np.int32), np.zeros(len(points), np.int32)
    found = np.empty((len(points) + len(sequence) * len(rims) // 4, 3), np.int32)
    starts = np.zeros(len(points) + 2, np.int32)
    for here in parked:
        for cell in range(len(disc)):
            near = waypoint_at(at, points[here, 0] + disc[cell, 0], points[here, 1] + disc[cell, 1])
            if near >= 0:
                covers[near] += 1
    count = 0
    for time in range(len(sequence)):
        source, target = sequence[time, SOURCE], sequence[time, TARGET]
        if source == target:
            continue
        x, y, u, v = points[source, 0], points[source, 1], points[target, 0], points[target, 1]
        for rim in range((u > x) + 2 * (v > y), len(rims), 4):
            near = waypoint_at(at, u + rims[rim, 0], v + rims[rim, 1])
            if near >= 0:
                if not covers[near]:
                    found[count, 0], found[count, 1], found[count, 2] = near, since[near], time - 1
                    count += 1
                covers[near] += 1
            near = waypoint_at(at, x - rims[rim, 0], y - rims[rim, 1])
            if near >= 0:
                covers[near] -= 1
                since[near] = time
    for near in range(len(points)):
        if not covers[near]:
            found[count, 0], found[count, 1], found[count, 2] = near, since[near], len(sequence) - 1
            count += 1
    for index in range(count):
        starts[found[index, 0] + 2] += 1
    for near in range(len(points)):
        starts[near + 2] += starts[near + 1]
    spans = np.empty((count, 2), np.int32)
    for index in range(count):
        slot = starts[found[index, 0] + 1]
        spans[slot, 0], spans[slot, 1] = found[index, 1], found[index, 2]
        starts[found[index, 0] + 1] += 1
    return Gaps(starts[:-1], spans)


@kernel
def score_lap_starts(
    gaps: Gaps, lap_begins: int, costs: Shorts, ceiling: int, noise: int, seed: int
) -> Ints:
    """Each waypoint's cost plus Gumbel noise, in hundredths. UNFIT if it is dear, or not free."""
    starts, spans = gaps
    scores = np.full(len(costs), UNFIT, np.int32)
    for here in range(len(costs)):
        for gap in range(starts[here], starts[here + 1] if costs[here] < ceiling else 0):
            if spans[gap, 0] <= lap_begins <= spans[gap, 1]:
                bits = (seed + here) * MIX
                chance = (((bits ^ bits >> 31) * MIX >> 33 & 0xFFFFFF) + 0.5) / 0x1000000
                scores[here] = 100 * costs[here] + noise * np.log(-np.log(chance))
    return scores
