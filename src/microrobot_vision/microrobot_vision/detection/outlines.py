"""Whether a silhouette is a disc's. A fingertip's is open on one side, and glare's is soft."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from microrobot_core.geometry import Point

if TYPE_CHECKING:
    from microrobot_vision.kernels.silhouette import Silhouette

MAX_SIZE_ERROR = 0.2
FULL = 0.85  # of the rays

_RAYS = 48  # as in the kernel, which is slow to import
_MAX_GAP = 10  # rays; a disc that touches makes one of 5 to 8, and a finger one of 14 or more
_MIN_OUTLINE, _MIN_AMONG_OTHERS = 0.55, 0.25  # of the rays
_MAX_HALO = 0.09
_PATTERNED = 0.35
_MIN_FILLED, _SOLID = 0.4, 0.75  # of the face
_MAX_ROUGHNESS, _MAX_CORNERED, _MAX_SIXFOLD = 0.07, 0.06, 0.03  # radii
_TOUCHING = 1.6, 2.6  # radii between two centres
_HIDDEN_BY_ONE = math.radians(38)  # to each side
_BURNT_OUT, _PALE = 250, 100  # levels


def most_blur(face: tuple[float, ...], pixel: float) -> float:
    """In radii. Glare is softer than a robot, though less so where it burns the image out."""
    if min(face) > _BURNT_OUT:
        return 0.085 + 0.6 * pixel
    return min(0.11 + 1.2 * pixel, 0.2)


def is_round(found: Silhouette) -> bool:
    """Whether it is solid, sharp, and of a disc's size and shape, as far as its outline goes."""
    return (
        abs(found.size - 1) < MAX_SIZE_ERROR
        and found.outline.bit_count() >= _MIN_AMONG_OTHERS * _RAYS
        and (found.filled >= _MIN_FILLED or share(found.outline) >= FULL)
        and not is_glare(found)
        and found.roughness < _MAX_ROUGHNESS
        and not is_polygon(found)
    )


def is_glare(found: Silhouette) -> bool:
    """Glare is pale. A silhouette's edges seem sharper than a rim's, so its limit is lower."""
    if min(found.face) > _PALE and found.blur > 0.08 + 0.5 * found.pixel:
        return True
    return found.blur > most_blur(found.face, found.pixel) or found.halo > _MAX_HALO


def is_polygon(found: Silhouette, rim_sixfold: float = 0.0) -> bool:
    """The rim's fit, where there is one, is a second measure of how hexagonal it is."""
    noise = 0.45 * found.pixel  # a small disc's outline wavers by so much
    if found.cornered > max(_MAX_CORNERED, 2 * noise):
        return True
    # A pattern that reaches the edge dents the outline, and parts are of one colour.
    sixfold = max(found.sixfold, rim_sixfold / 1.25)
    return found.mottled < _PATTERNED and sixfold > max(_MAX_SIXFOLD, noise)


def share(mask: int) -> float:
    return mask.bit_count() / _RAYS


def is_closed(mask: int, touched: int = 0) -> bool:
    """Whether the rays of a mask go all the way round, but for small gaps and those `touched`."""
    if share(mask | touched) < _MIN_OUTLINE or not mask:
        return False
    first = (mask & -mask).bit_length() - 1
    gap = unexplained = 0
    for ray in range(first + 1, first + _RAYS + 1):
        if not mask >> ray % _RAYS & 1:
            gap, unexplained = gap + 1, unexplained + (not touched >> ray % _RAYS & 1)
        elif gap > _MAX_GAP and unexplained > 0.15 * gap:
            return False
        else:
            gap = unexplained = 0
    return True


def stands_alone(found: Silhouette, touched: int = 0) -> bool:
    """Whether its outline is closed. Where that is merely faint, nothing may go on beyond it."""
    if is_closed(found.outline, touched):
        return True
    is_solid = share(found.outline) >= _MIN_OUTLINE and found.filled >= _SOLID
    return is_solid and is_closed(found.outline | found.free, touched)


def is_disc(found: Silhouette) -> bool:
    return is_round(found) and stands_alone(found)


def touched_by(others: Iterable[Point], centre: Point, radius: float) -> int:
    """The mask of the rays on which these discs may hide the outline of one at `centre`."""
    mask = 0
    for x, y in others:
        if _TOUCHING[0] < math.dist((x, y), centre) / radius < _TOUCHING[1]:
            toward = math.atan2(y - centre[1], x - centre[0])
            for ray in range(_RAYS):
                off = math.remainder(ray * math.tau / _RAYS - toward, math.tau)
                mask |= (abs(off) < _HIDDEN_BY_ONE) << ray
    return mask
