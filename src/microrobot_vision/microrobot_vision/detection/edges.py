"""Where rays step from a flat face onto the board, or onto anything else that is flat.

Along a ray, each channel is `level + outside * (offset + gain * background)`, where `outside` rises
from 0 to 1 with the blur. Every ray has its own level, offset and gain, so that shading, shadows
and glare do not move the edge. Lengths are in samples.
"""

import math
from typing import NamedTuple

import numpy as np

from microrobot_core.values.state import Floats

SAMPLES = 17
PLACES = np.arange(SAMPLES) - (SAMPLES - 1) / 2
USUAL_BLUR = 1.4

_BLURS = USUAL_BLUR * np.array([0.6, 1.0, 1.7])
_SPACING = 0.5
_SHIFTS = np.arange(-5, 5.1, _SPACING)
_OUTSIDE = np.array(
    [
        [math.erfc((shift - place) / blur / math.sqrt(2)) / 2 for place in PLACES]
        for blur in _BLURS
        for shift in _SHIFTS
    ]
)
_STEP = _OUTSIDE - _OUTSIDE.mean(axis=1, keepdims=True)
_STEP /= np.linalg.norm(_STEP, axis=1, keepdims=True)
_GAIN_PRIOR = 60.0  # squared levels of the board's detail that outweigh the usual gain
# Brightness, and colour at less weight: cameras and codecs blur and shift colour.
_CHANNELS = np.array([[0.114, 0.587, 0.299], [0.3, -0.2, -0.1], [-0.04, -0.2, 0.24]]).T
_MIN_HUE_CONTRAST = 15.0  # levels


class Steps(NamedTuple):
    shifts: Floats
    """Outward, from the middle of each ray."""
    clarity: Floats
    """What the edge explains, over what it leaves."""
    blur: float


def choose_channels(face: Floats, board: Floats) -> Floats:
    """Three mixes of BGR, as columns. A face as dark as a shadow is told from it by its hue."""
    length = float(np.linalg.norm(board)) + 1e-9
    along = board / length
    level = face @ along
    hue = np.linalg.norm(face - level * along)
    if hue > _MIN_HUE_CONTRAST and level < 1.1 * length and 0.4 * length - level < hue:
        return np.asarray(0.7 * np.eye(3) - 0.6 * np.outer(along, along))
    return _CHANNELS


def find_steps(image: Floats, board: Floats, channels: Floats) -> Steps:
    """Both are (rays, SAMPLES, 3). The board is the background in the image's light."""
    now, before = ((side @ channels).transpose(2, 0, 1) for side in (image, board))
    now = now - now.mean(axis=-1, keepdims=True)
    before = before - before.mean(axis=-1, keepdims=True)
    flat, both, detail = (a * b for a, b in ((now, now), (now, before), (before, before)))
    whole = flat.sum(axis=(0, 2))
    # What the step leaves of the image, and of the board's detail outside it, as sums of products.
    height, board_height = _sums(now, _STEP), _sums(before, _OUTSIDE * _STEP)
    mean = _sums(before, _OUTSIDE)
    shared = both.sum(axis=0) @ _OUTSIDE.T - (height * board_height).sum(axis=0)
    own = detail.sum(axis=0) @ (_OUTSIDE**2).T - (mean**2 / SAMPLES + board_height**2).sum(axis=0)
    gain = ((shared + _GAIN_PRIOR) / (own + _GAIN_PRIOR)).clip(0, 1.4)
    left = whole[:, None] - (height**2).sum(axis=0) - gain * (2 * shared - gain * own)
    left = left.reshape(len(whole), len(_BLURS), len(_SHIFTS))

    shared, own = both.sum(axis=(0, 2)), detail.sum(axis=(0, 2))
    gain = (shared / (own + 1)).clip(0.4, 1.4)
    without = np.minimum(whole, whole - gain * (2 * shared - gain * own))
    clarity = without[:, None] / (left.min(axis=2) + SAMPLES)
    blur = int(np.log1p(clarity).sum(axis=0).argmax())
    left, rays = left[:, blur], np.arange(len(whole))
    best = left.argmin(axis=1).clip(1, len(_SHIFTS) - 2)
    a, b, c = (left[rays, best + side] for side in (-1, 0, 1))
    between = ((a - c) / (2 * np.maximum(a - 2 * b + c, 1e-6))).clip(-1, 1)
    return Steps(_SHIFTS[best] + _SPACING * between, clarity[:, blur], float(_BLURS[blur]))


def _sums(values: Floats, weights: Floats) -> Floats:
    return (values.reshape(-1, SAMPLES) @ weights.T).reshape(*values.shape[:2], -1)
