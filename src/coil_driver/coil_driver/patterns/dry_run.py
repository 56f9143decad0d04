"""Running a plan on the force model alone, to learn whether the rig could do it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coil_driver.kernels.settling import settle
from coil_driver.patterns.base import PatternSource
from coil_driver.patterns.derived import believed
from microrobot_core.geometry import Point
from microrobot_core.plan import TeamState
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats

_TRIES = 9
_TICKS = 12  # that a step may take
_PLACEMENT = 0.5  # of the arrival tolerance: how far from its start a robot may begin
_STILL = 0.1  # of the arrival tolerance, in a tick


class Failure(NamedTuple):
    """The robot, by its index, that was farthest from its goal when this step was given up."""

    step: int
    robot: int
    at: Point  # metres
    stuck: bool  # the last tick did not move it
    currents: Floats  # of that tick
    grip: float  # the try's friction, over the assumed


class DryRun:
    """Each try has other coil gains and starts, and a friction from the lowest to the highest."""

    tries = _TRIES

    def __init__(self, rig: Rig, patterns: PatternSource) -> None:
        self._rig, self._patterns, self._model = rig, patterns, believed(rig)

    def failures(self, states: Sequence[TeamState]) -> list[Failure]:
        """Of the tries that failed to take a team through these states."""
        grips = 1 + self._model.spread * np.linspace(-1, 1, _TRIES)
        results = (self._try(states, float(grip), seed) for seed, grip in enumerate(grips))
        return [failure for failure in results if failure is not None]

    def _try(self, states: Sequence[TeamState], grip: float, seed: int) -> Failure | None:
        model, board, random = self._model, self._rig.board, np.random.default_rng(seed)
        gains = 1 + model.gain_error * random.uniform(-1, 1, model.ceilings.shape)
        radii, turns = random.uniform(0, 1, (2, len(states[0])))
        robots = _PLACEMENT * model.arrival * radii * np.exp(2j * math.pi * turns)
        robots += [complex(*board.position(start)) for start in states[0]]
        before, amps, pitch = robots, np.zeros(gains.shape), self._rig.coil.pitch
        for step, state in enumerate(states):
            goals = np.array([complex(*board.position(goal)) for goal in state])
            ticks = 0
            while (misses := np.abs(goals - robots)).max() > model.arrival:
                if ticks == _TICKS or misses.max() > 2:
                    robot = int(misses.argmax())
                    stuck = bool(abs(robots[robot] - before[robot]) < _STILL * model.arrival)
                    at = complex(robots[robot]) * pitch
                    return Failure(step, robot, (at.real, at.imag), stuck, amps, grip)
                metres = [(at.real, at.imag) for at in (robots * pitch).tolist()]
                amps = np.zeros(gains.shape)
                for pattern in self._patterns.each(metres, state):
                    for (column, row), current in pattern.items():
                        amps[row, column] += current
                amps = np.clip(amps, -model.ceilings, model.ceilings) * gains
                rows, columns = np.nonzero(amps)
                coils = columns + 0.5 + 1j * (rows + 0.5)
                before = robots
                robots = settle(model, coils, amps[rows, columns], robots, goals, grip)
                ticks += 1
        return None
