"""The lens that a ROS camera's `camera_info` describes."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.values.state import Floats
from microrobot_vision.calibration.lens_fit import fit_lens
from microrobot_vision.calibration.model import Calibration, transform
from microrobot_vision.images import describe_size

_TERMS = {"plumb_bob": (4, 5, 8), "rational_polynomial": (8, 12, 14), "equidistant": (4,)}
_WORST_MISS = 0.02  # pitches


class Intrinsics(NamedTuple):
    """As in sensor_msgs/CameraInfo. `offset` is where a region of interest begins."""

    size: tuple[int, int]
    matrix: Sequence[float]
    model: str
    distortion: Sequence[float]
    binning: tuple[int, int] = (1, 1)
    offset: tuple[int, int] = (0, 0)

    @property
    def distorts(self) -> bool:
        """A camera that was never calibrated sends zeros."""
        return bool(self.matrix[0] and (any(self.distortion) or self.model == "equidistant"))


def with_lens(calibration: Calibration, intrinsics: Intrinsics) -> Calibration:
    """The same corners, and the lens of our model that is most like this one over the board."""
    height, width = calibration.background.shape[:2]
    if len(intrinsics.distortion) not in _TERMS.get(intrinsics.model, ()):
        raise InputError(
            f"its model is '{intrinsics.model}' with {len(intrinsics.distortion)} numbers; "
            f"use {', '.join(_TERMS)}"
        )
    if tuple(np.floor_divide(intrinsics.size, intrinsics.binning)) != (width, height):
        raise InputError(
            f"it is for images of {intrinsics.size[0]}x{intrinsics.size[1]}, and these are "
            f"{describe_size(calibration.background)}"
        )
    board = calibration.rig.board
    outline = np.array(board.outline, float)
    cells = np.mgrid[0 : board.columns : 9j, 0 : board.rows : 9j].reshape(2, -1).T
    fitted = None
    try:
        to_rays = cv2.findHomography(outline, _rays(intrinsics, calibration.corners))[0]
        pixels = _pixels(intrinsics, transform(cells, to_rays))
        if np.isfinite(pixels).all():
            fitted = fit_lens(cells, pixels, (width, height))
    except (cv2.error, np.linalg.LinAlgError):
        pass
    if fitted is None or not np.abs(fitted.to_cells(pixels) - cells).max() < _WORST_MISS:
        raise InputError("no radial lens is like the one that it describes")
    rig, background, corners = calibration.rig, calibration.background, calibration.corners
    return Calibration(rig, background, corners, fitted.lens, calibration.camera)


def _camera(intrinsics: Intrinsics) -> tuple[Floats, Floats]:
    """The matrix for the images as they are sent, and the distortion."""
    matrix = np.array(intrinsics.matrix, float).reshape(3, 3)
    matrix[:2, 2] -= intrinsics.offset
    matrix[:2] /= np.array(intrinsics.binning)[:, None]
    return matrix, np.array(intrinsics.distortion, float)


def _rays(intrinsics: Intrinsics, pixels: Floats) -> Floats:
    if intrinsics.model == "equidistant":
        return np.reshape(cv2.fisheye.undistortPoints(pixels[None], *_camera(intrinsics)), (-1, 2))
    rays: Floats = np.array(cv2.undistortPoints(pixels[:, None], *_camera(intrinsics)), float)[:, 0]
    for _ in range(30):  # OpenCV stops early, which is pixels off for a strong lens
        rays = rays + (pixels - _pixels(intrinsics, rays)) / _camera(intrinsics)[0].diagonal()[:2]
    return rays


def _pixels(intrinsics: Intrinsics, rays: Floats) -> Floats:
    if intrinsics.model == "equidistant":
        return np.reshape(cv2.fisheye.distortPoints(rays[None], *_camera(intrinsics)), (-1, 2))
    points, still = np.column_stack([rays, np.ones(len(rays))]), np.zeros(3)
    return np.reshape(cv2.projectPoints(points, still, still, *_camera(intrinsics))[0], (-1, 2))
