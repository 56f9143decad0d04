"""What the tracker knows of the camera: the empty board's image, and where the board is in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.geometry import Point
from microrobot_core.rig import Rig
from microrobot_core.values.camera_settings import CameraSettings
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.lens import PERFECT, Lens
from microrobot_vision.images import as_bgr, describe_size

if TYPE_CHECKING:
    from cv2.typing import MatLike  # OpenCV 4.6 has no such module

_MAX_PIXEL = 1e6


class Calibration:
    """`corners` are the board's, in pixels: lower left, lower right, upper right, upper left.

    Pixel (0, 0) is the middle of the image's top left pixel. The corners are taken as they are:
    `grid_fit.calibrate_from_corners` improves them, and measures the lens. `camera` is what a
    USB camera was asked for, and `error` the rms metres by which the coil grid fits, if it shows.
    """

    def __init__(
        self,
        rig: Rig,
        background: Image,
        corners: Sequence[Point] | Floats,
        lens: Lens = PERFECT,
        camera: CameraSettings | None = None,
        error: float | None = None,
    ) -> None:
        self.rig, self.background, self.lens = rig, as_bgr(background), lens
        height, width = self.background.shape[:2]
        self.camera = (camera or CameraSettings())._replace(size=(width, height))
        self.corners, self.error = np.array(corners, float), error
        if self.corners.shape != (4, 2) or not (np.abs(self.corners) < _MAX_PIXEL).all():
            raise InputError("expected four corners of the board, each as x and y in pixels")
        ideal = lens.undistort(self.corners)
        polygon = ideal.astype(np.float32)
        if not cv2.isContourConvex(polygon) or cv2.contourArea(polygon) < 1:
            raise InputError(
                "the corners must go round the board: lower left, lower right, upper right, "
                "upper left"
            )
        if np.abs(lens.distort(ideal) - self.corners).max() > 0.01:
            raise InputError("no lens with this distortion shows the board at these corners")
        outline = np.array(rig.board.outline) * rig.coil.pitch
        self.homography = np.asarray(cv2.findHomography(outline, ideal)[0], float)
        """From metres on the board to the pixels of a perfect lens."""
        self._to_board = np.linalg.inv(self.homography)
        area = cv2.contourArea(self.corners.astype(np.float32))
        self.pixels_per_metre = float(np.sqrt(area / outline[2].prod()))

    @property
    def knows_lens(self) -> bool:
        """False where it is only assumed not to distort."""
        return self.lens.distorts or self.error is not None

    def with_background(self, background: Image) -> Calibration:
        return Calibration(self.rig, background, self.corners, self.lens, self.camera, self.error)

    def to_board(self, pixels: Floats) -> Floats:
        """Metres on the board (..., 2) for pixels (..., 2)."""
        return transform(self.lens.undistort(np.asarray(pixels, float)), self._to_board)

    def to_pixels(self, points: Floats) -> Floats:
        return self.lens.distort(transform(points, self.homography))

    def pixels_around(self, origin: Floats, offsets: MatLike) -> MatLike:
        """`to_pixels(origin + offsets)` for float32 offsets (n, m, 2), as a map for cv2.remap."""
        return self.to_pixels(np.asarray(offsets, float) + origin).astype(np.float32)

    def check_size(self, image: Image) -> None:
        """Refuse an image of another size than the background."""
        if image.shape[:2] != self.background.shape[:2]:
            raise InputError(
                f"the image's size is {describe_size(image)}, but the calibration's background "
                f"is {describe_size(self.background)}. Calibrate with images of this size and "
                "shape."
            )


def transform(points: Floats, homography: MatLike) -> Floats:
    """Points (..., 2) through a homography."""
    if not np.size(points):
        return np.asarray(points, float)
    mapped = cv2.perspectiveTransform(np.asarray(points, float).reshape(1, -1, 2), homography)
    return np.asarray(mapped, float).reshape(np.shape(points))
