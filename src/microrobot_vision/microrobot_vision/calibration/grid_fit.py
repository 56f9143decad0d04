"""Measuring the map from pixels to the board on the coil grid.

Nothing is assumed of a coil's look but that all coils share it. Each is matched against their
mean in a straightened view, and a homography and a lens are fitted to the matches.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from microrobot_core.board import Waypoint
from microrobot_core.errors import InputError
from microrobot_core.geometry import Point
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.board_edges import lens_from_outline
from microrobot_vision.calibration.coil_tiles import Picture, Tiles, detail, without_bands
from microrobot_vision.calibration.lens_fit import Mapping, fit_mapping
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.images import describe_size

_MIN_COILS = 9
_MIN_PITCH = 12  # pixels
_MAX_CORRECTION = 0.4  # pitches; any more, and the coils may have been counted from the wrong one
_SAME_SHAPE = 0.3  # pixels; corners that were rounded to whole pixels seldom agree so well
_FINE = 0.05  # pixels
_SYMMETRIC = 0.85
_ALIKE, _NO_WORSE, _CLEARLY_BETTER = 0.8, 0.02, 0.05  # correlations between coils


class GridFit(NamedTuple):
    """`errors` are the metres between each measured coil and where the calibration puts it."""

    calibration: Calibration
    errors: Floats
    odd_coils: tuple[Waypoint, ...] = ()
    """Those that do not look like the others."""
    anchored: bool = True
    """False where neither given corners nor the coils' symmetry say just where a coil begins."""
    at_crossings: bool = False
    """Whether it was measured where four coils meet, and not at their centres."""

    @property
    def error(self) -> float | None:
        """The rms error, or None where the grid could not be measured."""
        return float(np.sqrt(np.mean(self.errors**2))) if len(self.errors) else None


def calibrate_from_corners(
    rig: Rig, background: Image, corners: Sequence[Point] | Floats, use_grid: bool = True
) -> GridFit:
    """The calibration for these corners, with the lens and better corners if the grid shows."""
    rough = Calibration(rig, background, corners)
    middle = rough.corners.mean(axis=0)
    size = np.array(background.shape[1::-1])
    if (np.abs(rough.corners - size / 2) > 0.75 * size).any() or (middle // size).any():
        raise InputError(
            f"the corners lie outside the image, whose size is {describe_size(background)}"
        )
    if not use_grid:
        return GridFit(rough, np.empty(0))
    return fit_grid(rough) or GridFit(lens_from_outline(rough), np.empty(0))


def fit_grid(rough: Calibration, exact_corners: bool = True) -> GridFit | None:
    """None where no grid of the board's pitch shows. The corners may be 0.25 pitch off.

    `exact_corners` is false for corners that say no more than which coil is which.
    """
    pixels_a_pitch = rough.pixels_per_metre * rough.rig.coil.pitch
    if pixels_a_pitch < _MIN_PITCH:
        return None
    fit = _fit_to(detail(rough.background, pixels_a_pitch), rough, exact_corners)
    if fit and np.abs(fit.calibration.corners - rough.corners).max() < _SAME_SHAPE:
        return fit
    # The fit may have locked on to bands of light, or to anything else that repeats. So it must
    # make the coils more alike than the given corners do, in a picture that has no bands.
    even = detail(without_bands(rough.background), pixels_a_pitch)

    def likeness(calibration: Calibration) -> float:
        centres = _inner_points(rough)[0]
        return Tiles(even, _mapping(calibration), centres, pixels_a_pitch, 0).likeness()

    given, own = likeness(rough), likeness(fit.calibration) if fit else -1.0
    if own < max(given - _NO_WORSE, _ALIKE) and (other := _fit_to(even, rough, exact_corners)):
        better = likeness(other.calibration)
        if better > max(own + _CLEARLY_BETTER, _ALIKE):
            fit, own = other, better
    return fit if own >= given - _NO_WORSE else None


def _mapping(calibration: Calibration) -> Mapping:
    pitch = calibration.rig.coil.pitch
    return Mapping(calibration.homography @ np.diag([pitch, pitch, 1]), calibration.lens)


def _inner_points(calibration: Calibration) -> list[Floats]:
    """The coils' centres, and the crossings where four coils meet, in pitches."""
    board = calibration.rig.board
    inner = [waypoint for waypoint in board.waypoints if not board.on_border(waypoint)]
    return np.split(np.array([board.position(w) for w in inner]), [board.coils])


def _fit_to(picture: Picture, rough: Calibration, exact_corners: bool) -> GridFit | None:
    rig, pitch, start = rough.rig, rough.rig.coil.pitch, _mapping(rough)
    pixels_a_pitch = rough.pixels_per_metre * pitch
    centres, crossings = _inner_points(rough)
    found = _measure(picture, start, centres, pixels_a_pitch)
    if not found or found.errors.mean() * pixels_a_pitch > _FINE:
        # Where the coils show only as a mesh of lines, the detail is at their corners.
        other = _measure(picture, found.mapping if found else start, crossings, pixels_a_pitch)
        if other and (not found or other.errors.mean() < found.errors.mean() / 2):
            found = other
    if not found:
        return None
    shift, corners, anchored = _place_corners(found, rough, exact_corners)
    if np.linalg.norm(corners - rough.corners, axis=1).max() > _MAX_CORRECTION * pixels_a_pitch:
        return None
    calibration = Calibration(rig, rough.background, corners, found.mapping.lens)
    errors = calibration.to_board(found.pixels) - (found.cells - shift) * pitch
    odd = Tiles(picture, found.mapping, centres + shift, pixels_a_pitch, 0.04).odd()
    hidden = tuple(int(coil) + 1 for coil in np.flatnonzero(odd) if odd.mean() < 0.3)
    at_crossings = not (found.cells % 1).any()
    fit = GridFit(calibration, np.linalg.norm(errors, axis=1), hidden, anchored, at_crossings)
    calibration.error = fit.error
    return fit


class _Lattice(NamedTuple):
    """The grid's shape. Its origin is off by however much the first coil's was."""

    mapping: Mapping
    cells: Floats
    pixels: Floats
    tiles: Tiles

    @property
    def errors(self) -> Floats:
        return np.linalg.norm(self.mapping.to_cells(self.pixels) - self.cells, axis=1)


def _place_corners(found: _Lattice, rough: Calibration, exact: bool) -> tuple[Floats, Floats, bool]:
    """The board's origin on the lattice, its corners, and whether the origin can be trusted."""
    outline = np.array(rough.rig.board.outline, float)
    given = found.mapping.to_cells(rough.corners) - outline
    shift = given.mean(axis=0)
    scatter = np.linalg.norm(given - shift, axis=1).max()
    pixel = 1 / (rough.pixels_per_metre * rough.rig.coil.pitch)
    precision = max(_SAME_SHAPE * pixel, 8 * found.errors.mean() / np.sqrt(len(found.cells)))
    # Corners whose shape is the grid's are as good as measured, wherever a coil has its middle.
    if exact and scatter < precision:
        if not found.mapping.lens.distorts:
            return shift, rough.corners, True
        return shift, found.mapping.to_pixels(outline + shift), True
    centre, symmetry = found.tiles.centre_of_symmetry(shift)
    # Corners that agree with each other so well are not all off by so much the same way.
    plausible = np.hypot(*(centre - shift)) < max(4 * scatter, 0.7 * pixel)
    if not exact or (symmetry > _SYMMETRIC and plausible):
        shift = centre
    return shift, found.mapping.to_pixels(outline + shift), exact or symmetry > _SYMMETRIC


def _measure(picture: Picture, start: Mapping, cells: Floats, pitch: float) -> _Lattice | None:
    """Starts from a coil in the middle, or from another if something lies on that one."""
    if len(cells) < _MIN_COILS or not np.ptp(cells, axis=0).all():
        return None
    order = np.argsort(np.linalg.norm(cells - cells.mean(axis=0), axis=1), kind="stable")
    attempts = (_measure_from(picture, start, cells, seed, pitch) for seed in order[[0, 3, 7]])
    return next(filter(None, attempts), None)


def _measure_from(
    picture: Picture, mapping: Mapping, cells: Floats, seed: int, pitch: float
) -> _Lattice | None:
    good = np.arange(len(cells)) == seed
    for reach in (0.35, 0.3, 0.1, 0.04):
        tiles = Tiles(picture, mapping, cells, pitch, reach)
        offsets, scores = tiles.match(tiles.mean(good))
        seen = mapping.to_pixels(cells + offsets)
        good = scores > 0.5
        if good.sum() < max(_MIN_COILS - 1, 0.3 * len(cells)):
            return None
        fitted = fit_mapping(cells[good], seen[good], picture.shape[::-1], pitch)
        if fitted is None:
            return None
        mapping, agree = fitted
        good[good] = agree
    tiles = Tiles(picture, mapping, cells[good], pitch, 0.04)
    if good.sum() < max(_MIN_COILS - 1, 0.6 * len(cells)) or not tiles.is_distinct():
        return None
    return _Lattice(mapping, cells[good], seen[good], tiles)
