"""A part in one image. Lengths are metres on the board."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microrobot_core.geometry import Point
from microrobot_core.values.state import Floats
from microrobot_vision.detection.disc import Appearance

SIXTH = math.pi / 3
HALF_SIDE = math.tan(SIXTH / 2)  # in apothems
FLATS = np.arange(6) * SIXTH


class Hexagon(NamedTuple):
    """The apothem is half the size across the flats. At an angle of 0 a flat faces +x."""

    position: Point
    angle: float
    apothem: float

    @property
    def normals(self) -> Floats:
        return directions(self.angle + FLATS)

    @property
    def corners(self) -> Floats:
        reach = self.apothem / math.cos(SIXTH / 2)
        return self.position + reach * directions(self.angle + FLATS + SIXTH / 2)

    def gap(self, points: Floats) -> Floats:
        """How far points (..., 2) are beyond the nearest flat. Negative inside."""
        return np.asarray(((points - self.position) @ self.normals.T).max(axis=-1) - self.apothem)


class Sighting(NamedTuple):
    """A hexagon as measured. `clear` says at which points of its `outline` the edge shows."""

    hexagon: Hexagon
    outline: Floats
    clear: NDArray[np.bool_]
    blur: float
    look: Appearance
    gains: Floats
    """The light around it since the background was taken, by channel."""


def directions(angles: Floats) -> Floats:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)
