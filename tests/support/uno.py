"""The emulated Uno behind a pty, paced to the wall clock, as a lab's would be behind its cable."""

import contextlib
import os
import select
import termios
import threading
import time
import tty
from pathlib import Path

import numpy as np

from microrobot_sim.controller.emulator import EmulatedController
from tests.support.running import eventually

PATIENCE = 120  # seconds; it only keeps a broken run from hanging the tests


class Uno:
    """Opening `port` resets it, unless the last program left DTR up by clearing HUPCL.

    Use `controller` only inside `with uno.paused()`. All times are the emulator's.
    """

    def __init__(self, rig, build: Path, port: Path):
        self.controller, self.port = EmulatedController(rig, build), port
        self.controller.record()
        self.resets = 0
        self._lock, self._ended = threading.RLock(), threading.Event()
        self._started, self._line = time.monotonic(), None
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self.plug_in()

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._thread.join(PATIENCE)
        self.unplug()

    @contextlib.contextmanager
    def paused(self):
        """Gives the time, which stands still inside."""
        with self._lock:
            self.controller.watch(time.monotonic() - self._started)
            yield self.controller.time

    def plug_in(self):
        with self._lock:
            self._line, theirs = os.openpty()
            tty.setraw(theirs)
            settings = termios.tcgetattr(theirs)
            settings[2] |= termios.HUPCL  # as a real port has it at first
            termios.tcsetattr(theirs, termios.TCSANOW, settings)
            os.set_blocking(self._line, False)
            self.port.symlink_to(os.ttyname(theirs))
            os.close(theirs)
            self._dtr = False

    def unplug(self):
        with self._lock:
            if self._line is not None:
                self.port.unlink()
                os.close(self._line)
                self._line = None

    def wait_until(self, on: bool):
        never = f"the coils never went {'on' if on else 'off'}"
        eventually(lambda: self.controller.currents.any() == on, PATIENCE, never)

    def seconds_to_off(self, since: float) -> float:
        self.wait_until(on=False)
        with self.paused():
            times, currents = self.controller.history()
        off = (times >= since) & ~currents.any(axis=1)
        return times[np.flatnonzero(off)[0]] - since if off.any() else 0.0

    def _serve(self):
        while not self._ended.wait(0.001):
            with self.paused() as now:
                answer = self.controller.read()
                if self._line is not None:
                    self._carry(answer, now)

    def _carry(self, answer, now):
        poll = select.poll()
        poll.register(self._line)
        if any(events & select.POLLHUP for _, events in poll.poll(0)):  # nobody has it open
            self._dtr &= not termios.tcgetattr(self._line)[2] & termios.HUPCL
            return
        if not self._dtr:
            self._dtr, self.resets = True, self.resets + 1
            self.controller.reset(now)
        with contextlib.suppress(OSError):
            os.write(self._line, answer)
            self.controller.send(os.read(self._line, 4096), now)
