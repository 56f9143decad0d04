"""A task, and its rules about where robots may be. Lengths here are in pitches."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from microrobot_core.board import Board, Waypoint
from microrobot_core.geometry import TIE, Point, Region, segment_distance
from microrobot_core.plan import Objective
from microrobot_core.rig import MM, Rig

Move = tuple[Waypoint, Waypoint]
"""What one robot does in one step: from, to. They are the same when it waits."""


@dataclass(frozen=True)
class Requirement:
    """One formula as the user wrote it, and where: FILE:LINE."""

    text: str
    where: str


@dataclass(frozen=True)
class SoftTask:
    """A formula that a plan may break, at a price."""

    requirement: Requirement
    penalty: int


@dataclass(frozen=True)
class Part:
    """A hexagon to be pushed. Its size is measured across the flats."""

    at: Point
    size: float


@dataclass(frozen=True)
class Delivery:
    part: str
    to: Point
    robot: str | None


@dataclass(frozen=True)
class Task:
    """What the robots must do, and where. Lengths are in pitches, and a waypoint is its number.

    `robots` has each robot's start, and `places` each place's waypoints. `requirements` are the
    formulas as written, and `text` is the whole file. `rig.metres(waypoint)` gives x and y.
    """

    name: str
    text: str
    rig: Rig
    robots: Mapping[str, Waypoint]
    places: Mapping[str, frozenset[Waypoint]]
    obstacle_waypoints: frozenset[Waypoint]
    obstacle_boxes: tuple[Region, ...]
    """The solid obstacles: boxes and polygons."""
    separation: float
    separation_check: Literal["swept", "waypoints"]
    border_waypoints: bool
    requirements: tuple[Requirement, ...]
    parts: Mapping[str, Part]
    deliveries: tuple[Delivery, ...]
    given_up: frozenset[Move] = frozenset()
    """Moves that a run has found not to work, and so avoids both ways. (w, w) is a waypoint."""
    objective: Objective = "cost"
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The names of each group's robots."""
    costs: Mapping[Waypoint, int] = field(default_factory=dict)
    """What a move that ends on a waypoint costs, where that is more than 1."""
    soft: tuple[SoftTask, ...] = ()

    @property
    def board(self) -> Board:
        return self.rig.board

    @property
    def robot_radius(self) -> float:
        """In a task with parts, robots wear their pushers."""
        radius = self.rig.pusher_reach[1] if self.parts else self.rig.robot.diameter / 2
        return radius / self.rig.coil.pitch

    def describe_length(self, pitches: float) -> str:
        return f"{pitches * self.rig.coil.pitch / MM:.4g} mm"

    def why_unusable(self, waypoint: Waypoint) -> str | None:
        """Why no robot may stand on a waypoint, or None if one may."""
        if waypoint in self.obstacle_waypoints:
            return f"c{waypoint} is an obstacle"
        if (waypoint, waypoint) in self.given_up:
            return f"no robot can be held on c{waypoint}"
        if not self.border_waypoints and self.board.on_border(waypoint):
            return f"c{waypoint} is on the board's border, and border_waypoints is false"
        if box := self.box_touched((waypoint, waypoint)):
            return f"a robot on c{waypoint} touches the obstacle {box}"
        return None

    def is_given_up(self, move: Move) -> bool:
        return move in self.given_up or move[::-1] in self.given_up

    def allows(self, move: Move) -> bool:
        """Whether a robot that is alone may go from a waypoint to its neighbour."""
        return not (self.why_unusable(move[1]) or self.is_given_up(move) or self.box_touched(move))

    def box_touched(self, move: Move) -> Region | None:
        """A solid obstacle that the robot's disc touches during a move."""
        if not self.obstacle_boxes:
            return None
        segment = self.board.position(move[0]), self.board.position(move[1])
        reach = self.robot_radius + TIE
        return next((box for box in self.obstacle_boxes if box.is_within(reach, segment)), None)

    def clearance(self, first: Move, second: Move) -> float:
        """The distance between two robots in one step, as the task's separation check sees it."""
        at = self.board.position
        if self.separation_check == "waypoints":
            return math.dist(at(first[1]), at(second[1]))
        return segment_distance((at(first[0]), at(first[1])), (at(second[0]), at(second[1])))

    def apart(self, first: Move, second: Move) -> bool:
        return self.clearance(first, second) > self.separation + TIE

    def why_too_close(self, first: Move, second: Move) -> str:
        return (
            f"{self.describe_length(self.clearance(first, second))} apart, "
            f"but must stay more than {self.describe_length(self.separation)} apart"
        )
