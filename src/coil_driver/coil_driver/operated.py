"""A driver that outlasts its plans, for a bench that is operated by hand or by script."""

import math
from typing import Any

import numpy as np

from coil_driver.control.current_allocation import Allocation
from coil_driver.driver import Driver
from coil_driver.safety.current_limits import strengths
from microrobot_core.errors import InputError
from microrobot_core.plan import Plan
from microrobot_core.values.state import Floats, State


class OperatedDriver(Driver):
    """Between jobs it is idle: each tick feeds the watchdog, with the coils off."""

    _asked: Floats | None = None  # by `apply`
    _until = math.inf

    def stand_by(self) -> None:
        """Switch off, and forget the job, ended or not. A pause or an emergency stop stays."""
        self._follower = self.recovery = self._sequencer = self._asked = self._held_since = None
        self._state, self._reason = State.IDLE, ""
        self._switch_off()

    def follow(self, *arguments: Any, **options: Any) -> None:
        super().follow(*arguments, **options)
        self._state, self._reason = State.WAITING, ""

    def apply(self, currents: Floats, team: Plan, now: float, seconds: float) -> None:
        """Carry these amps (rows, columns) for so long, and then be completed.

        They are scaled down evenly to fit the limits. The robots of `team` must stay in sight and
        apart, and the coils cool enough. Otherwise the job fails, with the coils off.
        """
        if self._state != State.IDLE:
            raise InputError("the driver has a job already")
        self.guard.expect(team)
        self._asked, self._until, self._state = currents, now + seconds, State.RUNNING
        self.tick(now)

    def tick(self, now: float) -> None:
        if self._asked is None or self._state.ended:
            super().tick(now)
        elif now >= self._until:
            self._end(State.COMPLETED, "", now)
        else:
            self.heat.advance(now)
            self._connect()
            doubt = self.guard.alarm if self.ration.currents.any() else self.guard.doubt
            fault = "the bench is paused or stopped" * self._is_stopped or doubt(now)
            allocation = self._fitted(self._asked)
            if not (fault := fault or "a coil is too hot" * bool(allocation.waiting_to_cool)):
                self._send(allocation, now)
            if fault := fault or self.link_fault:
                self._end(State.FAILED, fault, now)

    def watch(self, now: float) -> bool:
        if self._asked is None or self._state.ended:
            return super().watch(now)
        alarm = self.guard.alarm(now)
        if is_over := bool(alarm) or now >= self._until:
            self._end(State.FAILED if alarm else State.COMPLETED, alarm, now)
        return is_over

    def _note_doubts(self, now: float) -> None:
        """While it is idle, people may do as they like with the robots."""
        if self._state != State.IDLE:
            super()._note_doubts(now)

    def _fitted(self, currents: Floats) -> Allocation:
        """The allocator takes amps in the force model's coils."""
        model = currents * strengths(self.rig)
        pattern = {(int(x), int(y)): float(model[y, x]) for y, x in np.argwhere(model)}
        return self._allocator.share([pattern], [False])

    def _end(self, state: State, reason: str, now: float) -> None:
        self._send(self._off, now)
        self._state, self._reason = (
            (State.FAILED, self.link_fault) if self.link_fault else (state, reason)
        )
