"""The current limits."""

import numpy as np
from numpy.typing import NDArray

from microrobot_core.rig import Rig
from microrobot_core.run import Floats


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
