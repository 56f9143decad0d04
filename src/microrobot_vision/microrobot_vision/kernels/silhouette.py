"""The outline of whatever differs from the background near a guess. Lengths are in radii.

Nothing is assumed of the face, and the outline need only be roughly round. So this holds where
the rim's fit does not, and is coarser.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microrobot_vision.kernels import surface
from microrobot_vision.kernels.basics import (
    LUMA,
    Circle,
    Colour,
    OneCamera,
    View,
    clip,
    dot,
    median,
    project,
    robust_fit,
    within,
)
from microrobot_vision.kernels.jit import Doubles, Doubles2, Pixels, inner, kernel

RAYS = 48
_ANGLES = np.arange(RAYS) * 2 * math.pi / RAYS
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)
_TERMS = np.column_stack([np.ones(RAYS), _COS, _SIN])
_PRIORS = np.array([0.3, 1.0, 1.0])
_WAVES = np.exp(1j * _ANGLES)

_FIRST, _STEP, _SAMPLES = 0.3, 0.05, 30  # along a ray
_OUTSIDE = 17  # the first sample that is well beyond the rim
_SIDE = 6  # samples on each side of an edge
_PASSES = 4
_ROUND = 0.13  # how far from the circle the outline may be
_ALONG = 0.06  # and by how much that may change from ray to ray
_SPILL = 0.25  # beyond an edge, where a blur has died out and glare has not
_DARK = 8.0  # levels added before a ratio is taken
_SHADOW, _GLOW = 0.6, 1.25  # the board may be so much darker or brighter than its light says,
_DISCOUNT = 0.3  # and only this share of such a difference counts
_BURNT_OUT = 245  # levels
_LOG = np.log(np.arange(256) + _DARK)
_BINS, _BIN = 81, 0.08  # of the logarithm of the light's gain

Profiles = NDArray[np.float64]
"""(RAYS, _SAMPLES, 3): colours along each ray."""


class Silhouette(NamedTuple):
    """Bit k of a mask is for the ray at k / RAYS of a turn, anticlockwise from +x."""

    x: float  # metres on the board
    y: float
    size: float  # or 0, where nothing opaque has an outline
    outline: int  # the mask of the rays that have an edge near the circle
    free: int  # the mask of those that are on the bare board a little further out
    board: int  # the mask of those on which the board's own detail shows beyond the rim
    filled: float  # the share of the face that differs from the board
    mottled: float  # the spread of the face's brightness, as a share of the edges' height
    blur: float  # of the sharper edges, as a standard deviation
    halo: float  # the light that spills beyond the edges, as a share of their height
    roughness: float  # the edges' rms distance from the circle
    cornered: float  # the amplitude of its fourth or fifth harmonic, as a square has
    sixfold: float  # that of its sixth: how hexagonal it is
    error: float  # the centre's standard error
    pixel: float  # a pixel's width
    face: Colour  # levels
    gains: Colour  # of the light, since the background was taken


class _Edges(NamedTuple):
    """Each field has a value for each ray."""

    radius: Doubles
    height: Doubles  # levels; 0 where there is no edge
    blur: Doubles


class _Outline(NamedTuple):
    mask: int
    free: int
    blur: float
    roughness: float
    one_sided: float  # 0 for edges all round, and 1 for edges in one direction


@inner
def _sample(view: View, x: float, y: float, radius: float, now: Profiles, before: Profiles) -> None:
    image, background, camera = view
    last = _FIRST + _STEP * (_SAMPLES - 1)
    for k in range(RAYS):
        dx, dy = radius * _COS[k], radius * _SIN[k]
        u, v = project(camera, x + _FIRST * dx, y + _FIRST * dy)
        du, dv = project(camera, x + last * dx, y + last * dy)
        du, dv = (du - u) / (_SAMPLES - 1), (dv - v) / (_SAMPLES - 1)
        for j in range(_SAMPLES):
            p = clip(u + j * du, 0.0, image.shape[1] - 1.001)
            q = clip(v + j * dv, 0.0, image.shape[0] - 1.001)
            left, top = np.uint32(p), np.uint32(q)
            right, low = np.uint32(left + 1), np.uint32(top + 1)
            s, t = p - left, q - top
            a, b, c, d = (1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t
            for i in range(3):
                level = a * image[top, left, i] + b * image[top, right, i] + _DARK
                now[k, j, i] = level + c * image[low, left, i] + d * image[low, right, i]
                level = a * background[top, left, i] + b * background[top, right, i] + _DARK
                level += c * background[low, left, i] + d * background[low, right, i]
                before[k, j, i] = level


@inner
def _usual_gain(view: View) -> float:
    """The commonest in the whole image. Where robots cover half of it, the one nearer to 1."""
    image, background, _ = view
    counts = np.zeros(_BINS)
    for k in range(128):
        row, column = int(k / 128 * image.shape[0]), int(k * 0.618 % 1 * image.shape[1])
        change = _LOG[image[row, column, 1]] - _LOG[background[row, column, 1]]
        counts[int(clip(change / _BIN + _BINS / 2, 1, _BINS - 2))] += 1
    best, most = 0.0, 0.0
    for i in range(1, _BINS - 1):
        change = (i - _BINS // 2) * _BIN
        votes = (counts[i] + 0.6 * (counts[i - 1] + counts[i + 1])) / (1 + 2 * abs(change))
        if votes > most:
            best, most = change, votes
    return math.exp(best)


@inner
def _light(now: Profiles, before: Profiles, usual: float) -> Colour:
    """The gains on the board around the disc, though its neighbours may cover most of that."""
    ratios = np.empty((4, RAYS))
    for k in range(RAYS):  # on each ray, the two samples whose gain is nearest the usual one
        least = math.inf
        for j in range(_OUTSIDE - 1, _SAMPLES - 1, 2):
            b = (now[k, j, 0] + now[k, j + 1, 0]) / (before[k, j, 0] + before[k, j + 1, 0])
            g = (now[k, j, 1] + now[k, j + 1, 1]) / (before[k, j, 1] + before[k, j + 1, 1])
            r = (now[k, j, 2] + now[k, j + 1, 2]) / (before[k, j, 2] + before[k, j + 1, 2])
            off = abs(b - usual) + abs(g - usual) + abs(r - usual)
            if off < least:
                ratios[0, k], ratios[1, k], ratios[2, k], least = b, g, r, off
        ratios[3, k] = least
    limit, count = min(median(ratios[3], RAYS), ratios[3].min() + 0.6 * usual), 0
    for k in range(RAYS):
        if ratios[3, k] <= limit:
            for i in range(3):
                ratios[i, count] = ratios[i, k]
            count += 1
    return median(ratios[0], count), median(ratios[1], count), median(ratios[2], count)


@inner
def _differences(
    now: Profiles, before: Profiles, gains: Colour, pixel: float, change: Doubles2
) -> None:
    """How many levels each sample is from the board, with less weight on a mere shadow."""
    brighter, span = np.empty(_SAMPLES), int(clip(pixel / _STEP + 0.5, 1, 3))
    for k in range(RAYS):
        for j in range(_SAMPLES):
            seen = now[k, j, 0], now[k, j, 1], now[k, j, 2]
            lit = gains[0] * before[k, j, 0], gains[1] * before[k, j, 1], gains[2] * before[k, j, 2]
            squared = dot(lit, lit)
            brighter[j] = dot(seen, lit) / squared - 1
            shade = clip(brighter[j] + 1, _SHADOW, _GLOW)
            shade += _DISCOUNT * (1 - shade)
            left = dot(seen, seen) - shade * (2 * dot(seen, lit) - shade * squared)
            change[k, j] = math.sqrt(max(left, 0.0) / 3)
        for j in range(
            span, _OUTSIDE - 2
        ):  # from white to black, a pattern passes the board's grey
            if brighter[j - span] * brighter[j + span] < 0:
                change[k, j] = max(change[k, j], min(change[k, j - span], change[k, j + span]))


@inner
def _noise(change: Doubles2) -> float:
    """The difference that the bare board has, on the calmest rays."""
    levels, calmest = np.empty(RAYS), math.inf
    for k in range(RAYS):
        levels[k] = change[k, _OUTSIDE + 1 : _OUTSIDE + 7].mean()
        for j in range(_OUTSIDE - 1, _OUTSIDE + 3):  # amid other discs, only the corners show
            calmest = min(calmest, change[k, j] + change[k, j + 1])
    return min(median(levels, RAYS), 2 * levels.min(), 2 * calmest + 6) + 1


@inner
def _find_edges(
    change: Doubles2, before: Profiles, size: float, reach: float, pixel: float, noise: float
) -> _Edges:
    """On each ray, the outermost fall of the difference that is not slight beside the steepest."""
    table, sums, falls = np.zeros((3, RAYS)), np.zeros(_SAMPLES + 1), np.zeros(_SAMPLES + 1)
    edges, width = _Edges(table[0], table[1], table[2]), int(clip(1.2 * pixel / _STEP, 2, 4))
    first = max(int((size - reach - _FIRST) / _STEP + 1), width + 1)
    last = min(int((size + reach - _FIRST) / _STEP + 1), _SAMPLES - _SIDE)
    for k in range(RAYS):
        for j in range(_SAMPLES):
            sums[j + 1] = sums[j] + change[k, j]
        steepest = 0.0
        for j in range(first - 1, last + 2):  # between the samples j - 1 and j
            falls[j] = (2 * sums[j] - sums[j - width] - sums[j + width]) / width
            steepest = max(steepest, falls[j])
        for j in range(last, first - 1, -1):
            if falls[j] <= 0.3 * steepest or falls[j] < max(falls[j - 1], falls[j + 1]):
                continue
            inside, outside, detail = 0.0, math.inf, 0.0
            for i in range(_SIDE):
                inside = max(inside, change[k, max(j - 1 - i, 0)])
                outside = min(outside, max(change[k, j + i], change[k, j + max(i - 1, 0)]))
                detail = max(detail, abs(before[k, j + i, 1] - before[k, j, 1]))
            if detail > 0.3 * inside:  # a finger may have just the colour of one trace
                outside = (sums[j + _SIDE] - sums[j + 1]) / (_SIDE - 1)
            if outside < 0.4 * inside and inside - outside > 3 * noise:
                bend = 2 * falls[j] - falls[j - 1] - falls[j + 1] + 1e-9
                place = j - 0.5 + (falls[j + 1] - falls[j - 1]) / (2 * bend)
                edges.radius[k], edges.height[k] = _FIRST + _STEP * place, inside - outside
                slope = 0.0
                for i in range(j - 1, j + 2):
                    slope = max(slope, (change[k, i - 1] - change[k, i]) / _STEP)
                edges.blur[k] = inside / (math.sqrt(2 * math.pi) * slope + 1e-9)
                break
    return edges


@inner
def _keep_on_circle(edges: _Edges, misses: Doubles) -> int:
    """Drop the edges that are off the circle, or only cross it. Gives how many are left."""
    near = np.empty(RAYS, np.bool_)
    for k in range(RAYS):
        near[k] = edges.height[k] > 0 and abs(misses[k]) < _ROUND
    count = 0
    for k in range(RAYS):
        along = False
        for other in k - 1, (k + 1) % RAYS:
            along |= near[other] and abs(misses[k] - misses[other]) < _ALONG
        edges.height[k] *= near[k] and along
        count += edges.height[k] > 0
    return count


@inner
def _board_shows(now: Profiles, before: Profiles, gain: float) -> int:
    """The mask of the rays around which the image has the background's detail, in any light."""
    sums, mask = np.zeros((3, RAYS)), 0
    for k in range(RAYS):
        for j in range(_OUTSIDE, _SAMPLES - 4):
            for ray, place in (k, j + 2), ((k + 1) % RAYS, j):
                if max(now[k, j, 1], now[ray, place, 1]) < _BURNT_OUT + _DARK:
                    a = now[k, j, 1] - now[ray, place, 1]
                    b = before[k, j, 1] - before[ray, place, 1]
                    sums[0, k], sums[1, k] = sums[0, k] + a * b, sums[1, k] + a * a
                    sums[2, k] += b * b
    for k in range(RAYS):
        both, own = sums[0, k] + sums[0, k - 1], sums[1, k] + sums[1, k - 1]
        board = sums[2, k] + sums[2, k - 1]
        if board > 1000 and both > 0.25 * gain * board and both**2 > 0.25 * own * board:
            mask |= 1 << k
    return mask


@inner
def _is_ghost(now: Profiles, before: Profiles, edges: _Edges) -> bool:
    """Whether the outline is that of something in the background, which has since gone."""
    own = board = 0.0
    for i in range(3):
        a = b = 0.0
        for k in range(RAYS):
            if edges.height[k]:
                j = int((edges.radius[k] - _FIRST) / _STEP + 0.5)
                a += now[k, j - 2, i] - now[k, j + 2, i]
                b += before[k, j - 2, i] - before[k, j + 2, i]
        own, board = own + a * a / 3, board + b * b / 3
    return board > max(own, (0.3 * edges.height.sum()) ** 2)


@inner
def _harmonic(edges: _Edges, misses: Doubles, corners: int) -> float:
    """The amplitude with which the edges leave the circle so many times a turn."""
    total, count = 0j, 0
    for k in range(RAYS):
        if edges.height[k]:
            total += clip(misses[k], -0.2, 0.2) * _WAVES[corners * k % RAYS]
            count += 1
    return 2 * abs(total) / max(count, 1)


@inner
def _survey_face(now: Profiles, change: Doubles2, size: float, least: float) -> tuple[float, float]:
    """The share that differs from the board, and the standard deviation of its levels."""
    samples = int(0.5 * size / _STEP)
    count, filled, total, squares = RAYS * samples, 0, 0.0, 0.0
    for k in range(RAYS):
        for j in range(samples):
            filled += change[k, j] > least
            total, squares = total + now[k, j, 1], squares + now[k, j, 1] ** 2
    return filled / count, math.sqrt(max(squares / count - (total / count) ** 2, 0.0))


@inner
def _survey_outline(edges: _Edges, misses: Doubles, change: Doubles2, least: float) -> _Outline:
    mask = free = count = 0
    squares, toward, blurs = 0.0, 0j, np.empty(RAYS)
    for k in range(RAYS):
        free |= (change[k, _OUTSIDE + 3 :].mean() < least) << k
        if edges.height[k]:
            mask, blurs[count], count = mask | 1 << k, edges.blur[k], count + 1
            squares, toward = squares + misses[k] ** 2, toward + _WAVES[k]
    return _Outline(
        mask, free, median(blurs, count), math.sqrt(squares / count), abs(toward) / count
    )


@inner
def _halo(now: Profiles, before: Profiles, gains: Colour, edges: _Edges) -> float:
    """The levels by which the board is brighter just beyond the usual edge than far from it."""
    spills, count = np.empty(RAYS), 0
    for k in range(RAYS):
        if edges.height[k]:
            near = min(int((edges.radius[k] + _SPILL - _FIRST) / _STEP + 0.5), _SAMPLES - 1)
            spills[count] = now[k, near, 1] - gains[1] * before[k, near, 1]
            spills[count] -= max(now[k, -1, 1] - gains[1] * before[k, -1, 1], 0.0)
            count += 1
    return median(spills, count)


@inner
def _nothing(x: float, y: float, board: int, pixel: float) -> Silhouette:
    o, black = 0.0, (0.0, 0.0, 0.0)
    return Silhouette(x, y, o, 0, 0, board, o, o, o, o, o, o, o, o, pixel, black, black)


@kernel
def fit_silhouette(
    image: Pixels, background: Pixels, cameras: OneCamera, guess: Circle
) -> Silhouette:
    """The outline of the disc whose centre is within a third of a radius of the guess."""
    camera = cameras[0]
    view = View(image, background, camera)
    x, y, radius, size = guess
    u, v = project(camera, x, y)
    (a, b), (c, d) = project(camera, x + radius, y), project(camera, x, y + radius)
    pixel = 1 / math.sqrt(abs((a - u) * (d - v) - (b - v) * (c - u)))
    now, before = np.empty((RAYS, _SAMPLES, 3)), np.empty((RAYS, _SAMPLES, 3))
    change, spreads, limits = np.empty((RAYS, _SAMPLES)), np.empty(RAYS), np.full(RAYS, _ROUND)
    usual, board = _usual_gain(view), 0
    for done in range(_PASSES):
        _sample(view, x, y, radius, now, before)
        gains = _light(now, before, usual)
        _differences(now, before, gains, pixel, change)
        noise = _noise(change)
        if not done:
            board = _board_shows(now, before, dot(gains, LUMA))
        edges = _find_edges(change, before, size, 0.25 if done else 0.4, pixel, noise)
        for k in range(RAYS):
            reach = radius * (edges.radius[k] + _STEP)
            u, v = project(camera, x + reach * _COS[k], y + reach * _SIN[k])
            edges.height[k] *= within(image, u, v)
            spreads[k] = _STEP if edges.height[k] else math.inf
        fit, misses, _ = robust_fit(
            _TERMS.copy(), edges.radius - 1, spreads, limits, _PRIORS.copy()
        )
        x, y, size = x + radius * fit[1], y + radius * fit[2], clip(1 + fit[0], 0.7, 1.3)
        cornered = max(_harmonic(edges, misses, 4), _harmonic(edges, misses, 5))
        count, settled = (
            _keep_on_circle(edges, misses),
            math.hypot(fit[1], fit[2]) < 0.05 + 0.01 * done,
        )
        if count < RAYS / 6 or settled:
            break
    if (
        count < RAYS / 6
        or not settled
        or not math.hypot(x - guess.x, y - guess.y) < 0.6 * radius
        or _is_ghost(now, before, edges)
        or surface.is_transparent(view, x, y, radius, dot(gains, LUMA))
    ):
        return _nothing(x, y, board, pixel)
    height = edges.height.sum() / count
    least = max(0.15 * height, 2 * noise)  # a difference that is not the bare board's
    filled, spread = _survey_face(now, change, size, least)
    outline = _survey_outline(edges, misses, change, least)
    # Neighbouring rays err alike, so there are far fewer independent edges than rays.
    error = math.hypot(outline.roughness, 0.3 * pixel) * math.sqrt(16 / count)
    return Silhouette(
        x=x,
        y=y,
        size=size,
        outline=outline.mask,
        free=outline.free,
        board=board,
        filled=filled,
        mottled=spread / height,
        blur=outline.blur,
        halo=_halo(now, before, gains, edges) / height,
        roughness=outline.roughness,
        cornered=cornered,
        sixfold=_harmonic(edges, misses, 6),
        error=error / (1 - 0.9 * outline.one_sided),
        pixel=pixel,
        face=surface.rim_colour(view, x, y, 0.65 * radius),
        gains=gains,
    )
