"""The coil array and its waypoints. Coordinates are in pitches from the lower left corner."""

import math
import re
from dataclasses import dataclass

from microrobot_core.errors import InputError, shown
from microrobot_core.geometry import TIE, Point, Region
from microrobot_core.parsing.literals import folded

Waypoint = int
"""A waypoint's number: 9 is c9. The centres come first, then the corners, both row by row."""

MAX_SIDE = 255  # the serial protocol numbers coils in 16 bits
_TIMES = r"[x×*✕✖⨯\u0445]|by|\\times"


def waypoint_name(waypoint: Waypoint) -> str:
    return f"c{waypoint}"


def waypoint_number(name: str) -> Waypoint | None:
    """9 for "c9", and None for a text of another form."""
    match = re.fullmatch(r"[cC]([0-9]{1,9})", name.strip())
    return int(match[1]) if match else None


def typed_waypoint(text: str) -> Waypoint | None:
    """As `waypoint_number`, but also for "c 9", "c_{9}", a subscript, and the Cyrillic c."""
    if (number := waypoint_number(text)) is not None:
        return number
    match = re.fullmatch(r"[c\u0441][ _]?\{?([0-9]{1,9})\}?", folded(text))
    return int(match[1]) if match else None


@dataclass(frozen=True)
class Board:
    columns: int
    rows: int

    def __post_init__(self) -> None:
        if not (1 <= self.columns <= MAX_SIDE and 1 <= self.rows <= MAX_SIDE):
            raise InputError(f"a board has 1 to {MAX_SIDE} coils a side, but got {self}")

    @classmethod
    def parse(cls, text: object) -> "Board":
        """The board that a text such as "8x8" names."""
        sides = text if isinstance(text, list | tuple) and len(text) == 2 else [text]
        written = folded("x".join(map(str, sides))).replace("$", "")
        if not (match := re.fullmatch(rf"([0-9]{{1,9}}) ?(?:{_TIMES}) ?([0-9]{{1,9}})", written)):
            raise InputError(f"expected COLUMNSxROWS, such as 8x8, but got {shown(text)}")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.columns}x{self.rows}"

    @property
    def coils(self) -> int:
        return self.columns * self.rows

    @property
    def waypoints(self) -> range:
        return range(1, self.coils + (self.columns + 1) * (self.rows + 1) + 1)

    @property
    def outline(self) -> list[Point]:
        """The board's corners: lower left, lower right, upper right, upper left."""
        return [(0, 0), (self.columns, 0), (self.columns, self.rows), (0, self.rows)]

    def check(self, waypoint: Waypoint) -> Waypoint:
        """The waypoint itself, if the board has it."""
        if waypoint not in self.waypoints:
            raise InputError(
                f"c{waypoint} is not on the {self} board, which has c1 to c{self.waypoints[-1]}"
            )
        return waypoint

    def is_centre(self, waypoint: Waypoint) -> bool:
        return waypoint <= self.coils

    def position(self, waypoint: Waypoint) -> Point:
        if self.is_centre(self.check(waypoint)):
            row, column = divmod(waypoint - 1, self.columns)
            return column + 0.5, row + 0.5
        row, column = divmod(waypoint - 1 - self.coils, self.columns + 1)
        return float(column), float(row)

    def waypoint_at(self, point: Point) -> Waypoint | None:
        x, y = point
        if not (-TIE <= x <= self.columns + TIE and -TIE <= y <= self.rows + TIE):
            return None
        if math.dist(point, (round(x), round(y))) <= TIE:
            return self.coils + round(y) * (self.columns + 1) + round(x) + 1
        if math.dist(point, (int(x) + 0.5, int(y) + 0.5)) <= TIE:
            return int(y) * self.columns + int(x) + 1
        return None

    def nearest(self, point: Point) -> Waypoint:
        """The nearest waypoint to any point, on the board or off it."""
        x, y = min(max(point[0], 0), self.columns), min(max(point[1], 0), self.rows)
        column, row = min(int(x), self.columns - 1), min(int(y), self.rows - 1)
        if math.dist(point, (column + 0.5, row + 0.5)) <= math.dist(point, (round(x), round(y))):
            return row * self.columns + column + 1
        return self.coils + round(y) * (self.columns + 1) + round(x) + 1

    def within(self, box: Region) -> list[Waypoint]:
        """The waypoints in a box or polygon, its edges included."""

        def span(low: float, high: float, count: int, offset: float) -> range:
            low, high = (min(max(end - offset, -1), count) for end in (low - TIE, high + TIE))
            return range(max(math.ceil(low), 0), min(math.floor(high) + 1, count))

        found = []
        for first, extra, offset in (1, 0, 0.5), (self.coils + 1, 1, 0.0):
            width = self.columns + extra
            for row in span(box.bounds.y0, box.bounds.y1, self.rows + extra, offset):
                columns = {c for ends in box.cut(row + offset) for c in span(*ends, width, offset)}
                found += [first + row * width + column for column in sorted(columns)]
        return found

    def on_border(self, waypoint: Waypoint) -> bool:
        x, y = self.position(waypoint)
        return x in (0, self.columns) or y in (0, self.rows)

    def neighbours(self, waypoint: Waypoint) -> list[Waypoint]:
        """The waypoints one move away: a centre's corners, or a corner's centres."""
        x, y = self.position(waypoint)
        around = (self.waypoint_at((x + dx, y + dy)) for dy in (-0.5, 0.5) for dx in (-0.5, 0.5))
        return [neighbour for neighbour in around if neighbour is not None]
