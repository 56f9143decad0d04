"""The pulses that make up the coils' mean currents, for a rig with `simulation.pwm_hz`."""

import bisect
from collections.abc import Iterator

import numpy as np

from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats
from microrobot_core.wiring import CHANNELS


class PulseTrain:
    """As the firmware sets them: channel n comes on n sixteenths into a cycle, on every board.

    `gains` are the coils' own, which the mean currents already include. `coils` lists those that
    are on, and row n of `levels` has their amps in the nth stretch of a cycle.
    """

    def __init__(self, rig: Rig, gains: Floats) -> None:
        assert rig.simulation.pwm
        self._period, self._time = 1 / rig.simulation.pwm, 0.0
        channels, amps = rig.pulses
        self._starts, self._heights = np.array(channels) / CHANNELS, np.array(amps) * gains
        self.carry(np.zeros(len(gains)))

    def carry(self, means: Floats) -> None:
        self.coils = np.flatnonzero(means)
        starts, heights = self._starts[self.coils], self._heights[self.coils]
        duties = np.minimum(np.abs(means[self.coils]) / heights, 1)
        edges = np.unique([0.0, *starts, *(starts + duties) % 1, 1.0])
        middles = (edges[:-1] + edges[1:])[:, None] / 2
        self.levels = ((middles - starts) % 1 < duties) * np.copysign(heights, means[self.coils])
        self._ends = (edges[1:] * self._period).tolist()

    def stretches(self, seconds: float) -> Iterator[tuple[int, float]]:
        """Let this time pass. Yields each stretch that it touches, and for how long."""
        stretch = bisect.bisect(self._ends, self._time)
        while seconds > 0:
            if stretch == len(self._ends):
                stretch, self._time = 0, 0.0
            part = min(self._ends[stretch] - self._time, seconds)
            yield stretch, part
            self._time, seconds, stretch = self._time + part, seconds - part, stretch + 1
