"""The firmware and the virtual controller side by side, and the rule for every transition."""

from pathlib import Path

import numpy as np

from microrobot_core.rig import Rig
from microrobot_sim.controller.emulator import EmulatedController
from microrobot_sim.controller.virtual import BOOT_TIME, VirtualController


def assert_safe_transition(states: np.ndarray) -> None:
    """Between the first row and the last, no coil and no total goes beyond both."""
    old, new = states[0], states[-1]
    assert (states <= np.maximum(np.maximum(old, new), 0)).all(), "a coil rose or turned"
    assert (states >= np.minimum(np.minimum(old, new), 0)).all(), "a coil rose or turned"
    totals = np.abs(states).sum(axis=1)
    assert totals.max() <= max(totals[0], totals[-1]) + 1e-9, "the total rose"


class Twins:
    """A controller that hands everything to both, and asserts that they do the same."""

    def __init__(self, rig: Rig, build: Path) -> None:
        self.firmware, self.virtual = EmulatedController(rig, build), VirtualController(rig)
        self.virtual.reset(-BOOT_TIME)
        self._resolution = np.array([coil.amps_per_duty for coil in rig.layout().coils]) / 4096

    @property
    def time(self) -> float:
        return self.firmware.time

    @property
    def currents(self) -> np.ndarray:
        return self.firmware.currents

    def receive(self, data: bytes, now: float) -> bytes:
        self.firmware.record()
        answer = self.firmware.receive(data, now)
        assert answer == self.virtual.receive(data, self.time), data.hex(" ")
        assert_safe_transition(self.firmware.history().currents)
        self._compare()
        return answer

    def watch(self, now: float) -> None:
        self.firmware.watch(now)
        self.virtual.watch(now)
        self._compare()

    def reset(self, now: float) -> None:
        self.firmware.reset(now)
        self.virtual.reset(now)

    def silence(self, chip: str, board: int, silent: bool = True) -> None:
        self.firmware.silence(chip, board, silent)
        self.virtual.silence(chip, board, silent)

    def _compare(self) -> None:
        difference = np.abs(self.firmware.currents - self.virtual.currents)
        assert (difference <= self._resolution + 1e-9).all()
