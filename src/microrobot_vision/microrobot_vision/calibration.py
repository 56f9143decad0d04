"""What the tracker knows of the camera: the empty board's image, and where the board is in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.geometry import Point
from microrobot_core.rig import Rig
from microrobot_core.run import Floats, Image

if TYPE_CHECKING:
    from cv2.typing import MatLike  # OpenCV 4.6 has no such module


class Calibration:
    """`corners` are the board's, in pixels: lower left, lower right, upper right, upper left."""

    def __init__(self, rig: Rig, background: Image, corners: Sequence[Point] | Floats) -> None:
        self.background = background
        self.corners = np.array(corners, float)
        if self.corners.shape != (4, 2) or not np.isfinite(self.corners).all():
            raise InputError("expected four corners of the board, each as x and y in pixels")
        polygon = self.corners.astype(np.float32)
        if not cv2.isContourConvex(polygon) or cv2.contourArea(polygon) < 1:
            raise InputError(
                "the corners must go round the board: lower left, lower right, upper right, "
                "upper left"
            )
        outline = np.array(rig.board.outline) * rig.coil.pitch
        self._to_pixels = cv2.findHomography(outline, self.corners)[0]
        self._to_board = np.linalg.inv(self._to_pixels)
        self.pixels_per_metre = float(np.sqrt(cv2.contourArea(polygon) / outline[2].prod()))

    def to_board(self, pixels: Floats) -> Floats:
        """Metres on the board (..., 2) for pixels (..., 2)."""
        return _transform(pixels, self._to_board)

    def to_pixels(self, points: Floats) -> Floats:
        return _transform(points, self._to_pixels)

    def pixels_around(self, origin: Floats, offsets: MatLike) -> MatLike:
        """`to_pixels(origin + offsets)` for float32 offsets (n, m, 2), as a map for cv2.remap."""
        shift = np.array([[1, 0, origin[0]], [0, 1, origin[1]], [0, 0, 1]])
        return cv2.perspectiveTransform(offsets, self._to_pixels @ shift)


def _transform(points: Floats, homography: MatLike) -> Floats:
    mapped = cv2.perspectiveTransform(np.asarray(points, float).reshape(1, -1, 2), homography)
    return np.asarray(mapped, float).reshape(np.shape(points))
