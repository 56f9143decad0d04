"""Checks that `track` and `calibrate` share."""

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.files import check_writable, same_file
from microrobot_core.values.state import Floats


def parse_corners(text: str) -> Floats:
    try:
        numbers = [float(word) for word in re.findall(r"[^\s,;()\[\]]+", text)]
    except ValueError:
        numbers = []
    if len(numbers) != 8 or not all(map(math.isfinite, numbers)):
        raise InputError(
            "--corners takes eight numbers, x,y in pixels of the board's lower left, lower right, "
            f"upper right and upper left, but got '{text}'"
        )
    return np.reshape(numbers, (4, 2))


def mirror_warning(corners: Floats) -> str | None:
    """From above, the board's corners go anticlockwise."""
    (ax, ay), (bx, by) = corners[1] - corners[0], corners[3] - corners[0]
    if ax * by - ay * bx < 0:
        return None
    return (
        "the corners go clockwise, as if the board were seen in a mirror. "
        "Their order is lower left, lower right, upper right, upper left."
    )


def check_outputs(outputs: Iterable[str | Path], inputs: Iterable[str | Path | None]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    sources = [path for path in inputs if path]
    taken = set()
    for path in outputs:
        check_writable(path)
        if Path(path).exists() and any(same_file(path, source) for source in sources):
            raise InputError(f"cannot write {path}: it is one of the input files")
        if os.path.realpath(path) in taken:
            raise InputError(f"cannot write {path}: two of the outputs have that name")
        taken.add(os.path.realpath(path))
