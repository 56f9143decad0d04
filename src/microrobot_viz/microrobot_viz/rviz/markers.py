"""A scene as the shapes that rviz2 draws, in metres on the board."""

import math
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from microrobot_core.geometry import Point, Polygon
from microrobot_core.plan import Plan
from microrobot_core.rig import MM
from microrobot_core.task import Task
from microrobot_core.values.state import State
from microrobot_viz.drawing import palette
from microrobot_viz.drawing.regions import DIAMOND, cost_bands, triangles
from microrobot_viz.scene import Scene

Colour = tuple[float, float, float]

_BOARD, _IDLE, _INK, _FAINT = palette.GRID, palette.BOARD, palette.INK, palette.MUTED
_PLACE, _PART = "#3d7a57", "#8f9ba8"
_TRAIL_POINTS = 2000  # for the whole team


class Kind(IntEnum):
    """The numbers of visualization_msgs/Marker."""

    CUBE = 1
    CYLINDER = 3
    LINE_STRIP = 4
    LINE_LIST = 5
    CUBE_LIST = 6
    SPHERE_LIST = 7
    TEXT = 9
    TRIANGLE_LIST = 11


LAYERS = (
    *("board", "coils", "costs", "waypoints", "places", "obstacles", "targets", "plans"),
    *("trails", "separation", "parts", "robots", "labels", "status"),
)
"""The markers' namespaces, from the bottom up."""


class Shape(NamedTuple):
    """`points` are relative to `at`. A line's width is `size[0]`, and a text's height `size[2]`."""

    layer: str
    kind: Kind
    size: tuple[float, float, float]
    colour: Colour
    at: Point = (0.0, 0.0)
    points: tuple[Point, ...] = ()
    colours: tuple[Colour, ...] = ()
    alpha: float = 1.0
    text: str = ""


def planned_path(task: Task, plan: Plan, robot: str) -> list[Point]:
    """The prefix and one lap, without the waits."""
    index = plan.robots.index(robot)
    route = [plan.state(step)[index] for step in range(plan.steps() + 1)]
    return [task.rig.metres(w) for i, w in enumerate(route) if not i or w != route[i - 1]]


def shapes_of_task(task: Task, plan: Plan | None) -> list[Shape]:
    """Those that change only with the task or the plan."""
    board, pitch = task.board, task.rig.coil.pitch
    width, height = board.columns * pitch, board.rows * pitch
    usable = tuple(task.rig.metres(w) for w in board.waypoints if not task.why_unusable(w))
    shapes = [
        Shape(
            "board", Kind.CUBE, (width, height, 0.05 * MM), _rgb(_BOARD), (width / 2, height / 2)
        ),
        Shape("waypoints", Kind.SPHERE_LIST, (0.07 * pitch,) * 3, _rgb(_FAINT), points=usable),
        *_costs(task),
        *_places(task),
        *_obstacles(task),
    ]
    for delivery in task.deliveries:
        outline = _hexagon(task.parts[delivery.part].size * pitch, 0.0)
        target = delivery.to[0] * pitch, delivery.to[1] * pitch
        shapes.append(_line("targets", outline, 0.03 * pitch, _PART, target))
    for name, colour in _robot_colours(task).items():
        if plan and plan.exists and name in plan.robots:
            path = planned_path(task, plan, name)
            shapes.append(_line("plans", path, 0.1 * pitch, colour)._replace(alpha=0.35))
    return [shape for shape in shapes if _has_extent(shape)]


def shapes_of_moment(scene: Scene) -> list[Shape]:
    task, pitch = scene.task, scene.task.rig.coil.pitch
    state, reason = scene.status.state, scene.status.reason
    if outcome := scene.outcome:
        state, reason = State(outcome.event), outcome.detail
    words = f"{state.replace('_', ' ')}, step {scene.status.steps}" + f": {reason}" * bool(reason)
    if state == State.IDLE and scene.job:
        words = f"idle. {scene.job.headline}"
    words += " (currents unknown)" * scene.currents_unknown
    above = task.board.columns * pitch / 2, (task.board.rows + 0.4) * pitch
    shapes = [_coils(scene), *_dead_coils(scene), *_robots(scene), *_parts(scene)]
    shapes.append(_label(words, above, pitch)._replace(layer="status"))
    return [shape for shape in shapes if _has_extent(shape)]


def _has_extent(shape: Shape) -> bool:
    """rviz2 shows an error for a list with no points, and for a number that is not finite."""
    least = {Kind.LINE_STRIP: 2, Kind.LINE_LIST: 2, Kind.SPHERE_LIST: 1}.get(shape.kind, 0)
    return len(shape.points) >= least and all(map(math.isfinite, shape.at))


def _rgb(colour: str) -> Colour:
    red, green, blue = (value / 255 for value in bytes.fromhex(colour[1:]))
    return red, green, blue


def _robot_colours(task: Task) -> dict[str, str]:
    return dict(zip(task.robots, palette.robot_colours(list(task.robots)), strict=True))


def _line(
    layer: str, points: Iterable[Point], width: float, colour: str, at: Point = (0.0, 0.0)
) -> Shape:
    return Shape(layer, Kind.LINE_STRIP, (width, 0.0, 0.0), _rgb(colour), at, tuple(points))


def _flat(layer: str, points: tuple[Point, ...], colours: list[Colour]) -> Shape:
    """Triangles with a colour for each corner are the one surface that rviz2 does not shade."""
    return Shape(layer, Kind.TRIANGLE_LIST, (1, 1, 1), colours[0], (0, 0), points, (*colours,))


def _label(text: str, at: Point, pitch: float, colour: str = _INK) -> Shape:
    # rviz2 takes the first size for the width of a space, which is otherwise a metre.
    size = 0.12 * pitch, 0.0, 0.3 * pitch
    return Shape("labels", Kind.TEXT, size, _rgb(colour), at, text=text)


def _polygon(sides: int, radius: float, turn: float = 0.0) -> list[Point]:
    """Closed: the last point is the first."""
    angles = (turn + math.tau * (side % sides) / sides for side in range(sides + 1))
    return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def _hexagon(across_flats: float, angle: float) -> list[Point]:
    return _polygon(6, across_flats / math.sqrt(3), angle + math.pi / 6)


def _around(task: Task, waypoints: Iterable[int], offsets: list[Point]) -> tuple[Point, ...]:
    centres = map(task.rig.metres, sorted(waypoints))
    return tuple((x + dx, y + dy) for x, y in centres for dx, dy in offsets)


def _costs(task: Task) -> Iterator[Shape]:
    half, colour = task.rig.coil.pitch / 2, _rgb(palette.COSTLY)
    diamond = [(DIAMOND[i][0] * half, DIAMOND[i][1] * half) for i in (0, 1, 2, 0, 2, 3)]
    for band in cost_bands(task.costs):
        fill = _around(task, band.waypoints, diamond)
        yield Shape("costs", Kind.TRIANGLE_LIST, (1, 1, 1), colour, points=fill, alpha=band.opacity)


def _places(task: Task) -> Iterator[Shape]:
    pitch = task.rig.coil.pitch
    square = _polygon(4, 0.2 * pitch, math.pi / 4)
    edges = [square[corner + end] for corner in range(4) for end in (0, 1)]
    named: dict[int, list[str]] = {}
    for name, waypoints in task.places.items():
        points = _around(task, waypoints, edges)
        yield Shape("places", Kind.LINE_LIST, (0.03 * pitch, 0, 0), _rgb(_PLACE), points=points)
        if waypoints:
            named.setdefault(min(waypoints), []).append(name)
    for waypoint, names in named.items():
        x, y = task.rig.metres(waypoint)
        yield _label(", ".join(names), (x, y - 0.42 * pitch), pitch, _PLACE)


def _obstacles(task: Task) -> Iterator[Shape]:
    pitch = task.rig.coil.pitch
    corners = _polygon(4, 0.22 * pitch, math.pi / 4)
    crosses = _around(task, task.obstacle_waypoints, [corners[i] for i in (0, 2, 1, 3)])
    yield Shape("obstacles", Kind.LINE_LIST, (0.08 * pitch, 0, 0), _rgb(_INK), points=crosses)
    for solid in task.obstacle_boxes:
        if isinstance(solid, Polygon):
            fill = tuple((x * pitch, y * pitch) for x, y in triangles(solid))
            yield Shape(
                "obstacles", Kind.TRIANGLE_LIST, (1, 1, 1), _rgb(_INK), points=fill, alpha=0.8
            )
            continue
        x0, y0, x1, y1 = solid
        size = max(x1 - x0, 0.05) * pitch, max(y1 - y0, 0.05) * pitch, 0.05 * MM
        centre = (x0 + x1) / 2 * pitch, (y0 + y1) / 2 * pitch
        yield Shape("obstacles", Kind.CUBE, size, _rgb(_INK), centre, alpha=0.8)


def _coils(scene: Scene) -> Shape:
    """The square root of the current sets the shade, so that a holding current shows."""
    rig = scene.task.rig
    currents = None if scene.currents_unknown else scene.currents
    amps = np.zeros(rig.board.coils) if currents is None else currents.ravel()
    shares = np.sqrt(np.minimum(abs(np.nan_to_num(amps)) / rig.coil.max_current, 1))[:, None]
    full = np.where(amps[:, None] > 0, _rgb(palette.ATTRACT), _rgb(palette.REPEL))
    shades = map(tuple, (shares * full + (1 - shares) * _rgb(_IDLE)).tolist())
    square = _polygon(4, 0.94 * rig.coil.pitch / math.sqrt(2), math.pi / 4)
    triangles = [square[corner] for corner in (0, 1, 2, 0, 2, 3)]
    points = _around(scene.task, range(1, rig.board.coils + 1), triangles)
    return _flat("coils", points, [shade for shade in shades for _ in triangles])


def _dead_coils(scene: Scene) -> Iterator[Shape]:
    rig = scene.task.rig
    for coil in scene.dead_coils:
        yield _label("dead", rig.metres(coil), rig.coil.pitch, palette.ALARM)


def _robots(scene: Scene) -> Iterator[Shape]:
    """Two rings touch when their robots are at the task's separation."""
    task, pitch = scene.task, scene.task.rig.coil.pitch
    diameter, ring = task.rig.robot.diameter, _polygon(48, task.separation * pitch / 2)
    for name, colour in _robot_colours(task).items():
        if not (pose := scene.robots.get(name)):
            continue
        x, y = at = pose.position
        size, alpha = (diameter, diameter, 0.05 * MM), 1.0 if pose.seen else 0.3
        yield Shape("robots", Kind.CYLINDER, size, _rgb(colour), at, alpha=alpha)
        if len(task.robots) > 1:
            yield _line("separation", ring, 0.025 * pitch, colour, at)
        text = name if pose.seen else f"{name} (not seen)"
        yield _label(text, (x, y + diameter / 2 + 0.2 * pitch), pitch)
        trail = list(scene.trails.get(name, ()))[-_TRAIL_POINTS // len(task.robots) :]
        yield _line("trails", trail, 0.03 * pitch, colour)


def _parts(scene: Scene) -> Iterator[Shape]:
    pitch = scene.task.rig.coil.pitch
    for name, part in scene.task.parts.items():
        if (pose := scene.parts.get(name)) and math.isfinite(pose.angle):
            rim = _hexagon(part.size * pitch, pose.angle)
            fan = tuple(p for i in range(6) for p in ((0.0, 0.0), rim[i], rim[i + 1]))
            alpha = 1.0 if pose.seen else 0.3
            solid = _flat("parts", fan, [_rgb(_PART)] * len(fan))
            yield solid._replace(at=pose.position, alpha=alpha)
            yield _label(name if pose.seen else f"{name} (not seen)", pose.position, pitch)
