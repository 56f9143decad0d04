"""What can be asked of a USB camera."""

from typing import NamedTuple

FORMAT = r"[A-Za-z0-9][A-Za-z0-9 ]{1,3}"
MAX_RATE, MAX_EXPOSURE = 1000.0, 10.0


class CameraSettings(NamedTuple):
    """None leaves a setting to the camera."""

    size: tuple[int, int] | None = None
    """Width and height, in pixels."""
    rate: float | None = None
    """Frames a second."""
    format: str | None = None
    """The pixel format's code in Video4Linux, such as MJPG or YUYV."""
    exposure: float | None = None
    """A fixed time, in seconds."""
