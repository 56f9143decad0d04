"""The current limits."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats
from microrobot_core.wiring import CHANNELS


def ceilings(rig: Rig) -> Floats:
    """The most amps (rows, columns) of each coil: its limit, or what full duty gives if less."""
    return np.minimum(pulse_amps(rig), rig.coil.max_current)


def pulse_amps(rig: Rig) -> Floats:
    """Each coil's current (rows, columns) while its PWM is on, which is that at full duty."""
    return np.reshape(rig.pulses[1], (rig.board.rows, rig.board.columns))


def strengths(rig: Rig) -> Floats:
    """Each coil's force (rows, columns) for an amp, as a share of the model's."""
    return np.reshape(rig.strengths, (rig.board.rows, rig.board.columns))


def model_ceilings(rig: Rig) -> Floats:
    """The ceilings as amps in the force model's coils, which are all alike. Patterns use these."""
    return ceilings(rig) * strengths(rig)


class PulsePeak:
    """The most amps that the supply gives at one moment.

    A board's channels come on a sixteenth of a cycle apart. The boards' clocks drift against each
    other, so sooner or later all their peaks coincide.
    """

    def __init__(
        self, boards: Sequence[int], channels: Sequence[int], amps: Sequence[float]
    ) -> None:
        """Each output's board, channel and current during a pulse."""
        self._boards, self._amps = np.array(boards), np.array(amps)
        self._delays = (np.arange(CHANNELS) - np.array(channels)[:, None]) % CHANNELS / CHANNELS

    @classmethod
    def of(cls, rig: Rig) -> "PulsePeak":
        if not rig.is_wired:
            return cls([coil // CHANNELS for coil in range(rig.board.coils)], *rig.pulses)
        return cls([coil.board for coil in rig.layout().coils], *rig.pulses)

    def amps(self, currents: Floats) -> float:
        """For these mean currents. The total rises only as a channel comes on."""
        on = np.flatnonzero(currents)
        heights = self._amps[on, None]
        flowing = heights * (self._delays[on] * heights < np.abs(currents.ravel()[on, None]))
        totals = np.zeros((self._boards.max() + 1, CHANNELS))
        np.add.at(totals, self._boards[on], flowing)
        return float(totals.max(axis=1).sum())


def to_milliamps(currents: Floats, rig: Rig) -> NDArray[np.int_]:
    """Whole milliamps within the coils' and the supply's limits.

    A total over the supply's limit is scaled down evenly, which keeps the forces' directions.
    """
    if not np.isfinite(currents).all():
        return np.zeros(currents.shape, int)
    currents = np.clip(currents, -rig.coil.max_current, rig.coil.max_current)
    total = float(np.abs(currents).sum())
    if total > rig.supply.max_current:
        currents = currents * (rig.supply.max_current / total)
    return np.trunc(currents * 1000).astype(int)  # rounding up could pass a limit
