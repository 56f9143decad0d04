"""Distances in the plane."""

import math
from itertools import pairwise
from typing import NamedTuple

Point = tuple[float, float]
Segment = tuple[Point, Point]

TIE = 1e-9  # lengths in pitches that differ by less than this are equal


class Box(NamedTuple):
    """A rectangle along the axes, its edges included."""

    x0: float
    y0: float
    x1: float
    y1: float

    def contains(self, point: Point) -> bool:
        x, y = point
        return self.x0 - TIE <= x <= self.x1 + TIE and self.y0 - TIE <= y <= self.y1 + TIE

    def distance(self, segment: Segment) -> float:
        if self.contains(segment[0]):
            return 0.0
        x0, y0, x1, y1 = self
        outline = pairwise([(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)])
        return min(segment_distance(segment, edge) for edge in outline)

    def __str__(self) -> str:
        return f"[{', '.join(f'{value:g}' for value in self)}]"


def point_distance(point: Point, segment: Segment) -> float:
    """From a point to the nearest point of a segment, which may have no length."""
    (ax, ay), (bx, by) = segment
    dx, dy, px, py = bx - ax, by - ay, point[0] - ax, point[1] - ay
    squared = dx * dx + dy * dy
    along = min(max((px * dx + py * dy) / squared, 0.0), 1.0) if squared else 0.0
    return math.hypot(px - along * dx, py - along * dy)


def segment_distance(a: Segment, b: Segment) -> float:
    """Between the nearest points of two segments."""
    if _straddles(a, b) and _straddles(b, a):
        return 0.0
    return min(*(point_distance(end, b) for end in a), *(point_distance(end, a) for end in b))


def _straddles(segment: Segment, line: Segment) -> bool:
    (ax, ay), (bx, by) = line
    first, second = ((bx - ax) * (y - ay) - (by - ay) * (x - ax) for x, y in segment)
    return first * second < 0
