"""How robots slide: under the coils' force, each other's, friction and drag."""

import numpy as np

from microrobot_core.forces import ForceModel
from microrobot_core.rig import Rig
from microrobot_core.run import Floats

TIME_STEP = 0.0005  # a fortieth of the period of a robot over a coil at 1 A
_STUCK_SPEED = 1e-5


class Motion:
    """`positions` is (n, 2), in metres. Robots stay flat: lift-off is counted, not simulated."""

    def __init__(self, rig: Rig, positions: Floats) -> None:
        self._robot, self._surface = rig.robot, rig.simulation
        self._forces = ForceModel(rig)
        self.positions = positions
        self.lift_offs = 0
        self._velocities = np.zeros_like(positions)
        self._lifted = np.zeros(len(positions), bool)
        self._resting: tuple[Floats, Floats] | None = None

    def step(self, currents: Floats) -> None:
        """Let TIME_STEP pass, with these amps in the coils."""
        if self._resting and self._resting[0] is currents and self._resting[1] is self.positions:
            return  # nothing has changed since everything stuck
        robot, surface = self._robot, self._surface
        coils = self._forces.from_coils(self.positions, currents)
        force = coils[:, :2] + self._forces.between_robots(self.positions)
        load = robot.weight - coils[:, 2]
        lifted = load < -surface.adhesion
        self.lift_offs += int(np.count_nonzero(lifted & ~self._lifted))
        self._lifted = lifted

        breakaway = surface.friction_coefficient * np.maximum(load, 0) + surface.adhesion
        sliding = self._velocities.any(axis=1) | (np.hypot(*force.T) > breakaway)
        if not sliding.any():
            self._resting = currents, self.positions
            return
        # Friction and drag are taken implicitly, so they can stop a robot but never reverse it.
        momentum = robot.mass * self._velocities + force * TIME_STEP
        size = np.maximum(np.hypot(*momentum.T), 1e-30)
        left = size - surface.sliding_ratio * breakaway * TIME_STEP
        speed = left / (robot.mass + surface.drag * TIME_STEP)
        turning_back = (momentum * self._velocities).sum(axis=1) < 0
        speed[~sliding | turning_back | (speed < _STUCK_SPEED)] = 0
        self._velocities = momentum * (speed / size)[:, None]
        self.positions = self.positions + self._velocities * TIME_STEP
