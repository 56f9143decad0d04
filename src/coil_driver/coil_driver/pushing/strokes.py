"""The currents for a stroke: a short, straight slide to any point, with or without a part ahead.

Points are complex numbers in metres. Forces are in units of a robot's assumed breakaway force.
"""

import cmath
import math
from collections.abc import Collection, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from coil_driver.patterns.base import Pattern
from coil_driver.safety.current_limits import model_ceilings
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import MM, Rig

_REACH, _ITS_OWN, _KEEP_CLEAR = 2.4, 1.1, 1.5  # pitches, as for the derived patterns
_LEAST_CURRENT = 0.001  # amps
_PRICE = 0.05  # of an amp, against a shortfall of one unit of force
_TRAP = 0.3 * MM  # the radius around the end on which the force points inward
_STOP = 0.1 * MM  # before the end the force may wane, and this far beyond it must have
_BESIDE = 0.2 * MM
_SAFE, _STANDSTILL = 0.25 * MM, 0.6 * MM  # the risk that is taken, and that of getting nowhere
_FREE_FLIGHT = 0.6 * MM
_VARIANTS = ((1, 0), (0.55, 0), (1.5, 0), (0.9, 0.45), (0.9, -0.45))  # length, and turn in radians
_TWEAKS = (0.3, 0.1, 0.04)  # amps
_TWEAKED = 1.7  # pitches to the coils that are tweaked


class Stroke(NamedTuple):
    """`load` is the force beyond its own friction with which the robot is to press on."""

    start: complex
    end: complex
    load: float = 0.0


class _Demand(NamedTuple):
    """At a point, the force along `way` plus `lift` times the upward force is `need` or more."""

    at: complex
    way: complex
    need: float
    weight: float
    lift: float = 0.0


class Strokes:
    def __init__(self, rig: Rig) -> None:
        # These are slow to import, and only assemblies need them.
        from scipy.optimize import linprog

        from coil_driver.kernels.settling import settle
        from coil_driver.patterns.derived import believed

        self._solve, self._settle = linprog, partial(settle, believed(rig))
        self._rig, self._forces, self._ceilings = rig, ForceModel(rig), model_ceilings(rig)
        self._unit = rig.patterns.breakaway(rig.robot.weight)

    def pattern(
        self, stroke: Stroke, others: Sequence[complex], dead: Collection[tuple[int, int]] = ()
    ) -> Pattern:
        """Midway along a coil's side, or around its centre, some strokes can hardly be stopped.

        Then a shorter or longer one is made, or one a little aside, and tweaked on the model.
        """
        start, end, load = stroke
        risk, best = math.inf, Pattern()
        for share, turn in _VARIANTS:
            variant = Stroke(start, start + (end - start) * cmath.rect(share, turn), load)
            pattern = self._currents(variant, others, dead)
            if (its_risk := self._risk(stroke, others, pattern, risk)) < risk:
                risk, best = its_risk, pattern
            if risk < _SAFE:
                break
        own = start / self._rig.coil.pitch - 0.5 - 0.5j
        near = [coil for coil in best if abs(complex(*coil) - own) < _TWEAKED]
        for tweak, coil, sign in product(_TWEAKS, near, (1, -1)):
            if risk < _SAFE:
                break
            most = self._ceilings[coil[1], coil[0]]
            pattern = best | {coil: min(max(best[coil] + sign * tweak, -most), most)}
            if (its_risk := self._risk(stroke, others, pattern, risk)) < risk:
                risk, best = its_risk, pattern
        return {coil: amps for coil, amps in best.items() if abs(amps) >= _LEAST_CURRENT}

    def _risk(
        self, stroke: Stroke, others: Sequence[complex], pattern: Pattern, bound: float
    ) -> float:
        """Metres by which the robot misses on the model. Above `bound` it may be cut short."""
        if not pattern:
            return math.inf
        (start, end, load), assumed = stroke, self._rig.patterns
        pitch, heading = self._rig.coil.pitch, cmath.rect(1, cmath.phase(end - start))
        coils = np.array([complex(*coil) + 0.5 + 0.5j for coil in pattern])
        robots, goals = (np.array([own, *others], complex) / pitch for own in (start, end))
        amps, offsets = np.array(list(pattern.values())), (coils - robots[0]) / heading
        slippery, risk = (1 - assumed.friction_error / 2) * (1 + 0.6 * load), 0.0
        for grip, stronger in (
            (1 + load, 0),
            (slippery, np.sign(offsets.imag)),
            (slippery, -np.sign(offsets.imag)),
            (slippery, np.sign(offsets.real)),
            (slippery, -np.sign(offsets.real)),
        ):
            flowing = amps * (1 + 0.5 * assumed.coil_gain_error * stronger)
            miss = (self._settle(coils, flowing, robots, goals, grip)[0] * pitch - end) / heading
            short = -miss.real / max(abs(end - start), _TRAP) * _STANDSTILL
            risk = max(risk, math.hypot(max(miss.real, 0), miss.imag), short)
            if risk >= bound:
                return risk
        if load:  # the part may slip off, and then only the robot's own friction stops it
            flight = abs(self._settle(coils, amps, robots, goals, 1.0)[0] * pitch - end)
            risk = max(risk, (flight - _FREE_FLIGHT) / 2)
        return risk

    def _currents(
        self, stroke: Stroke, others: Sequence[complex], dead: Collection[tuple[int, int]]
    ) -> Pattern:
        """A linear programme weighs the demands' shortfalls against the current."""
        coils = [coil for coil in self._window(stroke, others) if coil not in dead]
        if not coils:
            return {}
        at, way, need, weight, lift = map(np.array, zip(*self._demands(stroke), strict=True))
        centres = (np.array(coils) + 0.5) * self._rig.coil.pitch
        force = self._forces.per_amp(np.column_stack([at.real, at.imag])[:, None] - centres)
        effects = np.einsum("dck,kd->dc", force, [way.real, way.imag, lift]) / self._unit
        repelled = np.array([self._repulsion(point, others) for point in at.tolist()])
        # Each coil counts for less than it should give, since its gain is not known.
        doubt = self._rig.patterns.coil_gain_error * np.abs(effects)
        limits = [(0, self._ceilings[row, column]) for column, row in coils]
        answer = self._solve(
            np.concatenate([np.full(2 * len(coils), _PRICE), weight]),
            -np.hstack([effects - doubt, -effects - doubt, np.eye(len(at))]),
            (repelled * way.conj()).real - need,
            bounds=limits * 2 + [(0, None)] * len(at),
        )
        if answer.x is None:
            return {}
        amps = answer.x[: len(coils)] - answer.x[len(coils) : 2 * len(coils)]
        return dict(zip(coils, amps.tolist(), strict=True))

    def _demands(self, stroke: Stroke) -> list[_Demand]:
        start, end, load = stroke
        assumed, weight = self._rig.patterns, self._rig.robot.weight / self._unit
        friction, sliding = assumed.friction_coefficient, assumed.sliding_ratio
        heading = cmath.rect(1, cmath.phase(end - start))
        span, resistance = max(abs(end - start) - _STOP, 0), sliding * (1 + load)
        sides = (-1j * heading, 1j * heading)
        demands = [_Demand(start, heading + 0.15 * s, 1.15 + load, 3, friction) for s in sides]
        for share in (0.0, 1 / 3, 2 / 3, 1.0):
            at = start + share * span * heading
            demands.append(_Demand(at, 0j, -weight, 3, -1))
            for side in sides if share else ():
                way = heading + 0.8 * side
                demands.append(_Demand(at - _BESIDE * side, way, 1.05 * resistance, 1, friction))
        # Beyond the end, even the least friction stops it.
        least = (1 - assumed.friction_error) * resistance
        demands.append(_Demand(end + _STOP * heading, -heading, -least, 1.5, friction))
        demands.append(_Demand(end + 2 * _TRAP * heading, -heading, -0.4 * resistance, 3))
        for turn in range(-2, 3):
            way = heading * cmath.rect(1, turn * math.pi / 4)
            demands.append(_Demand(end + _TRAP * way, -way, -0.4 * resistance, 1))
            demands.append(_Demand(end + _TRAP * way, -way, 0.8, 0.05))
        return demands

    def _repulsion(self, at: complex, others: Sequence[complex]) -> complex:
        aparts = (at - other for other in others if other != at)
        return sum((self._forces.repulsion(abs(a)) * a / abs(a) for a in aparts), 0j) / self._unit

    def _window(self, stroke: Stroke, others: Sequence[complex]) -> list[tuple[int, int]]:
        pitch, board = self._rig.coil.pitch, self._rig.board
        middle = (stroke.start + stroke.end) / 2 / pitch
        x, y = math.floor(middle.real), math.floor(middle.imag)
        coils = []
        for row in range(max(y - 2, 0), min(y + 3, board.rows)):
            for column in range(max(x - 2, 0), min(x + 3, board.columns)):
                centre = complex(column + 0.5, row + 0.5)
                free = all(abs(centre - other / pitch) > _KEEP_CLEAR for other in others)
                if abs(centre - middle) < (_REACH if free else _ITS_OWN):
                    coils.append((column, row))
        return coils
