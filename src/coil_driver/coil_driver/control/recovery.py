"""Noticing, from the camera alone, that a robot is displaced or stalled, and asking what to do."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

from coil_driver.control.dead_coils import DeadCoils
from coil_driver.control.follower import Follower
from microrobot_core.geometry import Point
from microrobot_core.rig import MM, Rig
from microrobot_core.task import Move
from microrobot_core.values.recovery import LANDING_REACH, Event, Report
from microrobot_core.values.state import Floats

_PROGRESS = 0.25  # of the arrival distance: a robot that moves less than this stands still


class Recovery:
    """While there is a `cause`, the team is halted. `reports` collects what the mission must hear.

    A move that fails several times in a row is given up. For a landing or a wait, that is the
    waypoint itself. In an assembly, `parts` are for the reports, and the `roaming` robot is
    pushing one, so it is on no move.
    """

    def __init__(self, rig: Rig, follower: Follower) -> None:
        self._rig, self._follower = rig, follower
        self.reports: list[Report] = []
        self.given_up: set[Move] = set()
        self.shunned: set[int] = set()
        self.dead_coils = DeadCoils(rig)
        self.cause, self.ordered = "", False
        self.asked_at: float | None = None
        self.parts: tuple[Point, ...] = ()
        self.roaming: int | None = None
        self._failures: Counter[Move] = Counter()
        self._failed_tries = 0  # since the team last finished a step of its plan
        self._time, self._positions = -math.inf, tuple[Point, ...]()
        self._still = [False] * len(follower.robots)
        self._strays: dict[int, int] = {}
        self._missed: tuple[int, ...] = ()
        self._begin_try()

    def observe(self, time: float, positions: Sequence[Point]) -> None:
        """Take a picture in which every robot is seen."""
        if time == self._time:
            return
        least = _PROGRESS * self._rig.control.arrival
        if self._positions:
            self._still = [
                math.dist(*pair) < least for pair in zip(positions, self._positions, strict=True)
            ]
        self._time, self._positions = time, tuple(positions)
        off_move = self._off_move()
        # A robot in flight is on no waypoint, unless the picture catches it right on one.
        strays = {
            robot: cell
            for robot, cell in off_move.items()
            if self._still[robot] or self._distance(robot, cell) <= self._rig.control.arrival
        }
        if strays and strays != self._strays:
            self.reports.append(self._report(Event.STRAYED))
        if strays or not off_move:
            self._strays = strays
        self._halt_if_displaced(strays)

    def inspect(self, currents: Floats, not_driven: Collection[int]) -> None:
        """Call at each tick that drives, with a picture that shows what these currents did."""
        self.dead_coils.note(currents, self._positions, self._still)
        self._halt_if_displaced(self._off_move())
        control, goals = self._rig.control, self._follower.goals
        for robot, goal in enumerate(goals):
            distance = self._distance(robot, goal)
            if distance <= control.arrival:
                self._nearest[robot], self._idle[robot] = math.inf, 0
            elif distance < self._nearest[robot] - _PROGRESS * control.arrival:
                self._nearest[robot], self._idle[robot] = distance, 0
            else:
                self._idle[robot] += robot not in not_driven
        stalled = [r for r, idle in enumerate(self._idle) if idle / control.rate >= control.stall]
        if stalled and not self.cause:
            causes = (
                f"{self._name(r)} stalled {self._distance(r, goals[r]) / MM:.1f} mm "
                f"from c{goals[r]}"
                for r in stalled
            )
            self.fail(stalled, ", ".join(causes))
            self._missed = tuple(stalled)

    def reached(self) -> None:
        """Call when all have arrived, before the follower goes on."""
        self.reports.append(self._report(Event.REACHED))
        for move in zip(self._follower.sources, self._follower.goals, strict=True):
            del self._failures[move]
        if not self._follower.is_on_detour and not self._follower.landing:
            self.dead_coils.end_step()
            self._failed_tries = 0
        self._begin_try()

    def give_up_worst(self, cause: str) -> bool:
        """When a step's time is up, give up the move that has failed most. False if none did."""
        tried = [move for move, _ in self._failures.most_common() if move not in self.given_up]
        if self._failed_tries < 2 or not tried:  # then it was slow, and not a matter of retries
            return False
        self.given_up.add(tried[0])
        self.halt(cause)
        return True

    def halt(self, cause: str, ordered: bool = False) -> None:
        if not self._follower.finished:
            self.cause, self.ordered = self.cause or cause, self.ordered or ordered

    def ask(self, now: float) -> None:
        """Call while halted, with a picture from after the coils went off."""
        if self.asked_at is None and all(self._still):
            self.asked_at = now
            self.reports.append(self._report(Event.HALTED))

    def go_on(self) -> None:
        self.cause, self.ordered, self.asked_at, self._missed = "", False, None, ()
        self.roaming = None
        self._begin_try()

    def _begin_try(self) -> None:
        self._nearest = [math.inf] * len(self._still)
        self._idle = [0] * len(self._still)

    def _off_move(self) -> dict[int, int]:
        """The robots whose nearest waypoint is no part of their move, and that waypoint."""
        pitch, follower = self._rig.coil.pitch, self._follower
        cells = (self._rig.board.nearest((x / pitch, y / pitch)) for x, y in self._positions)
        return {
            robot: cell
            for robot, cell in enumerate(cells)
            if cell not in (follower.sources[robot], follower.goals[robot])
        }

    def _halt_if_displaced(self, strays: dict[int, int]) -> None:
        follower, reach = self._follower, (LANDING_REACH + 0.1) * self._rig.coil.pitch
        displaced = [
            robot
            for robot in strays
            if robot != self.roaming
            and (not follower.landing or self._distance(robot, follower.goals[robot]) > reach)
        ]
        if displaced and not self.cause:
            causes = (
                f"{self._name(robot)} is displaced, to "
                f"({', '.join(f'{value / MM:.1f}' for value in self._positions[robot])}) mm"
                for robot in displaced
            )
            self.fail(displaced, ", ".join(causes))

    def fail(self, robots: Sequence[int], cause: str) -> None:
        """Halt, and hold it against these robots' moves."""
        self.halt(cause)
        self._failed_tries += 1
        for robot in robots:
            move = self._follower.sources[robot], self._follower.goals[robot]
            if self.dead_coils.examine(robot):  # the next try does without it, so it is a first
                del self._failures[move]
            else:
                self._shun_dead_coils_near(robot)
            self._failures[move] += 1
            if self._failures[move] >= self._rig.control.move_tries:
                self.given_up.add(move)

    def _shun_dead_coils_near(self, robot: int) -> None:
        """Doing without them has not been enough."""
        board = self._rig.board
        for column, row in self.dead_coils.found:
            centre = row * board.columns + column + 1
            if self._distance(robot, centre) < self._rig.coil.pitch:
                self.shunned |= {centre, *board.neighbours(centre)}

    def _distance(self, robot: int, waypoint: int) -> float:
        return math.dist(self._positions[robot], self._rig.metres(waypoint))

    def _name(self, robot: int) -> str:
        return self._follower.robots[robot]

    def _report(self, event: Event) -> Report:
        follower = self._follower
        return Report(
            event=event,
            time=self._time,
            positions=self._positions,
            sources=follower.sources,
            goals=follower.goals,
            step=follower.step,
            steps_left=follower.steps_left,
            laps=follower.laps,
            landing=follower.landing,
            cause=self.cause,
            missed=self._missed,
            given_up=frozenset(self.given_up),
            shunned=frozenset(self.shunned),
            parts=self.parts,
        )
