"""The firmware in simavr, with modelled chips on its bus. See docs/hardware/firmware.md."""

import ctypes
import os
import weakref
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats
from microrobot_core.wiring import CHANNELS, MAX_COILS
from microrobot_sim.controller.emulator_ffi import (
    BUS_STATES,
    CHIPS,
    CLOCK_HZ,
    FULL_DUTY,
    OE_LINES,
    Change,
    load_library,
)
from microrobot_sim.controller.virtual import BOOT_TIME

_PATIENCE = 0.1  # seconds that `receive` waits for a firmware that does not go idle


class History(NamedTuple):
    """Row n of `currents` holds every coil's amps from `times[n]` until the next time."""

    times: Floats
    currents: Floats


class Counts(NamedTuple):
    """Since power-up."""

    bus_bytes: int
    misuses: int  # writes that a chip's datasheet forbids, or that its model cannot follow
    all_call_writes: int  # bytes that a PCA9685 took at its ALLCALL address
    restarts: int  # by the AVR's watchdog


class EmulatedController:
    """Stands in for the VirtualController, but begins as an Uno does: with no wiring.

    `build` is the folder that `make emulator` filled. `oe_form` says how the line is wired, if the
    rig has one: "transistor" on D7, or "direct" on D8. It is powered up at time 0. Its own `time`
    runs ahead of the caller's while it answers. A fault begins at its own time.
    """

    def __init__(self, rig: Rig, build: Path, oe_form: str = "transistor") -> None:
        library, program = build.resolve() / "libemulator.so", build / "firmware.hex"
        if not (library.is_file() and program.is_file()):
            raise InputError(f"{build} holds no emulator: build it with `make emulator`")
        layout = rig.layout()
        self._c, self._boards = load_library(library), len(layout.boards)
        self._uno = self._c.uno_create(
            os.fsencode(program),
            rig.controller.baud,
            OE_LINES.index(oe_form if rig.wiring.oe_line else "none"),
            layout.multiplexer or 0,
            self._boards,
            b"".join(
                bytes([b.multiplexer_channel or 0, b.pca9685, b.sx1509]) for b in layout.boards
            ),
        )
        if not self._uno:
            raise InputError(f"{program} is not a program for an Uno")
        weakref.finalize(self, self._c.uno_destroy, self._uno)
        self._status = self._c.uno_status(self._uno).contents
        self._duties = np.ctypeslib.as_array(self._c.uno_duties(self._uno), (MAX_COILS,))
        self._outputs = np.array([coil.board * CHANNELS + coil.channel for coil in layout.coils])
        self._amps = np.array([c.polarity * c.amps_per_duty / FULL_DUTY for c in layout.coils])
        self._byte_time = 10 / rig.controller.baud
        self._buffer = ctypes.create_string_buffer(256)
        self._changes = 0
        self._recorded_from: tuple[float, Floats] | None = None
        self.currents: Floats = np.zeros(len(layout.coils))
        self._run_until_idle(_PATIENCE)

    @property
    def time(self) -> float:
        return self._status.now / CLOCK_HZ

    @property
    def answered_at(self) -> float:
        """When the last byte that the firmware has sent reaches the host."""
        return self._status.answered_at / CLOCK_HZ

    def watch(self, now: float) -> None:
        """Let time pass."""
        if (cycles := round(now * CLOCK_HZ)) > self._status.now:
            self._c.uno_run_until(self._uno, cycles)
            self._refresh()

    def receive(self, data: bytes, now: float) -> bytes:
        """Send bytes, run until the firmware is idle and the outputs are steady, and read."""
        self.send(data, now)
        self._run_until_idle(len(data) * self._byte_time + _PATIENCE)
        return self.read()

    def send(self, data: bytes, now: float) -> None:
        """Put bytes on the line. They arrive one by one as time passes."""
        self.watch(now)
        self._c.uno_send(self._uno, data, len(data))

    def read(self) -> bytes:
        """What the firmware has sent since the last call."""
        answer = b""
        while size := self._c.uno_take(self._uno, self._buffer, len(self._buffer)):
            answer += self._buffer.raw[:size]
        return answer

    def reset(self, now: float) -> None:
        """As opening the port does. The chips go on as they were while the bootloader runs."""
        self.watch(now)
        self._c.uno_reset(self._uno, round(BOOT_TIME * CLOCK_HZ))
        self._refresh()

    def power(self, on: bool) -> None:
        """Cut or restore the Uno's power. The boards keep theirs."""
        self._c.uno_power(self._uno, on)
        self._refresh()

    def hang(self) -> None:
        """Send the program into an endless loop, with interrupts off."""
        self._c.uno_hang(self._uno)

    def set_bus(self, state: str) -> None:
        """It may be "shorted", "held low" by a chip until SCL has pulsed, or "free"."""
        self._c.uno_set_bus(self._uno, BUS_STATES.index(state))
        self._refresh()

    def silence(self, chip: str, board: int = 0, silent: bool = True) -> None:
        """Have a "pca9685", "sx1509" or the "multiplexer" stop answering, or answer again."""
        self._c.uno_silence(self._uno, *self._chip(chip, board), silent)

    def brown_out(self, chip: str, board: int = 0) -> None:
        """Put a chip back as it is at power-up."""
        self._c.uno_brown_out(self._uno, *self._chip(chip, board))
        self._refresh()

    def record(self) -> None:
        """Begin the history anew."""
        self._c.uno_record(self._uno)
        self._recorded_from = self.time, self._duties.astype(float)

    def history(self) -> History:
        """The state at the last call of `record`, and every state since."""
        if self._recorded_from is None:
            raise RuntimeError("there is no history before record() is called")
        start, duties = self._recorded_from
        times, rows = [start], [duties]
        changes = ctypes.POINTER(Change)()
        count = self._c.uno_recorded(self._uno, ctypes.byref(changes))
        for change in changes[:count]:
            if len(rows) == 1 or change.time / CLOCK_HZ != times[-1]:
                times.append(change.time / CLOCK_HZ)
                rows.append(rows[-1].copy())
            rows[-1][change.output] = change.duty
        return History(np.array(times), np.array(rows)[:, self._outputs] * self._amps)

    @property
    def duties(self) -> Floats:
        """Boards by channels, with a coil or not. Negative where the direction pin is high."""
        return self._duties.reshape(-1, CHANNELS)[: self._boards] / FULL_DUTY

    @property
    def oe_is_high(self) -> bool:
        """Whether the OE line holds the outputs off."""
        return bool(self._status.oe_is_high)

    def pca9685_registers(self, board: int) -> bytes:
        self._chip("pca9685", board)
        return ctypes.string_at(self._c.uno_pca9685_registers(self._uno, board), 256)

    @property
    def counts(self) -> Counts:
        return Counts(*(getattr(self._status, name) for name in Counts._fields))

    @property
    def flash_bytes(self) -> int:
        return self._status.flash_bytes

    @property
    def untouched_ram(self) -> int:
        """The bytes that neither a variable nor the stack has reached since power-up."""
        return self._c.uno_untouched_ram(self._uno)

    def _chip(self, chip: str, board: int) -> tuple[int, int]:
        if chip not in CHIPS or not 0 <= board < self._boards:
            raise ValueError(f"the rig has no {chip} on a board {board}")
        return CHIPS.index(chip), board

    def _run_until_idle(self, patience: float) -> None:
        self._c.uno_run_until_idle(self._uno, self._status.now + round(patience * CLOCK_HZ))
        self._refresh()

    def _refresh(self) -> None:
        if self._status.crashed:
            raise RuntimeError(f"the firmware crashed at {self.time:.6f} s")
        if self._status.changes != self._changes:
            self._changes = self._status.changes
            self.currents = self._duties[self._outputs] * self._amps
