"""The virtual controller board: the Arduino's end of the serial protocol."""

import numpy as np

from coil_driver.protocol import VERSION, Frame, FrameReader, Info, Kind, Result, UpdatePart
from microrobot_core.rig import Rig
from microrobot_core.run import Floats


class VirtualController:
    """Takes bytes and the time, answers with bytes, and sets `currents` in amps, coil by coil."""

    def __init__(self, rig: Rig) -> None:
        self._info = Info(
            version=VERSION,
            coils=rig.board.coils,
            max_coil_ma=round(rig.coil.max_current * 1000),
            max_total_ma=round(rig.supply.max_current * 1000),
            watchdog_ms=round(rig.controller.watchdog * 1000),
        )
        self._reader = FrameReader()
        self._staged: dict[int, int] = {}
        self._next_part = 0
        self._last_set: Frame | None = None
        self._deadline: float | None = None  # None until greeted
        self.currents: Floats = np.zeros(rig.board.coils)

    def watch(self, now: float) -> None:
        """Let time pass. The coils go off when no update has come for too long."""
        if self._deadline is not None and now >= self._deadline:
            self._shut_down()

    def receive(self, data: bytes, now: float) -> bytes:
        self.watch(now)
        return b"".join(self._answer(frame, now).encode() for frame in self._reader.feed(data))

    def _answer(self, frame: Frame, now: float) -> Frame:
        if frame.kind == Kind.HELLO:
            self._shut_down()
            if frame.payload == bytes([VERSION]):
                self._feed_watchdog(now)
            return Frame(Kind.INFO, frame.sequence, self._info.encode())
        if frame.kind == Kind.OFF:
            self._switch_off()
            result = Result.OK
        else:
            result = self._set(frame, now) if frame.kind == Kind.SET else Result.MALFORMED
        if result != Result.OK:
            self._shut_down()
        return Frame(Kind.ACK, frame.sequence, bytes([result]))

    def _set(self, frame: Frame, now: float) -> Result:
        if self._deadline is None:
            return Result.NOT_GREETED
        if frame == self._last_set:  # the acknowledgement was lost
            return Result.OK
        try:
            part = UpdatePart.decode(frame.payload)
        except ValueError:
            return Result.MALFORMED
        if max(part.milliamps, default=0) >= self._info.coils:
            return Result.MALFORMED
        if part.number != self._next_part % 128:
            return Result.OUT_OF_ORDER
        self._staged |= part.milliamps
        self._next_part += 1
        self._last_set = frame
        return self._apply(now) if part.last else Result.OK

    def _apply(self, now: float) -> Result:
        sizes = [abs(value) for value in self._staged.values()]
        if max(sizes, default=0) > self._info.max_coil_ma or sum(sizes) > self._info.max_total_ma:
            return Result.OVER_LIMIT
        self.currents = np.array([self._staged.get(i, 0) for i in range(self._info.coils)]) / 1000
        self._staged, self._next_part = {}, 0
        self._feed_watchdog(now)
        return Result.OK

    def _feed_watchdog(self, now: float) -> None:
        self._deadline = now + self._info.watchdog_ms / 1000

    def _switch_off(self) -> None:
        self.currents = np.zeros(self._info.coils)
        self._staged, self._next_part = {}, 0

    def _shut_down(self) -> None:
        self._switch_off()
        self._deadline = self._last_set = None
