"""The outlines of places and obstacles, and the shading of costs. In pitches."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from itertools import pairwise
from typing import NamedTuple

from microrobot_core.board import Waypoint
from microrobot_core.geometry import Point, Region

DIAMOND = ((1, 0), (0, 1), (-1, 0), (0, -1))
_PAD = 0.25
_MAX_BANDS = 4


class CostBand(NamedTuple):
    label: str
    waypoints: frozenset[Waypoint]
    opacity: float


def cost_bands(costs: Mapping[Waypoint, int]) -> list[CostBand]:
    """One shade for each cost, or for each range of costs if there are too many to tell apart."""
    levels = sorted(set(costs.values()))
    count, bands = min(len(levels), _MAX_BANDS), []
    for index in range(count):
        low, high = (
            levels[index * len(levels) // count],
            levels[(index + 1) * len(levels) // count - 1],
        )
        waypoints = frozenset(w for w, cost in costs.items() if low <= cost <= high)
        label = f"cost {low}" + f" to {high}" * (high > low)
        bands.append(CostBand(label, waypoints, 0.55 * (index + 1) / max(count, 2)))
    return bands


def triangles(region: Region) -> Iterator[Point]:
    """Three corners for each, anticlockwise. They fill it in strips, so it may be concave."""
    for low, high in pairwise(sorted({y for _, y in region.corners})):
        crossing = [
            [(ax + (y - ay) / (by - ay) * (bx - ax), y) for y in (low, high)]
            for (ax, ay), (bx, by) in region.edges
            if min(ay, by) <= low and high <= max(ay, by)
        ]
        crossing.sort(key=lambda ends: ends[0][0] + ends[1][0])
        for left, right in zip(crossing[::2], crossing[1::2], strict=True):
            yield from (left[0], right[0], right[1], left[0], right[1], left[1])


def outlines(waypoints: Set[Point]) -> list[list[Point]]:
    """A rectangle if the waypoints fill one, and else the edge of all that is nearest to them."""
    xs, ys = zip(*waypoints, strict=True)
    x0, y0, x1, y1 = min(xs), min(ys), max(xs), max(ys)
    columns, rows = range(int(2 * x0), int(2 * x1) + 1), range(int(2 * y0), int(2 * y1) + 1)
    if 1 < len(waypoints) == sum((column + row) % 2 == 0 for column in columns for row in rows):
        x0, y0, x1, y1 = x0 - _PAD, y0 - _PAD, x1 + _PAD, y1 + _PAD
        return [[(x0, y0), (x1, y0), (x1, y1), (x0, y1)]]
    edges: set[tuple[Point, Point]] = set()
    for x, y in waypoints:
        corners = [(x + dx / 2, y + dy / 2) for dx, dy in DIAMOND]
        edges.update(pairwise([*corners, corners[0]]))
    onward = defaultdict(list)
    for start, end in sorted(edges):
        if (end, start) not in edges:
            onward[start].append(end)
    found = []
    for corner in list(onward):
        outline = []
        while onward[corner]:
            outline.append(corner)
            corner = onward[corner].pop()
        found.append(outline)
    return [outline for outline in found if outline]
