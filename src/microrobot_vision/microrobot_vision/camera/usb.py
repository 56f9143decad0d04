"""A camera that Video4Linux knows."""

import math
import os
import statistics
import time
from collections.abc import Iterator

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.values.camera_settings import CameraSettings
from microrobot_vision.camera.frames import DEFAULT_RATE, Frame, Source, complaints

_MANUAL = 1  # Video4Linux's mode for a fixed exposure
_EXPOSURE_UNIT = 1e-4  # seconds
_CLOSE = 0.05  # 29.97 frames a second will do for 30
_TIMED_FRAMES = 12
_TOO_SLOW = 0.75  # of the rate that was asked for


class Camera(Source):
    """It has no end, so a frame that does not come is an error.

    A camera takes the nearest setting that it has, and says nothing. So each is read back, and
    `warnings` names those that it did not obey.
    """

    def __init__(self, device: str, settings: CameraSettings | None = None) -> None:
        self.name, self._asked = device, settings or CameraSettings()
        if not os.access(device, os.R_OK | os.W_OK):
            raise InputError(
                f"cannot open the camera {device}: permission denied. Join the group 'video'."
            )
        with complaints():
            self._capture = cv2.VideoCapture(os.path.realpath(device), cv2.CAP_V4L2)
        if not self._capture.isOpened():
            raise InputError(f"cannot open {device}: it is not a camera, or it is in use")
        self._capture.set(cv2.CAP_PROP_BUFFERSIZE, 2)
        self._configure()

    def ask_for_size(self, width: int, height: int) -> None:
        """The camera takes the nearest size that it has."""
        self._asked = self._asked._replace(size=(width, height))
        self._configure()

    def __iter__(self) -> Iterator[Frame]:
        start, waits = None, list[float]()
        while True:
            before = time.monotonic()
            read, image = self._capture.read()
            if not read:
                raise InputError(f"the camera {self.name} gives no images. Is it plugged in?")
            now = time.monotonic()
            if start is None:
                start = now
                self._check_size(image.shape[1], image.shape[0])
            elif len(waits) < _TIMED_FRAMES:
                waits.append(now - before)
                if len(waits) == _TIMED_FRAMES:
                    self._check_pace(statistics.median(waits))
            yield Frame(now - start, np.asarray(image, np.uint8))

    def close(self) -> None:
        self._capture.release()

    def _configure(self) -> None:
        """In this order, as the sizes depend on the format, and the rates on both."""
        size, rate, format, exposure = self._asked
        choose, self.warnings = self._capture.set, ()
        with complaints():
            if format:
                choose(cv2.CAP_PROP_FOURCC, int.from_bytes(format.ljust(4).encode(), "little"))
            if size:
                choose(cv2.CAP_PROP_FRAME_WIDTH, size[0])
                choose(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
            if rate:
                choose(cv2.CAP_PROP_FPS, rate)
            if exposure:
                choose(cv2.CAP_PROP_AUTO_EXPOSURE, _MANUAL)
                choose(cv2.CAP_PROP_EXPOSURE, max(round(exposure / _EXPOSURE_UNIT), 1))
            self._read_back()

    def _read_back(self) -> None:
        _, rate, format, exposure = self._asked
        own_rate = self._get(cv2.CAP_PROP_FPS)
        self.rate = own_rate or DEFAULT_RATE
        code = (int(self._get(cv2.CAP_PROP_FOURCC)) % 2**32).to_bytes(4, "little")
        own_format = code.decode("ascii", "replace").strip("\0 ")
        if format and own_format != format.strip():
            self._disobeyed(f"the format {format}", own_format or "another")
        if rate and not math.isclose(own_rate, rate, rel_tol=_CLOSE):
            hint = ". It may be faster in the format MJPG" * (own_rate < rate and code != b"MJPG")
            self._disobeyed(f"{rate:g} frames a second", f"{own_rate or 0:g}{hint}")
        if exposure:
            wanted = f"an exposure of {1e3 * exposure:g} ms"
            own = self._get(cv2.CAP_PROP_EXPOSURE) * _EXPOSURE_UNIT
            if self._get(cv2.CAP_PROP_AUTO_EXPOSURE) != _MANUAL:
                self._disobeyed(wanted, "an exposure of its own choice")
            elif not math.isclose(own, exposure, rel_tol=_CLOSE, abs_tol=_EXPOSURE_UNIT):
                self._disobeyed(wanted, f"{1e3 * own:g} ms")

    def _get(self, setting: int) -> float:
        """0 if the camera does not say."""
        value = self._capture.get(setting)
        return value if value and 0 < value < math.inf else 0.0

    def _check_size(self, width: int, height: int) -> None:
        if (size := self._asked.size) and size != (width, height):
            self._disobeyed(f"images of {size[0]}x{size[1]}", f"{width}x{height}")

    def _check_pace(self, wait: float) -> None:
        """A camera may claim a rate and not keep it. A slow reader only shortens the wait."""
        if (rate := self._asked.rate) and wait * _TOO_SLOW * min(rate, self.rate) > 1:
            slower = f"about {1 / wait:.0f}. A shorter exposure may speed it up"
            self._disobeyed(f"{rate:g} frames a second", slower)

    def _disobeyed(self, asked: str, given: str) -> None:
        self.warnings += (f"the camera {self.name} was asked for {asked}, but gives {given}.",)
