"""Finding the board in a picture by its coil grid alone."""

from collections.abc import Iterator

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.coil_tiles import Picture, Tiles, correlate, detail
from microrobot_vision.calibration.grid_fit import GridFit, fit_grid
from microrobot_vision.calibration.lens_fit import Mapping, fit_mapping
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.images import as_bgr

_FILLS = (0.8, 0.55, 0.35)  # guesses at the share of the image that the board spans
_PLACES = ((0, 0), (0.8, 0.6), (-0.7, -0.9))  # for the first coil, in pitches from the middle
_ALIKE = 0.55


def find_board(rig: Rig, background: Image) -> GridFit | None:
    """None unless a grid of just the board's size shows. The board's x is nearest the image's."""
    background, board = as_bgr(background), rig.board
    height, width = background.shape[:2]
    for fill in _FILLS:
        guess = fill * min(width / board.columns, height / board.rows)
        if guess < 10:
            break
        picture = detail(background, guess)
        for place in _PLACES:
            seed = _busiest(background) + guess * np.array(place)
            if not (lattice := _lattice(picture, seed, guess, max(board.columns, board.rows))):
                continue
            for corners in _extents(rig, picture, *lattice):
                try:
                    fit = fit_grid(Calibration(rig, background, corners), exact_corners=False)
                except InputError:
                    continue
                if fit:
                    return fit
    return None


def _busiest(image: Image) -> Floats:
    """The middle of the image's fine detail."""
    grey = cv2.GaussianBlur(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), (0, 0), 1)
    edges = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    sums = cv2.moments(cv2.threshold(edges, 0, 1, cv2.THRESH_OTSU)[1])
    return np.array([sums["m10"], sums["m01"]]) / max(sums["m00"], 1)


def _lattice(
    picture: Picture, seed: Floats, guess: float, coils: int
) -> tuple[Mapping, Floats, float] | None:
    """The lattice on which the patch at `seed` repeats, the cells where it does, and the pitch."""
    half = round(guess / 2)
    x, y = np.rint(seed).astype(int) - half
    patch = picture[max(y, 0) : y + 2 * half + 1, max(x, 0) : x + 2 * half + 1]
    if patch.shape != (2 * half + 1,) * 2:
        return None
    scores = correlate(picture, patch)
    tops = scores == cv2.dilate(scores, np.ones((half | 1, half | 1), np.uint8))
    rows, columns = np.nonzero(tops & (scores > 0.4))
    if not 9 <= len(rows) <= 40 * coils**2:
        return None
    points: Floats = np.column_stack([columns, rows]).astype(float) + half
    heights = scores[rows, columns]
    origin = np.array([x, y], float) + half
    steps = points - origin
    lengths = np.linalg.norm(steps, axis=1)
    near = (lengths > 0.4 * guess) & (lengths < 1.8 * guess)
    if not near.any():
        return None
    strong = near & (heights > 0.85 * heights[near].max())
    first = steps[strong][lengths[strong].argmin()]
    pitch = float(np.linalg.norm(first))
    turns = first @ np.array([[[1, 0], [0, 1]], [[0, 1], [-1, 0]]])
    right = max((*turns, *-turns), key=lambda step: step[0])
    wanted = np.array([right, right[::-1] * (1, -1)])  # y is up on the board and down in the image
    right, up = (_nearest_step(steps, step) for step in wanted)
    homography = np.array([[*right, 0], [*up, 0], [*origin, 1]]).T
    if abs(np.linalg.det(homography)) < 0.3 * pitch**2:
        return None
    mapping = Mapping(homography)
    for ring in range(1, coils + 1):
        at = mapping.to_cells(points)
        cells = np.rint(at)
        good = (np.abs(at - cells) < 0.15).all(axis=1) & (np.abs(cells) <= ring).all(axis=1)
        grown = None
        if good.sum() >= 5:
            grown = cv2.findHomography(cells[good], points[good], cv2.RANSAC, 0.06 * pitch)[0]
        if grown is None or np.linalg.cond(grown) > 1e9:
            return None
        mapping = Mapping(np.asarray(grown, float))
    fitted = fit_mapping(cells[good], points[good], picture.shape[::-1], 3 * pitch)
    return fitted and (fitted[0], cells[good][fitted[1]], pitch)


def _nearest_step(steps: Floats, wanted: Floats) -> Floats:
    both = np.concatenate([steps, -steps])
    return both[np.linalg.norm(both - wanted, axis=1).argmin()]


def _extents(
    rig: Rig, picture: Picture, mapping: Mapping, known: Floats, pitch: float
) -> Iterator[Floats]:
    """The corners of a block of whole, like coils of the board's size, with none around it."""
    board = rig.board
    size = np.array([board.columns, board.rows])
    centre = Tiles(picture, mapping, known, pitch, 0.04).centre_of_symmetry(np.zeros(2))[0]
    low, high = known.max(axis=0) - size - 2, known.min(axis=0) + size + 2
    if (high - low < size + 1).any():
        return
    cells = np.stack(np.meshgrid(*map(np.arange, low, high + 1)), axis=-1)
    flat = cells.reshape(-1, 2)
    inner = (flat[:, None] == known).all(axis=-1).any(axis=1)
    best: tuple[float, Floats] | None = None
    # A grid is as symmetric about its coils' corners and sides as about their centres.
    for phase in np.array([(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5)]):
        shift = centre + phase
        tiles = Tiles(picture, mapping, flat + shift, pitch, 0.1)
        scores = tiles.match(tiles.mean(inner))[1].reshape(cells.shape[:2])
        blocks = np.lib.stride_tricks.sliding_window_view(
            scores, (board.rows + 2, board.columns + 2)
        )
        inside = blocks[..., 1:-1, 1:-1]
        edges = [inside[..., 0, :], inside[..., -1, :], inside[..., 0], inside[..., -1]]
        around = [blocks[..., 0, 1:-1], blocks[..., -1, 1:-1]]
        around += [blocks[..., 1:-1, 0], blocks[..., 1:-1, -1]]
        weakest = np.min([np.median(edge, axis=-1) for edge in edges], axis=0)
        drop = weakest - np.max([np.median(edge, axis=-1) for edge in around], axis=0)
        row, column = np.unravel_index(drop.argmax(), drop.shape)
        if weakest[row, column] > _ALIKE and drop.max() > (best[0] if best else 0.25):
            best = float(drop.max()), cells[row + 1, column + 1] + shift - 0.5
    if best:
        yield mapping.to_pixels(best[1] + np.array(board.outline))
