"""Radial lens distortion."""

from typing import NamedTuple

import numpy as np

from microrobot_core.values.state import Floats


class Lens(NamedTuple):
    """A point r scales from the centre (x, y) is seen at r (1 + k1 r² + k2 r⁴). All in pixels."""

    x: float = 0.0
    y: float = 0.0
    scale: float = 1.0
    k1: float = 0.0
    k2: float = 0.0

    @property
    def distorts(self) -> bool:
        return bool(self.k1 or self.k2)

    def distort(self, ideal: Floats) -> Floats:
        """Where the pixels (..., 2) of a perfect lens are seen through this one."""
        if not self.distorts:
            return ideal
        offset = ideal - (self.x, self.y)
        squared = (offset**2).sum(axis=-1, keepdims=True) / self.scale**2
        return ideal + offset * squared * (self.k1 + self.k2 * squared)

    def undistort(self, seen: Floats) -> Floats:
        """The inverse of `distort`, by Newton's method along the radius."""
        if not self.distorts:
            return seen
        offset = seen - (self.x, self.y)
        squared = (offset**2).sum(axis=-1, keepdims=True) / self.scale**2
        factor = np.ones_like(squared)
        for _ in range(8):
            r2 = squared * factor**2
            slope = np.maximum(1 + r2 * (3 * self.k1 + 5 * self.k2 * r2), 0.1)
            factor -= (factor * (1 + r2 * (self.k1 + self.k2 * r2)) - 1) / slope
            factor = factor.clip(0.25, 4)
        return offset * factor + (self.x, self.y)


PERFECT = Lens()
