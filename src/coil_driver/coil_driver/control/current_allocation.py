"""Sharing the supply and the coils' heat budgets among the robots."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coil_driver.patterns.base import Pattern
from coil_driver.safety.current_limits import PulsePeak, ceilings, strengths
from coil_driver.safety.thermal import HeatBudget
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats

_HOLDING_HEAT = 0.5  # of a coil's budget; the rest is kept for moving
_LEAST_SCALE = 0.01


class Allocation(NamedTuple):
    """The currents of one tick. Robots are given by their index in the team.

    `effort` is the share of the robots under way that are driven, and 1 if there are none.
    """

    currents: Floats
    effort: float = 1.0
    waiting_for_supply: tuple[int, ...] = ()
    waiting_to_cool: tuple[int, ...] = ()
    scaled: tuple[int, ...] = ()


class CurrentAllocator:
    """A robot gets its pattern whole, or evenly scaled, or not at all: a part would push it astray.

    Patterns are for the force model's coils, so a weak coil gets more current and a dead one none.

    Robots under way come before those that have arrived, which friction holds. So a step that is
    too much for the supply is split, and a plan's swept separation holds however that falls.
    """

    def __init__(self, rig: Rig, heat: HeatBudget) -> None:
        self._supply, self._ceilings, self._heat = rig.supply.max_current, ceilings(rig), heat
        self._peak, self._peak_limit = PulsePeak.of(rig), rig.supply.peak_current
        self._highest_pulse = max(rig.pulses[1])
        self._strengths = strengths(rig).tolist()
        self._under_way: set[int] = set()

    def share(self, patterns: Sequence[Pattern], arrived: Sequence[bool]) -> Allocation:
        total, left = np.zeros(self._ceilings.shape), self._supply
        driven, unfed, hot, scaled = set(), [], [], []
        for robot in sorted(
            range(len(patterns)), key=lambda r: (arrived[r], r not in self._under_way)
        ):
            pattern = {
                (row, column): amps / strength
                for (column, row), amps in patterns[robot].items()
                if (strength := self._strengths[row][column])
            }
            scale = self._scale(pattern, arrived[robot])
            need = scale * sum(map(abs, pattern.values()))
            # Only where two robots' patterns overlap can a coil be asked for too much.
            after = {
                coil: math.copysign(min(abs(amps), self._ceilings[coil]), amps)
                for coil, amps in ((c, total[c] + scale * a) for c, a in pattern.items())
            }
            if sum(not self._heat.allows(coil, amps) for coil, amps in after.items()):
                hot.append(robot)
            elif need > left + 1e-9 or not self._fits_the_peak(total, after):
                unfed.append(robot)
            else:
                left -= need
                driven.add(robot)
                scaled += [robot] * (scale < 1)
                for coil, amps in after.items():
                    total[coil] = amps
        moving = {robot for robot, there in enumerate(arrived) if not there}
        self._under_way = driven & moving
        effort = len(self._under_way) / len(moving) if moving else 1.0
        lists = (tuple(sorted(moving.intersection(robots))) for robots in (unfed, hot, scaled))
        return Allocation(total, effort, *lists)

    def _scale(self, pattern: Pattern, arrived: bool) -> float:
        """The largest share of a pattern that its coils and the whole supply can give."""
        sizes = {coil: abs(amps) for coil, amps in pattern.items() if amps}
        if not sizes:
            return 1.0
        scales = [self._ceilings[coil] / size for coil, size in sizes.items()]
        if arrived and any(self._heat.used[coil] > _HOLDING_HEAT for coil in sizes):
            scales += (_HOLDING_HEAT * self._heat.for_ever[c] / size for c, size in sizes.items())
        scale = float(min(1.0, self._supply / sum(sizes.values()), *scales))
        alone = np.zeros(self._ceilings.shape)
        while scale > _LEAST_SCALE and not self._fits_the_peak(
            alone, {coil: scale * size for coil, size in sizes.items()}
        ):
            scale *= 0.9
        return scale

    def _fits_the_peak(self, total: Floats, changes: Pattern) -> bool:
        if (np.count_nonzero(total) + len(changes)) * self._highest_pulse <= self._peak_limit:
            return True
        after = total.copy()
        for coil, amps in changes.items():
            after[coil] = amps
        return self._peak.amps(after) <= self._peak_limit + 1e-9
