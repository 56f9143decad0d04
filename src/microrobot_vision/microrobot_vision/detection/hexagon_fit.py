"""A hexagon fitted to the edges that rays find across its flats. Lengths are in apothems."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection.disc import Appearance
from microrobot_vision.detection.edges import PLACES, USUAL_BLUR, choose_channels, find_steps
from microrobot_vision.detection.hexagon import (
    FLATS,
    HALF_SIDE,
    SIXTH,
    Hexagon,
    Sighting,
    directions,
)
from microrobot_vision.images import sample

Taken = Callable[[Floats], NDArray[np.bool_]]
"""Which of some points (n, 2) on the board lie on something else that is known."""

_PER_FLAT = 8
_ALONG = np.tile(np.linspace(-0.8, 0.8, _PER_FLAT) * HALF_SIDE, 6)
_NORMALS = directions(np.repeat(FLATS, _PER_FLAT))
_OUTLINE = _NORMALS + _ALONG[:, None] * _NORMALS[:, ::-1] * (-1, 1)
_BULGE = 1 - np.hypot(1, _ALONG)  # how a circle departs from the flats
_TERMS = np.column_stack([_NORMALS, -_ALONG, np.ones(len(_ALONG)), _BULGE - _BULGE.mean()])
_PRIORS = np.array([0.5, 0.5, 0.5, 0.03, 1.0])  # x, y, the angle, the size, the roundness
_ENDS = np.column_stack([PLACES < -3, PLACES > 3]) / (PLACES > 3).sum()

_SPOTS = 48
_SPIRAL = directions(np.arange(_SPOTS) * math.pi * (3 - math.sqrt(5)))
_FACE = 0.8 * _SPIRAL * np.sqrt((np.arange(_SPOTS)[:, None] + 0.5) / _SPOTS)
_AROUND = _SPIRAL * np.linspace(1.4, 3, _SPOTS)[:, None]

_PASSES = 6
_WIDE, _WIDEST = 0.045, 0.07  # between a ray's samples, from a guess and at most
_FINEST = 0.6  # pixels
_CLEAR = 2.5
_STRAIGHT = 0.03  # how far from its flat a sharp edge may be
_MIN_CLEAR = 0.33  # of the outline
MAX_SIZE_ERROR = 0.1
_MAX_ROUNDNESS = 0.5
_MAX_BLUR = 0.13
_NOISE = 2.0  # levels
_DARK = 8.0  # levels added before a ratio is taken


def fit_hexagon(
    image: Image,
    background: Image,
    calibration: Calibration,
    guess: Hexagon,
    taken: Taken,
    blur: float | None = None,
) -> Sighting | None:
    """The opaque hexagon of about this size within a fifth of an apothem of a guess.

    `blur` is that of its last sighting, which spares a pass if it has hardly moved.
    """
    (x, y), angle, apothem = guess
    pixel = 1 / (apothem * calibration.pixels_per_metre)
    spots = calibration.to_pixels(guess.position + apothem * np.concatenate([_FACE, _AROUND]))
    now, before = (sample(side, spots[None])[0] for side in (image, background))
    gains = np.median((now[_SPOTS:] + _DARK) / (before[_SPOTS:] + _DARK), axis=0)
    if not _is_opaque(now[:_SPOTS], gains * before[:_SPOTS]):
        return None
    face = np.median(now[:_SPOTS], axis=0)
    channels = choose_channels(face, gains * before.mean(axis=0))
    finest = _FINEST * pixel
    step, size = max(blur / USUAL_BLUR if blur else _WIDE, finest), 1.0
    for _ in range(_PASSES):
        cos, sin = math.cos(angle), math.sin(angle)
        turn = apothem * np.array([[cos, sin], [-sin, cos]])
        outline, normals = (x, y) + size * _OUTLINE @ turn, _NORMALS @ turn
        middle, next_out = calibration.to_pixels(np.array([outline, outline + step * normals]))
        rays = middle[:, None] + PLACES[:, None] * (next_out - middle)[:, None]
        seen, board = sample(image, rays), gains * sample(background, rays)
        steps = find_steps(seen, board, channels)
        blur, limit = step * steps.blur, max(_STRAIGHT, 0.6 * step * steps.blur)
        leaving, fitting = _judge_ends(seen, board, face)
        edges = (steps.clarity > _CLEAR) & leaving
        # A narrow gap to a neighbour is no plain step, so those rays have no say.
        used = edges & ~taken(outline + 3 * blur * normals)
        if used.mean() < _MIN_CLEAR:
            return None
        shifts = step * steps.shifts + size - 1
        weights = used * np.minimum(steps.clarity, 30) / 30
        fit, misses = _robust_fit(shifts, weights, limit)
        x, y = (x, y) + fit[:2] @ turn
        moved = max(math.hypot(*fit[:2]), abs(fit[2]) * HALF_SIDE, abs(1 + fit[3] - size))
        angle, size = angle + fit[2], 1 + fit[3]
        clear = edges & (np.abs(misses) < limit)
        if (clear & used).mean() < _MIN_CLEAR / 2 or abs(size - 1) > 2 * MAX_SIZE_ERROR:
            return None
        before_step, step = step, max(min(blur / USUAL_BLUR, _WIDEST), finest)
        if moved < before_step and step > 0.8 * before_step:
            break
    else:
        return None
    if not (
        _fixes_the_centre(clear & used)
        and abs(size - 1) < MAX_SIZE_ERROR
        and fit[4] < _MAX_ROUNDNESS
        and blur < max(_MAX_BLUR, 2 * pixel)
    ):
        return None
    look = Appearance.of(tuple(face), tuple(gains), float(size))
    hexagon = Hexagon((float(x), float(y)), _wrap(float(angle)), apothem)
    return Sighting(hexagon, outline, clear | fitting, blur, look, gains)


def _judge_ends(rays: Floats, board: Floats, face: Floats) -> tuple[NDArray[np.bool_], ...]:
    """Which rays leave the face, and which go from it to the board, though the two may be alike."""
    ends = np.abs([rays - face, rays - board, board - face]).sum(axis=3) @ _ENDS / 3
    (on_face, past_face), (on_board, past_board), (_, contrast) = ends.transpose(0, 2, 1)
    fitting = (on_face < 0.5 * on_board + _NOISE) & (past_board < 0.5 * past_face + _NOISE)
    return past_face > 0.35 * contrast, fitting


def _fixes_the_centre(clear: NDArray[np.bool_]) -> bool:
    """Two opposite flats do not, and a finger has those."""
    weakest = np.linalg.eigvalsh(_NORMALS[clear].T @ _NORMALS[clear])[0]
    return bool(clear.mean() >= _MIN_CLEAR and weakest > 0.35 * _PER_FLAT)


def _wrap(angle: float) -> float:
    return angle % SIXTH % SIXTH  # a tiny negative angle rounds up to SIXTH itself


def _is_opaque(face: Floats, board: Floats) -> bool:
    """Whether the board's detail is gone. It shows through a shadow, glare or a gap."""
    # On the spiral, spots 8 apart are neighbours.
    now, before = (side[8:].mean(axis=1) - side[:-8].mean(axis=1) for side in (face, board))
    both, own, detail = now @ before, now @ now, before @ before
    if detail > 25 * _SPOTS:
        return not (both > 0.25 * detail and both**2 > 0.6 * own * detail)
    return bool(np.abs(face - board).max(axis=1).mean() > 0.04 * board.mean() + 3)


def _robust_fit(shifts: Floats, weights: Floats, limit: float) -> tuple[Floats, Floats]:
    prior, misses = np.diag((0.3 * limit / _PRIORS) ** 2), np.zeros_like(shifts)
    for slack in (1.0, 4.0, 2.5, 1.5, 1.0):
        weighted = _TERMS.T * (weights * np.maximum(1 - (misses / (slack * limit)) ** 2, 0) ** 2)
        fit = np.linalg.solve(weighted @ _TERMS + prior, weighted @ shifts)
        misses = shifts - _TERMS @ fit
    return np.asarray(fit, float), misses
