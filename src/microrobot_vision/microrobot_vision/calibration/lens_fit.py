"""Fitting a homography and a lens to points of the board and their pixels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from microrobot_core.values.state import Floats
from microrobot_vision.calibration.lens import PERFECT, Lens
from microrobot_vision.calibration.model import transform

_TERMS = (0, 1, 4)  # none; k1; k1, k2 and the lens's centre
_CENTRE_PRIOR = 0.1  # pixels of error that moving the centre by the whole scale is worth
_WORTHWHILE = 0.8  # more terms must bring the error under this share
_NEGLIGIBLE = 0.02  # pixels


class Mapping(NamedTuple):
    """Between board coordinates, in pitches, and pixels."""

    homography: Floats
    lens: Lens = PERFECT

    def to_pixels(self, cells: Floats) -> Floats:
        return self.lens.distort(transform(cells, self.homography))

    def to_cells(self, pixels: Floats) -> Floats:
        return transform(self.lens.undistort(pixels), np.linalg.inv(self.homography))


def centred_lens(size: Sequence[int], terms: Sequence[float] | Floats) -> Lens:
    """For images of this width and height: k1, k2, and the centre's offset in half diagonals."""
    k1, k2, x, y = (float(term) for term in (*terms, 0, 0, 0, 0)[:4])
    scale = math.hypot(*size) / 2
    return Lens((size[0] - 1) / 2 + x * scale, (size[1] - 1) / 2 + y * scale, scale, k1, k2)


def fit_mapping(
    cells: Floats, pixels: Floats, size: Sequence[int], pitch: float
) -> tuple[Mapping, NDArray[np.bool_]] | None:
    """The simplest mapping that explains the points, and which of them agree with it."""
    homography, inliers = cv2.findHomography(cells, pixels, cv2.RANSAC, 0.1 * pitch)
    if homography is None or inliers.sum() < 6:
        return None
    good, mapping = inliers.ravel() > 0, Mapping(np.asarray(homography, float))
    for _ in range(3):
        mapping = _fit(cells[good], pixels[good], size, mapping, 4 if good.sum() >= 16 else 1)
        errors = np.linalg.norm(mapping.to_pixels(cells) - pixels, axis=1)
        good = errors < max(3.5 * float(np.median(errors[good])), 0.15)
        if good.sum() < 6:
            return None
    best, least = mapping, np.inf
    for terms in _TERMS if good.sum() >= 16 else _TERMS[:2]:
        trial = _fit(cells[good], pixels[good], size, mapping, terms)
        misses = trial.to_pixels(cells[good]) - pixels[good]
        error = np.sqrt((misses**2).sum() / (misses.size - 8 - terms))
        if error < _WORTHWHILE * least and least > _NEGLIGIBLE:
            best, least = trial, error
    return (best, good) if least < max(0.01 * pitch, 0.4) else None


def fit_lens(cells: Floats, pixels: Floats, size: Sequence[int]) -> Mapping:
    """With every term of the lens, for points that are exact."""
    start = Mapping(np.asarray(cv2.findHomography(cells, pixels)[0], float))
    return _fit(cells, pixels, size, start, _TERMS[-1])


def _fit(cells: Floats, pixels: Floats, size: Sequence[int], start: Mapping, terms: int) -> Mapping:
    """Gauss-Newton. SciPy's would add a sixth to the memory of `track`."""

    def unpack(values: Floats) -> Mapping:
        return Mapping(np.append(values[:8], 1).reshape(3, 3), centred_lens(size, values[8:]))

    def misses(values: Floats) -> Floats:
        off = unpack(values).to_pixels(cells) - pixels
        return np.append(off.ravel(), _CENTRE_PRIOR * values[10:])

    values = np.append((start.homography / start.homography[2, 2]).ravel()[:8], np.zeros(terms))
    for step in range(8):
        free = len(values) if step > 1 else min(len(values), 9)  # the centre matters only with k1
        now = misses(values)
        nudges = 1e-6 * np.eye(len(values))[:free]
        slopes = np.column_stack([(misses(values + nudge) - now) / 1e-6 for nudge in nudges])
        change = np.append(np.linalg.lstsq(slopes, -now, rcond=None)[0], np.zeros(4))[: len(values)]
        for share in (1, 0.5, 0.2, 0.05):
            if (misses(values + share * change) ** 2).sum() <= (now**2).sum():
                values = values + share * change
                break
    return unpack(values)
