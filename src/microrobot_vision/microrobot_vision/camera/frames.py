"""What every source of frames has in common."""

import math
import os
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from microrobot_core.values.state import Image
from microrobot_vision.images import as_bgr, orient

DEFAULT_RATE = 13.0  # frames a second, where a source does not say; that of the paper's camera

_THUMBNAIL = 160, 160
_FITS, _CLEARLY_BETTER = 0.6, 0.1  # correlations


class Frame(NamedTuple):
    """`time` is in seconds from the source's first frame."""

    time: float
    image: Image


class Source(ABC):
    """Iterate over it once. Where it is damaged, that raises InputError after the good frames."""

    name: str
    rate: float
    count: int | None = None
    """About how many frames it has."""
    files: Sequence[Path] = ()
    warnings: tuple[str, ...] = ()
    """What its user should know. More may be added as it is read."""

    @abstractmethod
    def __iter__(self) -> Iterator[Frame]: ...

    def name_of(self, frame: int) -> str:
        """A frame's name, for messages."""
        return f"{self.name}, frame {frame}"

    def close(self) -> None:  # noqa: B027
        """Let go of the file or the camera."""


def best_orientation(stored: Image, choices: Sequence[int], like: Image | None) -> int:
    """The first choice, unless another makes the image clearly more like the background.

    A camera that looks straight down cannot tell which way is up, so its tags are arbitrary.
    """
    if like is None or len(set(choices)) == 1:
        return choices[0]

    def small(image: Image) -> Image:
        grey = cv2.cvtColor(as_bgr(image), cv2.COLOR_BGR2GRAY)
        return np.asarray(cv2.resize(grey, _THUMBNAIL, interpolation=cv2.INTER_AREA), np.uint8)

    def likeness(orientation: int) -> float:
        if (image := orient(stored, orientation)).shape[:2] != like.shape[:2]:
            return -math.inf
        score = cv2.matchTemplate(small(image), small(like), cv2.TM_CCOEFF_NORMED).item()
        if orientation == choices[0]:
            return max(score, 0.0) + _CLEARLY_BETTER
        return score if score > _FITS else score - 2

    return max(choices, key=likeness)


@contextmanager
def complaints() -> Iterator[list[str]]:
    """Collects what OpenCV's decoders write to standard error, their only way to tell of damage."""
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
