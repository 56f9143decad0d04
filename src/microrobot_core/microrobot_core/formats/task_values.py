"""The names, numbers, waypoints and regions that a task file's entries hold.

Given the coils' `pitch`, in metres, coordinates may have units. They are returned in pitches.
"""

import math
import re
from collections.abc import Collection, Mapping

from microrobot_core.board import MAX_SIDE, Board, Waypoint, typed_waypoint
from microrobot_core.errors import InputError, shown, suggest
from microrobot_core.geometry import (
    TIE,
    Box,
    Point,
    Polygon,
    Region,
    describe_point,
    sides,
    signed_distance,
)
from microrobot_core.limits import MAX_POLYGON_CORNERS
from microrobot_core.parsing.literals import JOINERS, composed, folded, number
from microrobot_core.parsing.normalise import keyword, lengths, numbers
from microrobot_core.rig import MM

_ROUNDING = 1 / 8  # pitches; on the shipped rigs, whole millimetres are near enough
_FARTHEST = 1e5  # pitches, beyond which a float is too coarse for TIE


def check_name(name: str) -> None:
    visible = name.translate(dict.fromkeys(map(ord, JOINERS)))
    if not visible.strip() or not visible.isprintable() or '"' in name:
        raise InputError(f"a name is printable text with no double quote, but got {shown(name)}")


def read_whole(value: object, what: str, least: int, most: int) -> int:
    amount = number(value, most) if isinstance(value, str) else None
    if amount is None or not amount.is_integer() or not least <= amount <= most:
        raise InputError(
            f"{what} is a whole number from {least} to {most:,}, but got {shown(value)}"
        )
    return int(amount)


def read_group(value: object, robots: Collection[str]) -> tuple[str, ...]:
    """A list of robots, or their names in one text, as when the brackets are left out."""
    if isinstance(value, str):
        value = [value] if composed(value) in robots else re.findall(r"[^\s,;]+", value)
    if not value:
        raise InputError("this group holds no robot")
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise InputError(f"expected a list of robots, such as [red, blue], but got {shown(value)}")
    members: dict[str, None] = {}
    for name in map(composed, value):
        if name not in robots:
            raise InputError(f"unknown robot {shown(name)}. {suggest(name, robots)}")
        if name in members:
            raise InputError(f"{shown(name)} is given twice")
        members[name] = None
    return tuple(members)


def read_waypoint(
    value: object, board: Board, in_list: bool = False, pitch: float | None = None
) -> Waypoint:
    """A bare number is refused in a list, where two of them are coordinates."""
    expected = f"expected a waypoint, such as c9 or [0.5, 1.5], but got {shown(value)}"
    if isinstance(value, str):
        if (number := typed_waypoint(value)) is not None:
            return board.check(number)
        if (number := typed_waypoint(f"c{value}")) is not None:
            if in_list:
                raise InputError(f"{expected}. Write c{number}, or coordinates in their own [ ].")
            return board.check(number)
        if re.fullmatch(r"c\d+ ?(?:-|\.\.+|to) ?c?\d+", folded(value)):
            raise InputError(f"{expected}. List the waypoints of a range, or use a box.")
        if re.fullmatch(r"\d+,\d+", value):
            raise InputError(f"{expected}, which may be one number or two. Put coordinates in [ ].")
    if (point := numbers(value, 2, MAX_SIDE)) is None:
        if pitch and (measured := lengths(value, 2, pitch)):
            return _measured_waypoint((measured[0], measured[1]), board, pitch)
        raise InputError(expected)
    x, y = point
    if (waypoint := board.waypoint_at((x, y))) is None:
        near = board.nearest((x, y))
        raise InputError(
            f"[{x:g}, {y:g}] is neither a coil's centre nor its corner on the {board} board. "
            "Coordinates are in pitches, and the nearest waypoint is "
            f"c{near} at [{', '.join(f'{value:g}' for value in board.position(near))}]."
        )
    return waypoint


def read_waypoints(
    value: object, board: Board, in_list: bool = False, pitch: float | None = None
) -> list[Waypoint]:
    """One waypoint, or several in one text, as when the brackets or commas are left out."""
    words = re.split(r"[\s,;]+", value.strip(",; ")) if isinstance(value, str) else []
    found = [number for word in words if (number := typed_waypoint(word)) is not None]
    if words and len(found) == len(words):
        return [board.check(number) for number in found]
    only_commas = isinstance(value, list) and len(value) > 2 and ";" not in str(value[:4])
    if only_commas and (point := numbers(value, 2, MAX_SIDE)):
        raise InputError(
            f"these commas are ambiguous. Write [{point[0]:g}, {point[1]:g}] for one waypoint, "
            "{box: [x0, y0, x1, y1]} for a box, or each waypoint in its own [ ]."
        )
    return [read_waypoint(value, board, in_list, pitch)]


def read_start(
    value: object,
    board: Board,
    places: Mapping[str, frozenset[Waypoint]],
    pitch: float | None = None,
) -> Waypoint:
    """A waypoint, or a place that is one."""
    if isinstance(value, str) and (place := places.get(composed(value))):
        if len(place) > 1:
            raise InputError(f"expected one point, but {shown(value)} has {len(place)} waypoints")
        return min(place)
    return read_waypoint(value, board, pitch=pitch)


def read_point(
    value: object,
    board: Board,
    places: Mapping[str, frozenset[Waypoint]],
    pitch: float | None = None,
) -> Point:
    """Any coordinates on the board, a waypoint, or a place that is one waypoint."""
    if isinstance(value, str) and (composed(value) in places or typed_waypoint(value) is not None):
        return board.position(read_start(value, board, places))
    is_doubtful = isinstance(value, str) and re.fullmatch(r"\d+,\d+", value)
    if is_doubtful or (point := _coordinates(value, 2, pitch)) is None:
        hint = f". {suggest(value, places)}" if isinstance(value, str) and places else ""
        raise InputError(f"expected [x, y], a waypoint or a place, but got {shown(value)}{hint}")
    x, y = point
    if not Box(0, 0, board.columns, board.rows).contains((x, y)):
        if pitch and numbers(value, 2, MAX_SIDE) is None:
            raise InputError(
                f"{_in_millimetres((x, y), pitch)} is not on the {board} board, which ends at "
                f"{_in_millimetres((board.columns, board.rows), pitch)}"
            )
        raise InputError(f"[{x:g}, {y:g}] is not on the {board} board. Coordinates are in pitches.")
    return x, y


def read_region(value: dict[str, object], board: Board, pitch: float) -> Region:
    kind = keyword(*value) if len(value) == 1 else ""
    if kind == "polygon":
        return _read_polygon(next(iter(value.values())), board, pitch)
    return read_box(value, pitch)


def read_box(value: dict[str, object], pitch: float | None = None) -> Box:
    is_box = len(value) == 1 and keyword(*value) == "box"
    if not is_box or (corners := _coordinates(next(iter(value.values())), 4, pitch)) is None:
        other = " or {polygon: [[x, y], ...]}" * (not is_box)
        raise InputError(f"expected {{box: [x0, y0, x1, y1]}}{other}, but got {shown(value)}")
    box = Box(*corners)
    if box.x0 > box.x1 or box.y0 > box.y1:
        raise InputError(f"the box {box} must give its lower left corner, then its upper right")
    return box


def _read_polygon(value: object, board: Board, pitch: float) -> Polygon:
    """A corner is a point anywhere, or a waypoint. The last may repeat the first."""
    expected = "expected a polygon's corners, such as [[1, 1], [3, 1], [2, 4]], but got"
    if not isinstance(value, list):
        raise InputError(f"{expected} {shown(value)}")
    if len(value) > MAX_POLYGON_CORNERS:
        raise InputError(
            f"the limit is {MAX_POLYGON_CORNERS} corners in a polygon, but got {len(value):,}"
        )
    points: list[Point] = []
    for item in value:
        if isinstance(item, str) and (waypoint := typed_waypoint(item)) is not None:
            points.append(board.position(waypoint))
        elif point := _coordinates(item, 2, pitch):
            if max(map(abs, point)) > _FARTHEST:
                raise InputError(f"the polygon's corner {shown(item)} is too far from the board")
            points.append((point[0], point[1]))
        else:
            raise InputError(f"{expected} the corner {shown(item)}")
    corners = [a for a, b in sides(points) if math.dist(a, b) > TIE] if points else []
    if len(corners) < 3:
        raise InputError(f"a polygon needs 3 different corners or more, but got {shown(value)}")
    polygon = Polygon(tuple(corners))
    if all(abs(signed_distance(corner, polygon.edges[0])) <= TIE for corner in corners):
        raise InputError(f"the polygon {polygon} has no area: its corners lie on one line")
    if contact := polygon.self_contact():
        first, second = (" to ".join(map(describe_point, edge)) for edge in contact)
        raise InputError(
            f"the polygon crosses or touches itself: in pitches, its edge from {first} meets "
            f"that from {second}. List the corners in their order around it."
        )
    return polygon


def is_several(value: object, pitch: float | None = None) -> bool:
    """Whether a value is a list of waypoints, and not the coordinates of one."""
    return isinstance(value, list) and _coordinates(value, 2, pitch) is None


def _coordinates(value: object, count: int, pitch: float | None) -> list[float] | None:
    """In pitches, which is also their unit if they give none."""
    return numbers(value, count, MAX_SIDE) or (lengths(value, count, pitch) if pitch else None)


def _in_millimetres(point: Point, pitch: float) -> str:
    return f"[{', '.join(f'{round(value * pitch / MM, 2):g} mm' for value in point)}]"


def _measured_waypoint(point: Point, board: Board, pitch: float) -> Waypoint:
    """Lengths are rounded, so the point need only be close."""
    near = board.nearest(point)
    x, y = board.position(near)
    if max(abs(x - point[0]), abs(y - point[1])) > _ROUNDING:
        raise InputError(
            f"{_in_millimetres(point, pitch)} is neither a coil's centre nor its corner on the "
            f"{board} board. The nearest waypoint is c{near} at {_in_millimetres((x, y), pitch)}."
        )
    return near
