"""The bench's physics, with the numbers that a survey fits."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from coil_driver.kernels.pulse import Slider, travel
from microrobot_core.physics.force_table import coarse_table, look_up
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats

Points = NDArray[np.complex128]

_GAPS = (0.005, 0.035, 0.07, 0.115, 0.17, 0.25, 0.36)  # pitches, between which forces are smooth
_REACH, _SAMPLES = 3.5, 24  # of a table: pitches, and samples in each
_NEAR = 32  # coils whose force on the robot counts
_TIME_STEP = 0.2  # radians of a robot's swing over a coil at full current


class Coils:
    """The board's geometry, and a coil's force at any gap. `centres` are in the coils' order."""

    def __init__(self, rig: Rig) -> None:
        self.rig, board, pitch = rig, rig.board, rig.coil.pitch
        self.centres = np.array([complex(*board.position(n + 1)) for n in range(board.coils)])
        gaps = np.array(_GAPS) * max(pitch, rig.robot.gap / _GAPS[-3])
        robots = (rig.robot.model_copy(update={"gap": float(gap)}) for gap in gaps)
        tables = [coarse_table(rig.coil, robot, _REACH, _SAMPLES) for robot in robots]
        self.table_at, self.gap_range = CubicSpline(gaps, tables), (gaps[0], gaps[-1])

    def nearest(self, at: complex | Points, count: int = _NEAR) -> NDArray[np.intp]:
        """The coils around each point, the nearest first."""
        return np.argsort(np.abs(np.asarray(at)[..., None] - self.centres))[..., :count]

    def inside(self, at: complex) -> float:
        """How far a point is from the board's edge. It is negative off the board."""
        board = self.rig.board
        return min(at.real, at.imag, board.columns - at.real, board.rows - at.imag)


@dataclass(frozen=True)
class BenchModel:
    """Only ratios of force show, so these are on the scale of the rig file's magnet and amps.

    The units are SI, and `friction` and `adhesion` are those at breakaway. `inertia` scales the
    robot's mass. The currents flow for `overrun` longer than the host sees, and the coils' centres
    lie `shift` pitches from where the camera's calibration has them.
    """

    coils: Coils
    gap: float
    friction: float
    adhesion: float
    drag: float
    gains: Floats
    inertia: float = 1.0
    overrun: float = 0.0
    shift: complex = 0j

    @classmethod
    def guessed(cls, coils: Coils) -> "BenchModel":
        rig, assumed = coils.rig, coils.rig.patterns
        surface = assumed.friction_coefficient, assumed.adhesion, assumed.drag
        return cls(coils, rig.robot.gap, *surface, np.ones(rig.board.coils))

    def per_amp(self, at: complex) -> tuple[Points, Floats]:
        """Every coil's sideways and upward force on a robot here."""
        offsets = at - self.shift - self.coils.centres
        force = look_up(self._slider.table, 1 / _SAMPLES, np.c_[offsets.real, offsets.imag])
        return np.asarray((force[:, 0] + 1j * force[:, 1]) * self.gains, complex), force[
            :, 2
        ] * self.gains

    def breakaway(self, lift: Floats | float = 0.0) -> Floats:
        return self.friction * np.maximum(self.coils.rig.robot.weight - lift, 0) + self.adhesion

    def ends(
        self, starts: Points, near: NDArray[np.intp], amps: Floats, seconds: Floats, grips: Floats
    ) -> Points:
        """Where pulses leave the robot. Each has a row of `near` coils, and one of their `amps`."""
        centres, flowing = self.coils.centres[near] + self.shift, amps * self.gains[near]
        lasting = np.maximum(seconds + self.overrun, 0)
        return travel(self._slider, centres, np.ascontiguousarray(flowing), starts, lasting, grips)

    def path(self, start: complex, amps: Floats, durations: Floats, grip: float = 1.0) -> Points:
        """Where these amps, coil by coil, leave the robot if they flow for each duration."""
        near, ones = (
            np.tile(self.coils.nearest(start), (len(durations), 1)),
            np.ones(len(durations)),
        )
        return self.ends(
            np.full(len(ones), start, complex), near, amps[near], durations, grip * ones
        )

    @cached_property
    def _slider(self) -> Slider:
        rig = self.coils.rig
        table, pitch = np.ascontiguousarray(self.coils.table_at(self.gap)), rig.coil.pitch
        mass, sliding = rig.robot.mass * pitch, rig.patterns.sliding_ratio
        stiffness = np.abs(self.coils.table_at(rig.robot.gap)[1, 0, 0]) * _SAMPLES
        return Slider(
            table=table,
            samples=float(_SAMPLES),
            mass=mass * self.inertia,
            drag=self.drag * pitch,
            weight=rig.robot.weight,
            friction=sliding * self.friction,
            adhesion=sliding * self.adhesion,
            time_step=_TIME_STEP * math.sqrt(mass / (stiffness * rig.coil.max_current)),
        )
