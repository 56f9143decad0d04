"""Getting BGR images out of files and ROS messages."""

from pathlib import Path

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.run import Image

_ENCODINGS = {"bgr8": (3, None), "rgb8": (3, cv2.COLOR_RGB2BGR), "mono8": (1, cv2.COLOR_GRAY2BGR)}


def read_image(path: str | Path) -> Image:
    try:
        data = np.fromfile(path, np.uint8)
    except OSError as error:
        raise InputError(f"cannot read the image {path}: {error.strerror}") from None
    image = cv2.imdecode(data, cv2.IMREAD_COLOR) if data.size else None
    if image is None:
        raise InputError(f"{path} is not an image")
    return np.asarray(image, np.uint8)


def decode_image(data: memoryview, encoding: str, width: int, height: int, step: int) -> Image:
    """The pixels of a sensor_msgs/Image. `step` is the bytes in a row, which may be padded."""
    if encoding not in _ENCODINGS:
        raise InputError(f"the image's encoding is '{encoding}'; use {', '.join(_ENCODINGS)}")
    channels, conversion = _ENCODINGS[encoding]
    if not 0 < width * channels <= step or not 0 < height * step == len(data):
        raise InputError(f"{len(data)} bytes are not a {width}x{height} image of step {step}")
    rows = np.frombuffer(data, np.uint8).reshape(height, step)
    image = rows[:, : width * channels].reshape(height, width, channels)
    return image if conversion is None else np.asarray(cv2.cvtColor(image, conversion), np.uint8)
