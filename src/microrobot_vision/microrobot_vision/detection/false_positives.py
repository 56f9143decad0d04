"""What has most of a robot's rim and is none: a fingertip, or a gap between fingers or parts."""

from collections.abc import Sequence

import numpy as np

from microrobot_core.geometry import Point
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection.hexagon import Hexagon, directions
from microrobot_vision.images import sample

_FACE = 3  # of the samples on a ray, which go on to beyond a robot that touches this one
_REACHES = np.concatenate([np.linspace(0.3, 0.7, _FACE), np.arange(0.85, 3.7, 0.15)])
_RAYS = directions(np.arange(32) * 2 * np.pi / 32)[:, None] * _REACHES[:, None]
_DARK = 8.0  # levels added before a ratio is taken


class FalsePositiveTest:
    """A disc and what is around it, beside the board as it would look in this light."""

    def __init__(
        self, image: Image, background: Image, calibration: Calibration, at: Point, radius: float
    ) -> None:
        self._points = at + radius * _RAYS
        pixels = calibration.to_pixels(self._points)
        self._now, self._before = (sample(side, pixels) + _DARK for side in (image, background))
        self._ratios = self._now / self._before

    def is_bare_board(self) -> bool:
        """Whether the face has changed no more than the board around it."""
        board = self._before * np.median(self._ratios.reshape(-1, 3), axis=0)
        change = _distance(self._now, board)
        face, around = np.median(change[:, :_FACE]), np.median(change[:, _FACE:])
        return bool(face < min(1.3 * around, 0.05 * board.mean()))

    def is_finger(self, parts: Sequence[Hexagon] = ()) -> bool:
        """Whether the face goes on far past the rim, and not by way of one of these parts."""
        face, now = np.median(self._now[:, :_FACE].reshape(-1, 3), axis=0), self._now[:, _FACE:]
        off_face = _distance(now, face)
        bare = off_face >= 0.3 * off_face.max(axis=1).mean()  # a hand may cover most of the rest
        board = self._before[:, _FACE:] * np.median(self._ratios[:, _FACE:][bare], axis=0)
        contrast = _distance(board, face).mean(axis=1, keepdims=True)
        rays = (off_face < 0.5 * contrast).mean(axis=1) > 0.9
        rays &= 2 * off_face.mean(axis=1) < _distance(now, board).mean(axis=1)
        for part in parts:
            rays &= part.gap(self._points).min(axis=1) > 0.1 * part.apothem
        return bool(rays.sum() >= 2)


def _distance(first: Floats, second: Floats) -> Floats:
    return np.abs(first - second).mean(axis=-1)
