"""The edge on each of a rim's rays, and how far it can be trusted. Lengths are in radii."""

import math
from typing import NamedTuple

import numpy as np

from microrobot_vision.kernels import edge
from microrobot_vision.kernels.basics import (
    Circle,
    Colour,
    View,
    between,
    clip,
    dot,
    median,
    nearest,
    project,
    within,
)
from microrobot_vision.kernels.jit import Doubles, inlined, inner
from microrobot_vision.kernels.shadow import Shadow, shade

RAYS = 64
ANGLES = (np.arange(RAYS) + 0.37) * 2 * math.pi / RAYS
COS, SIN = np.cos(ANGLES), np.sin(ANGLES)

_CLEAR = 2.5  # an edge must explain this many times what it leaves
_ROUND = 0.025  # how far from the circle a sharp rim may be


class Light(NamedTuple):
    """How a robot is lit. Levels are those of the mix of channels."""

    mix: Colour  # each channel's weight
    gain: float  # of the light, since the background was taken
    face: float  # levels
    is_shaded: bool  # the face darkens or brightens toward its rim
    shadow_x: float  # toward the robot's shadow; the length is the levels that it takes, or 0
    shadow_y: float


class Rays(NamedTuple):
    """Each field has a value for each ray."""

    blur: Doubles  # the standard deviation to measure at
    shift: Doubles  # of the edge, outward
    spread: Doubles  # its standard deviation; infinite where there is no clear edge
    limit: Doubles  # how far off the circle it may be
    pull: Doubles  # the shift that the board's own slope may have caused
    wider: Doubles  # the share by which the blur is wider than `blur`
    trust: Doubles  # from 0 to 1, that the edge is the robot's own
    misfit: Doubles  # against a plain robot on the board, as a share of its contrast
    left: Doubles  # the sum of squared levels that the edge leaves unexplained
    clarity: Doubles  # how many times that would be left with no edge
    doubt: Doubles  # how far the robot's shadow may have moved the edge


@inlined
def new_rays() -> Rays:
    """Not yet filled in. The fields share one allocation."""
    t = np.empty((11, RAYS))
    return Rays(t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7], t[8], t[9], t[10])


@inner
def measure(view: View, circle: Circle, light: Light, shadow: Shadow, rays: Rays) -> None:
    """Fill in the rays, each at its own `blur`."""
    image, background, camera = view
    x, y, radius, size = circle
    ray, sharpest, contrast = np.empty((edge.ROWS, edge.SAMPLES)), rays.blur.min(), 1.0
    for k in range(RAYS):
        blur, step = rays.blur[k], rays.blur[k] / edge.PER_BLUR
        dx, dy = radius * COS[k], radius * SIN[k]
        u, v = project(camera, x + size * dx, y + size * dy)
        du, dv = project(camera, x + (size + step) * dx, y + (size + step) * dy)
        du, dv, end = du - u, dv - v, edge.SAMPLES / 2
        rays.shift[k] = rays.spread[k] = rays.pull[k] = rays.wider[k] = rays.trust[k] = 0.0
        rays.left[k] = rays.clarity[k] = rays.doubt[k] = 0.0
        rays.misfit[k] = math.inf
        if not (
            within(image, u - end * du, v - end * dv) and within(image, u + end * du, v + end * dv)
        ):
            continue
        misfit = 0.0
        for j in range(edge.SAMPLES):
            p, q = u + edge.PLACES[j] * du, v + edge.PLACES[j] * dv
            now, before = between(image, p, q, light.mix), between(background, p, q, light.mix)
            if shadow.depth:
                before *= shade(shadow, COS[k], SIN[k], edge.PLACES[j] * step, blur)
            ray[edge.IMAGE, j], ray[edge.BOARD, j] = now, before
            board = light.gain * before
            misfit += (now - board - edge.INSIDE[j] * (light.face - board)) ** 2
            contrast += (light.face - board) ** 2 / RAYS
        found = edge.fit_edge(ray, light.gain, light.is_shaded)
        rays.shift[k], rays.spread[k] = step * found.shift, step**2 / found.weight
        rays.wider[k] = found.wider
        rays.pull[k] = clip(found.pull * sharpest**2 / step, -sharpest, sharpest)
        rays.left[k] = found.left
        rays.misfit[k] = misfit
        rays.clarity[k] = found.left_without / (found.left + edge.SAMPLES)

        # The edge of the robot's shadow is softer than the rim, and not of the face's level.
        rays.trust[k] = edge.opacity(ray) / (1 + (max(found.wider, 0.0) / 0.5) ** 2)
        inside = (ray[edge.IMAGE, 1] + ray[edge.IMAGE, 2]) / 2
        outside = ray[edge.IMAGE, edge.SAMPLES - 2]
        if not light.is_shaded:
            deeper = edge.PLACES[0] - 0.12 / step
            face = dot(nearest(image, u + deeper * du, v + deeper * dv), light.mix)
            slack = 0.04 * (inside - outside) ** 2 + 9
            rays.trust[k] *= slack / (
                slack + min(abs(inside - face), abs(inside - light.face)) ** 2
            )

        rays.doubt[k] = _shadow_share(light, k, outside) * blur * (0.15 if shadow.depth else 1.0)
    _weigh(rays, contrast)


@inlined
def _shadow_share(light: Light, k: int, outside: float) -> float:
    """The shadow's part in the step on ray k. Blur mixes its edge with the rim."""
    dark = light.shadow_x * COS[k] + light.shadow_y * SIN[k]
    dark += 0.3 * math.sqrt(light.shadow_x**2 + light.shadow_y**2)
    return clip(2 * dark / (abs(light.face - outside) + 1), 0.0, 1.5)


@inner
def _weigh(rays: Rays, contrast: float) -> None:
    """Give each edge its `spread` and `limit`, now that the usual noise is known."""
    usual = median(rays.left, RAYS)
    for k in range(RAYS):
        noise = (rays.left[k] + 0.5 * usual + 1) / (edge.SAMPLES - 5)
        spread = math.sqrt(noise * rays.spread[k] + (0.04 * rays.blur[k]) ** 2)
        spread = spread / (0.2 + 0.8 * rays.trust[k]) + 3 * rays.doubt[k]
        rays.spread[k] = spread if rays.clarity[k] > _CLEAR else math.inf
        rays.limit[k] = max(_ROUND, 0.7 * rays.blur[k]) + rays.doubt[k]
        rays.misfit[k] /= contrast
