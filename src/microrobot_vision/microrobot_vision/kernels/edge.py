"""Where one ray crosses a rim, below a pixel.

Along the ray the image is the robot's level, fading with the blur into the background in some
light: `level * inside + (offset + gain * background) * (1 - inside)`. Each ray has its own level,
offset and gain, so shading, shadows and a veil of glare do not move the edge.
"""

import math
from typing import NamedTuple

import numpy as np

from microrobot_vision.kernels.basics import clip
from microrobot_vision.kernels.jit import Doubles2, inner

SAMPLES = 12
PER_BLUR = 1.5  # samples in one standard deviation of the blur

PLACES = np.arange(SAMPLES) - (SAMPLES - 1) / 2
INSIDE = np.array([math.erfc(place / PER_BLUR / math.sqrt(2)) / 2 for place in PLACES])
_SLOPE = np.exp(-((PLACES / PER_BLUR) ** 2) / 2) / (PER_BLUR * math.sqrt(2 * math.pi))
_PLACES_SQUARED = float(PLACES @ PLACES)
_STEP = INSIDE - 0.5
_STEP_SQUARED = float(_STEP @ _STEP)
_INNER = 4  # samples that are wholly on the face
_TILT = INSIDE * PLACES - (INSIDE * PLACES).mean()
_TILT -= _STEP * (_TILT @ _STEP) / _STEP_SQUARED
_TILT_STEP = -float((INSIDE * PLACES) @ _STEP / _STEP_SQUARED / np.linalg.norm(_TILT))
_TILT /= np.linalg.norm(_TILT)
_GAIN_PRIOR = 150.0  # squared levels of the board's detail that outweigh the gain around the disc

# The rows of a ray's table of levels: the image, the background, and three for `fit_edge` to work
# in. Those are what is yet unexplained, the board as far as it shows, and what a shift changes.
IMAGE, BOARD, _REST, _OUTSIDE, _SHIFT = range(5)
ROWS = 5


class Edge(NamedTuple):
    shift: float  # outward, in samples
    weight: float  # the inverse of that shift's variance, for noise of one level
    wider: float  # the share by which the blur is wider than assumed
    pull: float  # the shift that the board's own slope causes, where the lens blurs it into the rim
    left: float  # the sum of squared levels that the edge leaves unexplained
    left_without: float  # the same, with no edge


@inner
def _remove_step(ray: Doubles2, row: int, shaded: bool) -> float:
    """Take the best step out of a row, and return its height. A shaded face may slope."""
    mean = height = tilt = 0.0
    for j in range(SAMPLES):
        mean += ray[row, j] / SAMPLES
        height += ray[row, j] * _STEP[j] / _STEP_SQUARED
        tilt += ray[row, j] * _TILT[j] * shaded
    for j in range(SAMPLES):
        ray[row, j] -= mean + height * _STEP[j] + tilt * _TILT[j]
    return height + tilt * _TILT_STEP


@inner
def _product(ray: Doubles2, first: int, second: int) -> float:
    total = 0.0
    for j in range(SAMPLES):
        total += ray[first, j] * ray[second, j]
    return total


@inner
def _without_edge(ray: Doubles2, gain: float, shaded: bool) -> float:
    """The sum of squares left if the whole ray is the face, or is the board."""
    a = b = tilt = 0.0
    for j in range(SAMPLES):
        a, b, tilt = a + ray[IMAGE, j], b + ray[BOARD, j], tilt + ray[IMAGE, j] * PLACES[j]
    aa = _product(ray, IMAGE, IMAGE) - a * a / SAMPLES
    ab = _product(ray, IMAGE, BOARD) - a * b / SAMPLES
    bb = _product(ray, BOARD, BOARD) - b * b / SAMPLES
    slope = clip(ab / (bb + 1), 0.5 * gain, 1.3 * gain)
    return min(aa - shaded * tilt**2 / _PLACES_SQUARED, aa - slope * (2 * ab - slope * bb))


@inner
def opacity(ray: Doubles2) -> float:
    """1, unless the ray's inner end is more like the board in a shadow than like a flat face."""
    a = aa = ab = bb = 0.0
    for j in range(_INNER):
        now, before = ray[IMAGE, j], ray[BOARD, j]
        a, aa, ab, bb = a + now, aa + now * now, ab + now * before, bb + before * before
    return min((2 * (aa - ab * ab / (bb + 1e-9)) + 4 * _INNER) / (aa - a * a / _INNER + 1), 1.0)


@inner
def fit_edge(ray: Doubles2, usual_gain: float, shaded: bool) -> Edge:
    """`ray` (ROWS, SAMPLES) holds the IMAGE and the BOARD. Its other rows are for working."""
    for j in range(SAMPLES):
        ray[_REST, j] = ray[IMAGE, j]
        ray[_OUTSIDE, j] = (1 - INSIDE[j]) * ray[BOARD, j]
    height, board_height = _remove_step(ray, _REST, shaded), _remove_step(ray, _OUTSIDE, shaded)
    tt = _product(ray, _OUTSIDE, _OUTSIDE) + _GAIN_PRIOR
    ty = _product(ray, _OUTSIDE, _REST) + _GAIN_PRIOR * usual_gain
    gain, shift, jj, jt = clip(ty / tt, 0.3 * usual_gain, 1.5 * usual_gain), 0.0, 1.0, 0.0
    shift_height = 0.0
    for _ in range(2):
        step = height - gain * board_height - shift * shift_height
        for j in range(SAMPLES):
            ray[_SHIFT, j] = _SLOPE[j] * (step - gain * ray[BOARD, j])
        shift_height = _remove_step(ray, _SHIFT, shaded)
        jt, jy = _product(ray, _SHIFT, _OUTSIDE), _product(ray, _SHIFT, _REST)
        jj = _product(ray, _SHIFT, _SHIFT) + 1e-3
        gain = (ty - jt * jy / jj) / (tt - jt * jt / jj)
        gain = clip(gain, 0.2 * usual_gain, 1.6 * usual_gain)
        shift = clip((jy - gain * jt) / jj, -2 * PER_BLUR, 2 * PER_BLUR)
    weight = jj - jt * jt / tt
    step = height - gain * board_height - shift * shift_height
    pull = 0.0
    for j in range(1, SAMPLES - 1):
        slope = gain * (ray[BOARD, j + 1] - ray[BOARD, j - 1]) / 2
        pull += _SLOPE[j] * slope * (ray[_SHIFT, j] - jt / tt * ray[_OUTSIDE, j])
    for j in range(SAMPLES):
        ray[_REST, j] -= gain * ray[_OUTSIDE, j] + shift * ray[_SHIFT, j]
        ray[_SHIFT, j] = _SLOPE[j] * PLACES[j] * (step - gain * ray[BOARD, j])
    _remove_step(ray, _SHIFT, shaded)
    ww, wy = _product(ray, _SHIFT, _SHIFT) + 1e-3, _product(ray, _SHIFT, _REST)
    wider = clip(wy / ww, -0.6, 1.0)
    left = _product(ray, _REST, _REST) - wider * (2 * wy - wider * ww)
    return Edge(shift, weight, wider, pull / weight, left, _without_edge(ray, usual_gain, shaded))
