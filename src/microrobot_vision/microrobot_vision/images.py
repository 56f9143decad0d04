"""BGR images, and getting them out of files and ROS messages."""

import re
import warnings
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import PIL.Image
from numpy.typing import NDArray

from microrobot_core.errors import InputError
from microrobot_core.values.state import Floats, Image

Samples = NDArray[Any]
"""Grey or BGR pixels of any depth, as a camera stored them."""

UPRIGHT = 1
"""The orientation that leaves an image as it is stored. They are numbered as in Exif."""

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
_PLANAR = {"nv12": (1, 1, cv2.COLOR_YUV2BGR_NV12), "nv21": (1, 1, cv2.COLOR_YUV2BGR_NV21)}
_ENCODINGS = {
    **{
        f"{name}{8 * size}": (size, *layout) for name, layout in _LAYOUTS.items() for size in (1, 2)
    },
    "yuv422_yuy2": (1, 2, cv2.COLOR_YUV2BGR_YUY2),
    "yuv422": (1, 2, cv2.COLOR_YUV2BGR_UYVY),
    **_PLANAR,
}
_ALIASES = {"8UC1": "mono8", "8UC3": "bgr8", "8UC4": "bgra8", "16UC1": "mono16", "16UC3": "bgr16"}
_ALIASES |= {"yuyv": "yuv422_yuy2", "uyvy": "yuv422"}

_JPEG_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")  # one with a length, or the end
_ORIENTATION, _EXIF, _TAKEN = 0x112, 0x8769, 0x9003  # tags


class Depth:
    """Brings one camera's images to 8 bits. Cameras of 10 or 12 leave the top bits of 16 empty.

    The depth is the least even one that has held every image so far, hot pixels aside. So it
    does not flicker. Fractions run from 0 to 1, unless they are larger.
    """

    def __init__(self) -> None:
        self._brightest = 0.0

    def to_bytes(self, samples: Samples) -> Image:
        if samples.dtype == np.uint8:
            return samples
        if fractions := samples.dtype.kind in "fb":
            samples = np.nan_to_num(samples.astype(np.float32), posinf=0, neginf=0)
        sparse = cv2.medianBlur(samples[::3, ::3].astype(np.float32), 3)
        self._brightest = max(self._brightest, float(sparse.max()))
        if fractions and self._brightest < 2:
            return np.rint(255 * samples.clip(0, 1)).astype(np.uint8)
        spare = max(int(self._brightest).bit_length() - 7, 0) // 2 * 2
        return (samples / 2.0**spare if fractions else samples >> spare).clip(0, 255).astype("u1")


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


def orient(image: Image, orientation: int) -> Image:
    """A stored image as it is shown with this orientation."""
    if orientation > 4:
        image = image.swapaxes(0, 1)
    rows, columns = ((1, 1), (1, -1), (-1, -1), (-1, 1))[(orientation - 1) % 4]
    return np.ascontiguousarray(image[::rows, ::columns])


def read_tags(path: str | Path) -> tuple[int | None, str | None]:
    """A photograph's orientation and the time at which it was taken, if it says."""
    try:
        with warnings.catch_warnings(action="ignore"), PIL.Image.open(path) as image:
            if not image.info.get("exif"):  # a TIFF's own orientation is applied as it is decoded
                return None, None
            tags = image.getexif()
            orientation, taken = tags.get(_ORIENTATION), tags.get_ifd(_EXIF).get(_TAKEN)
    except Exception:  # of any kind, from broken tags; whether the pixels are sound shows later
        return None, None
    is_time = isinstance(taken, str) and re.match(r"[12][0-9]{3}:", taken)
    return int(orientation or 0) if orientation in range(1, 9) else None, taken if is_time else None


def read_image(path: str | Path) -> Image:
    """As a viewer shows it, in 8 bits."""
    return orient(as_bgr(Depth().to_bytes(read_samples(path))), read_tags(path)[0] or UPRIGHT)


def read_samples(path: str | Path) -> Samples:
    """As they are stored."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the image {path}: {error.strerror}") from None
    if (samples := _unpack(data)) is None:
        raise InputError(f"{path} is not an image, or is damaged")
    return samples


def _unpack(data: bytes) -> Samples | None:
    if not data or _is_cut_jpeg(data):
        return None
    flags = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    try:
        return cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        return None


def _is_cut_jpeg(data: bytes) -> bool:
    """Some versions of OpenCV fill in the missing part with grey. Anything may follow the end."""
    if not data.startswith(b"\xff\xd8"):
        return False
    at = 2
    while marker := _JPEG_MARKER.search(data, at):
        if marker[0] == b"\xff\xd9":
            return False
        at = marker.end() + int.from_bytes(data[marker.end() : marker.end() + 2])
    return True


def encode_png(image: Image) -> bytes:
    return cv2.imencode(".png", image)[1].tobytes()


def encode_jpeg(image: Image, quality: int, max_width: int | None = None) -> bytes:
    if max_width and (scale := max_width / image.shape[1]) < 1:
        image = np.asarray(cv2.resize(image, None, None, scale, scale, cv2.INTER_AREA), np.uint8)
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()


def decode_image(
    data: memoryview,
    encoding: str,
    width: int,
    height: int,
    step: int,
    big_endian: bool = False,
    depth: Depth | None = None,
) -> Image:
    """The pixels of a sensor_msgs/Image. `step` is the bytes in a row, which may be padded.

    Pass the same `depth` for all of a camera's images.
    """
    if (layout := _ENCODINGS.get(_ALIASES.get(encoding, encoding))) is None:
        raise InputError(f"the image's encoding is '{encoding}'; use {', '.join(_ENCODINGS)}")
    size, channels, conversion = layout
    planar = encoding in _PLANAR  # half as many rows of colour follow those of brightness
    rows, used = height + planar * height // 2, width * channels * size
    odd = (width % 2 and (planar or channels == 2)) or (height % 2 and planar)
    if odd or not 0 < used <= step or not 0 < rows * step == len(data):
        raise InputError(
            f"{len(data)} bytes are not a {width}x{height} image in {encoding} of step {step}"
        )
    samples: Samples = np.frombuffer(data, np.uint8).reshape(rows, step)[:, :used]
    if size == 2:
        samples = np.ascontiguousarray(samples).view(">u2" if big_endian else "<u2")
    samples = samples.reshape(rows, width, channels)
    if size == 2 and channels == 4:  # the opacity may fill bits that the colours do not
        samples = samples * np.array([1, 1, 1, 0], np.uint16)
    image = (depth or Depth()).to_bytes(samples)
    return image if conversion is None else np.asarray(cv2.cvtColor(image, conversion), np.uint8)


def decode_compressed(data: memoryview, format: str, depth: Depth | None = None) -> Image:
    """The pixels of a sensor_msgs/CompressedImage.

    Its format is like "jpeg", or like "rgb8; jpeg compressed bgr8": the camera's encoding, and
    then the one that was compressed.
    """
    if (samples := _unpack(bytes(data))) is None:
        raise InputError(
            f"the compressed image, of format '{format}', is damaged or is not a JPEG or a PNG"
        )
    image = (depth or Depth()).to_bytes(samples)
    if image.ndim == 2 and (mosaic := re.match("bayer_(rggb|bggr|gbrg|grbg)", format)):
        return np.asarray(cv2.cvtColor(image, _LAYOUTS[mosaic[0]][1] or 0), np.uint8)
    return as_bgr(image[..., ::-1] if image.ndim == 3 and "compressed rgb" in format else image)
