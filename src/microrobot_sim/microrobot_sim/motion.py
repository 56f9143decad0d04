"""How robots slide: under the coils' force, each other's, friction and drag."""

from itertools import combinations

import numpy as np

from microrobot_core.geometry import Point
from microrobot_core.physics.force_table import BoardForce, ForceModel
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats
from microrobot_sim.pwm import PulseTrain

TIME_STEP = 0.0005  # a fortieth of the period of a robot over a coil at 1 A
STUCK_SPEED = 1e-5


class Motion:
    """`positions` is (n, 2), in metres. Robots stay flat: lift-off is counted, not simulated.

    Inside, a vector in the plane is a complex number: NumPy is slow on so few values. Parts
    and headings are for ContactMotion. With `pulses`, robots feel those in place of mean currents.
    """

    def __init__(self, rig: Rig, positions: Floats) -> None:
        self._mass, self._weight, self._surface = rig.robot.mass, rig.robot.weight, rig.simulation
        self._forces = ForceModel(rig)
        self._board = BoardForce(self._forces, np.zeros(rig.board.coils))
        self.positions = positions
        self.parts, self.headings = np.empty((0, 3)), np.zeros(len(positions))
        self.lift_offs = 0
        self.pulses: PulseTrain | None = None
        self._pulsed: Floats | None = None
        self._centres = np.array([rig.metres(coil + 1) for coil in range(rig.board.coils)])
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
        if self.pulses and currents.any():
            self._step_pulsed(self.pulses, currents, points)
            return
        sliding = False
        for index, (force, breakaway) in enumerate(self._loads(points)):
            if self._velocities[index] or abs(force) > breakaway:
                self._velocities[index] = self._slide(self._velocities[index], force, breakaway)
                sliding = True
        if sliding:
            moved = (p + v * TIME_STEP for p, v in zip(points, self._velocities, strict=True))
            self.positions = np.array([(point.real, point.imag) for point in moved])
        self._resting_at = None if sliding else self.positions

    def _step_pulsed(self, pulses: PulseTrain, currents: Floats, points: list[complex]) -> None:
        """A pulse is too short to lift a robot, so lift-off is judged by the mean."""
        if currents is not self._pulsed:
            self._pulsed = currents
            pulses.carry(currents)
        self._loads(points)
        offsets = self.positions[:, None] - self._centres[pulses.coils]
        forces = pulses.levels @ self._forces.per_amp(offsets)  # robots by stretches by axes
        loads = np.maximum(self._weight - forces[..., 2], 0)
        breakaways = self._surface.friction_coefficient * loads + self._surface.adhesion
        pulls = forces[..., 0] + 1j * forces[..., 1] + np.array(self._pushes(points))[:, None]
        stretches = list(pulses.stretches(TIME_STEP))
        for index, (pull, breakaway) in enumerate(
            zip(pulls.tolist(), breakaways.tolist(), strict=True)
        ):
            velocity = self._velocities[index]
            for n, seconds in stretches:
                if velocity or abs(pull[n]) > breakaway[n]:
                    velocity, shift = self._jerk(velocity, pull[n], breakaway[n], seconds)
                    points[index] += shift
            self._velocities[index] = velocity
        self.positions = np.array([(point.real, point.imag) for point in points])
        still = not any(self._velocities) and (np.abs(pulls) <= breakaways).all()
        self._resting_at = self.positions if still else None

    def _jerk(
        self, velocity: complex, force: complex, breakaway: float, seconds: float
    ) -> tuple[complex, complex]:
        """The next velocity and the way gone, in a stretch that may be long enough to stop in."""
        after = self._slide(velocity, force, breakaway, seconds, 0.0)
        if velocity and not after:
            along = (force * velocity.conjugate()).real / abs(velocity)
            braking = self._surface.sliding_ratio * breakaway - along
            seconds = min(seconds, self._mass * abs(velocity) / max(braking, 1e-15))
        return after, (velocity + after) / 2 * seconds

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

    def _slide(
        self,
        velocity: complex,
        force: complex,
        breakaway: float,
        seconds: float = TIME_STEP,
        least_speed: float = STUCK_SPEED,
    ) -> complex:
        """A sliding robot's next velocity."""
        # Friction and drag are taken implicitly, so they can stop a robot but never reverse it.
        momentum = self._mass * velocity + force * seconds
        left = abs(momentum) - self._surface.sliding_ratio * breakaway * seconds
        speed = left / (self._mass + self._surface.drag * seconds)
        turning_back = (momentum * velocity.conjugate()).real < 0
        return 0j if turning_back or speed <= least_speed else momentum * speed / abs(momentum)
