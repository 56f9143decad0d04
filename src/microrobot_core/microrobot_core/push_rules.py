"""The rules of an assembly: where robots may go among parts, and what a push does. In pitches.

The planner and the verifier share them, as they share a task's rules. docs/guide/assembly.md has
them in words.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from itertools import cycle, pairwise
from typing import NamedTuple

from microrobot_core.board import Waypoint
from microrobot_core.geometry import TIE, Point, Segment, point_distance
from microrobot_core.task import Move, Task

MOVE = math.sqrt(0.5)

_EDGE = 0.35  # a pushing robot stays this far inside the board; coils hardly steer it farther out
_SQUEEZE = 0.95  # leeway for a robot that must pass between the place of a part and its neighbour
_CELL_SAMPLES = 12  # for each pitch of a track


class StraightPush(NamedTuple):
    """One straight push, of a part from `start` to `end`.

    In the plan the robot follows `route`, which leads `ahead` moves along `heading`, and then back
    until it is clear of the part. On the rig it follows `PushRules.track`.
    """

    part: str
    route: tuple[Waypoint, ...]
    ahead: int
    heading: complex
    start: Point
    end: Point
    delivers: bool

    @property
    def moves(self) -> int:
        return len(self.route) - 1

    @property
    def shift(self) -> complex:
        return complex(*self.end) - complex(*self.start)


class PushRules:
    """A task's board with its parts lying at these points.

    To make or judge a run, it must hold only the other parts.
    """

    def __init__(self, task: Task, parts: Mapping[str, Point] | None = None) -> None:
        self.task, rig = task, task.rig
        self.parts = {name: p.at for name, p in task.parts.items()} if parts is None else parts
        self.margin = rig.control.arrival / rig.coil.pitch
        self._reach, self._at = rig.pusher_reach[1] / rig.coil.pitch, task.board.position

    def with_part(self, part: str, at: Point) -> "PushRules":
        return PushRules(self.task, {**self.parts, part: at})

    def without(self, *gone: str) -> "PushRules":
        return PushRules(
            self.task, {name: at for name, at in self.parts.items() if name not in gone}
        )

    def radius(self, part: str) -> float:
        """To its corners, since nobody chooses its angle."""
        return self.task.parts[part].size / math.sqrt(3)

    def touch(self, part: str) -> float:
        """Within this distance of a part's centre, a robot may be touching it."""
        return self._reach + self.radius(part)

    def berth(self, part: str) -> float:
        """The distance that a passing robot keeps."""
        return self.touch(part) + self.margin

    def is_at(self, part: str, target: Point) -> bool:
        rig = self.task.rig
        return math.dist(self.parts[part], target) <= rig.assembly.aim / rig.coil.pitch

    def part_met(self, move: Move) -> str | None:
        """A part that is in the move's way. A robot that is too near one may always leave it."""
        way = self._at(move[0]), self._at(move[1])
        return next((part for part in self.parts if self.meets(part, way)), None)

    def meets(self, part: str, way: Segment) -> bool:
        nearest = point_distance(self.parts[part], way)
        return nearest <= self.berth(part) and nearest < math.dist(self.parts[part], way[0]) - TIE

    def runs(
        self, part: str, start: Point, target: Point, first: Move, turn: int
    ) -> Iterator[StraightPush]:
        """The pushes that begin with a move which meets the part, from the shortest to the longest.

        With `turn` 0 the robot goes straight on. With 1 or -1 it turns left or right and zigzags,
        which pushes along an axis. Each has yet to pass `fault`.
        """
        here, there = (complex(*self._at(waypoint)) for waypoint in first)
        moves = there - here, (there - here) * (1j * turn or 1)
        stride = sum(moves) / 2
        heading, pace = stride / abs(stride), abs(stride)
        # A zigzag has two rows of waypoints, and the part goes along the nearer.
        rows = [((row - complex(*start)) / heading).imag for row in (here, there)]
        if abs(side := min(rows, key=abs)) > pace / 2 + TIE:
            return
        line = complex(*start) + side * 1j * heading
        lead, berth = max(round(self._contact(part) / pace), 1), self.berth(part)
        ahead, points = [first[0]], [here]
        for move in cycle(moves):
            if not (waypoint := self._after(ahead[-1], move)):
                return
            ahead.append(waypoint)
            points.append(points[-1] + move)
            spot = line + (((points[-1] - line) / heading).real + lead * pace) * heading
            x, y = round(2 * spot.real), round(2 * spot.imag)
            if (x + y) % 2 or (turn and len(ahead) < 3):
                continue  # the part would lie between waypoints
            delivers = abs(x / 2 - target[0]) + abs(y / 2 - target[1]) <= 0.5 + TIE
            end = target if delivers else (x / 2, y / 2)
            route, at, goal = list(ahead), points[-1], complex(*end)
            for back in cycle(moves if len(ahead) % 2 == 0 else moves[::-1]):
                if not (waypoint := self._after(route[-1], -back)):
                    break
                route.append(waypoint)
                if abs((at := at - back) - goal) > berth:
                    yield StraightPush(
                        part, tuple(route), len(ahead) - 1, heading, start, end, delivers
                    )
                    break

    def fault(self, run: StraightPush) -> str | None:
        """Why a robot that is alone cannot make this push."""
        along = run.shift / run.heading
        if along.real <= TIE or abs(along.imag) > along.real + TIE:
            return f"it would not take {run.part} ahead, or more sideways than ahead"
        if hit := self.in_the_path(run):
            return f"{run.part} would hit {hit}"
        return self._track_fault(run)

    def track(self, run: StraightPush) -> list[Segment]:
        """The robot gets right behind the part, follows it, and goes to the route's end."""
        behind = run.shift / abs(run.shift) * self._contact(run.part)
        inner = (complex(*at) - behind for at in (run.start, run.end))
        ends = self._at(run.route[0]), self._at(run.route[-1])
        return list(pairwise([ends[0], *((z.real, z.imag) for z in inner), ends[1]]))

    def clearance(self, run: StraightPush, robot: Waypoint) -> float:
        """How much farther than it must be from a push a waiting robot is."""
        at = self._at(robot)
        from_route = min(math.dist(at, self._at(waypoint)) for waypoint in set(run.route))
        from_robot = min(from_route, *(point_distance(at, leg) for leg in self.track(run)))
        from_part = point_distance(at, (run.start, run.end))
        return min(from_robot - self.task.separation, from_part - self.berth(run.part))

    def cells(self, run: StraightPush) -> list[Waypoint]:
        """The waypoints that are at some time nearest to the pushing robot, or on its route."""
        cells, nearest = set(run.route), self.task.board.nearest
        for (ax, ay), (bx, by) in self.track(run):
            count = math.ceil(math.hypot(bx - ax, by - ay) * _CELL_SAMPLES) + 1
            shares = (k / count for k in range(count + 1))
            cells.update(nearest((ax + s * (bx - ax), ay + s * (by - ay))) for s in shares)
        return sorted(cells)

    def in_the_path(self, run: StraightPush, room: float = 0.0) -> str | None:
        """A part keeps clear of everything, but for lying nearer at its start or on its target."""
        board, path, radius = self.task.board, (run.start, run.end), self.radius(run.part) + room
        ends = path if run.delivers else path[:1]
        insets = [min(x, y, board.columns - x, board.rows - y) for x, y in path]
        if not run.delivers and insets[1] < min(radius, insets[0]) - TIE:
            return "the board's edge"
        for name, at, extra in self._things:
            nearest = point_distance(at, path) + TIE
            if nearest < radius + extra and all(nearest < math.dist(at, end) for end in ends):
                return name
        for box in self.task.obstacle_boxes:
            if box.is_within(radius - TIE, path):
                nearest = box.distance(path) + TIE
                if nearest <= TIE or all(nearest < box.distance((end, end)) for end in ends):
                    return f"the obstacle {box}"
        return None

    def _track_fault(self, run: StraightPush) -> str | None:
        task, board, track = self.task, self.task.board, self.track(run)
        if any(min(x, y, board.columns - x, board.rows - y) < _EDGE for x, y in track[1]):
            return f"the robot would have to leave the coils to get behind {run.part}"
        for box in task.obstacle_boxes:
            if any(box.is_within(self._reach + TIE, leg) for leg in track):
                return f"behind {run.part}, the robot would touch the obstacle {box}"
        for other, at in self.parts.items():
            # To take a part from beside another, the robot passes where that part lay.
            beside = _SQUEEZE * max(math.dist(at, run.start), self._contact(other))
            least = min(self.touch(other), math.dist(at, track[0][0]), beside) - TIE
            if any(point_distance(at, leg) < least for leg in track):
                return f"behind {run.part}, the robot would touch {other}"
        posts = (at for _, at, extra in self._things if not extra)
        near = any(point_distance(at, leg) <= 0.5 + TIE for at in posts for leg in track)
        if near and (barred := task.obstacle_waypoints.intersection(self.cells(run))):
            return f"behind {run.part}, the robot would pass the obstacle c{min(barred)}"
        return None

    def _contact(self, part: str) -> float:
        return self._reach + self.task.parts[part].size / 2

    @cached_property
    def _things(self) -> list[tuple[str, Point, float]]:
        """The parts and the obstacle waypoints, each with its radius."""
        posts = sorted(self.task.obstacle_waypoints)
        things = [(name, at, self.radius(name)) for name, at in self.parts.items()]
        return things + [(f"the obstacle c{post}", self._at(post), 0.0) for post in posts]

    @cached_property
    def _after(self) -> Callable[[Waypoint, complex], Waypoint | None]:
        """Where a move leads, if a robot that is alone may make it."""

        def after(here: Waypoint, move: complex) -> Waypoint | None:
            x, y = self._at(here)
            there = self.task.board.waypoint_at((x + move.real, y + move.imag))
            is_open = there and self.task.allows((here, there)) and not self.part_met((here, there))
            return there if is_open else None

        return cache(after)
