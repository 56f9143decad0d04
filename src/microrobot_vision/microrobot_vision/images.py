"""Getting BGR images out of files and ROS messages."""

from pathlib import Path

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.values.state import Floats, Image

# ROS names a Bayer order by its first row, and OpenCV by its second.
_LAYOUTS = {
    "bgr": (3, None),
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "bgra": (4, cv2.COLOR_BGRA2BGR),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    "mono": (1, cv2.COLOR_GRAY2BGR),
    "bayer_rggb": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg": (1, cv2.COLOR_BayerGB2BGR),
}
_ENCODINGS = {
    f"{name}{8 * size}": (size, *layout) for name, layout in _LAYOUTS.items() for size in (1, 2)
}
_ALIASES = {"8UC1": "mono8", "8UC3": "bgr8", "16UC1": "mono16", "16UC3": "bgr16"}


def describe_size(image: Image) -> str:
    return f"{image.shape[1]}x{image.shape[0]}"


def as_bgr(image: Image) -> Image:
    """An 8-bit grey or BGR image as BGR in one block of memory. It is copied only if need be."""
    if image.dtype != np.uint8 or image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,)):
        raise InputError(
            f"expected an 8-bit grey or BGR image, but got {image.dtype} of shape {image.shape}"
        )
    if image.shape[2:] == (3,):
        return np.ascontiguousarray(image)
    return np.asarray(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR), np.uint8)


def sample(image: Image, pixels: Floats) -> Floats:
    """The colours (n, m, 3) at pixels (n, m, 2). Beyond the image they are those at its edge."""
    where = np.asarray(pixels, np.float32)
    x, y = where[..., 0], where[..., 1]
    return cv2.remap(image, x, y, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE).astype(float)


def read_image(path: str | Path) -> Image:
    try:
        data = np.fromfile(path, np.uint8)
    except OSError as error:
        raise InputError(f"cannot read the image {path}: {error.strerror}") from None
    try:
        image = cv2.imdecode(data, cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH) if data.size else None
    except cv2.error:
        image = None
    if image is None or _is_cut_jpeg(data):
        raise InputError(f"{path} is not an image, or is damaged")
    if image.dtype == np.uint16:  # cameras of 10 or 12 bits often leave the top ones empty
        image = cv2.convertScaleAbs(image, alpha=1 / 257 if image.max() >= 4096 else 1 / 16)
    elif image.dtype != np.uint8:
        raise InputError(f"{path} has pixels of type {image.dtype}; use 8 or 16 bits")
    return np.asarray(image, np.uint8)


def _is_cut_jpeg(data: Image) -> bool:
    """Some versions of OpenCV fill in the missing part with grey."""
    if data[:2].tobytes() != b"\xff\xd8":
        return False
    content = data.tobytes()
    return content.rfind(b"\xff\xd9") < content.rfind(b"\xff\xda")  # no end after the last scan


def encode_png(image: Image) -> bytes:
    return cv2.imencode(".png", image)[1].tobytes()


def encode_jpeg(image: Image, quality: int, max_width: int | None = None) -> bytes:
    if max_width and (scale := max_width / image.shape[1]) < 1:
        image = np.asarray(cv2.resize(image, None, None, scale, scale, cv2.INTER_AREA), np.uint8)
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()


def decode_image(
    data: memoryview, encoding: str, width: int, height: int, step: int, big_endian: bool = False
) -> Image:
    """The pixels of a sensor_msgs/Image. `step` is the bytes in a row, which may be padded."""
    if (layout := _ENCODINGS.get(_ALIASES.get(encoding, encoding))) is None:
        raise InputError(f"the image's encoding is '{encoding}'; use {', '.join(_ENCODINGS)}")
    size, channels, conversion = layout
    if not 0 < width * channels * size <= step or not 0 < height * step == len(data):
        raise InputError(f"{len(data)} bytes are not a {width}x{height} image of step {step}")
    rows = np.frombuffer(data, np.uint8).reshape(height, step)
    top_bytes = rows[:, 0 if big_endian else size - 1 : width * channels * size : size]
    image = top_bytes.reshape(height, width, channels)
    return image if conversion is None else np.asarray(cv2.cvtColor(image, conversion), np.uint8)
