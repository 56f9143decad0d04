"""The rim of the disc near a guess: which starts to try, and which result to keep."""

import math
from typing import NamedTuple

from microrobot_vision.kernels import surface
from microrobot_vision.kernels.basics import (
    Circle,
    Colour,
    OneCamera,
    View,
    clip,
    dot,
    project,
    within,
)
from microrobot_vision.kernels.capture import Contrast, capture
from microrobot_vision.kernels.circle import Blur, Rim, Start, no_rim, refine
from microrobot_vision.kernels.habit import Habit
from microrobot_vision.kernels.jit import Pixels, inlined, inner, kernel
from microrobot_vision.kernels.rays import Light
from microrobot_vision.kernels.shadow import NO_SHADOW, Shadow
from microrobot_vision.kernels.surface import Surroundings

_MIN_BLUR = 0.75  # pixels
_SHARP, _SMEARED = 0.04, 0.14  # blurs to begin with, in radii
_DEEPEST_SHADOW, _FAINTEST_SHADOW = 0.6, 0.07
_CONVINCING, _PASSABLE, _HOPELESS = 0.6, 0.4, 0.2  # merits

_UNSPOILT = 0.95  # of the rim
_MIN_HUE_CONTRAST = 12.0  # levels
_MIN_OWN_HUE = 0.3  # of that contrast
# The votes a ray that make a circle worth refining.
_VOTES_WHERE_EXPECTED, _VOTES_ELSEWHERE, _VOTES_AFTER_ALL = 0.05, 0.07, 0.13

_AS_BEFORE, _AS_SMEARED, _BY_ITS_RIM = range(3)


class Guess(NamedTuple):
    """Where a disc may be, and what its robot was like of late. Zeros say nothing of that."""

    x: float  # metres on the board
    y: float
    radius: float  # a robot's, in metres
    size: float  # this and the next two are from its last `RimFit`
    merit: float
    habit: Habit
    steady: bool  # the place is likely to be right within the blur


class RimFit(NamedTuple):
    """Lengths are in radii. Where there is no opaque disc, the shares are 0.

    It repeats a `Rim` and does not hold one, as each named tuple costs Python a microsecond.
    """

    x: float  # metres on the board
    y: float
    size: float
    clear: float  # the share of the rim that is a clear edge on the circle
    support: float  # that, and the share where the robot is rightly the colour of the board
    sharpest: float  # the least blur in any direction, as a standard deviation
    error: float  # the centre's standard error
    sixfold: float  # the amplitude of the rim's sixth harmonic: how hexagonal it is
    merit: float  # from 0 to 1
    habit: Habit
    pixel: float  # a pixel's width
    face: Colour  # levels
    gains: Colour  # of the light, since the background was taken


@inlined
def _start(guess: Guess, least_blur: float) -> Start:
    habit = guess.habit
    blur = Blur(habit.blur_mean, habit.blur_cos2, habit.blur_sin2)
    shadow = Shadow(habit.shadow_x, habit.shadow_y, habit.shadow_depth, habit.shadow_blur)
    return Start(blur if blur.mean else Blur(_SHARP**2, 0.0, 0.0), shadow, least_blur, guess.size)


@inner
def _fit_from(view: View, circle: Circle, around: Surroundings, start: Start) -> Rim:
    """Refine a circle, in the mix of channels that suits its face and its shadow."""
    x, y, radius, size = circle
    rim = no_rim(x, y)
    if surface.is_transparent(view, x, y, radius, around.gain):
        return rim
    shaded = surface.is_shaded(view, x, y, radius * min(size, 1.0))
    face = surface.rim_colour(view, x, y, (0.88 if shaded else 0.75) * radius)
    for _again in range(2):
        dx, dy = surface.own_shadow(view, x, y, radius * min(size, 1.0))
        shadowed = math.hypot(dx, dy) > _FAINTEST_SHADOW
        mix = surface.best_mix(face, around.colour, around.detail, _DEEPEST_SHADOW * shadowed)
        darkens = abs(dot(around.colour, mix)) * shadowed
        light = Light(mix, around.gain, dot(face, mix), shaded, dx * darkens, dy * darkens)
        rim = refine(view, Circle(x, y, radius, size), light, start)
        # Seen from off its centre, a dark robot's blur looks like a shadow.
        if not shadowed or rim.clear < 0.3 or math.hypot(rim.x - x, rim.y - y) < 0.04 * radius:
            break
        x, y, size = rim.x, rim.y, rim.size
        start = Start(rim.blur, rim.shadow, start.least_blur, start.known_size)
    return rim


@inlined
def _search(view: View, guess: Guess, around: Surroundings, start: Start, best: Rim) -> Rim:
    """Capture and refine circles in up to three ways, until the best is good enough."""
    x, y, radius = guess.x, guess.y, guess.radius
    enough = clip(0.85 * guess.merit, _PASSABLE, _CONVINCING) if guess.merit else _CONVINCING
    votes = _VOTES_WHERE_EXPECTED if guess.size else _VOTES_ELSEWHERE
    for attempt in range(3):
        if best.merit > enough or (attempt and best.support > 0.75 and best.merit > _PASSABLE):
            break
        if attempt and best.merit < _HOPELESS:
            votes = _VOTES_AFTER_ALL
        smeared = attempt == _AS_SMEARED
        if attempt == _BY_ITS_RIM:
            face = surface.rim_colour(view, x, y, 0.85 * radius)
        else:
            face = surface.face_colour(view, x, y, 0.6 * radius)
        deepest = 0.0 if smeared else _DEEPEST_SHADOW
        mix = surface.best_mix(face, around.colour, around.detail, deepest)
        contrast = Contrast(mix, around.gain, dot(face, mix), smeared)
        circles = capture(view, Circle(x, y, radius, 1.0), contrast, votes)
        if attempt != _AS_BEFORE:
            blur = _SMEARED if smeared else _SHARP
            start = Start(Blur(blur**2, 0.0, 0.0), NO_SHADOW, start.least_blur, guess.size)
        tried = False
        for found_x, found_y, size in circles:
            if best.merit <= _CONVINCING and (guess.size or not tried or best.merit > _HOPELESS):
                tried = True
                rim = _fit_from(view, Circle(found_x, found_y, radius, size), around, start)
                best = rim if rim.merit > best.merit else best
    return best


@inlined
def _refit_by_hue(view: View, radius: float, around: Surroundings, start: Start, best: Rim) -> Rim:
    """Glare that misleads in brightness leaves a coloured robot's hue alone."""
    face = surface.rim_colour(view, best.x, best.y, 0.7 * radius)
    mix, contrast = surface.hue_mix(face, around.colour)
    # A face with no hue of its own looks just like a shadow on a coloured board.
    if contrast > _MIN_HUE_CONTRAST and dot(face, mix) > _MIN_OWN_HUE * contrast:
        light = Light(mix, around.gain, dot(face, mix), False, 0.0, 0.0)
        start = Start(best.blur, NO_SHADOW, start.least_blur, start.known_size)
        rim = refine(view, Circle(best.x, best.y, radius, best.size), light, start)
        return rim if rim.merit > best.merit else best
    return best


@kernel
def fit_rim(image: Pixels, background: Pixels, cameras: OneCamera, guess: Guess) -> RimFit:
    """The rim of the disc whose centre is within half a radius of the guess."""
    # Python passes the images apart: in a named tuple, Numba would take only read-only ones.
    camera = cameras[0]
    view = View(image, background, camera)
    x, y, radius = guess.x, guess.y, guess.radius
    u, v = project(camera, x, y)
    (a, b), (c, d) = project(camera, x + radius, y), project(camera, x, y + radius)
    pixel = 1 / math.sqrt(abs((a - u) * (d - v) - (b - v) * (c - u)))
    best, around = no_rim(x, y), surface.surroundings(view, x, y, radius)
    start = _start(guess, _MIN_BLUR * pixel)
    if guess.steady:
        rim = _fit_from(view, Circle(x, y, radius, guess.size), around, start)
        if rim.merit > _HOPELESS and math.hypot(rim.x - x, rim.y - y) < 0.08 * radius:
            best = rim
    if best.merit or (
        within(image, u, v) and not surface.is_transparent(view, x, y, radius, around.gain)
    ):
        best = _search(view, guess, around, start, best)
    if best.merit and (best.merit < _CONVINCING or best.support < _UNSPOILT):
        best = _refit_by_hue(view, radius, around, start, best)
    return RimFit(
        x=best.x,
        y=best.y,
        size=best.size,
        clear=best.clear,
        support=best.support,
        sharpest=best.sharpest,
        error=best.error,
        sixfold=best.sixfold,
        merit=best.merit,
        habit=Habit(*(best.blur[:] + best.shadow[:])),
        pixel=pixel,
        face=surface.rim_colour(view, best.x, best.y, 0.65 * radius),
        gains=surface.light_at(view, best.x, best.y, 1.25 * radius),
    )
