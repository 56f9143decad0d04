"""Sampling an image at points of the board, and small sums."""

import math
from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from microrobot_vision.kernels.jit import Doubles, Doubles2, Pixels, inner

Colour = tuple[float, float, float]
"""Blue, green and red: levels, or a factor for each."""

LUMA = (0.114, 0.587, 0.299)

_CAMERA = np.dtype(
    [
        # The homography, from metres on the board to pixels
        *((f"h{row}{column}", float) for row in "123" for column in "123"),
        ("centre_u", float),  # of the radial distortion, in pixels
        ("centre_v", float),
        ("scale", float),  # pixels in the unit of radius that k1 and k2 are for
        ("k1", float),
        ("k2", float),
    ]
)
Camera = np.record
"""A record, which kernels hand on as one pointer, where a named tuple would be 14 arguments."""
OneCamera = Annotated[NDArray[np.void], numba.from_dtype(_CAMERA)[::1]]
"""An array of one, which Python passes faster than the record itself."""


class View(NamedTuple):
    """What the camera sees."""

    image: Pixels
    background: Pixels  # the empty board
    camera: Camera


class Circle(NamedTuple):
    x: float  # metres on the board
    y: float
    radius: float  # a robot's, in metres
    size: float  # the circle's own radius, in those radii


class LinearFit(NamedTuple):
    coefficients: Doubles
    residuals: Doubles
    error: float  # the standard error of the last two coefficients together


def make_camera(homography: Doubles2, lens: tuple[float, ...]) -> OneCamera:
    """From a calibration's homography (3, 3) and its `Lens`."""
    return np.array([(*homography.ravel(), *lens)], _CAMERA)


@inner
def project(camera: Camera, x: float, y: float) -> tuple[float, float]:
    """The pixel (u, v) that shows a point of the board."""
    w = 1 / (camera.h31 * x + camera.h32 * y + camera.h33)
    u = (camera.h11 * x + camera.h12 * y + camera.h13) * w - camera.centre_u
    v = (camera.h21 * x + camera.h22 * y + camera.h23) * w - camera.centre_v
    squared = (u * u + v * v) / camera.scale**2
    stretch = 1 + squared * (camera.k1 + camera.k2 * squared)
    return camera.centre_u + u * stretch, camera.centre_v + v * stretch


@inner
def within(image: Pixels, u: float, v: float) -> bool:
    return 0 <= u < image.shape[1] - 1 and 0 <= v < image.shape[0] - 1


@inner
def nearest(image: Pixels, u: float, v: float) -> Colour:
    """Beyond the image, the pixel at its edge."""
    column = np.uint32(min(u + 0.5, image.shape[1] - 1) if u > 0 else 0)
    row = np.uint32(min(v + 0.5, image.shape[0] - 1) if v > 0 else 0)
    return 1.0 * image[row, column, 0], 1.0 * image[row, column, 1], 1.0 * image[row, column, 2]


@inner
def between(image: Pixels, u: float, v: float, mix: Colour) -> float:
    """A mix of the channels, interpolated. The point must be `within` the image."""
    left, top = np.uint32(u), np.uint32(v)
    right, bottom = np.uint32(left + 1), np.uint32(top + 1)
    a, b = u - left, v - top
    total = 0.0
    for c in range(3):
        upper = (1 - a) * image[top, left, c] + a * image[top, right, c]
        lower = (1 - a) * image[bottom, left, c] + a * image[bottom, right, c]
        total += mix[c] * (upper + b * (lower - upper))
    return total


@inner
def dot(first: Colour, second: Colour) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@inner
def clip(value: float, low: float, high: float) -> float:
    return min(value, high) if value > low else low


@inner
def median(values: Doubles, count: int) -> float:
    """Of a few dozen values. For so few, counting is faster than a search that branches."""
    middle = -math.inf
    for k in range(count):
        smaller = 0
        for j in range(count):
            smaller += values[j] < values[k]
        middle = max(middle, values[k] if smaller <= count // 2 else -math.inf)
    return middle


@inner
def robust_fit(
    terms: Doubles2, values: Doubles, spreads: Doubles, limits: Doubles, priors: Doubles
) -> LinearFit:
    """Fit values to terms (n, m), dropping those that miss by more than their limits.

    `spreads` are the values' standard deviations, infinite for those to be ignored. `priors` are
    those of the coefficients about 0. Pass copies of constant arrays: they are read-only, and
    Numba would compile this a second time for them.
    """
    count, size = terms.shape
    fit, misses, system = np.zeros(size), np.zeros(count), np.zeros((size, size + 1))
    for slack in (0.0, 3.0, 2.0, 1.4, 1.0):
        for i in range(size):
            for j in range(size + 1):
                system[i, j] = 1 / priors[i] ** 2 if i == j else 0.0
        for k in range(count):
            # The first round weighs all alike, so that no few confident values can capture it.
            weight = 1 / limits[k] ** 2 if spreads[k] < math.inf else 0.0
            if slack:
                weight = max(1 - (misses[k] / (slack * limits[k])) ** 2, 0.0) ** 2
                weight /= (
                    spreads[k] ** 2 + 0.25 * misses[k] ** 2 + (slack - 1) * 0.05 * limits[k] ** 2
                )
            for i in range(size):
                for j in range(i, size):
                    system[i, j] += weight * terms[k, i] * terms[k, j]
                system[i, size] += weight * terms[k, i] * values[k]
        for i in range(size):
            for row in range(i + 1, size):
                for j in range(row, size + 1):
                    system[row, j] -= system[i, row] / system[i, i] * system[i, j]
        for i in range(size - 1, -1, -1):
            fit[i] = system[i, size]
            for j in range(i + 1, size):
                fit[i] -= system[i, j] * fit[j]
            fit[i] /= system[i, i]
        for k in range(count):
            misses[k] = values[k]
            for i in range(size):
                misses[k] -= fit[i] * terms[k, i]
    a, b, c = system[size - 2, size - 2], system[size - 2, size - 1], system[size - 1, size - 1]
    return LinearFit(fit, misses, math.sqrt(1 / a + (1 + (b / a) ** 2) / c))
