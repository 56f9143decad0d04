"""The virtual controller board: the Arduino's end of the serial protocol."""

import math

import numpy as np

from coil_driver.link.handshake import MAX_COIL_MA, MAX_TOTAL_MA, Setup, Wire, decode_wires
from coil_driver.link.protocol import (
    REVISION,
    VERSION,
    Frame,
    FrameReader,
    Info,
    Kind,
    Result,
    UpdatePart,
)
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats
from microrobot_sim.controller.chips import DriverBoards

BOOT_TIME = 1.4  # seconds that an Uno's bootloader takes

_ANSWERS = (Kind.ACK, Kind.INFO, Kind.CHIPS)  # which can only be echoes of its own
_AFTER_RESET = Setup(0, MAX_COIL_MA, MAX_TOTAL_MA, watchdog_ms=800)


class VirtualController:
    """Takes bytes and the time, answers with bytes, and sets `currents` in amps, coil by coil.

    It begins wired and ready for its rig. It switches off whatever fails, as with the OE line.
    """

    def __init__(self, rig: Rig) -> None:
        self._bench = DriverBoards(rig)
        self._setup, self._wires = self._bench.setup, list(self._bench.wires)
        self._ready, self._bus_fault = True, False
        # The wiring at a failure, and a bit for each of its boards that has yet to confirm off.
        self._failed_setup, self._unconfirmed = self._setup, 0
        self._reader = FrameReader()
        self._staged: dict[int, int] = {}
        self._next_part = 0
        self._last_accepted: Frame | None = None
        self._deadline: float | None = None  # None until greeted
        self._deaf_until = -math.inf
        self.currents: Floats = np.zeros(rig.board.coils)

    def watch(self, now: float) -> None:
        """Let time pass. The coils go off when no update has come for too long."""
        if self._deadline is not None and now >= self._deadline:
            self._shut_down()
        if self._bench.silent and self.currents.any():
            self._check_bus()
        if self._unconfirmed:
            self._unconfirmed &= ~self._bench.probe(self._failed_setup).pca9685

    def receive(self, data: bytes, now: float) -> bytes:
        self.watch(now)
        if now < self._deaf_until:
            return b""
        requests = (frame for frame in self._reader.feed(data) if frame.kind not in _ANSWERS)
        return b"".join(self._answer(frame, now).encode() for frame in requests)

    def reset(self, now: float) -> None:
        """As the Uno's reset: it hears nothing while it boots, and forgets the wiring."""
        self._begin(_AFTER_RESET)
        self._shut_down()
        self._unconfirmed = 0
        self._reader, self._deaf_until = FrameReader(), now + BOOT_TIME

    def silence(self, chip: str, board: int = 0, silent: bool = True) -> None:
        """Have a "pca9685", "sx1509" or the "multiplexer" stop answering, or answer again."""
        which = (chip, 0 if chip == "multiplexer" else board)
        (self._bench.silent.add if silent else self._bench.silent.discard)(which)

    def _answer(self, frame: Frame, now: float) -> Frame:
        if frame.kind == Kind.HELLO:
            return Frame(Kind.INFO, frame.sequence, self._hello(frame.payload, now))
        try:
            result = self._carry_out(frame, now)
        except ValueError:
            result = Result.MALFORMED
        if result != Result.OK:
            self._shut_down()
        elif frame.kind == Kind.PROBE:
            return Frame(Kind.CHIPS, frame.sequence, self._bench.probe(self._setup).encode())
        return Frame(Kind.ACK, frame.sequence, bytes([result]))

    def _hello(self, payload: bytes, now: float) -> bytes:
        self._shut_down()
        if payload == bytes([VERSION]):
            self._feed_watchdog(now)
        coils = self._setup.coils if self._is_wired else 0
        return Info(VERSION, coils, *self._setup[1:4]).encode() + bytes([REVISION])

    def _carry_out(self, frame: Frame, now: float) -> Result:
        """Raises ValueError for a frame that is malformed."""
        if frame.kind == Kind.OFF:
            return self._off()
        if frame.kind not in (Kind.SET, Kind.SETUP, Kind.WIRE, Kind.PROBE):
            return Result.MALFORMED
        if frame.kind == Kind.SET and self._bus_fault:
            return Result.BUS_FAULT
        if self._deadline is None:
            return Result.NOT_GREETED
        if frame.kind == Kind.SET and not self._ready:
            return Result.NOT_READY
        if frame == self._last_accepted:  # the acknowledgement was lost
            return Result.OK
        if frame.kind == Kind.SET:
            self._last_accepted = frame
            return self._set(frame.payload, now)
        if frame.kind == Kind.WIRE:
            self._last_accepted = frame
        steps = {Kind.SETUP: self._set_up, Kind.WIRE: self._wire, Kind.PROBE: self._probe}
        result = steps[Kind(frame.kind)](frame.payload)
        self._feed_watchdog(now)
        return result

    def _off(self) -> Result:
        self._switch_off()
        if (self._ready and not self._check_bus()) or self._unconfirmed:
            return Result.BUS_FAULT
        return Result.OK

    def _set_up(self, payload: bytes) -> Result:
        setup = Setup.decode(payload)
        if setup.is_over_limit:
            return Result.OVER_LIMIT
        self._begin(setup)
        return Result.OK

    def _wire(self, payload: bytes) -> Result:
        first, wires = decode_wires(payload)
        if first + len(wires) > self._setup.coils or not all(map(self._exists, wires)):
            return Result.MALFORMED
        if first != len(self._wires):
            return Result.OUT_OF_ORDER
        if len({wire[:2] for wire in self._wires + wires}) < first + len(wires):
            return Result.MALFORMED
        self._wires += wires
        return Result.OK

    def _probe(self, payload: bytes) -> Result:
        if not self._is_wired:
            return Result.NOT_READY
        if payload:
            return Result.MALFORMED
        self._switch_off()
        self._ready = self._bench.all_answer(self._setup)
        self._bus_fault &= not self._ready
        return Result.OK

    def _set(self, payload: bytes, now: float) -> Result:
        part = UpdatePart.decode(payload)
        if max(part.milliamps, default=0) >= self._setup.coils:
            return Result.MALFORMED
        if part.number != self._next_part % 128:
            return Result.OUT_OF_ORDER
        self._staged |= part.milliamps
        self._next_part += 1
        return self._apply(now) if part.last else Result.OK

    def _apply(self, now: float) -> Result:
        sizes = {coil: abs(value) for coil, value in self._staged.items()}
        if sum(sizes.values()) > self._setup.max_total_ma or any(
            size > min(self._setup.max_coil_ma, self._wires[coil].full_ma)
            for coil, size in sizes.items()
        ):
            return Result.OVER_LIMIT
        if not self._check_bus() or self._unconfirmed:
            return Result.BUS_FAULT
        self.currents = self._bench.currents(self._setup, self._wires, self._staged)
        self._staged, self._next_part = {}, 0
        self._feed_watchdog(now)
        return Result.OK

    @property
    def _is_wired(self) -> bool:
        return 0 < len(self._wires) == self._setup.coils

    def _exists(self, wire: Wire) -> bool:
        return wire.board < len(self._setup.boards) and wire.full_ma > 0

    def _check_bus(self) -> bool:
        if self._bench.silent and not self._bench.all_answer(self._setup):
            self._ready, self._bus_fault = False, True
            self._shut_down()
            if not self._unconfirmed:
                everyone = 2 ** len(self._setup.boards) - 1
                self._failed_setup = self._setup
                self._unconfirmed = everyone & ~self._bench.probe(self._setup).pca9685
        return not self._bus_fault

    def _begin(self, setup: Setup) -> None:
        self._switch_off()
        self._setup, self._wires = setup, []
        self._ready = self._bus_fault = False
        self._last_accepted = None

    def _feed_watchdog(self, now: float) -> None:
        self._deadline = now + self._setup.watchdog_ms / 1000

    def _switch_off(self) -> None:
        self.currents = np.zeros(len(self.currents))
        self._staged, self._next_part = {}, 0

    def _shut_down(self) -> None:
        self._switch_off()
        self._deadline = self._last_accepted = None
