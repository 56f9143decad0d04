"""When each waypoint is free, given the other robots' paths.

Paths are by robot and time. -1 stands for a robot that is not on the board at that time.
"""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.basics import Lattice, clash, waypoint_at
from microrobot_planner.exact.kernels.jit import Bytes, Ints, Ints2, hot, inner, kernel, light

OPENS, CLOSES, NEXT = range(3)


class Gaps(NamedTuple):
    """A waypoint's gaps are a list in time order, from row `waypoint` of `spans` by NEXT.

    A gap that closes before it opens is empty.
    """

    spans: Ints2
    latest: Ints  # by waypoint, the end of its list; one more entry counts the rows
    covers: Ints  # by waypoint, the robots near it


@hot
def _cover(lattice: Lattice, gaps: Gaps, offsets: Ints2, centre: int, closes: int) -> None:
    x, y = lattice.points[centre, 0], lattice.points[centre, 1]
    for index in range(len(offsets)):
        near = waypoint_at(lattice.at, x + offsets[index, 0], y + offsets[index, 1])
        if near >= 0:
            if not gaps.covers[near]:
                gaps.spans[gaps.latest[near], CLOSES] = closes
            gaps.covers[near] += 1


@hot
def _uncover(
    lattice: Lattice, gaps: Gaps, offsets: Ints2, centre: int, opens: int, end: int
) -> None:
    x, y, spans = lattice.points[centre, 0], lattice.points[centre, 1], gaps.spans
    for index in range(len(offsets)):
        near = waypoint_at(lattice.at, x - offsets[index, 0], y - offsets[index, 1])
        if near >= 0:
            gaps.covers[near] -= 1
            if not gaps.covers[near]:
                row = gaps.latest[near]
                if spans[row, OPENS] <= spans[row, CLOSES]:
                    spans[row, NEXT] = gaps.latest[near] = row = gaps.latest[-1]
                    gaps.latest[-1] += 1
                spans[row, OPENS], spans[row, CLOSES], spans[row, NEXT] = opens, end, -1


@hot
def _direction(points: Ints2, source: int, target: int) -> int:
    """Of a move, or -1 if this is none."""
    if source < 0 or target < 0:
        return -1
    dx, dy = points[target, 0] - points[source, 0], points[target, 1] - points[source, 1]
    return (dx > 0) + 2 * (dy > 0) if dx * dx + dy * dy == 2 else -1


@light
def _follow(lattice: Lattice, gaps: Gaps, paths: Ints2, robot: int) -> None:
    end = paths.shape[1] - 1
    for time in range(end + 1):
        for other in range(len(paths)):
            source, target = paths[other, time - 1] if time else -1, paths[other, time]
            if source == target or other == robot:
                continue
            direction = _direction(lattice.points, source, target)
            offsets = lattice.rims[direction] if direction >= 0 else lattice.disc
            if target >= 0:
                _cover(lattice, gaps, offsets, target, time - 1 - lattice.swept)
            if source >= 0:
                _uncover(lattice, gaps, offsets, source, time + lattice.swept, end)


@inner
def find_gaps(lattice: Lattice, paths: Ints2, robot: int) -> Gaps:
    """For this robot. A `swept` check keeps it from where another is a step before or after."""
    size = rows = len(lattice.points)
    for other in range(len(paths)):
        for time in range(1, paths.shape[1]):
            if paths[other, time] != paths[other, time - 1]:
                is_move = (
                    _direction(lattice.points, paths[other, time - 1], paths[other, time]) >= 0
                )
                rows += lattice.rims.shape[1] if is_move else len(lattice.disc)
    gaps = Gaps(
        np.empty((rows, 3), np.int32), np.empty(size + 1, np.int32), np.empty(size, np.int32)
    )
    for waypoint in range(size):
        gaps.spans[waypoint, OPENS], gaps.spans[waypoint, CLOSES] = 0, paths.shape[1] - 1
        gaps.spans[waypoint, NEXT], gaps.latest[waypoint], gaps.covers[waypoint] = -1, waypoint, 0
    gaps.latest[size] = size
    _follow(lattice, gaps, paths, robot)
    return gaps


@light
def gap_at(spans: Ints2, waypoint: int, time: int) -> int:
    """The gap that has this time, or -1."""
    gap = waypoint
    while gap >= 0 and spans[gap, CLOSES] < time:
        gap = spans[gap, NEXT]
    return gap if gap >= 0 and spans[gap, OPENS] <= time else -1


@kernel
def in_the_way(lattice: Lattice, paths: Ints2, path: Ints) -> Bytes:
    """By robot, whether it comes too close to one that takes this path."""
    found = np.empty(len(paths), np.uint8)
    for robot in range(len(paths)):
        found[robot] = 0
        for time in range(len(path)):
            for near in range(
                max(time - lattice.swept, 0), min(time + 1 + lattice.swept, len(path))
            ):
                if paths[robot, near] >= 0:
                    found[robot] |= clash(
                        lattice.points, lattice.too_close, path[time], paths[robot, near]
                    )
    return found
