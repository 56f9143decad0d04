"""The driver's loop for a script: on a thread of its own in real time, or else as it is asked."""

import math
import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product

from coil_driver.operated import OperatedDriver
from microrobot_bringup.run.scripting.backends import Backend, Sight
from microrobot_core.rig import Rig
from microrobot_core.values.events import EventKind, RunEvent
from microrobot_core.values.state import Poses
from microrobot_viz.recording.tables import Recorder

_WATCH_PERIOD = 0.05
_NAP = 0.01


class ControlLoop:
    """Hold the `lock` to touch the driver or a recorder. `poses` are the newest.

    While a job has a recorder of its own, that and the driver know the robots by the job's names.
    """

    def __init__(self, rig: Rig, backend: Backend, recorder: Recorder) -> None:
        self.driver, self.lock = OperatedDriver(rig, backend.port), threading.RLock()
        self.poses: Poses | None = None
        self.wake_at = math.inf  # besides the ticks
        self._backend, self._period = backend, 1 / rig.control.rate
        self._recorders, self._names = [recorder], dict[str, str]()
        self._next_tick = backend.now()
        self._is_open = True
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self.driver.stand_by()
        if backend.in_real_time:
            self._thread.start()

    def wait(self) -> None:
        """Let a moment pass."""
        if self._error:
            raise self._error
        if self._backend.in_real_time:
            left = self.wake_at - self._backend.now()
            time.sleep(min(max(left, 0), _NAP))
            if left <= _NAP:  # the loop's own thread may be busy with a picture
                self.wake_at = math.inf
                with self.lock:
                    if self.driver.watch(self._backend.now()):
                        self.record_driver()
        else:
            self._step()

    def set_job(self, recorder: Recorder | None, names: Mapping[str, str]) -> None:
        """`names` has the job's name for each of the bench's."""
        with self.lock:
            self._recorders[1:], self._names = filter(None, [recorder]), dict(names)
            if self.poses:
                self.driver.observe(self._renamed(self.poses))

    def add_events(self, events: Iterable[RunEvent]) -> None:
        with self.lock:
            for event, recorder in product(events, self._recorders):
                recorder.add_event(event)

    def record_driver(self) -> None:
        with self.lock:
            now, currents = self._backend.now(), self.driver.currents
            if currents is not None:
                for recorder in self._recorders:
                    recorder.add_currents(now, currents)
            self.add_events(self.driver.events(now))

    def close(self, reason: str) -> None:
        """The coils go off first."""
        with self.lock:
            self._is_open = False
            self.driver.stop(reason)
            self.record_driver()
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join()

    def _run(self) -> None:
        try:
            while self._is_open:
                self._step()
        except Exception as error:  # for the script's thread to raise
            self._error = error
            with self.lock:
                self.driver.stop(f"the control loop failed: {error}")

    def _step(self) -> None:
        now = self._backend.now()
        soon = self.wake_at if self.wake_at > now else math.inf
        for sight in self._backend.look(min(now + _WATCH_PERIOD, self._next_tick, soon)):
            self._take(sight)
        with self.lock:
            now = self._backend.now()
            if is_due := now >= self._next_tick:
                self._next_tick = max(self._next_tick, now - self._period / 2) + self._period
                self.driver.tick(now)
            if is_due or self.driver.watch(now):
                self.record_driver()

    def _take(self, sight: Sight) -> None:
        with self.lock:
            named = sight.poses, self._renamed(sight.poses)
            for recorder, poses in zip(self._recorders, named, strict=False):
                (recorder.add_truth if sight.is_truth else recorder.add_poses)(poses)
                for warning in poses.warnings:
                    recorder.add_event(RunEvent(poses.time, EventKind.WARNING, warning))
            if not sight.is_truth:
                self.poses = sight.poses
                self.driver.observe(named[1])

    def _renamed(self, poses: Poses) -> Poses:
        robots = {self._names.get(name, name): pose for name, pose in poses.robots.items()}
        return replace(poses, robots=robots)
