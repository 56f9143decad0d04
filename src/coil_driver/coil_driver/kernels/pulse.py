"""Where a pulse of current takes a lone robot. Lengths are in pitches, and forces in newtons."""

from typing import NamedTuple

import numpy as np

from coil_driver.kernels.jit import Doubles, Doubles2, Doubles3, Points, Points2, inner, kernel
from coil_driver.kernels.physics import dot, length, per_amp, unit

_MAX_COASTING_STEPS = 2000


class Slider(NamedTuple):
    """A robot on its surface. Friction is that of sliding."""

    table: Doubles3  # one quadrant of a coil's force per amp
    samples: float  # of the table, per pitch
    mass: float
    drag: float
    weight: float
    friction: float  # the coefficient
    adhesion: float
    time_step: float


@inner
def _travel(
    slider: Slider, coils: Points, amps: Doubles, at: complex, seconds: float, grip: float
) -> complex:
    velocity, left = 0j, seconds
    for _ in range(int(seconds / slider.time_step) + _MAX_COASTING_STEPS):
        force, lift, time = 0j, 0.0, slider.time_step
        if left > 0:
            time = min(time, left)
            for k in range(len(coils)):
                if amps[k]:
                    sideways, upward = per_amp(slider.table, slider.samples, at - coils[k])
                    force, lift = force + amps[k] * sideways, lift + amps[k] * upward
        left -= time
        friction = grip * (slider.friction * max(slider.weight - lift, 0.0) + slider.adhesion)
        momentum = slider.mass * velocity + time * force
        speed = (length(momentum) - time * friction) / (slider.mass + time * slider.drag)
        if speed <= 0 or dot(momentum, velocity) < 0:
            if velocity == 0:
                break
            velocity = 0j
        else:
            velocity = speed * unit(momentum)
            at += time * velocity
    return at


@kernel
def travel(
    slider: Slider, coils: Points2, amps: Doubles2, starts: Points, seconds: Doubles, grips: Doubles
) -> Points:
    """Where each pulse leaves the robot. It has a row of coils, and `grips` times the friction."""
    ends = np.empty_like(starts)
    for n in range(len(starts)):
        ends[n] = _travel(slider, coils[n], amps[n], starts[n], seconds[n], grips[n])
    return ends
