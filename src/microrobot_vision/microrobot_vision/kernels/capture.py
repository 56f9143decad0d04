"""A disc's rim to within a twentieth of its radius, from a guess that is half a radius off."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microrobot_vision.kernels.basics import (
    Circle,
    Colour,
    View,
    clip,
    dot,
    nearest,
    project,
    robust_fit,
)
from microrobot_vision.kernels.jit import Doubles, Doubles2, inlined, inner

_RAYS = 32
_STEP = 0.05  # radii between a ray's samples
_SIDE = 5  # samples on each side of an edge
_EDGES = 21  # places on a ray where the rim may be
_SAMPLES = _EDGES + 2 * _SIDE - 1
_FIRST_EDGE = 1 - _STEP * (_EDGES - 1) / 2
_UNMISTAKABLE = 0.6  # votes a ray
_SIZES = np.array([0.7, 0.88, 1.0, 0.88, 0.7])  # the odds of sizes around 1, a step apart
_NOISE = 4.0 * _SIDE  # the least variation that counts, as a sum of squared levels

_ANGLES = np.arange(_RAYS) * 2 * math.pi / _RAYS
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)
_TERMS = np.column_stack([np.ones(_RAYS), _COS, _SIN])
_PRIORS = np.array([0.1, 1.0, 1.0])
_AXIS = np.linspace(-0.45, 0.45, 19)
_GRID = sorted((math.hypot(x, y), x, y) for x in _AXIS for y in _AXIS)
_CENTRES = np.array([(x, y) for distance, x, y in _GRID if distance < 0.48])
_NEAR = 44
_ALONG = _CENTRES @ _TERMS[:, 1:].T
_RIMS = _ALONG + np.sqrt(1 - (_CENTRES**2).sum(axis=1, keepdims=True) + _ALONG**2)
_PLACES = np.rint((_RIMS - _FIRST_EDGE) / _STEP).astype(np.uint8)

# The columns of a ray's running sums. A is the image, B the background and J the sample's number.
_A, _B, _AA, _AB, _BB, _AJ = range(6)


class Contrast(NamedTuple):
    """What tells the face from the board."""

    mix: Colour  # each channel's weight
    gain: float  # of the light, since the background was taken
    face: float  # levels, in that mix
    smeared: bool  # by motion, so that the rim may be a long slope


@inner
def _unexplained(sums: Doubles2, start: int, end: int, gain: float) -> tuple[float, float]:
    """What is left of a stretch of a ray if it is flat, and if it is the board in some light."""
    count = end - start
    a, b = sums[end, _A] - sums[start, _A], sums[end, _B] - sums[start, _B]
    aa = sums[end, _AA] - sums[start, _AA] - a * a / count
    ab = sums[end, _AB] - sums[start, _AB] - a * b / count
    bb = sums[end, _BB] - sums[start, _BB] - b * b / count
    slope = clip(ab / (bb + 1), 0.4 * gain, 1.4 * gain)
    return aa, aa - slope * (2 * ab - slope * bb)


@inner
def _sloping(sums: Doubles2, start: int, count: int) -> float:
    """The part of a stretch's sum of squares that an even slope explains."""
    total = sums[start + count, _A] - sums[start, _A]
    moment = sums[start + count, _AJ] - sums[start, _AJ]
    return (moment - total * (start + (count - 1) / 2)) ** 2 * (12 / (count**3 - count))


@inner
def _score_edges(view: View, guess: Circle, contrast: Contrast) -> Doubles2:
    """For each ray and place, the share that "flat inside, the board outside" explains."""
    image, background, camera = view
    x, y, radius, _ = guess
    mix, gain, level, smeared = contrast
    scores, sums = np.empty((_RAYS, _EDGES)), np.zeros((_SAMPLES + 1, 6))
    for k in range(_RAYS):
        dx, dy = radius * _COS[k], radius * _SIN[k]
        u, v = project(camera, x + dx, y + dy)
        u2, v2 = project(camera, x + (1 + _STEP) * dx, y + (1 + _STEP) * dy)
        for j in range(_SAMPLES):
            at = j - (_SAMPLES - 1) / 2
            p, q = u + at * (u2 - u), v + at * (v2 - v)
            a, b = dot(nearest(image, p, q), mix), dot(nearest(background, p, q), mix)
            sums[j + 1, _A], sums[j + 1, _B] = sums[j, _A] + a, sums[j, _B] + b
            sums[j + 1, _AA], sums[j + 1, _AB] = sums[j, _AA] + a * a, sums[j, _AB] + a * b
            sums[j + 1, _BB], sums[j + 1, _AJ] = sums[j, _BB] + b * b, sums[j, _AJ] + a * j
        for j in range(_EDGES):
            flat, board = _unexplained(sums, j, j + 2 * _SIDE, gain)
            inside, seen_through = _unexplained(sums, j, j + _SIDE, gain)
            outside = _unexplained(sums, j + _SIDE, j + 2 * _SIDE, gain)[1]
            if not smeared:  # an even slope is then shading, and no edge
                flat -= _sloping(sums, j, 2 * _SIDE)
                inside -= 0.8 * _sloping(sums, j, _SIDE)
            whole = max(min(flat, board), 0.0)
            score = max(whole - inside - outside, 0.0) / (whole + _NOISE)
            # Within a shadow's edge the board shows through, and the level is not the face's.
            within = (sums[j + _SIDE - 1, _A] - sums[j + 1, _A]) / (_SIDE - 2)
            beyond = (sums[j + 2 * _SIDE, _A] - sums[j + _SIDE, _A]) / _SIDE
            slack = 0.04 * (within - beyond) ** 2 + 9
            score *= 0.4 + 0.6 * slack / (slack + (within - level) ** 2)
            scores[k, j] = score * min((2 * seen_through + _NOISE) / (inside + _NOISE), 1.0)
    return scores


@inner
def capture(view: View, guess: Circle, contrast: Contrast, least_votes: float) -> Doubles2:
    """Up to two circles, the likelier first: each a row of x, y and size, as in `Circle`.

    `least_votes` is for each ray.
    """
    scores = _score_edges(view, guess, contrast)
    votes, sizes = _vote(scores)
    circles, needed = np.empty((2, 3)), least_votes * _RAYS
    for count in range(2):
        best = int(votes.argmax())
        if votes[best] < needed:
            return circles[:count]
        dx, dy, size = _fit_circle(scores, best, sizes[best])
        x, y = guess.x + guess.radius * dx, guess.y + guess.radius * dy
        circles[count, 0], circles[count, 1], circles[count, 2] = x, y, size
        needed = 0.6 * votes[best]
        for centre in range(len(_CENTRES)):
            if (_CENTRES[centre, 0] - dx) ** 2 + (_CENTRES[centre, 1] - dy) ** 2 < 0.09**2:
                votes[centre] = 0
    return circles


@inlined
def _vote(scores: Doubles2) -> tuple[Doubles, NDArray[np.int64]]:
    """For each of the centres: the votes for its best size, and that size in steps from 1."""
    padded = np.zeros((_RAYS, _EDGES + 8), np.float32)
    for k in range(_RAYS):
        for j in range(_EDGES):
            padded[k, j + 2] = scores[k, j] ** 2
    votes, sizes = np.zeros(len(_CENTRES)), np.zeros(len(_CENTRES), np.int64)
    for centre in range(len(_CENTRES)):  # the nearest come first
        a = b = c = d = e = np.float32(0)
        for k in range(_RAYS):
            at = _PLACES[centre, k]
            a, b, c = a + padded[k, at], b + padded[k, at + 1], c + padded[k, at + 2]
            d, e = d + padded[k, at + 3], e + padded[k, at + 4]
        for larger, total in enumerate((a, b, c, d, e)):
            if _SIZES[larger] * total > votes[centre]:
                votes[centre], sizes[centre] = _SIZES[larger] * total, larger - 2
        if centre == _NEAR and votes.max() > _UNMISTAKABLE * _RAYS:
            break
    return votes, sizes


@inner
def _fit_circle(scores: Doubles2, centre: int, larger: int) -> tuple[float, float, float]:
    """Through the best edges near a circle that was voted on: x, y and size, in radii."""
    offsets, spreads, limits = np.empty(_RAYS), np.empty(_RAYS), np.empty(_RAYS)
    for k in range(_RAYS):
        expected = edge = int(clip(_PLACES[centre, k] + larger, 0, _EDGES - 1))
        for j in range(max(expected - 1, 0), min(expected + 2, _EDGES)):
            if scores[k, j] > scores[k, edge]:
                edge = j
        offsets[k] = _FIRST_EDGE + _STEP * (edge - larger) - _RIMS[centre, k]
        spreads[k] = _STEP / 2 / scores[k, edge] if scores[k, edge] > 0.15 else math.inf
        limits[k] = 2 * _STEP
    fit = robust_fit(_TERMS.copy(), offsets, spreads, limits, _PRIORS.copy()).coefficients
    growth, dx, dy = fit[0], fit[1], fit[2]
    return _CENTRES[centre, 0] + dx, _CENTRES[centre, 1] + dy, 1 + _STEP * larger + growth
