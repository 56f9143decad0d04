"""What one fit of a robot's rim hands to the next. This module alone does not load Numba."""

from typing import NamedTuple


class Habit(NamedTuple):
    """A disc's `Blur` and `Shadow`, which its next fit begins with. Zeros say nothing."""

    blur_mean: float = 0.0  # radii squared
    blur_cos2: float = 0.0
    blur_sin2: float = 0.0
    shadow_x: float = 0.0  # radii
    shadow_y: float = 0.0
    shadow_depth: float = 0.0  # the share of the light that it takes
    shadow_blur: float = 0.0  # radii
