"""The driver's part in an assembly: making the plan's pushes, and watching the parts that rest."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from coil_driver.control.follower import Follower
from coil_driver.control.recovery import Recovery
from coil_driver.patterns.base import Pattern
from coil_driver.pushing.controller import Barrier, PushController, PushFailedError, stroke_toward
from coil_driver.pushing.strokes import Stroke, Strokes
from microrobot_core.errors import InputError
from microrobot_core.geometry import Point
from microrobot_core.plan import ASSEMBLY_ENGINE, Plan, Push
from microrobot_core.rig import MM, Rig
from microrobot_core.values.recovery import Brief
from microrobot_core.values.state import PartPose

_PICTURES = 3  # in a row that must show a part out of place
_JOSTLE = 1.0 * MM  # more that a part may be moved while another is pushed against it
_ON_THE_WAY = 1.0 * MM  # that a part may lie from where one push leaves it for the next
_HANDOVER = 2.0  # times the arrival distance, from which a robot's usual pattern takes it home


def check_brief(brief: Brief | None, plan: Plan) -> None:
    """Anyone can send an order, so make sure that this one fits its plan."""
    if brief is None:
        if plan.engine == ASSEMBLY_ENGINE or plan.pushes:
            raise InputError("an assembly can only be driven with a mission that briefs the driver")
        return
    step, parts = 0, {place.part for place in brief.places}
    for push in brief.pushes:
        in_order = step <= push.start_step < push.end_step <= len(plan.prefix)
        if not (in_order and push.robot in plan.robots and push.part in parts):
            raise InputError(f"the push of {push.part} does not fit the plan")
        step = push.end_step


class PushSequencer:
    """It lasts for one plan. While `is_pushing`, the follower waits at the push's first step."""

    def __init__(self, rig: Rig, brief: Brief, follower: Follower, recovery: Recovery) -> None:
        self._rig, self._follower, self._recovery = rig, follower, recovery
        self._strokes, self._pitch = Strokes(rig), rig.coil.pitch
        self._sizes = {place.part: place.size * self._pitch for place in brief.places}
        self._places = {p.part: (self._metres(p.at), p.slack * self._pitch) for p in brief.places}
        self._waiting = list(zip(brief.pushes, brief.fences, strict=True))
        self._under_way: tuple[Push, PushController, list[Barrier]] | None = None
        self._poses: Mapping[str, PartPose] = {}
        self._time, self._misplaced = -math.inf, Counter[str]()
        self._landing: dict[int, Stroke] = {}

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(self._sizes)

    @property
    def is_pushing(self) -> bool:
        return self._under_way is not None

    @property
    def lets_team_go_on(self) -> bool:
        """No step ends, and so no run, unless the newest picture has every part in its place."""
        return not self.is_pushing and not any(self._misplaced.values())

    def observe(self, time: float, poses: Mapping[str, PartPose]) -> None:
        """Take a picture in which every part is seen."""
        if time == self._time:
            return
        self._time, self._poses = time, poses
        self._recovery.parts = tuple(poses[part].position for part in self._sizes)
        pushed = self._under_way and self._under_way[0].part
        for part, (place, slack) in self._places.items():
            off = abs(self._at(part) - place)
            misplaced = part != pushed and off > slack + _JOSTLE * self.is_pushing
            self._misplaced[part] = self._misplaced[part] + 1 if misplaced else 0
            if self._misplaced[part] >= _PICTURES:
                self._recovery.halt(f"{part} lies {off / MM:.1f} mm from its place")

    def patterns(
        self, positions: Sequence[Point], not_driven: Collection[int]
    ) -> dict[int, Pattern]:
        """For the robots that push, or land from beside a part. Call once a tick."""
        robots = [complex(*position) for position in positions]
        strokes = self._push(robots, not_driven)
        if self._follower.landing:
            strokes = self._land(robots)
        dead = self._recovery.dead_coils.found
        return {
            robot: self._strokes.pattern(stroke, robots[:robot] + robots[robot + 1 :], dead)
            for robot, stroke in strokes.items()
        }

    def _push(self, robots: list[complex], not_driven: Collection[int]) -> dict[int, Stroke]:
        follower = self._follower
        if self._waiting and not follower.landing and not self._under_way:
            self._begin_if_due()
        if not self._under_way:
            return {}
        push, pushing, fences = self._under_way
        robot, part = follower.robots.index(push.robot), push.part
        self._recovery.roaming = robot
        barriers = fences + self._around_parts(but=part)
        try:
            stroke = pushing.stroke(
                robots[robot],
                self._at(part),
                self._poses[part].angle,
                barriers,
                robot not in not_driven,
            )
        except PushFailedError as error:
            self._recovery.fail([robot] * error.stuck, f"{part} {error}")
            return {}
        if stroke:
            return {robot: stroke}
        slack = self._rig.assembly.aim if push.delivers else _ON_THE_WAY
        self._places[part] = self._metres(push.end), slack
        self._under_way = self._recovery.roaming = None
        self._misplaced[part] = 1  # until a picture shows otherwise
        follower.leap(push.end_step)
        self._recovery.go_on()
        return {}

    def _begin_if_due(self) -> None:
        push, fences = self._waiting[0]
        if self._follower.step > push.start_step:
            del self._waiting[0]
            start, end = self._at(push.part), self._metres(push.end)
            pushing = PushController(self._rig, self._sizes[push.part], start, end, push.delivers)
            barriers = [
                Barrier(self._metres(a), self._metres(b), clearance * self._pitch)
                for a, b, clearance in fences
            ]
            self._under_way = push, pushing, barriers

    def _land(self, robots: list[complex]) -> dict[int, Stroke]:
        """The usual patterns go by way of the nearest coil's centre, where a part may lie."""
        barriers, strokes = self._around_parts(), {}
        for robot, (at, waypoint) in enumerate(zip(robots, self._follower.goals, strict=True)):
            goal = complex(*self._rig.metres(waypoint))
            beside = any(abs(at - b.start) < b.clearance + self._pitch * 0.7 for b in barriers)
            if beside and abs(goal - at) > _HANDOVER * self._rig.control.arrival:
                last = self._landing.get(robot)
                stuck = last and abs(at - last.start) < 0.3 * abs(last.end - last.start)
                load = last.load + 0.5 if last and stuck else 0.0
                strokes[robot] = stroke_toward(at, goal, barriers, load)
        self._landing = strokes
        return strokes

    def _around_parts(self, but: str = "") -> list[Barrier]:
        reach = self._rig.pusher_reach[1]
        return [
            Barrier(self._at(part), self._at(part), reach + size / math.sqrt(3))
            for part, size in self._sizes.items()
            if part != but
        ]

    def _at(self, part: str) -> complex:
        return complex(*self._poses[part].position)

    def _metres(self, point: Point) -> complex:
        return complex(*point) * self._pitch
