"""The current limits."""

import numpy as np
from numpy.typing import NDArray

from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats


def ceilings(rig: Rig) -> Floats:
    """The most amps (rows, columns) of each coil: its limit, or what full duty gives if less."""
    return np.minimum(pulse_amps(rig), rig.coil.max_current)


def pulse_amps(rig: Rig) -> Floats:
    """Each coil's current (rows, columns) while its PWM is on, which is that at full duty."""
    if not rig.is_wired:
        return np.ones((rig.board.rows, rig.board.columns))
    amps = np.array([coil.amps_per_duty for coil in rig.layout().coils])
    return amps.reshape(rig.board.rows, rig.board.columns)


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
