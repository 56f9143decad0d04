"""Each coil's heat budget. The rig's figures for it are assumed, not measured."""

import math

import numpy as np

from coil_driver.safety.current_limits import pulse_amps
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats

_COOLED = 0.8  # of the budget; a coil that has run out rests until it is down to this


class HeatBudget:
    """A first-order model: `used` tends to (RMS / continuous current)², and may not pass 1.

    A coil has too little inductance to smooth the PWM, so its mean square current is its mean
    current times that of a pulse. `for_ever` is the mean current that just fills each budget.
    `pulses` (rows, columns) are their amps, where those are not the rig's own.
    """

    def __init__(self, rig: Rig, pulses: Floats | None = None) -> None:
        pulses = pulse_amps(rig) if pulses is None else pulses
        self._lease = rig.controller.watchdog
        self.for_ever = rig.heat.continuous_current**2 / pulses
        share = float((self.for_ever / np.minimum(pulses, rig.coil.max_current)).min())
        burst = rig.heat.time_at_max_current
        self._time_constant = burst / -math.log1p(-share) if share < 1 else burst
        self.used: Floats = np.zeros(pulses.shape)
        self.resting = np.zeros(self.used.shape, bool)
        self._load = np.zeros(self.used.shape)
        self._time = self._until = -math.inf

    def carry(self, currents: Floats, now: float) -> None:
        """These amps flow from now on, until the next call or the controller's watchdog."""
        self.advance(now)
        self._load, self._until = abs(currents) / self.for_ever, now + self._lease

    def advance(self, now: float) -> None:
        if now > self._time:
            driven = max(min(now, self._until) - self._time, 0) if self._load.any() else 0
            self.used = self._after(self.used, self._load, driven)
            self.used *= math.exp(-(now - self._time - driven) / self._time_constant)
            self.resting &= self.used > _COOLED
        self._time = now

    def allows(self, coil: tuple[int, int], amps: float) -> bool:
        """Whether the coil at (row, column) may carry this for as long as one update can last.

        One that may not is set to rest.
        """
        load = abs(amps) / self.for_ever[coil]
        if load < 0.99 * _COOLED:
            return True  # this cools it far enough
        if self._after(self.used[coil], load, self._lease) > 1:
            self.resting[coil] = True
        return not self.resting[coil]

    def allows_all(self, currents: Floats) -> bool:
        coils = zip(*np.nonzero(currents), strict=True)
        return all(self.allows(coil, currents[coil]) for coil in coils)

    def _after(self, used: Floats, load: Floats | float, seconds: float) -> Floats:
        return used + (used - load) * math.expm1(-seconds / self._time_constant)
