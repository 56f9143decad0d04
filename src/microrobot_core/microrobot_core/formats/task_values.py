"""The names, waypoints, boxes and places that a task file's entries hold."""

import re
from collections.abc import Collection, Mapping

from microrobot_core.board import MAX_SIDE, Board, Waypoint, typed_waypoint
from microrobot_core.errors import InputError, shown, suggest
from microrobot_core.geometry import Box, Point
from microrobot_core.parsing.literals import JOINERS, composed, folded, number
from microrobot_core.parsing.normalise import keyword, numbers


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


def read_waypoint(value: object, board: Board, in_list: bool = False) -> Waypoint:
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


def read_waypoints(value: object, board: Board, in_list: bool = False) -> list[Waypoint]:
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
    return [read_waypoint(value, board, in_list)]


def read_start(value: object, board: Board, places: Mapping[str, frozenset[Waypoint]]) -> Waypoint:
    """A waypoint, or a place that is one."""
    if isinstance(value, str) and (place := places.get(composed(value))):
        if len(place) > 1:
            raise InputError(f"expected one point, but {shown(value)} has {len(place)} waypoints")
        return min(place)
    return read_waypoint(value, board)


def read_point(value: object, board: Board, places: Mapping[str, frozenset[Waypoint]]) -> Point:
    """Any coordinates on the board, a waypoint, or a place that is one waypoint."""
    if isinstance(value, str) and (composed(value) in places or typed_waypoint(value) is not None):
        return board.position(read_start(value, board, places))
    is_doubtful = isinstance(value, str) and re.fullmatch(r"\d+,\d+", value)
    if is_doubtful or (point := numbers(value, 2, MAX_SIDE)) is None:
        hint = f". {suggest(value, places)}" if isinstance(value, str) and places else ""
        raise InputError(f"expected [x, y], a waypoint or a place, but got {shown(value)}{hint}")
    x, y = point
    if not Box(0, 0, board.columns, board.rows).contains((x, y)):
        raise InputError(f"[{x:g}, {y:g}] is not on the {board} board. Coordinates are in pitches.")
    return x, y


def read_box(value: dict[str, object]) -> Box:
    is_box = len(value) == 1 and keyword(*value) == "box"
    if not is_box or (corners := numbers(next(iter(value.values())), 4, MAX_SIDE)) is None:
        raise InputError(f"expected {{box: [x0, y0, x1, y1]}}, but got {shown(value)}")
    box = Box(*corners)
    if box.x0 > box.x1 or box.y0 > box.y1:
        raise InputError(f"the box {box} must give its lower left corner, then its upper right")
    return box


def is_several(value: object) -> bool:
    """Whether a value is a list of waypoints, and not the coordinates of one."""
    return isinstance(value, list) and numbers(value, 2, MAX_SIDE) is None
