"""The shadow that a robot casts: its own shape, shifted and softened. Lengths are in radii."""

import math
from typing import NamedTuple

import numpy as np

from microrobot_vision.kernels.basics import LUMA, Circle, View, clip, dot, nearest, project
from microrobot_vision.kernels.jit import Doubles, inner

_RAYS = 32
_BEYOND = np.array([0.0, 0.07, 0.15, 0.25, 0.38])
_LIT = 1.75
_OFFSETS = np.array([0.06, 0.12, 0.18, 0.24, 0.31, 0.4])
_BLURS = np.array([0.04, 0.1, 0.18])
_DARK = 4.0


class Shadow(NamedTuple):
    x: float  # its offset from the robot
    y: float
    depth: float  # the share of the light that it takes
    blur: float  # its own, as a standard deviation


NO_SHADOW = Shadow(x=0.0, y=0.0, depth=0.0, blur=0.1)


class Directions(NamedTuple):
    """Evenly spaced around a rim."""

    cos: Doubles
    sin: Doubles
    blur: Doubles  # the rim's, as a standard deviation


@inner
def _below(x: float) -> float:
    """Nearly the normal distribution's share below x."""
    t = clip(x / 2.6, -1.0, 1.0)
    return 0.5 + t * (1.04 - t * t * (0.87 - 0.33 * t * t))


@inner
def shade(shadow: Shadow, cos: float, sin: float, beyond: float, blur: float) -> float:
    """The share of the light that is left on the board, this far beyond the rim."""
    x, y, depth, own_blur = shadow
    edge = x * cos + y * sin - (x * sin - y * cos) ** 2 / 2
    return 1 - depth * _below((edge - beyond) / math.sqrt(blur**2 + own_blur**2))


@inner
def fit_shadow(view: View, circle: Circle, rays: Directions) -> Shadow:
    """The shadow that best explains the light that is missing beyond the rim."""
    image, background, camera = view
    x, y, radius, size = circle
    stride, count = len(rays.cos) // _RAYS, len(_BEYOND)
    cosines, sines, blurs = rays.cos[::stride], rays.sin[::stride], rays.blur[::stride]
    lit, missing = np.empty((_RAYS, count)), np.empty((_RAYS, count))
    toward_x = toward_y = 0.0
    for k in range(_RAYS):
        dx, dy = radius * cosines[k], radius * sines[k]
        u, v = project(camera, x + _LIT * dx, y + _LIT * dy)
        gain = dot(nearest(image, u, v), LUMA) + _DARK
        gain /= dot(nearest(background, u, v), LUMA) + _DARK
        deep = max(size - 2.5 * blurs[k], 0.3)
        u, v = project(camera, x + deep * dx, y + deep * dy)
        face = dot(nearest(image, u, v), LUMA)
        for j in range(count):
            beyond = 0.8 * blurs[k] + _BEYOND[j]
            u, v = project(camera, x + (size + beyond) * dx, y + (size + beyond) * dy)
            board = _below(beyond / blurs[k])
            lit[k, j] = board * gain * dot(nearest(background, u, v), LUMA)
            lack = (1 - board) * face + lit[k, j] - dot(nearest(image, u, v), LUMA)
            missing[k, j] = clip(lack, -0.1 * lit[k, j], 0.8 * lit[k, j])  # glare adds far more
            share = missing[k, j] / (lit[k, j] + _DARK)
            toward_x, toward_y = toward_x + share * cosines[k], toward_y + share * sines[k]
    length = math.hypot(toward_x, toward_y) + 1e-9
    best, most = NO_SHADOW, 0.0
    for offset in _OFFSETS:
        for blur in _BLURS:
            trial = Shadow(offset * toward_x / length, offset * toward_y / length, 1.0, blur)
            both, own = 0.0, 1.0
            for k in range(_RAYS):
                for j in range(count):
                    left = shade(trial, cosines[k], sines[k], 0.8 * blurs[k] + _BEYOND[j], blurs[k])
                    taken = lit[k, j] * (1 - left)
                    both, own = both + taken * missing[k, j], own + taken * taken
            depth = clip(both / own, 0.0, 0.7)
            if depth * (2 * both - depth * own) > most:
                best = Shadow(trial.x, trial.y, depth, blur)
                most = depth * (2 * both - depth * own)
    return best
