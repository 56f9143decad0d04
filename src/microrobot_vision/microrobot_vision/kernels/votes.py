"""The background's subtraction, and Hough votes for circles of one size."""

import math
from typing import NamedTuple

import numpy as np

from microrobot_vision.kernels.basics import LUMA
from microrobot_vision.kernels.jit import (
    Bytes3,
    Doubles,
    Offsets,
    Pixels,
    Singles2,
    Singles3,
    inner,
    kernel,
)

_LOG = np.log(np.arange(256) + 12, dtype=np.float32)
_MIN_SLOPE = 0.012  # of the logarithm, over two cells
_NOISE_SAMPLES = 400


class Cells(NamedTuple):
    """A straightened view of the board. Each cell is four samples of the image."""

    offsets: Offsets  # (rows, columns, 4): the samples' places in the image, in bytes
    board: Bytes3  # (rows, columns, 12): their colours in the background


class Window(NamedTuple):
    """A rectangle of cells."""

    top: int
    left: int
    rows: int
    columns: int


class _Gradient(NamedTuple):
    """At each cell, the change over two cells."""

    x: Singles2
    y: Singles2
    squared: Singles2  # its length, squared


@kernel
def subtract(image: Pixels, cells: Cells, window: Window) -> Singles3:
    """For each cell: the logarithm less the background's in blue, green and red, and its roughness.

    Light adds a constant to the difference, and so no edges. A robot as bright as the board's mean
    still hides the traces, which makes the difference rough.
    """
    offsets, board = cells
    top, left, rows, columns = window
    pixels, change = image.reshape(-1), np.empty((rows, columns, 4), np.float32)
    for row in range(rows):
        for column in range(columns):
            i, j = np.uint32(top + row), np.uint32(left + column)
            blue = green = red = squares = np.float32(0)
            for k in range(4):
                at = offsets[i, j, k]
                b = _LOG[pixels[np.uint32(at)]] - _LOG[board[i, j, 3 * k]]
                g = _LOG[pixels[np.uint32(at + 1)]] - _LOG[board[i, j, 3 * k + 1]]
                r = _LOG[pixels[np.uint32(at + 2)]] - _LOG[board[i, j, 3 * k + 2]]
                blue, green, red = blue + b, green + g, red + r
                squares += np.float32(LUMA[0] * b + LUMA[1] * g + LUMA[2] * r) ** 2
            mean = (LUMA[0] * blue + LUMA[1] * green + LUMA[2] * red) / 4
            change[row, column, 0], change[row, column, 1] = blue / 4, green / 4
            change[row, column, 2] = red / 4
            change[row, column, 3] = math.sqrt(abs(squares / 4 - mean * mean))
    return change


@inner
def _gradient(change: Singles3, first: int, last: int) -> _Gradient:
    """The steepest among the channels from `first` up to `last`."""
    rows, columns = change.shape[:2]
    planes = np.zeros((3, rows, columns), np.float32)
    gradient = _Gradient(planes[0], planes[1], planes[2])
    for row in range(1, rows - 1):
        above, here, below = change[row - 1], change[row], change[row + 1]
        for column in range(columns - 2):
            x = y = most = np.float32(0)
            for c in range(first, last):
                dx = here[column + 2, c] - here[column, c]
                dy = below[column + 1, c] - above[column + 1, c]
                squared = dx * dx + dy * dy
                x, y, most = (dx, dy, squared) if squared > most else (x, y, most)
            gradient.x[row, column + 1], gradient.y[row, column + 1] = x, y
            gradient.squared[row, column + 1] = most
    return gradient


@inner
def _quickselect(values: Doubles, count: int) -> float:
    """The median of the first `count` values, which it puts in another order."""
    middle, low, high = count // 2, 0, count - 1
    while low < high:
        pivot, i, j = values[middle], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j
    return values[middle] if count else 0.0


@kernel
def vote(change: Singles3, radius: float) -> Singles2:
    """Each edge votes for the two centres a radius away.

    Faint and strong edges count alike, and the long slopes of glare and shadows not at all.
    """
    rows, columns = change.shape[:2]
    votes, sample = np.zeros((rows, columns), np.float32), np.empty(_NOISE_SAMPLES)
    of_colour, of_roughness = _gradient(change, 0, 3), _gradient(change, 3, 4)
    for gradient in of_colour, of_roughness:
        sizes = gradient.squared
        for k in range(_NOISE_SAMPLES):
            sample[k] = sizes[k * rows // _NOISE_SAMPLES, int(k * 0.618 % 1 * columns)]
        noise = max(5 * _quickselect(sample, _NOISE_SAMPLES), _MIN_SLOPE**2)
        for row in range(2, rows - 2):
            for column in range(2, columns - 2):
                squared = sizes[row, column]
                if squared < noise:
                    continue
                scale = 1 / math.sqrt(squared)
                x, y = gradient.x[row, column] * scale, gradient.y[row, column] * scale
                i, j = int(2 * y + 2.5) - 2, int(2 * x + 2.5) - 2
                ridge = squared - 1.3 * max(sizes[row + i, column + j], sizes[row - i, column - j])
                if ridge > 0:
                    for way in -radius, radius:
                        v, u = row + way * y + 0.5, column + way * x + 0.5
                        if 0 <= v < rows and 0 <= u < columns:
                            votes[int(v), int(u)] += ridge / (ridge + 2 * noise)
    return votes
