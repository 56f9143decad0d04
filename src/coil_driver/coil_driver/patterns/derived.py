"""Currents that are solved from the rig's force model, for each robot at each tick."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from coil_driver.kernels.physics import Model
from coil_driver.kernels.steering import steer
from coil_driver.patterns.base import Pattern
from coil_driver.safety.current_limits import model_ceilings
from microrobot_core.board import Waypoint
from microrobot_core.geometry import Point
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import Rig

# A move aims for the larger of two forces: shares of the breakaway force, and of a coil's peak.
_PUSH_OVER_FRICTION, _PUSH_OF_PEAK = 2.2, 0.22
_NEIGHBOURHOOD = 12  # pitches; other robots count within this
_LEAST_CURRENT = 0.001  # amps; the protocol's resolution
_DEAD = _LEAST_CURRENT / 10  # a dead coil's ceiling, which the solver divides by
# From this damping ratio and this arrival tolerance in pitches, momentum can be left out.
_WELL_DAMPED, _COARSE = 0.6, 0.09


def believed(rig: Rig) -> Model:
    """The rig in the kernels' units. Nothing here comes from its `simulation` section."""
    forces, assumed, pitch = ForceModel(rig), rig.patterns, rig.coil.pitch
    breakaway = assumed.breakaway(rig.robot.weight)
    table, samples = forces.table / breakaway, pitch / forces.spacing
    distances = np.arange(_NEIGHBOURHOOD * round(samples)) / samples
    repulsion = np.array([forces.repulsion(d * pitch) for d in distances]) * distances**4
    most, arrival = np.maximum(model_ceilings(rig), _DEAD), rig.control.arrival / pitch
    stiffness = np.abs(np.diff(table[..., 0], axis=0)).max() * samples * most.max()
    drag = assumed.drag * math.sqrt(pitch / (rig.robot.mass * breakaway))
    return Model(
        table=table,
        samples=samples,
        repulsion=repulsion / breakaway,
        ceilings=most,
        supply=rig.supply.max_current,
        weight=rig.robot.weight / breakaway,
        adhesion=assumed.adhesion / breakaway,
        friction=assumed.friction_coefficient,
        sliding=assumed.sliding_ratio,
        spread=assumed.friction_error,
        gain_error=assumed.coil_gain_error,
        arrival=arrival,
        push=max(_PUSH_OVER_FRICTION, _PUSH_OF_PEAK * np.abs(table[..., 0]).max() * most.max()),
        stiffness=stiffness,
        drag=drag,
        delicate=bool(drag < 2 * _WELL_DAMPED * math.sqrt(stiffness) or arrival < _COARSE),
    )


class DerivedPatterns:
    def __init__(self, rig: Rig) -> None:
        self._board, self._pitch, self._model = rig.board, rig.coil.pitch, believed(rig)
        self._ceilings = self._model.ceilings.copy()

    def do_without(self, dead: Collection[tuple[int, int]]) -> None:
        """From now on, count on every coil but these, each given as its column and row."""
        self._model.ceilings[:] = self._ceilings
        for column, row in dead:
            self._model.ceilings[row, column] = _DEAD

    def each(self, positions: Sequence[Point], goals: Sequence[Waypoint]) -> list[Pattern]:
        """Every robot's own pattern, for robots at these positions, in metres."""
        pairs = list(zip(positions, goals, strict=True))
        robots = np.array([complex(x, y) for (x, y), _ in pairs], complex) / self._pitch
        targets = np.array([complex(*self._board.position(goal)) for _, goal in pairs], complex)
        if not np.isfinite(robots).all():
            raise ValueError(f"positions must be finite, but got {list(positions)}")
        centres, amps = steer(self._model, robots, targets)
        on = np.abs(amps) >= _LEAST_CURRENT
        columns, rows = (part[on].astype(int).tolist() for part in (centres.real, centres.imag))
        entries = list(zip(zip(columns, rows, strict=True), amps[on].tolist(), strict=True))
        ends = on.sum(axis=1).cumsum().tolist()
        return [dict(entries[low:high]) for low, high in zip([0, *ends], ends, strict=False)]
