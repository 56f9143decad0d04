"""How robots slide: under the coils' force, each other's, friction and drag."""

from itertools import combinations

import numpy as np

from microrobot_core.geometry import Point
from microrobot_core.physics.force_table import BoardForce, ForceModel
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats

TIME_STEP = 0.0005  # a fortieth of the period of a robot over a coil at 1 A
STUCK_SPEED = 1e-5


class Motion:
    """`positions` is (n, 2), in metres. Robots stay flat: lift-off is counted, not simulated.

    Inside, a vector in the plane is a complex number: NumPy is slow on so few values. Parts
    and headings are for ContactMotion.
    """

    def __init__(self, rig: Rig, positions: Floats) -> None:
        self._mass, self._weight, self._surface = rig.robot.mass, rig.robot.weight, rig.simulation
        self._forces = ForceModel(rig)
        self._board = BoardForce(self._forces, np.zeros(rig.board.coils))
        self.positions = positions
        self.parts, self.headings = np.empty((0, 3)), np.zeros(len(positions))
        self.lift_offs = 0
        self._velocities = [0j] * len(positions)
        self._lifted = [False] * len(positions)
        self._resting_at: Floats | None = None

    def shift_part(self, index: int, shift: Point) -> None:
        raise IndexError("there are no parts")

    def step(self, currents: Floats) -> None:
        """Let TIME_STEP pass, with these amps in the coils. Other amps need another array."""
        if currents is not self._board.currents:
            self._board = BoardForce(self._forces, currents)
        elif self._resting_at is self.positions:
            return  # nothing has changed since everything stuck
        points = [complex(x, y) for x, y in self.positions.tolist()]
        sliding = False
        for index, (force, breakaway) in enumerate(self._loads(points)):
            if self._velocities[index] or abs(force) > breakaway:
                self._velocities[index] = self._slide(self._velocities[index], force, breakaway)
                sliding = True
        if sliding:
            moved = (p + v * TIME_STEP for p, v in zip(points, self._velocities, strict=True))
            self.positions = np.array([(point.real, point.imag) for point in moved])
        self._resting_at = None if sliding else self.positions

    def _loads(self, points: list[complex]) -> list[tuple[complex, float]]:
        """For each robot, the magnetic force along the board, and the force that would move it."""
        surface, loads = self._surface, []
        for index, (point, push) in enumerate(zip(points, self._pushes(points), strict=True)):
            x, y, lift = self._board.at(point.real, point.imag)
            force, load = complex(x, y) + push, self._weight - lift
            lifted = load < -surface.adhesion
            self.lift_offs += lifted and not self._lifted[index]
            self._lifted[index] = lifted
            loads.append((force, surface.friction_coefficient * max(load, 0) + surface.adhesion))
        return loads

    def _pushes(self, points: list[complex]) -> list[complex]:
        """The other robots' force on each."""
        pushes = [0j] * len(points)
        for a, b in combinations(range(len(points)), 2):
            apart = points[a] - points[b]
            push = apart * self._forces.repulsion(abs(apart)) / max(abs(apart), 1e-9)
            pushes[a] += push
            pushes[b] -= push
        return pushes

    def _slide(self, velocity: complex, force: complex, breakaway: float) -> complex:
        """A sliding robot's next velocity."""
        # Friction and drag are taken implicitly, so they can stop a robot but never reverse it.
        momentum = self._mass * velocity + force * TIME_STEP
        left = abs(momentum) - self._surface.sliding_ratio * breakaway * TIME_STEP
        speed = left / (self._mass + self._surface.drag * TIME_STEP)
        turning_back = (momentum * velocity.conjugate()).real < 0
        return 0j if turning_back or speed < STUCK_SPEED else momentum * speed / abs(momentum)
