"""One push by the camera: the robot lines up behind the part, and moves it a stroke at a time.

It relies on neither the pusher's heading nor the part's friction. Points are complex numbers in
metres.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from coil_driver.pushing.strokes import Stroke
from microrobot_core.rig import MM, Rig

_FREE_STROKE = 1.1 * MM  # with no part ahead
_SHORTFALL = 0.08 * MM  # by which friction ends a stroke early
_GAP = 0.15 * MM  # between a robot and a part that it goes around
_LOOKAHEAD = 2.0 * MM  # to the point of its line at which a part is aimed
_LINED_UP = math.radians(16)
_WIDEST = math.radians(65)  # from the line, that a part is still pushed
_FINE, _COARSE = 0.35, 0.8  # of the aim: how near is there, for a delivery and on the way
_SLIPPED = 1.8 * MM  # from its line
_JUMP = 2.5 * MM  # from where a stroke should have left the robot or the part
# Shares of a robot's friction, for a part as large as a robot: the first guess at the part's, what
# is added when a stroke gets nowhere, and the most that is added.
_FIRST_LOAD, _MORE_LOAD, _MOST_LOAD = 0.5, 0.2, 1.2
_PROGRESS = 0.15 * MM
_PATIENCE = 2.5  # times the rig's limit for a stall


class Barrier(NamedTuple):
    """A robot's centre keeps this clearance from a segment."""

    start: complex
    end: complex
    clearance: float

    def nearest(self, point: complex) -> complex:
        return _nearest_on(self.start, self.end, point)


class PushFailedError(Exception):
    """`stuck` tells a push that does not work from one that was disturbed."""

    def __init__(self, cause: str, stuck: bool = False) -> None:
        super().__init__(cause)
        self.stuck = stuck


class PushController:
    def __init__(self, rig: Rig, size: float, start: complex, end: complex, delivers: bool) -> None:
        self._rig, self._size, self._start, self._end = rig, size, start, end
        self._line, self._reach = _unit(end - start), rig.pusher_reach[1]
        self._near = rig.assembly.aim * (_FINE if delivers else _COARSE)
        self._bulk = (size / rig.robot.diameter) ** 2
        self._boost = 0.0
        self._last: tuple[Stroke, complex] | None = None
        self._least, self._idle = math.inf, 0

    def stroke(
        self, robot: complex, part: complex, angle: float, barriers: Sequence[Barrier], driven: bool
    ) -> Stroke | None:
        """The next, or None once the part is as near as this push can bring it.

        `driven` says whether the last got its currents. Raises PushFailedError.
        """
        self._review(robot, part, driven)
        to_go = self._end - part
        if abs(to_go) < self._near or abs(cmath.phase(to_go / self._line)) > _WIDEST:
            return None
        on_line = _nearest_on(self._start, self._end, part)
        ahead = on_line + self._line * min(_LOOKAHEAD, abs(self._end - on_line))
        way, bearing = _unit(ahead - part), _unit(part - robot)
        turn, clear = cmath.phase(way / bearing), self._reach + self._size / math.sqrt(3) + _GAP
        distance, load = abs(part - robot), self._boost
        if distance > clear + 2 * _GAP and abs(turn) < math.pi / 3:
            end = part - clear * bearing * cmath.rect(1, _clip(turn, math.acos(clear / distance)))
        elif abs(turn) > _LINED_UP:
            end = part - clear * bearing * cmath.rect(1, _clip(turn, _FREE_STROKE / clear))
        else:
            step = min(self._rig.assembly.stroke, max(0.6 * abs(to_go), min(abs(to_go), 0.3 * MM)))
            contact = min(self._contact(cmath.phase(way) - angle), distance)
            end, load = (
                part + (step + _SHORTFALL - contact) * way,
                _FIRST_LOAD * self._bulk + load * max(self._bulk, 1),
            )
        end = robot + _unit(end - robot) * min(abs(end - robot), _FREE_STROKE)
        self._last = Stroke(robot, kept_clear(robot, end, barriers), load), part
        return self._last[0]

    def _review(self, robot: complex, part: complex, driven: bool) -> None:
        if abs(part - _nearest_on(self._start, self._end, part)) > _SLIPPED:
            raise PushFailedError("has slipped off its way")
        if not self._last:
            return
        stroke, before = self._last
        if (
            max(abs(robot - _nearest_on(stroke.start, stroke.end, robot)), abs(part - before))
            > _JUMP
        ):
            raise PushFailedError("has lost its pusher")
        if not driven:
            return
        wanted = stroke.end - stroke.start
        share = ((robot - stroke.start) / wanted).real if wanted else 1.0
        if share < 0.25:
            self._boost = min(self._boost + _MORE_LOAD, _MOST_LOAD)
        elif share > 0.6:
            self._boost *= 0.6 if share < 1.1 else 0
        # Getting behind the part is progress too, but less so than moving it.
        behind = part - _unit(self._end - part) * (self._reach + self._size / 2)
        left = abs(self._end - part) + 0.3 * abs(behind - robot)
        self._idle += 1
        if left < self._least - _PROGRESS:
            self._least, self._idle = left, 0
        if self._idle > _PATIENCE * self._rig.control.stall * self._rig.control.rate:
            raise PushFailedError("does not move on", stuck=True)

    def _contact(self, angle: float) -> float:
        """Between the centres when they touch, at this angle to the normal of a flat."""
        off_flat = abs((angle + math.pi / 6) % (math.pi / 3) - math.pi / 6)
        radius, flat = self._size / math.sqrt(3), self._size / 2 + self._reach
        if flat * math.tan(off_flat) <= radius / 2:
            return flat / math.cos(off_flat)
        corner = cmath.rect(radius, math.pi / 6 - off_flat)
        return corner.real + math.sqrt(max(self._reach**2 - corner.imag**2, 0))


def stroke_toward(
    robot: complex, goal: complex, barriers: Sequence[Barrier], load: float
) -> Stroke:
    end = robot + _unit(goal - robot) * min(abs(goal - robot), _FREE_STROKE)
    return Stroke(robot, kept_clear(robot, end, barriers), load)


def kept_clear(robot: complex, end: complex, barriers: Sequence[Barrier]) -> complex:
    """A stroke's end, moved so that it is no deeper in any barrier than the robot is now."""
    for barrier in barriers:
        away = robot - barrier.nearest(robot)
        least = min(barrier.clearance, abs(away))
        # The tangent keeps a stroke from jumping over a thin barrier.
        depth = least - ((end - barrier.nearest(robot)) * _unit(away).conjugate()).real
        crosses = any(abs(p - barrier.nearest(p)) < least for p in (end, (robot + end) / 2))
        if depth > 0 and crosses:
            end += depth * _unit(away)
    return end


def _nearest_on(start: complex, end: complex, point: complex) -> complex:
    share = ((point - start) / (end - start)).real if end != start else 0.0
    return start + min(max(share, 0.0), 1.0) * (end - start)


def _unit(vector: complex) -> complex:
    return cmath.rect(1, cmath.phase(vector))


def _clip(value: float, most: float) -> float:
    return min(max(value, -most), most)
