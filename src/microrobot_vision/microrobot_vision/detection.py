"""Finding discs in an image: background subtraction, Hough circles, then a fit to each rim."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.rig import Rig
from microrobot_core.run import Floats, Image
from microrobot_vision.calibration import Calibration

if TYPE_CHECKING:
    from cv2.typing import MatLike  # OpenCV 4.6 has no such module

_HOUGH_RADIUS = 9  # pixels; the image is shrunk toward this, as Hough is slow and coarse anyway
_MIN_RADIUS = 4
_MIN_CONTRAST = 10  # grey levels
_RAY_ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)
_RAYS = np.stack([np.cos(_RAY_ANGLES), np.sin(_RAY_ANGLES)], axis=-1)
_RAY_SAMPLES = np.linspace(0.5, 1.5, 81)  # in radii
_RIM_MODEL = np.column_stack([_RAYS, np.ones(len(_RAYS))])  # the offset's x and y, and the radius
_RIM_TOLERANCE = 0.08  # in radii
_MIN_RIM_SHARE = 0.6


class Detector:
    """The robots' size comes from the rig and the calibration, and the threshold from the noise."""

    def __init__(self, rig: Rig, calibration: Calibration) -> None:
        self._calibration = calibration
        self._radius = rig.robot.diameter / 2
        pixels = self._radius * calibration.pixels_per_metre
        if pixels < _MIN_RADIUS:
            raise InputError(
                f"a robot is {2 * pixels:.1f} pixels across in the camera's image, "
                f"and tracking needs {2 * _MIN_RADIUS}"
            )
        self._shrink = max(int(pixels / _HOUGH_RADIUS), 1)
        self._small_radius = pixels / self._shrink
        self._small_background = self._small(calibration.background)
        self._brightness = max(_median(self._small_background), 1)
        self._star = (self._radius * _RAY_SAMPLES[:, None] * _RAYS[:, None]).astype(np.float32)

    def detect(self, image: Image) -> Floats:
        """The centres (n, 2) of the robot-sized discs, in metres on the board."""
        expected = self._calibration.background.shape
        if image.shape != expected:
            raise InputError(f"the image's shape is {image.shape}, but the background's {expected}")
        small = self._small(image)
        gain = _median(small) / self._brightness
        change = _change(small, self._small_background, gain)
        threshold = max(5 * _median(change), _MIN_CONTRAST)
        centres: list[Floats] = []
        for rough in self._circles(cv2.threshold(change, threshold, 255, cv2.THRESH_BINARY)[1]):
            centre = self._fit_rim(image, gain, threshold, rough)
            if centre is not None and all(np.hypot(*(centre - c)) > self._radius for c in centres):
                centres.append(centre)
        return np.array(centres).reshape(-1, 2)

    def _small(self, image: Image) -> MatLike:
        height, width = (side // self._shrink for side in image.shape[:2])
        small: MatLike = image[: height * self._shrink, : width * self._shrink]
        while len(small) % (2 * height) == 0:  # OpenCV halves several times faster than it shrinks
            small = cv2.resize(small, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        return cv2.resize(small, (width, height), interpolation=cv2.INTER_AREA)

    def _circles(self, foreground: MatLike) -> Floats:
        radius = self._small_radius
        circles = cv2.HoughCircles(
            cv2.GaussianBlur(foreground, (0, 0), 1.0),
            cv2.HOUGH_GRADIENT,
            dp=1,
            minDist=1.5 * radius,
            param1=100,
            param2=0.7 * radius,  # few votes will do, since the rim fit has the last word
            minRadius=int(0.75 * radius),
            maxRadius=int(1.3 * radius) + 1,
        )
        if circles is None:
            return np.empty((0, 2))
        pixels = np.asarray(circles, float).reshape(-1, 3)[:, :2] * self._shrink - 0.5
        return self._calibration.to_board(pixels)

    def _fit_rim(
        self, image: Image, gain: float, threshold: float, centre: Floats
    ) -> Floats | None:
        """The centre of the circle through the rim, or None if there is no such rim.

        The rays are laid out on the board, where the rim is a circle whatever the perspective.
        """
        for _ in range(2):  # the fit is linear in the offset, so it is exact only near the centre
            pixels = self._calibration.pixels_around(centre, self._star)
            now, before = (
                cv2.remap(source, pixels, None, cv2.INTER_LINEAR)  # type: ignore[call-overload]
                for source in (image, self._calibration.background)
            )
            change = _change(now, before, gain)
            contrast = _median(change[:, :10], 1)
            if contrast < threshold:
                return None
            rim = _RAY_SAMPLES[0] + (change > 0.35 * contrast).mean(axis=1)
            good = np.ones(len(rim), bool)
            for tolerance in (3 * _RIM_TOLERANCE, 2 * _RIM_TOLERANCE, _RIM_TOLERANCE):
                model = _RIM_MODEL[good]
                fit = cv2.solve(model, rim[good, None], flags=cv2.DECOMP_QR)[1].ravel()
                good = np.abs(_RIM_MODEL @ fit - rim) < tolerance
                if np.count_nonzero(good) < _MIN_RIM_SHARE * len(good):
                    return None
            centre = centre + self._radius * fit[:2]
        return centre if abs(fit[2] - 1) < 0.2 else None


def _change(image: MatLike, background: MatLike, gain: float) -> MatLike:
    """Each pixel's largest difference from the background, over the colour channels."""
    difference = cv2.absdiff(image, cv2.convertScaleAbs(background, alpha=gain))
    return functools.reduce(cv2.max, cv2.split(difference))


def _median(image: MatLike, stride: int = 4) -> float:
    """The median of 8-bit values, by counting them, which is faster than sorting."""
    below = np.bincount(image[::stride, ::stride].ravel()).cumsum()
    return float(below.searchsorted([below[-1] / 2, (below[-1] + 1) / 2]).sum() / 2)
