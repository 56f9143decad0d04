"""Distances in the plane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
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
        return min(segment_distance(segment, edge) for edge in self.edges)

    def is_within(self, distance: float, segment: Segment) -> bool:
        """The same as comparing `distance`, but quick where the answer is plain."""
        (ax, ay), (bx, by), (x0, y0, x1, y1) = *segment, self
        if max(x0 - max(ax, bx), min(ax, bx) - x1, y0 - max(ay, by), min(ay, by) - y1) > distance:
            return False
        for x, y in segment:
            if math.hypot(max(x0 - x, x - x1, 0), max(y0 - y, y - y1, 0)) <= distance:
                return True
        return self.distance(segment) <= distance

    def cut(self, y: float) -> list[tuple[float, float]]:
        """The ranges of x that it covers at this height."""
        return [(self.x0, self.x1)] if self.y0 - TIE <= y <= self.y1 + TIE else []

    @property
    def bounds(self) -> "Box":
        return self

    @property
    def corners(self) -> tuple[Point, ...]:
        """Anticlockwise."""
        x0, y0, x1, y1 = self
        return (x0, y0), (x1, y0), (x1, y1), (x0, y1)

    @property
    def edges(self) -> list[Segment]:
        return sides(self.corners)

    def __str__(self) -> str:
        return f"[{', '.join(f'{value:g}' for value in self)}]"


@dataclass(frozen=True)
class Polygon:
    """What an outline that never meets itself encloses, its edges included. It may be concave.

    It has the methods of `Box`. `outline` goes either way round.
    """

    outline: tuple[Point, ...]

    def contains(self, point: Point) -> bool:
        return any(low - TIE <= point[0] <= high + TIE for low, high in self.cut(point[1]))

    def distance(self, segment: Segment) -> float:
        if self.contains(segment[0]):
            return 0.0
        return min(segment_distance(segment, edge) for edge in self.edges)

    def is_within(self, distance: float, segment: Segment) -> bool:
        x0, y0, x1, y1 = bounds_of(segment)
        reach = Box(x0 - distance, y0 - distance, x1 + distance, y1 + distance)
        if not _overlap(reach, self.bounds):
            return False
        near = (edge for bounds, edge in self._bounded_edges if _overlap(reach, bounds))
        touches = any(segment_distance(segment, edge) <= distance for edge in near)
        return touches or self.contains(segment[0])

    def cut(self, y: float) -> list[tuple[float, float]]:
        """The ranges of x that it covers at this height. They may overlap."""
        crossings, level = [], []
        for (ax, ay), (bx, by) in self.edges:
            if abs(ay - y) <= TIE:
                level.append((min(ax, bx), max(ax, bx)) if abs(by - y) <= TIE else (ax, ax))
            if (ay > y) != (by > y):
                crossings.append(ax + (y - ay) / (by - ay) * (bx - ax))
        crossings.sort()
        return [*zip(crossings[::2], crossings[1::2], strict=True), *level]

    def self_contact(self) -> tuple[Segment, Segment] | None:
        """Two edges that cross, touch or run back over each other, if the outline has any."""
        edges = sides(self.outline)
        for first, second in zip(edges, [*edges[1:], edges[0]], strict=True):
            if min(point_distance(first[0], second), point_distance(second[1], first)) <= TIE:
                return first, second
        boxed = [(bounds_of(edge), index) for index, edge in enumerate(edges)]
        begun: list[tuple[Box, int]] = []
        for box, index in sorted(boxed):
            begun = [entry for entry in begun if entry[0].x1 >= box.x0 - TIE]
            for other in (other for near, other in begun if _overlap(box, near)):
                first, second = edges[min(index, other)], edges[max(index, other)]
                are_neighbours = abs(index - other) in (1, len(edges) - 1)
                if not are_neighbours and segment_distance(first, second) <= TIE:
                    return first, second
            begun.append((box, index))
        return None

    @cached_property
    def bounds(self) -> Box:
        return bounds_of(self.outline)

    @cached_property
    def corners(self) -> tuple[Point, ...]:
        """Anticlockwise."""
        area = sum(ax * by - ay * bx for (ax, ay), (bx, by) in sides(self.outline))
        return self.outline if area > 0 else self.outline[::-1]

    @cached_property
    def edges(self) -> list[Segment]:
        return sides(self.corners)

    @cached_property
    def _bounded_edges(self) -> list[tuple[Box, Segment]]:
        return [(bounds_of(edge), edge) for edge in self.edges]

    def __str__(self) -> str:
        more = ", ..." * (len(self.outline) > 4)
        return f"[{', '.join(map(describe_point, self.outline[:4]))}{more}]"


Region = Box | Polygon


def bounds_of(points: Sequence[Point]) -> Box:
    xs, ys = zip(*points, strict=True)
    return Box(min(xs), min(ys), max(xs), max(ys))


def describe_point(point: Point) -> str:
    return f"[{round(point[0], 2):g}, {round(point[1], 2):g}]"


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


def signed_distance(point: Point, line: Segment) -> float:
    """From the line through a segment, positive on its left."""
    (ax, ay), (bx, by) = line
    return ((bx - ax) * (point[1] - ay) - (by - ay) * (point[0] - ax)) / math.dist(*line)


def sides(corners: Sequence[Point]) -> list[Segment]:
    return list(pairwise([*corners, corners[0]]))


def convex_hull(points: Sequence[Point]) -> list[Point]:
    """Its corners, anticlockwise."""
    hull: list[Point] = []
    for sweep in sorted(set(points)), sorted(set(points), reverse=True):
        half: list[Point] = []
        for point in sweep:
            while len(half) > 1 and signed_distance(point, (half[-2], half[-1])) <= 0:
                half.pop()
            half.append(point)
        hull += half[:-1]
    return hull


def hexagon(centre: Point, size: float, angle: float = 0.0) -> list[Point]:
    """Its corners, anticlockwise. The size is across the flats, and at angle 0 one faces +x."""
    radius, turns = size / math.sqrt(3), (angle + (k + 0.5) * math.pi / 3 for k in range(6))
    return [(centre[0] + radius * math.cos(a), centre[1] + radius * math.sin(a)) for a in turns]


def _straddles(segment: Segment, line: Segment) -> bool:
    (ax, ay), (bx, by) = line
    first, second = ((bx - ax) * (y - ay) - (by - ay) * (x - ax) for x, y in segment)
    return first * second < 0


def _overlap(a: Box, b: Box) -> bool:
    return a.x0 <= b.x1 + TIE and b.x0 <= a.x1 + TIE and a.y0 <= b.y1 + TIE and b.y0 <= a.y1 + TIE
