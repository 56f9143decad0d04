"""The board's four corners in pixels, as a person gives them."""

import math
import re

import numpy as np

from microrobot_core.errors import InputError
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
