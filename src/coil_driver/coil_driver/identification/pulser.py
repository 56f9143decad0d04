"""One pulse at a time, within the rig's limits, with a look at the robot before and after."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from coil_driver.identification.camera_delay import CameraDelay
from coil_driver.link.handshake import Wire, wires_of
from coil_driver.link.port import LinkError, Port
from coil_driver.link.session import Link
from coil_driver.safety.current_limits import PulsePeak, to_milliamps
from coil_driver.safety.thermal import HeatBudget
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats, Poses
from microrobot_core.wiring import CHANNELS

_LONGEST = 0.25  # seconds that a pulse may last
_COASTING = 0.03  # seconds in which a robot stops, once the coils are off
_SLOWEST_CAMERA = 1.2  # seconds that are waited after a pulse until the delay is known
_CLOCK_ERROR = 0.1  # seconds by which a stamp may be ahead
_CLEAR_MOVE = 0.05  # pitches
_POLL = 0.1  # seconds


class Bench(Protocol):
    """All that a survey knows of a bench. Times are seconds on one clock."""

    @property
    def port(self) -> Port: ...

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...

    def look(self, patience: float) -> Poses | None:
        """The next picture's poses, of one robot, or None if none comes in that time."""

    def blindness(self) -> str:
        """What the tracker says, for when it shows no robot."""

    def pause(self) -> str:
        """Why no coil may go on just now, or an empty text."""


class SurveyEndedError(Exception):
    """The survey cannot go on, or was told to stop. The message says why."""


class Pulse(NamedTuple):
    """`amps` are by output, and flowed for `seconds`. They took the robot from `start` to `end`."""

    amps: Floats
    seconds: float
    start: complex
    end: complex


def outputs_of(rig: Rig) -> list[Wire]:
    """Output n is the one that the rig file gives to coil n. Its boards' spare channels follow."""
    layout, wiring = rig.layout(), rig.wiring
    wires = wires_of(layout)
    used = {wire[:2] for wire in wires}
    channels = (divmod(n, CHANNELS) for n in range(CHANNELS * len(layout.boards)))
    usual = wiring.polarity < 0, round(wiring.amps_per_duty * 1000)
    return wires + [Wire(*channel, *usual) for channel in channels if channel not in used]


class Pulser:
    """The coils are off between pulses. `stopped` gives a reason once the user wants to end.

    `at` is where the robot was last seen, and `noise` the camera's error there.
    """

    def __init__(self, rig: Rig, bench: Bench, stopped: Callable[[], str]) -> None:
        self._rig, self._bench, self._stopped = rig, bench, stopped
        self.outputs = wires = outputs_of(rig)
        self._link = Link(bench.port, len(wires), rig, wires)
        full = np.array([wire.full_ma for wire in wires]) / 1000
        self.ceilings = np.minimum(full, rig.coil.max_current)
        self._peak = PulsePeak([w.board for w in wires], [w.channel for w in wires], full.tolist())
        self._heat = HeatBudget(rig, full[None])
        self.longest = min(_LONGEST, rig.controller.watchdog / 2)
        self.delay, self._random = CameraDelay(), np.random.default_rng(0)
        self.at, self.noise, self.count = complex(math.nan), 0.0, 0
        self._stamp = self._fed_at = -math.inf

    def allows(self, amps: Floats) -> bool:
        """Whether the supply can give these together."""
        supply = self._rig.supply
        return (
            abs(amps).sum() <= supply.max_current and self._peak.amps(amps) <= supply.peak_current
        )

    def find_robot(self, pictures: int = 8) -> None:
        """Watch it lie still, to learn how much its position scatters."""
        seen = []
        for _ in range(pictures):
            self._look()
            seen.append(self.at)
        self.noise = float(np.median(np.abs(np.diff(seen))) / 1.7)

    def prepare(self) -> complex:
        """Wait until a pulse may begin. Gives the robot's place, by which to choose it."""
        # Pulses that kept time with the pictures would not show the camera's delay.
        self._bench.sleep(self._random.uniform(0, min(self.delay.period, _POLL)))
        self._heat.advance(self._bench.now())
        while self._bench.pause() or not self._heat.allows_all(self.ceilings[None]):
            self._look()
            self._heat.advance(self._bench.now())
        self._connect()
        while self._take(self._bench.look(0)):
            pass
        if self._is_stale():
            self._look()
        return self.at

    def pulse(self, amps: Floats, seconds: float) -> Pulse | None:
        """None if it could not be made, or not be watched to its end. Call `prepare` first."""
        self._check_stop()
        amps = np.clip(amps, -self.ceilings, self.ceilings)
        while not self.allows(amps):
            amps = 0.9 * amps
        milliamps, bench = to_milliamps(amps, self._rig), self._bench
        if self._is_stale() or bench.pause() or not self._is_greeted():
            return None
        start, self.count = self.at, self.count + 1
        self._heat.carry(milliamps[None] / 1000, bench.now())
        try:
            self._link.update(milliamps.tolist())
            self._fed_at = began = bench.now()
            bench.sleep(min(seconds, self.longest))
            ended = bench.now()
            self._link.switch_off()
        except LinkError:
            self.switch_off()
            bench.sleep(self._rig.controller.watchdog)  # by when the coils are off in any case
            self._watch_until(bench.now())
            return None
        self._heat.carry(0 * amps[None], bench.now())
        stamps, places = self._watch_until(bench.now() + _COASTING)
        if abs(self.at - start) > max(_CLEAR_MOVE, 8 * self.noise):
            shares = ((np.array(places) - start) / (self.at - start)).real
            self.delay.note_move(began, ended, stamps, shares.tolist())
        was_watched = bench.now() - ended < 2 * _SLOWEST_CAMERA + self.delay.age
        return Pulse(milliamps / 1000, ended - began, start, self.at) if was_watched else None

    def switch_off(self) -> None:
        with contextlib.suppress(LinkError):  # then the controller's watchdog does it
            self._link.switch_off()

    def _watch_until(self, time: float) -> tuple[list[float], list[complex]]:
        """Every sighting from the last until one that was taken after this time."""
        stamps, places = [self._stamp], [self.at]
        lag = self.delay.most_lag if self.delay.pulses else _SLOWEST_CAMERA - self.delay.age
        while self._stamp < time + lag:
            self._look()
            stamps.append(self._stamp)
            places.append(self.at)
        return stamps, places

    def _look(self) -> None:
        """Wait for a new picture that is fresh, and shows the robot."""
        bench, limit = self._bench, self._rig.control.hold_timeout
        deadline, before = bench.now() + limit, self._stamp
        while not self._take(bench.look(_POLL)) or self._is_stale():
            self._check_stop()
            if bench.pause():
                deadline = bench.now() + limit
            elif bench.now() > deadline:
                raise SurveyEndedError(f"gave up after {limit:g} s: {self._blindness(before)}")
        self._check_stop()
        if math.isfinite(before):
            self.delay.note_picture(self._stamp - before, bench.now() - self._stamp)

    def _blindness(self, before: float) -> str:
        if (
            self._stamp == before
            or self._bench.now() - self._stamp > self._rig.control.hold_timeout / 2
        ):
            return f"the camera does not show one robot: {self._bench.blindness()}"
        age, most = self._bench.now() - self._stamp, self._rig.control.max_pose_age
        return f"the camera's pictures are {age:.2f} s old, and control.max_pose_age_s is {most:g}"

    def _take(self, poses: Poses | None) -> bool:
        pose = next(iter(poses.robots.values()), None) if poses else None
        if not (poses and pose and pose.seen and poses.time != self._stamp):
            return False
        self.at, self._stamp = complex(*pose.position) / self._rig.coil.pitch, poses.time
        return True

    def _is_stale(self) -> bool:
        age = self._bench.now() - self._stamp
        return not -_CLOCK_ERROR <= age <= self._rig.control.max_pose_age

    def _is_greeted(self, spare: float = 0.1) -> bool:
        """With this share of the controller's watchdog to spare."""
        idle = self._bench.now() - self._fed_at
        return self._link.is_ready and idle < (1 - spare) * self._rig.controller.watchdog

    def _connect(self) -> None:
        limit = self._rig.control.hold_timeout
        deadline = self._bench.now() + limit
        while not self._is_greeted(spare=0.4):
            self._check_stop()
            try:
                self._link.greet()
                self._fed_at = self._bench.now()
            except LinkError as error:
                if self._bench.now() > deadline:
                    raise SurveyEndedError(f"gave up after {limit:g} s: {error}") from None
                self._bench.sleep(_POLL)

    def _check_stop(self) -> None:
        if reason := self._stopped():
            raise SurveyEndedError(reason)
