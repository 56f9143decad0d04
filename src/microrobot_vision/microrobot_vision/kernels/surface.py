"""A disc's face and the board around it. Places, radii and reaches are in metres."""

import math
from typing import NamedTuple

import numpy as np

from microrobot_vision.kernels.basics import (
    LUMA,
    Camera,
    Colour,
    View,
    clip,
    dot,
    median,
    nearest,
    project,
)
from microrobot_vision.kernels.jit import Doubles2, Pixels, inner

_SPOTS = 32
_CHROMA = 0.1  # colour's weight beside brightness; cameras and codecs blur and shift colour
_DARK = 8.0  # levels added before a ratio is taken

_ROUND = (np.arange(_SPOTS) + 0.3) * 2 * math.pi / _SPOTS
_RING = np.column_stack([np.cos(_ROUND), np.sin(_ROUND)])
_TURNS = np.arange(_SPOTS) * math.pi * (3 - math.sqrt(5))
_FACE = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]) * np.sqrt(
    (np.arange(_SPOTS)[:, None] + 0.5) / _SPOTS
)


class Surroundings(NamedTuple):
    """The board around a disc."""

    colour: Colour  # its mean
    detail: float  # the standard deviation of its brightness, in levels
    gain: float  # of the light, since the background was taken


@inner
def _sample(
    image: Pixels, camera: Camera, x: float, y: float, reach: float, spots: Doubles2
) -> Doubles2:
    """The colours (3, spots) at a pattern of spots, scaled by `reach`, around (x, y)."""
    colours = np.empty((3, _SPOTS))
    for k in range(_SPOTS):
        u, v = project(camera, x + reach * spots[k, 0], y + reach * spots[k, 1])
        colours[0, k], colours[1, k], colours[2, k] = nearest(image, u, v)
    return colours


@inner
def _luma(colours: Doubles2, k: int) -> float:
    return dot((colours[0, k], colours[1, k], colours[2, k]), LUMA)


@inner
def face_colour(view: View, x: float, y: float, reach: float) -> Colour:
    face = _sample(view.image, view.camera, x, y, reach, _FACE)
    return median(face[0], _SPOTS), median(face[1], _SPOTS), median(face[2], _SPOTS)


@inner
def rim_colour(view: View, x: float, y: float, reach: float) -> Colour:
    """The face's colour on a ring, which leaves out a highlight or a mark in the middle."""
    face = _sample(view.image, view.camera, x, y, reach, _RING)
    return median(face[0], _SPOTS), median(face[1], _SPOTS), median(face[2], _SPOTS)


@inner
def is_shaded(view: View, x: float, y: float, radius: float) -> bool:
    """Whether the face darkens or brightens toward its rim all round, and not by a smear."""
    inner_ring = _sample(view.image, view.camera, x, y, 0.6 * radius, _RING)
    outer_ring = _sample(view.image, view.camera, x, y, 0.84 * radius, _RING)
    darker = brighter = 0
    for k in range(_SPOTS):
        change = (_luma(outer_ring, k) + _DARK) / (_luma(inner_ring, k) + _DARK)
        darker, brighter = darker + (change < 0.97), brighter + (change > 1.03)
    return max(darker, brighter) > 0.8 * _SPOTS


@inner
def surroundings(view: View, x: float, y: float, radius: float) -> Surroundings:
    now = _sample(view.image, view.camera, x, y, 1.55 * radius, _RING)
    before = _sample(view.background, view.camera, x, y, 1.55 * radius, _RING)
    ratios, board, detail = np.empty(_SPOTS), (now[0].mean(), now[1].mean(), now[2].mean()), 1.0
    for k in range(_SPOTS):
        ratios[k] = (_luma(now, k) + 1) / (_luma(before, k) + 1)
        detail += (dot(board, LUMA) - _luma(now, k)) ** 2 / _SPOTS
    return Surroundings(board, math.sqrt(detail), median(ratios, _SPOTS))


@inner
def light_at(view: View, x: float, y: float, reach: float) -> Colour:
    """The light's gain by channel, on a ring."""
    ratios = _sample(view.image, view.camera, x, y, reach, _RING)
    before = _sample(view.background, view.camera, x, y, reach, _RING)
    for c in range(3):
        for k in range(_SPOTS):
            ratios[c, k] = (ratios[c, k] + _DARK) / (before[c, k] + _DARK)
    return median(ratios[0], _SPOTS), median(ratios[1], _SPOTS), median(ratios[2], _SPOTS)


@inner
def own_shadow(view: View, x: float, y: float, radius: float) -> tuple[float, float]:
    """A vector toward the side where the board is darker at the rim than further out.

    Its length is about the share of the light that the shadow takes.
    """
    near = _sample(view.image, view.camera, x, y, 1.12 * radius, _RING)
    near_board = _sample(view.background, view.camera, x, y, 1.12 * radius, _RING)
    far = _sample(view.image, view.camera, x, y, 1.6 * radius, _RING)
    far_board = _sample(view.background, view.camera, x, y, 1.6 * radius, _RING)
    dx = dy = 0.0
    for k in range(_SPOTS):
        lit = (_luma(near, k) + _DARK) / (_luma(near_board, k) + _DARK)
        lit /= (_luma(far, k) + _DARK) / (_luma(far_board, k) + _DARK)
        dark = clip(1 - lit, 0.0, 0.5) * 4 / _SPOTS
        dx, dy = dx + dark * _RING[k, 0], dy + dark * _RING[k, 1]
    return dx, dy


@inner
def _weighted(colour: Colour) -> Colour:
    """The mix that responds most to a colour, for its noise."""
    luma = dot(colour, LUMA)
    b, g, r = colour[0] - luma, colour[1] - luma, colour[2] - luma
    grey = luma - _CHROMA * (b + g + r)
    return _CHROMA * b + grey * LUMA[0], _CHROMA * g + grey * LUMA[1], _CHROMA * r + grey * LUMA[2]


@inner
def best_mix(face: Colour, board: Colour, detail: float, shadow: float) -> Colour:
    """The mix of channels that tells the face from the board, even in a shadow this deep."""
    weighted = _weighted(board)
    shade = clip(dot(face, weighted) / (dot(board, weighted) + 1), 1 - shadow, 1.0)
    step = face[0] - shade * board[0], face[1] - shade * board[1], face[2] - shade * board[2]
    b, g, r = _weighted(step)
    # Where colour says little, brightness still shows where the traces end.
    grey = max(0.3 * detail + 1 - math.sqrt(max(dot((b, g, r), step), 0.0)), 0.0)
    grey = math.copysign(grey, dot(face, LUMA) - dot(board, LUMA))
    b, g, r = b + grey * LUMA[0], g + grey * LUMA[1], r + grey * LUMA[2]
    scale = 1 / (abs(b) + abs(g) + abs(r) + 1e-9)
    return b * scale, g * scale, r * scale


@inner
def hue_mix(face: Colour, board: Colour) -> tuple[Colour, float]:
    """The mix that tells the face from the board and is blind to white glare, and its contrast."""
    b, g, r = face[0] - 0.7 * board[0], face[1] - 0.7 * board[1], face[2] - 0.7 * board[2]
    grey = (b + g + r) / 3
    scale = 1 / (abs(b - grey) + abs(g - grey) + abs(r - grey) + 1e-9)
    mix = (b - grey) * scale, (g - grey) * scale, (r - grey) * scale
    return mix, dot(face, mix) - dot(board, mix)


@inner
def is_transparent(view: View, x: float, y: float, radius: float, gain: float) -> bool:
    """Whether the board's detail shows through, as it does in a shadow, a bubble or glare."""
    now = _sample(view.image, view.camera, x, y, 0.55 * radius, _FACE)
    before = _sample(view.background, view.camera, x, y, 0.55 * radius, _FACE)
    both = own = board = 0.0
    for k in range(_SPOTS - 8):  # on this spiral, spots 8 apart are neighbours
        a, b = _luma(now, k) - _luma(now, k + 8), _luma(before, k) - _luma(before, k + 8)
        both, own, board = both + a * b, own + a * a, board + b * b
    return board > 25 * _SPOTS and both > 0.25 * gain * board and both**2 > 0.6 * own * board
