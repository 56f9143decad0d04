"""The feedback loop: a plan and poses in, currents out. On any doubt the coils go off."""

import math
from collections.abc import Sequence

import numpy as np

from coil_driver.control.current_allocation import Allocation, CurrentAllocator
from coil_driver.control.event_log import EventLog
from coil_driver.control.follower import Follower
from coil_driver.control.mismatch import ADVICE
from coil_driver.control.polarity import PolarityCheck
from coil_driver.control.recovery import Recovery
from coil_driver.link.port import LinkError, Port
from coil_driver.link.session import Link
from coil_driver.patterns.kinds import patterns_for
from coil_driver.pushing.sequencer import PushSequencer, check_brief
from coil_driver.safety.current_limits import to_milliamps
from coil_driver.safety.pose_guard import PoseGuard
from coil_driver.safety.thermal import HeatBudget
from microrobot_core.errors import InputError
from microrobot_core.geometry import Point
from microrobot_core.plan import Plan
from microrobot_core.rig import Rig
from microrobot_core.values.events import EventKind, RunEvent
from microrobot_core.values.recovery import Brief, Command, Order, Report
from microrobot_core.values.state import ExecutionStatus, Floats, Poses, State

_SETTLING_TIME = 0.05  # seconds from new currents until the robots have all but stopped
_RESTING_TIME = 1.5  # seconds without current after which a robot that moves holds up the end


class Driver:
    """Call `tick` at the rig's control rate, and `watch` as often as you like in between.

    All times are seconds on one clock. `currents` holds the amps (rows, columns) that the
    controller last confirmed. It is None, and `link_fault` says why, while the controller confirms
    nothing. `link`, `guard`, `heat`, `ration` and `recovery` are there to be read.
    """

    def __init__(self, rig: Rig, port: Port) -> None:
        self.rig = rig
        self.link = Link(port, rig.board.coils, rig)
        self.guard, self.heat = PoseGuard(rig), HeatBudget(rig)
        self._patterns, self._allocator = patterns_for(rig), CurrentAllocator(rig, self.heat)
        self._off = Allocation(np.zeros((rig.board.rows, rig.board.columns)))
        self._follower: Follower | None = None
        self.recovery: Recovery | None = None
        self._sequencer: PushSequencer | None = None
        self._polarity: PolarityCheck | None = None
        self._laps, self._patience = 0, 0.0
        self._state, self._reason = State.WAITING, "there is no plan yet"
        self._paused = self._emergency = self._needs_verdict = False
        self._suspended = ""
        self._log = EventLog()
        self._off_since = math.inf  # as the controller has confirmed
        self._held_since: float | None = None
        self.ration, self._changed_at = self._off, -math.inf
        self._effort, self._settling = 1.0, _SETTLING_TIME + rig.control.stamp_lag
        self.currents: Floats | None = None
        self.link_fault = "the controller has not been asked yet"

    @property
    def robots(self) -> tuple[str, ...]:
        return self._follower.robots if self._follower else ()

    @property
    def status(self) -> ExecutionStatus:
        state, reason, follower = self._state, self._reason, self._follower
        if self._emergency and not state.ended:
            state, reason = State.EMERGENCY_STOP, self._stop_words("Press Reset to go on.")
        elif self._is_stopped and not state.ended:
            advice = self._suspended or "Press Resume to go on."
            state, reason = State.PAUSED, self._stop_words(advice)
        if follower is None:
            return ExecutionStatus(state, reason)
        return ExecutionStatus(state, reason, follower.steps, follower.laps, follower.total_steps)

    def follow(
        self,
        plan: Plan,
        laps: int = 1,
        min_laps: int = 1,
        patience: float = 0.0,
        brief: Brief | None = None,
        needs_verdict: bool = False,
        check_polarity: bool = False,
    ) -> None:
        """Take the run's plan. `laps` 0 goes on until stopped.

        With `patience`, a mission hears the `reports` and has that many seconds to answer a halt.
        Without, a robot that strays or sticks fails the run. An assembly needs a mission, and its
        `brief`. A mission also judges the last picture. With `needs_verdict` the run completes only
        on its order. Without, it has one tick in which to object. With `check_polarity` the run
        begins with weak pushes, and fails if they move a robot the wrong way.
        """
        if self._follower:
            raise InputError("the driver has a plan already")
        check_brief(brief if patience else None, plan)
        self._follower = Follower(self.rig, plan, laps and max(laps, min_laps))
        self._laps, self._patience, self._needs_verdict = laps, patience, needs_verdict
        self.recovery = Recovery(self.rig, self._follower, self._log) if patience else None
        self._polarity = PolarityCheck(self.rig) if check_polarity else None
        self._expect(plan, brief)

    def observe(self, poses: Poses) -> None:
        shows_all = self.guard.observe(poses)
        if self.recovery and not self._state.ended:
            if self._sequencer and shows_all:
                self._sequencer.observe(poses.time, poses.parts)
            self.recovery.observe(poses.time, self.guard.sightings)

    def events(self, now: float) -> list[RunEvent]:
        """What has interrupted the run, or ceased to, since the last call."""
        return self._log.take(now)

    def reports(self) -> list[Report]:
        """Those since the last call."""
        if not self.recovery:
            return []
        reports, self.recovery.reports = self.recovery.reports, []
        return reports

    def obey(self, order: Order) -> None:
        """Raises InputError for an order that was not asked for, or cannot be driven."""
        follower, recovery = self._follower, self.recovery
        if not (follower and recovery) or self._state.ended or order.command == Command.BRIEF:
            return
        if order.command == Command.FAIL:
            self._state, self._reason = State.FAILED, recovery.with_blame(order.reason)
            self._switch_off()
        elif order.command == Command.HALT:
            recovery.halt(order.reason, ordered=True)
        elif recovery.asked_at is None:
            raise InputError("the team has not halted")
        elif order.command == Command.COMPLETE:
            recovery.asked_at = None  # if a robot has moved since, the mission is asked again
            if follower.finished:
                self._state, self._reason = State.COMPLETED, ""
        elif order.plan:
            check_brief(order.brief, order.plan)
            follower.reopen(landing=True)
            done = 0 if order.task else follower.laps
            laps = self._laps and max(self._laps - done, order.min_laps, 1)
            follower.replace(order.plan, laps, done)
            recovery.go_on()
            self._expect(order.plan, order.brief)
            if order.task:
                recovery.returns_left = self.rig.control.move_tries
            kind = EventKind.NEW_TASK if order.task else EventKind.NEW_PLAN
            self._log.add(kind, f"The team goes on with a new plan of {order.plan.steps()} steps")
        else:
            follower.detour(order.states)
            follower.reopen(landing=True)
            recovery.go_on()
            self._log.add(EventKind.DETOUR, "The team is brought back onto its plan")

    def tick(self, now: float) -> None:
        self.heat.advance(now)
        self._ask(now)
        connected, follower = self._connect(), self._follower
        if follower is None or self._is_stopped or self._state.ended:
            self._held_since = None
            if connected:
                self._send(self._off, now)
            self._note_doubts(now)
            return
        doubt = self.guard.doubt(now)
        if connected:
            self._send(self._off if doubt else self._control(follower), now)
        if self.recovery and self.recovery.mismatch.is_hopeless and not self._state.ended:
            self._state = State.FAILED
            self._reason = self.recovery.mismatch.describe(self.recovery.surely_dead)
            self._switch_off()
        if self._state.ended:
            return
        if self.recovery and self.recovery.asked_at is not None:
            self._await_order(follower, now - self.recovery.asked_at)
        elif doubt := self.link_fault or doubt or self._halt_cause or self._unrest(follower, now):
            self._hold(doubt, now)
        else:
            self._held_since = None
            is_over = follower.finished and not self.recovery
            self._state = State.COMPLETED if is_over else State.RUNNING
            hot = ", ".join(follower.robots[robot] for robot in self.ration.waiting_to_cool)
            self._reason = hot and f"letting the coils cool for {hot}"
            self._log.update({EventKind.COOLING: self._reason})
        self._note_doubts(now)

    def watch(self, now: float) -> bool:
        """Switch off now for stale poses, or robots too close or displaced. True if it did."""
        if not self.ration.currents.any():
            self._ask(now)
            return False
        if not (alarm := self.guard.alarm(now) or self._halt_cause):
            return False
        self._send(self._off, now)
        self._hold(alarm, now)
        self._note_doubts(now)
        return True

    def pause(self) -> None:
        self._paused = True
        self._switch_off()
        self._note_stops()

    def resume(self) -> bool:
        """End a pause. False if an emergency stop or a suspension forbids it."""
        if not (forbidden := self._emergency or bool(self._suspended)):
            self._paused = False
            self._note_stops()
        return not forbidden

    def suspend(self, reason: str) -> bool:
        """Pause for as long as there is a reason, which tells the user how to go on.

        A pause by hand outlasts it. True if this call changed anything.
        """
        if changed := reason != self._suspended:
            self._suspended = reason
            if reason:
                self._switch_off()
            self._note_stops()
        return changed

    def emergency_stop(self) -> None:
        self._emergency = True
        self._switch_off()
        self._note_stops()

    def reset(self) -> None:
        """End an emergency stop. A pause stays."""
        self._emergency = False
        self._note_stops()

    def stop(self, reason: str) -> None:
        """End the run, if it has not ended, with the coils off."""
        if not self._state.ended:
            self._state, self._reason = State.STOPPED, reason
        self._switch_off()

    def _expect(self, plan: Plan, brief: Brief | None) -> None:
        self._sequencer = None
        if brief and self._follower and self.recovery:
            self._sequencer = PushSequencer(self.rig, brief, self._follower, self.recovery)
        self.guard.expect(plan, self._sequencer.parts if self._sequencer else ())
        if self.guard.poses:  # a tick may come before the next picture
            self.observe(self.guard.poses)

    @property
    def _is_stopped(self) -> bool:
        return self._paused or self._emergency or bool(self._suspended)

    def _stop_words(self, advice: str) -> str:
        if self.currents is None:
            return "The controller has not confirmed that the coils are off. Switch off the supply."
        return f"Coils are off. {advice}"

    def _note_stops(self) -> None:
        pause = self._suspended.partition(".")[0] or "The run was paused" * self._paused
        emergency = "The emergency stop was pressed" * self._emergency
        if not self._state.ended:
            self._log.update({EventKind.PAUSE: pause, EventKind.EMERGENCY_STOP: emergency})

    def _note_doubts(self, now: float) -> None:
        """Waiting for the camera and the controller at the start interrupts nothing."""
        if self._state != State.WAITING and not self._state.ended:
            self._log.update({EventKind.CONTROLLER_LOST: self.link_fault, **self.guard.doubts(now)})

    @property
    def _halt_cause(self) -> str:
        return self.recovery.cause if self.recovery else ""

    @property
    def _is_settled(self) -> bool:
        """Whether the camera has shown what the currents did."""
        poses = self.guard.poses
        return poses is not None and poses.time >= self._changed_at + self._settling

    def _control(self, follower: Follower) -> Allocation:
        if self._halt_cause:
            return self._off
        if not self._is_settled:
            return self.ration if self.heat.allows_all(self.ration.currents) else self._off
        positions, sequencer = self.guard.positions, self._sequencer
        waiting = self.ration.waiting_for_supply + self.ration.waiting_to_cool
        # The start is reported before the polarity check, so that the monitor watches that too.
        is_probing = self._polarity and self._polarity.has_begun
        if not (follower.finished or is_probing) and (not sequencer or sequencer.lets_team_go_on):
            self._advance(follower, positions, waiting)
        if probe := self._probe(positions, waiting):
            return probe
        strokes = sequencer.patterns(positions, waiting) if sequencer else {}
        if follower.finished or self._state.ended or self._halt_cause:
            return self._off
        if self.recovery and (do_without := getattr(self._patterns, "do_without", None)):
            do_without(self.recovery.dead_coils.found)  # a table of currents cannot
        patterns = self._patterns.each(positions, follower.goals)
        arrived = follower.arrived(positions)
        for robot, pattern in strokes.items():
            patterns[robot], arrived[robot] = pattern, False
        allocation = self._allocator.share(patterns, arrived)
        self._effort = allocation.effort
        return allocation

    def _probe(self, positions: list[Point], waiting: Sequence[int]) -> Allocation | None:
        """The polarity check's currents, or None once it is passed."""
        if not (check := self._polarity) or self._state.ended or self._halt_cause:
            return None
        are_on = bool(self.ration.currents.any())
        patterns = check.patterns(
            positions, [are_on and n not in waiting for n in range(len(positions))]
        )
        if check.against:
            names = ", ".join(self.robots[robot] for robot in check.against)
            self._state = State.FAILED
            self._reason = (
                f"weak currents moved {names} the wrong way, so the polarity is "
                f"wrong: the magnets are upside down, or coils are reversed. {ADVICE}"
            )
            return self._off
        if check.is_over or not any(patterns):
            self._polarity = None
            return None
        return self._allocator.share(patterns, [not pattern for pattern in patterns])

    def _advance(self, follower: Follower, positions: list[Point], waiting: Sequence[int]) -> None:
        if recovery := self.recovery:
            recovery.inspect(self.ration.currents, waiting)
            if all(follower.arrived(positions)):
                recovery.reached()
        failure = follower.advance(positions, self._effort, may_stray=bool(recovery))
        if failure and recovery and recovery.give_up_worst(failure):
            follower.restart_clock()
        elif failure:
            self._state = State.FAILED
            self._reason = recovery.with_blame(failure) if recovery else failure

    def _ask(self, now: float) -> None:
        """In a pause a person may be moving the robots, so only an ordered halt is reported."""
        recovery, follower, poses = self.recovery, self._follower, self.guard.poses
        if not (recovery and follower and poses) or self._state.ended:
            return
        parts_rest = not self._sequencer or self._sequencer.lets_team_go_on
        is_done = follower.finished and (parts_rest or not recovery.returns_left)
        wanted = recovery.ordered or ((recovery.cause or is_done) and not self._is_stopped)
        if wanted and poses.time >= self._off_since + self._settling and not self.guard.doubt(now):
            recovery.ask(now)

    def _unrest(self, follower: Follower, now: float) -> str:
        late = follower.finished and now > self._off_since + _RESTING_TIME
        return "the robots or parts do not rest in their places" if late and self.recovery else ""

    def _await_order(self, follower: Follower, waited: float) -> None:
        self._held_since = None
        self._state = State.RUNNING if follower.finished else State.HOLDING
        self._reason = self._halt_cause
        if follower.finished and not self._needs_verdict:
            if waited * self.rig.control.rate > 0.9:
                self._state = State.COMPLETED
        elif waited > self._patience:
            self._state, cause = State.FAILED, self._halt_cause or "the last step is done"
            self._reason = f"{cause}, and the planner gave no answer in {self._patience:g} s"

    def _hold(self, reason: str, now: float) -> None:
        if self._held_since is None:
            self._held_since = now
        limit = self.rig.control.hold_timeout
        if now - self._held_since > limit:
            self._state, self._reason = State.FAILED, f"gave up after {limit:g} s: {reason}"
        else:
            started = self._state != State.WAITING
            self._state, self._reason = State.HOLDING if started else State.WAITING, reason

    def _connect(self) -> bool:
        try:
            if not self.link.is_ready:
                self.link.greet()
        except LinkError as error:
            self._lose(error)
        return self.link.is_ready

    def _send(self, allocation: Allocation, now: float) -> None:
        if not np.array_equal(allocation.currents, self.ration.currents):
            self._changed_at = now
        milliamps = to_milliamps(allocation.currents, self.rig)
        try:
            self.link.update(milliamps.ravel().tolist())
        except LinkError as error:  # the controller may have the old currents or the new
            self.heat.carry(np.maximum(abs(allocation.currents), abs(self.ration.currents)), now)
            self._lose(error)
        else:
            self.ration, self.currents, self.link_fault = allocation, milliamps / 1000, ""
            self.heat.carry(self.currents, now)
            self._off_since = math.inf if milliamps.any() else min(self._off_since, now)

    def _switch_off(self) -> None:
        try:
            self.link.switch_off()
        except LinkError as error:  # then the controller's watchdog does it
            self._lose(error)
        else:
            self.ration, self.currents = self._off, self._off.currents

    def _lose(self, error: LinkError) -> None:
        self.ration, self.currents, self.link_fault = self._off, None, str(error)
        self._off_since = math.inf
