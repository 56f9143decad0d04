"""Where a go-to asks for, as a robot and a waypoint."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from microrobot_core.board import Waypoint, typed_waypoint
from microrobot_core.errors import InputError, shown, suggest
from microrobot_core.geometry import Point
from microrobot_core.rig import MM
from microrobot_core.task import Task


class Destination(NamedTuple):
    """Without a `robot`, the nearest goes. Without a `place`, it goes to `position`, in metres."""

    robot: str = ""
    place: str = ""
    position: Point = (0.0, 0.0)

    def __str__(self) -> str:
        where = f"{self.place:.60}" if self.place else describe_position(self.position)
        return f"{self.robot:.60} to {where}".strip()

    def resolve(self, layout: Task, positions: Mapping[str, Point]) -> tuple[str, Waypoint]:
        """Of a place's waypoints, it takes the nearest that can be used."""
        if self.robot and self.robot not in positions:
            raise InputError(f"unknown robot {shown(self.robot)}. {suggest(self.robot, positions)}")
        waypoints = self._waypoints(layout)
        usable = [w for w in waypoints if not layout.why_unusable(w)] or waypoints
        robots = [self.robot] if self.robot else positions
        return min(
            ((robot, waypoint) for robot in robots for waypoint in usable),
            key=lambda pair: math.dist(positions[pair[0]], layout.rig.metres(pair[1])),
        )

    def _waypoints(self, layout: Task) -> list[Waypoint]:
        board, pitch = layout.board, layout.rig.coil.pitch
        if self.place in layout.places:
            return sorted(layout.places[self.place])
        if (waypoint := typed_waypoint(self.place)) is not None:
            return [board.check(waypoint)]
        if self.place:
            raise InputError(
                f"{shown(self.place)} is no waypoint, such as c9, and none of the places. "
                f"{suggest(self.place, layout.places)}"
            )
        x, y = (value / pitch for value in self.position)
        if not (0 <= x <= board.columns and 0 <= y <= board.rows):
            width, height = map(layout.describe_length, (board.columns, board.rows))
            raise InputError(f"that is off the board, which is {width} by {height}")
        return [board.nearest((x, y))]


def describe_position(position: Point) -> str:
    return f"({position[0] / MM:.1f}, {position[1] / MM:.1f}) mm"
