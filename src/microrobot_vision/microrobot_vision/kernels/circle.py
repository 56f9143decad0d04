"""A circle through the rays' edges, fitted in turn with its blur and its shadow.

Lengths are in radii, on the board, where the rim is round whatever the perspective.
"""

import math
from typing import NamedTuple

import numpy as np

from microrobot_vision.kernels.basics import Circle, View, clip, robust_fit
from microrobot_vision.kernels.jit import Doubles, inlined, inner
from microrobot_vision.kernels.rays import ANGLES, COS, RAYS, SIN, Light, Rays, measure, new_rays
from microrobot_vision.kernels.shadow import NO_SHADOW, Directions, Shadow, fit_shadow

_PASSES = 8
_MAX_BLUR = 0.22
_SHADOW_MIXES = 0.05  # with more blur than this, a shadow must be modelled
_STEADY_SIZE = 0.005  # how well a robot's size is known, which matters where half its rim is spoilt

# The terms of the fit to the edges: the board's pull on them, the size, and the centre's shift.
_PULL, _SIZE, _X, _Y = range(4)
_CIRCLE_TERMS = np.column_stack([np.zeros(RAYS), np.ones(RAYS), COS, SIN])
_CIRCLE_PRIORS = np.array([0.5, 0.2, 0.5, 0.5])

_MEAN, _COS2, _SIN2 = range(3)  # the terms of the fit to the blur, as in `Blur`
_BLUR_TERMS = np.column_stack([np.ones(RAYS), np.cos(2 * ANGLES), np.sin(2 * ANGLES)])
_BLUR_PRIORS = np.array([10.0, 0.03, 0.03])

_COS6, _SIN6 = np.cos(6 * ANGLES), np.sin(6 * ANGLES)


class Blur(NamedTuple):
    """Its variance in the direction a is `mean + cos2 * cos(2a) + sin2 * sin(2a)`."""

    mean: float
    cos2: float
    sin2: float


class Start(NamedTuple):
    """What a fit begins with."""

    blur: Blur
    shadow: Shadow
    least_blur: float  # a standard deviation
    known_size: float  # the robot's of late, or 0


class Rim(NamedTuple):
    """A fitted circle. `rim.RimFit` says what the numbers mean."""

    x: float
    y: float
    size: float
    clear: float
    support: float
    sharpest: float
    error: float
    sixfold: float
    merit: float
    blur: Blur
    shadow: Shadow


class _Quality(NamedTuple):
    """How well the edges lie on a circle."""

    clear: float
    faint: float  # the share of the rim where the robot is rightly the colour of the board
    sixfold: float
    merit: float


@inner
def no_rim(x: float, y: float) -> Rim:
    return Rim(x, y, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, Blur(0.0, 0.0, 0.0), NO_SHADOW)


@inner
def refine(view: View, circle: Circle, light: Light, start: Start) -> Rim:
    """Measure the edges and fit the circle, its blur and its shadow, until they settle."""
    x, y, radius, size = circle
    shadowed = light.shadow_x != 0 or light.shadow_y != 0
    shadow = start.shadow if shadowed else NO_SHADOW
    usual_size, priors = start.known_size or size, _CIRCLE_PRIORS.copy()
    if abs(size - start.known_size) < 0.15:
        priors[_SIZE] = _STEADY_SIZE
    rays, terms = new_rays(), _CIRCLE_TERMS.copy()
    for k in range(RAYS):
        variance = start.blur.mean + start.blur.cos2 * _BLUR_TERMS[k, _COS2]
        variance += start.blur.sin2 * _BLUR_TERMS[k, _SIN2]
        rays.blur[k] = math.sqrt(max(variance, start.least_blur**2))
    for done in range(_PASSES):
        measure(view, Circle(x, y, radius, size), light, shadow, rays)
        for k in range(RAYS):
            # Blur along a curved rim draws it in, so a smeared disc is narrower than round.
            drawn_in = rays.blur[(k + RAYS // 4) % RAYS] ** 2 / 2
            rays.shift[k] += size - usual_size + drawn_in
            terms[k, _PULL] = rays.pull[k]
        fit, misses, error = robust_fit(terms, rays.shift, rays.spread, rays.limit, priors)
        grown, size = usual_size + fit[_SIZE] - size, clip(usual_size + fit[_SIZE], 0.6, 1.4)
        x, y = x + radius * fit[_X], y + radius * fit[_Y]
        clear, faint, sixfold, merit = _judge(rays, misses)
        if clear < min(0.15 + 0.06 * done, 0.3):
            break
        moved = (math.hypot(fit[_X], fit[_Y]) + abs(grown) / 3) / rays.blur.min()
        change, mismatch = _adapt_blur(rays, start.least_blur)
        depth, shadow = shadow.depth, NO_SHADOW
        if shadowed and rays.blur.max() > _SHADOW_MIXES:
            shadow = fit_shadow(view, Circle(x, y, radius, size), Directions(COS, SIN, rays.blur))
            change = max(change, 2 * abs(shadow.depth - depth))
        if change < 0.15 + 0.03 * done and moved * (mismatch + 0.05) < 0.02 + 0.005 * done:
            break
    blur = _harmonics(rays)
    merit /= 1 + ((size - 1) / 0.15) ** 2
    sharpest = rays.blur.min()
    return Rim(x, y, size, clear, clear + faint, sharpest, error, sixfold, merit, blur, shadow)


@inlined
def _harmonics(rays: Rays) -> Blur:
    mean = cos2 = sin2 = 0.0
    for k in range(RAYS):
        variance = rays.blur[k] ** 2 / RAYS
        mean += variance
        cos2 += 2 * variance * _BLUR_TERMS[k, _COS2]
        sin2 += 2 * variance * _BLUR_TERMS[k, _SIN2]
    return Blur(mean, cos2, sin2)


@inner
def _judge(rays: Rays, misses: Doubles) -> _Quality:
    merit = clear = faint = cosine = sine = 0.0
    for k in range(RAYS):
        if rays.spread[k] < math.inf:
            off = misses[k] / rays.limit[k]
            clear += abs(off) < 1
            merit += rays.trust[k] / (1 + 4 * off * off)
            cosine, sine = cosine + misses[k] * _COS6[k], sine + misses[k] * _SIN6[k]
        elif rays.misfit[k] < 0.15:
            faint += 1
    sixfold = 2 * math.hypot(cosine, sine)
    return _Quality(clear / RAYS, faint / RAYS, sixfold / RAYS, (merit + 0.3 * faint) / RAYS)


@inner
def _adapt_blur(rays: Rays, least: float) -> tuple[float, float]:
    """Motion adds to the blur along its own direction.

    Gives the largest change, and how far off the blur was, as shares.
    """
    values, spreads, limits = np.empty(RAYS), np.empty(RAYS), np.empty(RAYS)
    for k in range(RAYS):
        variance = rays.blur[k] ** 2
        values[k] = variance * ((1 + rays.wider[k]) ** 2 - 1)
        spreads[k] = 0.3 * variance if rays.spread[k] < math.inf else math.inf
        limits[k] = 3 * variance
    fit = robust_fit(_BLUR_TERMS.copy(), values, spreads, limits, _BLUR_PRIORS.copy()).coefficients
    change = 0.0
    for k in range(RAYS):
        old = rays.blur[k]
        variance = old**2 + fit[_MEAN] + fit[_COS2] * _BLUR_TERMS[k, _COS2]
        variance += fit[_SIN2] * _BLUR_TERMS[k, _SIN2]
        new = clip(math.sqrt(max(variance, 0.25 * old**2)), least, max(_MAX_BLUR, least))
        rays.blur[k], change = new, max(change, abs(new / old - 1))
    mismatch = abs(fit[_MEAN]) / (2 * rays.blur.min() ** 2)  # where the blur is at its limit
    return change, max(change, min(mismatch, 0.4))
