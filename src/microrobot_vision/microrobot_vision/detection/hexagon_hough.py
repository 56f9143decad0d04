"""Where hexagons of one size may be: Hough votes for centre and angle, in a straightened view."""

import cv2
import numpy as np
from numpy.typing import NDArray

from microrobot_core.geometry import Point
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection.hexagon import HALF_SIDE, SIXTH, Hexagon, directions

_CELLS = 7  # in an apothem
_MARGIN = 2.5  # apothems around the board
_ANGLES = 6
_ALONG = np.linspace(-0.8, 0.8, 7) * HALF_SIDE * _CELLS
_MIN_SLOPE = 0.012  # of the logarithm, over a cell
_MIN_VOTES = 0.2  # of a whole outline's
_LOG = np.log(np.arange(256) + 12, dtype=np.float32)


class HexagonSearch:
    """An edge of the image that is also one of its ratio to the background is something's outline.

    The traces are edges of the image alone, and those that a part hides of the ratio alone.
    """

    def __init__(self, calibration: Calibration, apothem: float) -> None:
        rig, self._apothem = calibration.rig, apothem
        self._cell, self._origin = apothem / _CELLS, -_MARGIN * apothem
        size = np.array(rig.board.outline[2]) * rig.coil.pitch - 2 * self._origin
        self._size = np.ceil(size / self._cell).astype(int)
        # Two samples a cell each way, so that fine traces do not alias.
        x, y = (self._origin + (np.arange(2 * side) - 0.5) * self._cell / 2 for side in self._size)
        self._map = np.empty((len(y), len(x), 2), np.float32)
        for row, at in zip(self._map, y, strict=True):
            row[:] = np.nan_to_num(calibration.to_pixels(np.column_stack([x, np.full_like(x, at)])))

    def find(
        self, image: Image, background: Image, around: Point | None = None, reach: float = 0.0
    ) -> list[Hexagon]:
        """The likeliest first, on the whole board or within `reach` of a point."""
        low, high = np.zeros(2, int), self._size
        if around is not None:
            middle = (np.array(around) - self._origin) / self._cell
            half = reach / self._cell + 1.5 * _CELLS
            low, high = (np.clip(middle + way * half, 0, high).astype(int) for way in (-1, 1))
        if (high - low).min() < 2 * _CELLS:
            return []
        window = self._map[2 * low[1] : 2 * high[1], 2 * low[0] : 2 * high[0]]
        votes = _vote(*_edges(_slopes(image, window), _slopes(background, window)), *(high - low))
        most = votes.max(axis=0)
        floor = np.maximum(cv2.dilate(most, np.ones((5, 5), np.uint8)), _MIN_VOTES)
        rows, columns = np.nonzero(most >= floor)
        order = np.argsort(-most[rows, columns], kind="stable")
        rows, columns = rows[order], columns[order]
        phases = np.exp(2j * np.pi * np.arange(_ANGLES) / _ANGLES) @ votes[:, rows, columns]
        centres = self._origin + self._cell * (np.column_stack([columns, rows]) + low)
        return [
            Hexagon((x, y), angle, self._apothem)
            for (x, y), angle in zip(centres.tolist(), (np.angle(phases) / 6).tolist(), strict=True)
        ]


def _slopes(image: Image, window: NDArray[np.float32]) -> Floats:
    """Of the logarithm, by cell and channel: (2, rows, columns, 3), along x and y."""
    fine = cv2.remap(image, window, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    view = cv2.LUT(cv2.pyrDown(cv2.blur(fine, (2, 2), anchor=(0, 0))), _LOG)
    view = cv2.GaussianBlur(view, (3, 3), 0.6)
    return np.array([cv2.Scharr(view, -1, *way, scale=1 / 32) for way in ((1, 0), (0, 1))])


def _edges(now: Floats, before: Floats) -> tuple[Floats, Floats, Floats]:
    """The cells (n, 2) on an outline, their normals' angles, and weights up to 1."""
    change, channels = now - before, np.full((1, 3), 1 / 3)

    def product(first: int, second: int) -> Floats:
        return np.asarray(cv2.transform(now[first] * change[second], channels))

    xx, yy, xy = product(0, 0), product(1, 1), product(0, 1) + product(1, 0)
    strength = xx + yy
    noise = max(6 * float(np.median(np.abs(strength[::3, ::3]))), _MIN_SLOPE**2)
    noise = min(noise, 0.1 * float(strength.max()))
    rows, columns = np.nonzero(strength[1:-1, 1:-1] > max(noise, _MIN_SLOPE**2))
    rows, columns = rows + 1, columns + 1
    sine, cosine = (cv2.blur(side, (3, 3))[rows, columns] for side in (xy, xx - yy))
    angles = np.arctan2(sine, cosine) / 2
    j, i = np.rint(directions(angles)).astype(int).T
    here = strength[rows, columns]
    ridge = (here >= strength[rows + i, columns + j]) & (here > strength[rows - i, columns - j])
    weights = here / (here + 2 * noise)
    return np.column_stack([columns, rows])[ridge], angles[ridge], weights[ridge]


def _vote(cells: Floats, angles: Floats, weights: Floats, columns: int, rows: int) -> Floats:
    """(angles, rows, columns). An edge may be anywhere along a flat, on either side of a centre."""
    normals = directions(angles)[:, None, None]
    sides = np.array([-_CELLS, _CELLS])[:, None, None] * normals
    centres = cells[:, None, None] + sides + _ALONG[:, None] * normals[..., ::-1] * (-1, 1)
    x, y = np.rint(centres).astype(int).transpose(3, 0, 1, 2)
    layer = np.rint(angles / SIXTH * _ANGLES).astype(int)[:, None, None] % _ANGLES
    inside = (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
    places = ((layer * rows + y) * columns + x)[inside]
    shares = np.broadcast_to(weights[:, None, None], inside.shape)[inside]
    votes = np.bincount(places, shares, _ANGLES * rows * columns).astype(np.float32)
    layers = votes.reshape(_ANGLES, rows, columns)
    layers = layers + 0.6 * (np.roll(layers, 1, axis=0) + np.roll(layers, -1, axis=0))
    whole = 12 * HALF_SIDE * _CELLS / 3  # the blur keeps about a third of a flat's votes in line
    return np.array([cv2.GaussianBlur(layer, (5, 5), 1.0) for layer in layers], float) / whole
