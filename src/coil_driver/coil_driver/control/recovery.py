"""Noticing, from the camera alone, that a robot is displaced or stalled, and asking what to do."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

from coil_driver.control.dead_coils import DeadCoils
from coil_driver.control.event_log import EventLog
from coil_driver.control.follower import Follower
from coil_driver.control.mismatch import Mismatch
from coil_driver.control.sightings import STILL, Sightings
from coil_driver.safety.current_limits import strengths
from microrobot_core.geometry import Point
from microrobot_core.plan import TeamState
from microrobot_core.rig import MM, Rig
from microrobot_core.task import Move
from microrobot_core.values.events import EventKind
from microrobot_core.values.recovery import LANDING_REACH, Event, Report, describe_moves
from microrobot_core.values.state import Floats


class Recovery:
    """While there is a `cause`, the team is halted. `reports` collects what the mission must hear.

    A move that fails several times in a row is given up. For a landing or a wait, that is the
    waypoint itself. In an assembly, `parts` are for the reports, and the `roaming` robot is
    pushing one, so it is on no move. What leaves its place after the plan's end is brought back
    while there are `returns_left`, and is then judged where it lies.

    Patterns do without every coil that `dead_coils` suspects. Only those that are `surely_dead`,
    each by its index, are named.
    """

    def __init__(self, rig: Rig, follower: Follower, log: EventLog | None = None) -> None:
        self._rig, self._follower, self._log = rig, follower, log or EventLog()
        self.reports: list[Report] = []
        self.given_up: set[Move] = set()
        self.shunned: set[int] = set()
        self.dead_coils, self.mismatch = DeadCoils(rig), Mismatch(rig)
        self._strengths, self._has_warned = strengths(rig), False
        self.surely_dead = self._suspected()
        self.cause, self.ordered = "", False
        self.asked_at: float | None = None
        self.parts: tuple[Point, ...] = ()
        self.roaming: int | None = None
        self._failures: Counter[Move] = Counter()
        self._failed_tries = 0  # since the team last finished a step of its plan
        self._seen = Sightings(rig, len(follower.robots))
        self._told: tuple[object, ...] = ()  # the strays of the last report, and the whole state
        self._untold: dict[TeamState, Report] = {}  # where the team has stood in this step
        self._were_there: set[int] = set()  # the robots that have been on their goals in it
        self.returns_left = rig.control.move_tries
        self._missed: tuple[int, ...] = ()
        self._begin_try()

    def observe(self, time: float, positions: Sequence[Point | None]) -> None:
        """Take a picture. None is for a robot that it does not show, which hides no other."""
        seen, follower = self._seen, self._follower
        if not seen.add(time, positions):
            return
        state, off_move = tuple(seen.nearest), self._off_move()
        strays = {robot: cell for robot, cell in off_move.items() if seen.settled[robot]}
        resting = [robot for robot, settled in enumerate(seen.settled) if settled]
        there = {robot for robot in resting if state[robot] == follower.goals[robot]}
        went_back = self._were_there.intersection(resting) - there
        self._were_there = (self._were_there | there) - went_back
        is_whole = len(resting) == len(state)
        is_news = strays and (strays, state if is_whole else None) not in self._told
        if is_news or went_back:
            self._send(Event.STRAYED)
            self._told = (strays, state if is_whole else None), (strays, None)
        elif not off_move:
            self._told = ()
            if is_whole and state != follower.sources and state not in self._untold:
                self._untold[state] = self._report(Event.PASSED)
        self._halt_if_displaced(strays)

    def inspect(self, currents: Floats, not_driven: Collection[int]) -> None:
        """Call at each tick that drives, with a picture that shows what these currents did."""
        for witness in self.dead_coils, self.mismatch.evidence:
            witness.note(currents * self._strengths, self._seen.positions, self._seen.still)
        self._halt_if_displaced(self._off_move())
        control, goals = self._rig.control, self._follower.goals
        for robot, goal in enumerate(goals):
            distance = self._seen.distance(robot, goal)
            if distance <= control.arrival:
                self._nearest[robot], self._idle[robot] = math.inf, 0
            elif distance < self._nearest[robot] - STILL * control.arrival:
                self._nearest[robot], self._idle[robot] = distance, 0
            else:
                self._idle[robot] += robot not in not_driven
        stalled = [r for r, idle in enumerate(self._idle) if idle / control.rate >= control.stall]
        if stalled and not self.cause:
            causes = (
                f"{self._name(r)} stalled {self._seen.distance(r, goals[r]) / MM:.1f} mm "
                f"from c{goals[r]}"
                for r in stalled
            )
            self.fail(stalled, ", ".join(causes), stalled=True)
            self._missed = tuple(stalled)

    def reached(self) -> None:
        """Call when all have arrived, before the follower goes on."""
        self._untold.clear()
        self._send(Event.REACHED)
        for move in zip(self._follower.sources, self._follower.goals, strict=True):
            del self._failures[move]
        if not self._follower.is_on_detour and not self._follower.landing:
            self.dead_coils.end_step()
            self.mismatch.note_step()
            self._failed_tries = 0
        self._begin_try()

    def give_up_worst(self, cause: str) -> bool:
        """When a step's time is up, give up the move that has failed most. False if none did."""
        tried = [move for move, _ in self._failures.most_common() if move not in self.given_up]
        if self._failed_tries < 2 or not tried:  # then it was slow, and not a matter of retries
            return False
        self.halt(cause)
        self._give_up(tried[0])
        return True

    def halt(self, cause: str, ordered: bool = False) -> None:
        if ordered or not self._follower.finished or self.returns_left:
            self.returns_left -= self._follower.finished and not ordered
            self._follower.reopen(landing=False)
            if not self.cause:
                self._log.add(EventKind.HALT, cause)
            self.cause, self.ordered = self.cause or cause, self.ordered or ordered

    def ask(self, now: float) -> None:
        """Call while halted or finished, with a picture from after the coils went off."""
        follower = self._follower
        if self.asked_at is not None or not all(self._seen.still):
            return
        arrived = follower.arrived(self._seen.positions)
        slid = [robot for robot, there in enumerate(arrived) if follower.finished and not there]
        if slid and self.returns_left:
            self.returns_left -= 1
            follower.reopen(landing=True)
            return
        for robot in slid:
            goal = follower.goals[robot]
            off = f"{self._seen.distance(robot, goal) / MM:.1f} mm from c{goal}"
            self._log.add(EventKind.WARNING, f"{self._name(robot)} would not stay, and lies {off}")
        if follower.finished and not self._has_warned:
            self._warn_of_the_bench()
        self.asked_at = now
        self._send(Event.FINISHED if follower.finished else Event.HALTED)

    def go_on(self) -> None:
        self.cause, self.ordered, self.asked_at, self._missed = "", False, None, ()
        self.roaming = None
        self.mismatch.evidence.interrupt()
        self._begin_try()

    def with_blame(self, reason: str) -> str:
        """Why the run fails, and what speaks against the bench if anything does."""
        if not self.mismatch.may_be_to_blame:
            return reason
        blame = self.mismatch.describe(self.surely_dead)
        if self.given_up:  # then the task only seems impossible
            return f"{blame}. In the end, {reason}"
        return f"{reason.rstrip('.')}. Besides, {blame}"

    def _warn_of_the_bench(self) -> None:
        self._has_warned = True
        self._review_dead_coils()
        if self.mismatch.is_evident(self.surely_dead):
            self._log.add(EventKind.WARNING, self.mismatch.describe(self.surely_dead))

    def _suspected(self) -> set[int]:
        return {self._centre(coil) - 1 for coil in self.dead_coils.found}

    def _review_dead_coils(self) -> None:
        """A suspicion comes from one step. The whole run may confirm it, or clear the coil."""
        for coil in sorted(self._suspected() - self.surely_dead):
            if self.mismatch.is_surely_dead(coil, self.surely_dead):
                self.surely_dead.add(coil)
                self._log.add(EventKind.DEAD_COIL, f"c{coil + 1} seems dead")
            elif self.mismatch.is_cleared(coil, self.surely_dead):
                self.dead_coils.clear(divmod(coil, self._rig.board.columns)[::-1])

    def _begin_try(self) -> None:
        self._nearest = [math.inf] * len(self._follower.robots)
        self._idle = [0] * len(self._follower.robots)
        self._were_there = set()

    def _off_move(self) -> dict[int, int]:
        """The robots whose nearest waypoint is no part of their move, and that waypoint."""
        moves = zip(self._seen.nearest, self._follower.sources, self._follower.goals, strict=True)
        return {robot: cell for robot, (cell, *move) in enumerate(moves) if cell not in move}

    def _halt_if_displaced(self, strays: dict[int, int]) -> None:
        follower, reach = self._follower, (LANDING_REACH + 0.1) * self._rig.coil.pitch
        displaced = [
            robot
            for robot in strays
            if robot != self.roaming
            and (not follower.landing or self._seen.distance(robot, follower.goals[robot]) > reach)
        ]
        if displaced and not self.cause:
            causes = (
                f"{self._name(robot)} is displaced, to "
                f"({', '.join(f'{value / MM:.1f}' for value in self._seen.positions[robot])}) mm"
                for robot in displaced
            )
            self.fail(displaced, ", ".join(causes))

    def fail(self, robots: Sequence[int], cause: str, stalled: bool = False) -> None:
        """Halt, and hold it against these robots' moves."""
        self.halt(cause)
        if not self.cause:
            return
        self._failed_tries += 1
        for robot in robots:
            move = self._follower.sources[robot], self._follower.goals[robot]
            if robot != self.roaming:  # which a part may have stopped
                source = self._rig.metres(move[0])
                self.mismatch.note_failure(robot, source, stalled, self.surely_dead)
            known = self.dead_coils.found
            self.dead_coils.examine(robot)
            self._review_dead_coils()
            if self.dead_coils.found - known:  # the next try does without it, so it is a first
                del self._failures[move]
            else:
                self._shun_dead_coils_near(robot)
            self._failures[move] += 1
            if self._failures[move] >= self._rig.control.move_tries:
                self._give_up(move)

    def _give_up(self, move: Move) -> None:
        if move not in self.given_up:
            self.given_up.add(move)
            self._log.add(EventKind.GIVEN_UP, f"{describe_moves([move])} keeps failing")

    def _shun_dead_coils_near(self, robot: int) -> None:
        """Doing without them has not been enough."""
        board = self._rig.board
        for centre in map(self._centre, self.dead_coils.found):
            if self._seen.distance(robot, centre) < self._rig.coil.pitch:
                self.shunned |= {centre, *board.neighbours(centre)}

    def _centre(self, coil: tuple[int, int]) -> int:
        return coil[1] * self._rig.board.columns + coil[0] + 1

    def _name(self, robot: int) -> str:
        return self._follower.robots[robot]

    def _send(self, event: Event) -> None:
        self.reports += [*self._untold.values(), self._report(event)]
        self._untold.clear()

    def _report(self, event: Event) -> Report:
        follower = self._follower
        return Report(
            event=event,
            time=self._seen.time,
            positions=self._seen.positions,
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
