"""The board and what stands on it. web/board.js moves these same shapes in both pages."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from microrobot_core.board import Waypoint
from microrobot_core.geometry import Box, Point, Segment
from microrobot_core.plan import Plan
from microrobot_core.rig import MM
from microrobot_core.task import Task
from microrobot_core.values.state import Floats
from microrobot_viz.drawing import guides
from microrobot_viz.drawing.palette import (
    ALARM,
    BOARD,
    COSTLY,
    GRID,
    INK,
    MUTED,
    OBSTACLE,
    PAPER,
    PART,
    SERIES,
    robot_colours,
)
from microrobot_viz.drawing.regions import DIAMOND, cost_bands, outlines
from microrobot_viz.drawing.shapes import (
    Circle,
    Drawing,
    Group,
    Lines,
    Shape,
    Style,
    Text,
    boxes,
    shorten,
    text_width,
)

WIDTH = 600
LABEL_WIDTH = 110
_LEFT, _TOP, _RIGHT = 44, 30, 14
_MARGIN = 16
_MAX_PITCH = 130
_MAX_DOTTED_COILS = 900
_PLACE = Style(None, MUTED, 1.2)
_PLACE_TINT = Style(MUTED, opacity=0.1)
_SOLID = Style(OBSTACLE, OBSTACLE)
_TARGET = Style(None, INK, 1.2, (3, 3))


def hexagon(across_flats: float, style: Style) -> Lines:
    """A flat faces +x."""
    angles = np.radians(30 + 60 * np.arange(6))
    corners = across_flats / math.sqrt(3) * np.column_stack([np.cos(angles), np.sin(angles)])
    return Lines([corners], style, closed=True)


class BoardView:
    """Where millimetres fall in the picture. The view grows to take in the points `also`."""

    def __init__(self, task: Task, also: ArrayLike = ()) -> None:
        self.task = task
        self.pitch_mm = task.rig.coil.pitch / MM
        size = np.array([task.board.columns, task.board.rows]) * self.pitch_mm
        points = np.clip(np.reshape(also, (-1, 2)), -size / 2, 1.5 * size)
        self._low = np.vstack([points, (0, 0)]).min(axis=0)
        self._high = np.vstack([points, size]).max(axis=0)
        room = WIDTH - _LEFT - _RIGHT - 2 * _MARGIN
        self.scale = float(min(room / max(self._high - self._low), _MAX_PITCH / self.pitch_mm))
        self.pitch = self.pitch_mm * self.scale
        width, height = ((self._high - self._low) * self.scale).tolist()
        left = _LEFT + (room - width) / 2
        self.frame = Box(left, _TOP, left + width + 2 * _MARGIN, _TOP + height + 2 * _MARGIN)
        self.origin = (
            left + _MARGIN - float(self._low[0]) * self.scale,
            _TOP + _MARGIN + float(self._high[1]) * self.scale,
        )
        self.colours = robot_colours(task.robots)
        self.radius = max(task.robot_radius * self.pitch, 3.5)
        self.label_size = 12 if self.pitch > 20 else 10

    def pixels(self, millimetres: ArrayLike) -> Floats:
        return np.asarray(millimetres, float) * (self.scale, -self.scale) + self.origin

    def at(self, pitches: Point) -> Point:
        return self.origin[0] + pitches[0] * self.pitch, self.origin[1] - pitches[1] * self.pitch

    def finish(self, title: str, shapes: Sequence[Shape], keys: Sequence[guides.Key]) -> Drawing:
        """The shapes on the bare board, with the axes and a legend."""
        legend, bottom = guides.legend(keys, _LEFT, self.frame.y1 + 40, WIDTH - _RIGHT)
        return Drawing(title, WIDTH, math.ceil(bottom + 6), [*self._ground(), *shapes, legend])

    def label(self, at: Point, name: str, bold: bool = False) -> Text:
        """A name that stays inside the picture."""
        words = shorten(name, LABEL_WIDTH, self.label_size)
        half = text_width(words, self.label_size) / 2 + 2
        x = min(max(at[0], half), WIDTH - half)
        return Text((x, at[1]), words, self.label_size, "middle", bold=bold, halo=True)

    def layout(self, task: Task) -> list[Shape]:
        """A task's places, costs, obstacles and targets."""
        board = Box(*self.at((0, task.board.rows)), *self.at((task.board.columns, 0)))
        edge = Box(board.x0 - 1, board.y0 - 1, board.x1 + 1, board.y1 + 1)
        regions: list[Shape] = [
            Lines(self._outlines(band.waypoints), Style(COSTLY, opacity=band.opacity), closed=True)
            for band in cost_bands(task.costs)
        ]
        regions += [_place(self._outlines(waypoints)) for waypoints in task.places.values()]
        shapes: list[Shape] = [Group(regions, clip=edge)]
        solids = [[*map(self.at, solid.corners)] for solid in task.obstacle_boxes]
        shapes.append(Group([Lines(solids, _SOLID, closed=True)], clip=self.frame))
        shapes.append(_crosses(self._points(sorted(task.obstacle_waypoints)), 0.14 * self.pitch))
        for delivery in task.deliveries:
            outline = hexagon(task.parts[delivery.part].size * self.pitch, _TARGET)
            shapes.append(Group([outline], at=self.at(delivery.to), role="target"))
        return shapes

    def place_names(self, task: Task) -> list[Shape]:
        """Above each place. Those of one waypoint are stacked."""
        shapes: list[Shape] = []
        taken: Counter[Point] = Counter()
        for name, waypoints in task.places.items():
            corners = [corner for outline in self._outlines(waypoints) for corner in outline]
            top = min(y for _, y in corners)
            row = sorted(x for x, y in corners if y == top)
            x, y = anchor = (row[0] + row[-1]) / 2 if len(corners) == 4 else row[0], top
            y = max(y, self.at((0, task.board.rows))[1])
            label = self.label((x, y - 4 - 13 * taken[anchor]), name)
            shapes.append(replace(label, colour=MUTED))
            taken[anchor] += 1
        return shapes

    def routes(self, *plans: Plan | None) -> list[Shape]:
        """Each robot's planned moves, once each, and the ways of the parts that it pushes."""
        moves: dict[str, set[Segment]] = defaultdict(set)
        at = self.task.board.position
        for plan in filter(None, plans):
            states = (*plan.prefix, *plan.suffix, *plan.suffix[:1])
            for name, route in zip(plan.robots, zip(*states, strict=True), strict=False):
                steps = {(min(m), max(m)) for m in pairwise(route) if m[0] != m[1]}
                moves[name].update((at(first), at(second)) for first, second in steps)
            for push in plan.pushes:
                moves[push.robot].add((push.start, push.end))
        return [
            Lines([[*map(self.at, move)] for move in sorted(moves[name])], self.route_style(colour))
            for name, colour in zip(self.task.robots, self.colours, strict=True)
            if moves[name]
        ]

    def dead_coil(self, coil: Waypoint) -> Group:
        return replace(_dead_coil(self.pitch), at=self.at(self.task.board.position(coil)))

    def route_style(self, colour: str) -> Style:
        crowded = len(self.colours) > len(SERIES)
        width = min(max(0.14 * self.pitch, 2 if crowded else 3.5), 8)
        return Style(None, colour, width, opacity=0.14 if crowded else 0.25)

    def layout_keys(self, tasks: Sequence[Task]) -> list[guides.Key]:
        keys: list[guides.Key] = []
        if any(task.places for task in tasks):
            keys.append((_place([np.array(DIAMOND) * 7]), "place"))
        shades = {band.label: band.opacity for task in tasks for band in cost_bands(task.costs)}
        for label, opacity in shades.items():
            keys.append((boxes([(-6, -6, 6, 6)], Style(COSTLY, opacity=opacity)), label))
        if any(task.obstacle_waypoints for task in tasks):
            keys.append((_crosses([(0, 0)], 4.5), "obstacle"))
        if any(task.obstacle_boxes for task in tasks):
            keys.append((boxes([(-6, -6, 6, 6)], Style(OBSTACLE)), "solid obstacle"))
        if any(task.parts for task in tasks):
            keys.append((hexagon(12, Style(PART, INK)), "part"))
        if any(task.deliveries for task in tasks):
            keys.append((hexagon(12, _TARGET), "target"))
        return keys

    def _points(self, waypoints: Iterable[Waypoint]) -> list[Point]:
        return [self.at(self.task.board.position(waypoint)) for waypoint in waypoints]

    def _outlines(self, waypoints: Iterable[Waypoint]) -> list[list[Point]]:
        points = set(map(self.task.board.position, waypoints))
        return [list(map(self.at, outline)) for outline in outlines(points)]

    def _ground(self) -> list[Shape]:
        board, frame = self.task.board, self.frame
        columns, rows = board.columns, board.rows
        grid = [[self.at((x, 0)), self.at((x, rows))] for x in range(1, columns)]
        grid += [[self.at((0, y)), self.at((columns, y))] for y in range(1, rows)]
        shapes: list[Shape] = [
            boxes([(*self.at((0, 0)), *self.at((columns, rows)))], Style(BOARD, "#aab3bd")),
            Lines(grid, Style(None, GRID, min(1, self.pitch / 12))),
        ]
        if board.coils <= _MAX_DOTTED_COILS:
            inner = self._points(w for w in board.waypoints if not board.on_border(w))
            dot = Style(None, "#b4bcc5", min(3, self.pitch / 12))
            shapes.append(Lines([[point, point] for point in inner], dot))
        marks = [[(frame.x0, frame.y0), (frame.x0, frame.y1), (frame.x1, frame.y1)]]
        for value in guides.ticks(self._low[0], self._high[0], _count(frame.x1 - frame.x0)):
            x = self.origin[0] + value * self.scale
            marks.append([(x, frame.y1), (x, frame.y1 + 4)])
            shapes.append(Text((x, frame.y1 + 17), f"{value:g}", anchor="middle"))
        for value in guides.ticks(self._low[1], self._high[1], _count(frame.y1 - frame.y0)):
            y = self.origin[1] - value * self.scale
            marks.append([(frame.x0 - 4, y), (frame.x0, y)])
            shapes.append(Text((frame.x0 - 7, y + 4), f"{value:g}", anchor="end"))
        upright = Text((0, 0), "y (mm)", anchor="middle")
        return [
            *shapes,
            Lines(marks, Style(None, MUTED)),
            Text(((frame.x0 + frame.x1) / 2, frame.y1 + 33), "x (mm)", anchor="middle"),
            Group([upright], at=(frame.x0 - 31, (frame.y0 + frame.y1) / 2), angle=-90),
        ]


def _place(edges: Sequence[ArrayLike]) -> Group:
    return Group([Lines(edges, style, closed=True) for style in (_PLACE_TINT, _PLACE)])


def _dead_coil(side: float) -> Group:
    half = 0.44 * side
    strokes = [[(-half, -y), (half, y)] for y in (half, -half)]
    style = Style(None, ALARM, min(max(side / 25, 1.2), 2))
    return Group([boxes([(-half, -half, half, half)], style), Lines(strokes, style)])


DEAD_COIL_KEY: guides.Key = _dead_coil(14), "dead coil"


def _count(length: float) -> int:
    return max(int(length / 55), 1)


def _crosses(points: Iterable[Point], arm: float) -> Lines:
    arm = max(arm, 1.5)
    strokes = [
        [(x - arm, y - side), (x + arm, y + side)] for x, y in points for side in (arm, -arm)
    ]
    return Lines(strokes, Style(None, OBSTACLE, max(0.45 * arm, 1)))


def disc(radius: float, colour: str) -> Circle:
    return Circle((0, 0), radius, Style(colour, PAPER, min(1.5, radius / 4)))
