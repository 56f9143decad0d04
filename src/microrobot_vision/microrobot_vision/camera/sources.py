"""Frames from a video, a folder of images, one image or a camera."""

import itertools
import math
import os
import re
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.files import same_file
from microrobot_core.values.state import Image
from microrobot_vision.camera.source_names import IMAGE_SUFFIXES, Kind, SourceName
from microrobot_vision.images import read_image

DEFAULT_RATE = 13.0  # frames a second, where a source does not say; that of the paper's camera

_DAMAGE = re.compile(
    r"corrupt|damaged|overread|truncat|premature|partial file|invalid (nal|data)|error (while "
    r"decoding|at mb|dc|count|y=)|bad vlc|no jpeg data|crc mismatch",
    re.IGNORECASE,
)
_HARMLESS = "APP fields"  # many webcams write a private header that FFmpeg grumbles at


class Frame(NamedTuple):
    """`time` is in seconds from the source's first frame."""

    time: float
    image: Image


class Source(ABC):
    """Iterate over it once. Where it is damaged, that raises InputError after the good frames."""

    name: str
    rate: float
    count: int | None = None
    """How many frames it claims to have."""
    files: Sequence[Path] = ()

    @abstractmethod
    def __iter__(self) -> Iterator[Frame]: ...

    def name_of(self, frame: int) -> str:
        """A frame's name, for messages."""
        return f"{self.name}, frame {frame}"

    def close(self) -> None:  # noqa: B027
        """Let go of the file or the camera."""


def open_source(
    name: SourceName, rate: float | None = None, background: str | Path | None = None
) -> Source:
    """`rate` replaces a recording's own. A folder's `background` image is not a frame."""
    if name.kind == Kind.FOLDER:
        return _Images(name.where, _list_images(name.where, background), rate)
    if name.kind == Kind.IMAGE:
        return _Images(name.where, [Path(name.where)], rate)
    if name.kind == Kind.VIDEO:
        return _Video(name.where, rate)
    if name.kind == Kind.CAMERA:
        return Camera(name.where)
    raise InputError(
        f"{name.where} is a ROS topic, which the vision node tracks. "
        "Give a video, a folder of images or a camera."
    )


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A key that sorts frame2 before frame10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name


def _list_images(folder: str, background: str | Path | None) -> list[Path]:
    try:
        paths = [
            path
            for path in Path(folder).iterdir()
            if path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".")
        ]
    except OSError as error:
        raise InputError(f"cannot read the folder {folder}: {error.strerror}") from None
    if background:  # one with a number in its name is a frame as well
        paths = [p for p in paths if re.search("[0-9]", p.stem) or not same_file(p, background)]
    if not paths:
        raise InputError(f"the folder {folder} has no images ({', '.join(IMAGE_SUFFIXES)})")
    if all(re.fullmatch(r"[0-9]+\.[0-9]+", path.stem) for path in paths):  # times in seconds
        return sorted(paths, key=lambda path: float(path.stem))
    return sorted(paths, key=lambda path: natural_order(path.stem))


class _Images(Source):
    def __init__(self, name: str, paths: list[Path], rate: float | None) -> None:
        self.name, self.files, self.count, self.rate = name, paths, len(paths), rate or DEFAULT_RATE

    def name_of(self, frame: int) -> str:
        return str(self.files[frame])

    def __iter__(self) -> Iterator[Frame]:
        for index, path in enumerate(self.files):
            with _complaints() as said:
                image = read_image(path)
            if damage := _damage(said):
                raise InputError(f"{path} is damaged: {damage}")
            yield Frame(index / self.rate, image)


class _Video(Source):
    def __init__(self, name: str, rate: float | None) -> None:
        self.name, self.files, self._own_times = name, [Path(name)], rate is None
        if not os.access(name, os.R_OK):
            raise InputError(f"cannot read the video {name}: permission denied")
        if not Path(name).stat().st_size:
            raise InputError(f"the video {name} is empty")
        # One thread, so that a decoder's complaint comes with the frame that it is about.
        options = [cv2.CAP_PROP_N_THREADS, 1] if hasattr(cv2, "CAP_PROP_N_THREADS") else []
        with _complaints():
            self._capture = cv2.VideoCapture(str(Path(name).absolute()), cv2.CAP_FFMPEG, options)
        codec = int(self._capture.get(cv2.CAP_PROP_FOURCC)) % 2**32
        if not self._capture.isOpened() or codec.to_bytes(4, "little") == b"ansi":  # plain text
            raise InputError(f"{name} is not a video, or is damaged")
        own = self._capture.get(cv2.CAP_PROP_FPS)
        self._own_rate = own if 0 < own < math.inf else DEFAULT_RATE
        self.rate = rate or self._own_rate
        count = self._capture.get(cv2.CAP_PROP_FRAME_COUNT)
        self.count = int(count) if 0 < count < 1e9 else None

    def __iter__(self) -> Iterator[Frame]:
        start = elapsed = 0.0
        for index in itertools.count():
            with _complaints() as said:
                read, image = self._capture.read()
            if damage := _damage(said):
                raise InputError(f"the video {self.name} is damaged at frame {index}: {damage}")
            if not read:
                self._check_end(index, start + elapsed)
                return
            stamp = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            if index == 0:
                start = stamp
            else:
                elapsed = stamp - start if stamp - start > elapsed else elapsed + 1 / self._own_rate
            when = elapsed if self._own_times else index / self.rate
            yield Frame(when, np.asarray(image, np.uint8))

    def _check_end(self, frames: int, last_time: float) -> None:
        if not frames:
            raise InputError(f"the video {self.name} has no frames that can be read")
        # Where the rate varies the count is a guess from the duration, so both must fall short.
        exact = Path(self.name).suffix.lower() in (".avi", ".mp4", ".mov")
        slack = 0.5 if exact else 1 + self._own_rate / 4
        if self.count and max(frames, last_time * self._own_rate + 1) < self.count - slack:
            raise InputError(
                f"the video {self.name} is damaged: it ends after {frames} of {self.count} frames"
            )

    def close(self) -> None:
        self._capture.release()


class Camera(Source):
    """A camera that OpenCV opens. It has no end, so a frame that does not come is an error."""

    def __init__(self, device: str) -> None:
        self.name = device
        if not os.access(device, os.R_OK | os.W_OK):
            raise InputError(
                f"cannot open the camera {device}: permission denied. Join the group 'video'."
            )
        with _complaints():
            self._capture = cv2.VideoCapture(os.path.realpath(device), cv2.CAP_V4L2)
        if not self._capture.isOpened():
            raise InputError(f"cannot open {device}: it is not a camera, or it is in use")
        self._capture.set(cv2.CAP_PROP_BUFFERSIZE, 2)
        rate = self._capture.get(cv2.CAP_PROP_FPS)
        self.rate = rate if 0 < rate < math.inf else DEFAULT_RATE

    def ask_for_size(self, width: int, height: int) -> None:
        """The camera takes the nearest size that it has."""
        self._capture.set(cv2.CAP_PROP_FRAME_WIDTH, width)
        self._capture.set(cv2.CAP_PROP_FRAME_HEIGHT, height)

    def __iter__(self) -> Iterator[Frame]:
        start = None
        while True:
            read, image = self._capture.read()
            if not read:
                raise InputError(f"the camera {self.name} gives no images. Is it plugged in?")
            start = start or time.monotonic()
            yield Frame(time.monotonic() - start, np.asarray(image, np.uint8))

    def close(self) -> None:
        self._capture.release()


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """Collects what the decoders write to standard error, their only way to tell of damage."""
    lines: list[str] = []
    with tempfile.TemporaryFile(buffering=0) as log:
        original = os.dup(2)
        os.dup2(log.fileno(), 2)
        try:
            yield lines
        finally:
            os.dup2(original, 2)
            os.close(original)
            log.seek(0)
            lines += log.read().decode(errors="replace").splitlines()


def _damage(lines: list[str]) -> str | None:
    for line in lines:
        if _DAMAGE.search(line) and _HARMLESS not in line and "extraneous bytes" not in line:
            return re.sub(r"^\[.*?\] *", "", line)
    return None
