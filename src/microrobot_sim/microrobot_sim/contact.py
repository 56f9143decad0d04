"""Parts, and the robots that touch them, as rigid bodies in pymunk.

Its solver is tuned for numbers near 1, so lengths in it are millimetres and masses milligrams.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np
import pymunk

from microrobot_core.geometry import Point, hexagon
from microrobot_core.physics.force_table import BoardForce
from microrobot_core.rig import GRAVITY, MM, Rig
from microrobot_core.values.state import Floats
from microrobot_sim.motion import STUCK_SPEED, TIME_STEP, Motion

_MG = 1e-6
_FORCE = _MG * MM  # newtons in pymunk's unit
_FEET = 6
_NEAR = 0.3 * MM  # more than a robot moves in a time step
_OVERLAP = 0.002  # mm that the solver leaves alone
_RESOLVED = 0.3  # of a deeper overlap, in each time step
_CALM_STEPS = 30  # by which an overlap of any depth is gone


class _Slider:
    """A body on the board. Its friction acts at feet on a ring, so sliding eases turning."""

    def __init__(self, space: pymunk.Space, mass: float, drag: float, radius: float) -> None:
        # Drag is taken implicitly, as in Motion, which makes the body heavier by this much.
        inertia, radius = (mass + drag * TIME_STEP) / _MG, radius / MM
        self._drag, self._gyration, self._ring = drag / _MG, radius**2 / 2, 2 / 3 * radius
        self.body = pymunk.Body(inertia, inertia * self._gyration)
        self.feet = []
        for foot in range(_FEET):
            at = cmath.rect(self._ring, 2 * math.pi * foot / _FEET)
            joint = pymunk.PivotJoint(space.static_body, self.body, (0, 0), (at.real, at.imag))
            joint.max_bias = 0  # so it resists motion, and pulls back to nowhere
            self.feet.append(joint)
        self._friction = math.nan

    @property
    def position(self) -> complex:
        return complex(*self.body.position) * MM

    @property
    def velocity(self) -> complex:
        return complex(*self.body.velocity) * MM

    def place(self, position: complex, velocity: complex = 0j) -> None:
        self.body.position = position.real / MM, position.imag / MM
        self.body.velocity = velocity.real / MM, velocity.imag / MM

    def load(self, force: complex, breakaway: float, sliding_ratio: float) -> bool:
        """Set the forces of the next time step. True if it is sliding."""
        body = self.body
        velocity, spin = complex(*body.velocity), body.angular_velocity
        sliding = (abs(velocity) + abs(spin) * self._ring) * MM > STUCK_SPEED
        if sliding or force:
            force = force / _FORCE - self._drag * velocity
            body.force, body.torque = (force.real, force.imag), -self._drag * self._gyration * spin
        friction = breakaway * (sliding_ratio if sliding else 1) / _FORCE / _FEET
        if friction != self._friction:
            self._friction = friction
            for foot in self.feet:
                foot.max_force = friction
        return sliding


class ContactMotion(Motion):
    """`parts` is (m, 3): x and y in metres, and the angle. `headings` are the robots' angles.

    Nothing but contact moves a part or turns a robot. Away from parts a robot moves as in Motion.
    """

    def __init__(
        self, rig: Rig, positions: Floats, headings: Floats, parts: Floats, sizes: Sequence[float]
    ) -> None:
        super().__init__(rig, positions)
        self.headings = headings
        self._space = pymunk.Space()
        self._space.iterations, self._space.collision_slop = 30, _OVERLAP
        self._space.collision_bias = (1 - _RESOLVED) ** (1 / TIME_STEP)
        self._ranges = [size / math.sqrt(3) + rig.pusher_reach[1] + _NEAR for size in sizes]
        self._robots = [self._make_robot(rig, heading) for heading in headings.tolist()]
        self._parts = [
            self._make_part(rig, pose, size)
            for pose, size in zip(parts.tolist(), sizes, strict=True)
        ]
        self._near: set[int] = set()
        self._read_parts()
        self._known, self._calm = positions, 0

    def shift_part(self, index: int, shift: Point) -> None:
        slider = self._parts[index][0]
        slider.place(slider.position + complex(*shift))
        self._read_parts()
        self._calm = 0

    def step(self, currents: Floats) -> None:
        calm = self._calm >= _CALM_STEPS
        if calm and currents is self._board.currents and self._resting_at is self.positions:
            return
        points = [complex(x, y) for x, y in self.positions.tolist()]
        self._admit(points)
        if self._near or not calm:
            self._step_in_contact(currents, points)
        else:
            super().step(currents)
        self._known = self.positions

    def _step_in_contact(self, currents: Floats, points: list[complex]) -> None:
        if currents is not self._board.currents:
            self._board, self._calm = BoardForce(self._forces, currents), 0
        ratio, sliding = self._surface.sliding_ratio, False
        for index, (force, breakaway) in enumerate(self._loads(points)):
            if index in self._near:
                sliding |= self._robots[index][0].load(force, breakaway, ratio)
            elif self._velocities[index] or abs(force) > breakaway:
                self._velocities[index] = self._slide(self._velocities[index], force, breakaway)
                points[index] += self._velocities[index] * TIME_STEP
                sliding = True
        pushed = sum(slider.load(0j, breakaway, ratio) for slider, breakaway in self._parts)
        self._space.step(TIME_STEP)
        self.headings = self.headings.copy()
        for index in self._near:
            slider = self._robots[index][0]
            points[index], self.headings[index] = slider.position, slider.body.angle
        self.positions = np.array([(point.real, point.imag) for point in points])
        self._calm = 0 if sliding or pushed else self._calm + 1
        if pushed or self._calm:  # an overlap is resolved without any speed
            self._read_parts()
        self._resting_at = self.positions if self._calm >= _CALM_STEPS else None

    def _admit(self, points: list[complex]) -> None:
        """Hand the robots that are near a part to pymunk, and take the others back."""
        for index, (slider, shape) in enumerate(self._robots):
            point, near = points[index], False
            for centre, reach in self._surroundings:
                near = near or abs(point - centre) < reach
            if near and index not in self._near:
                self._near.add(index)
                self._space.add(slider.body, shape, *slider.feet)
                slider.place(point, self._velocities[index])
                self._calm = 0
            elif not near and index in self._near:
                self._near.remove(index)
                self._space.remove(*slider.feet, shape, slider.body)
                self._velocities[index], slider.body.angular_velocity = slider.velocity, 0
            elif near and self.positions is not self._known:  # a fault has moved a robot
                slider.place(point, slider.velocity)
                self._calm = 0

    def _read_parts(self) -> None:
        poses = [(slider.position, slider.body.angle) for slider, _ in self._parts]
        self.parts = np.array([(at.real, at.imag, angle) for at, angle in poses])
        self._surroundings = [
            (at, reach) for (at, _), reach in zip(poses, self._ranges, strict=True)
        ]

    def _make_robot(self, rig: Rig, heading: float) -> tuple[_Slider, pymunk.Shape]:
        slider = _Slider(self._space, self._mass, self._surface.drag, rig.robot.diameter / 2)
        slider.body.angle = heading
        if rig.pusher.outline:
            return slider, self._polygon(slider, rig.pusher.outline)
        return slider, self._rough(pymunk.Circle(slider.body, rig.pusher_reach[0] / MM))

    def _make_part(self, rig: Rig, pose: list[float], size: float) -> tuple[_Slider, float]:
        """The part, and the force that moves it."""
        settings, area = self._surface.parts, math.sqrt(3) / 2 * size**2
        mass, radius = settings.density * area * settings.thickness, math.sqrt(area / math.pi)
        film = settings.film * (2 * radius / rig.robot.diameter) ** 2
        slider = _Slider(self._space, mass, film * self._surface.drag, radius)
        slider.place(complex(pose[0], pose[1]))
        slider.body.angle = pose[2]
        self._space.add(slider.body, self._polygon(slider, hexagon((0, 0), size)), *slider.feet)
        friction = settings.friction_coefficient * mass * GRAVITY
        return slider, friction + film * self._surface.adhesion

    def _polygon(self, slider: _Slider, corners: Sequence[Point]) -> pymunk.Shape:
        return self._rough(pymunk.Poly(slider.body, [(x / MM, y / MM) for x, y in corners]))

    def _rough(self, shape: pymunk.Shape) -> pymunk.Shape:
        # Pymunk multiplies the two shapes' values.
        shape.friction = math.sqrt(self._surface.parts.contact_friction)
        return shape
