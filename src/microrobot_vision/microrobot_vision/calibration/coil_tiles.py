"""Each coil's picture, straightened to a square, and how those pictures compare."""

import cv2
import numpy as np
from numpy.typing import NDArray

from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.lens_fit import Mapping

Picture = NDArray[np.float32]

_MAX_SIDE = 96  # samples along a pitch
_TEMPLATE = 0.44  # pitches from a coil's centre, which keeps the board's surroundings out
_ECHO = 0.97  # a pattern that matches itself this well within a pitch does not show the pitch


def detail(image: Image, pitch: float) -> Picture:
    """One channel with the lighting divided out. `pitch` is in pixels."""
    small = image[::4, ::4].astype(np.float32)
    fine = (small - cv2.GaussianBlur(small, (0, 0), max(pitch / 16, 1))).reshape(-1, 3)
    colour = np.linalg.eigh(fine.T @ fine)[1][:, -1]  # the one in which the picture varies most
    # Compression blurs and shifts colour, so brightness alone is used wherever it shows the same.
    luma = np.array([0.114, 0.587, 0.299])
    weights = luma if (fine @ luma).std() > 0.2 * (fine @ colour).std() else colour
    mixed = np.einsum("ijc,c->ij", image, weights.astype(np.float32))
    picture = cv2.GaussianBlur(mixed, (0, 0), max(0.7, 0.5 * pitch / _MAX_SIDE))
    box = (2 * round(pitch / 4) + 1,) * 2
    picture = picture - cv2.blur(picture, box)
    spread = cv2.blur(np.abs(picture), (2 * round(pitch / 2) + 1,) * 2)
    return np.asarray(np.clip(picture / (spread + 0.5), -4, 4), np.float32)


def without_bands(image: Image) -> Image:
    """With every row as bright as the others. A flickering lamp draws bands along the rows."""
    rows = image.mean(axis=(1, 2), keepdims=True, dtype=np.float32) + 1
    return np.asarray(cv2.convertScaleAbs(image * (0.7 * rows.mean() / rows)), np.uint8)


def peak(scores: Picture) -> tuple[Floats, float]:
    """The x and y of a map's maximum from the map's middle, below a pixel, and its height."""
    _, height, _, (x, y) = cv2.minMaxLoc(scores)
    place = np.array([x, y]) - (np.array(scores.shape[::-1]) - 1) / 2
    for axis, (line, at) in enumerate(((scores[y], x), (scores[:, x], y))):
        if 0 < at < len(line) - 1 and (bend := 2 * line[at] - line[at - 1] - line[at + 1]) > 0:
            place[axis] += (line[at + 1] - line[at - 1]) / (2 * bend)
    return place, float(height)


def correlate(picture: Picture, template: Picture) -> Picture:
    """Normalised correlation at each placement. A blank template matches nothing."""
    scores = cv2.matchTemplate(picture, template, cv2.TM_CCOEFF_NORMED)
    if cv2.meanStdDev(template)[1].item() < 1e-3:
        scores[:] = 0
    return np.asarray(scores, np.float32)


class Tiles:
    """The views around `cells`, wide enough to search `reach` pitches from each."""

    def __init__(
        self, picture: Picture, mapping: Mapping, cells: Floats, pitch: float, reach: float
    ) -> None:
        self._picture, self._mapping, self._cells = picture, mapping, cells
        self._side = min(round(pitch), _MAX_SIDE)
        self._half = round(_TEMPLATE * self._side)
        self._margin = max(round(reach * self._side), 2)
        self._views = self._sample(cells, self._half + self._margin)

    def mean(self, chosen: NDArray[np.bool_]) -> Picture:
        """The mean of some coils, as a template."""
        inner = slice(self._margin, -self._margin)
        return self._views[chosen, inner, inner].mean(axis=0)

    def match(self, template: Picture) -> tuple[Floats, Floats]:
        """Each coil's offset from the template (n, 2), in pitches, and how well it matches."""
        places, scores = zip(*(peak(correlate(v, template)) for v in self._views), strict=True)
        return np.array(places) / self._side, np.array(scores)

    def likeness(self) -> float:
        """How well the usual coil matches the mean one, each just where the mapping puts it."""
        inner, mean = slice(self._margin, -self._margin), self.mean(np.ones(len(self._cells), bool))
        return float(np.median([correlate(view[inner, inner], mean) for view in self._views]))

    def odd(self) -> NDArray[np.bool_]:
        """The coils that match their mean much worse than most."""
        scores = self.match(self.mean(np.ones(len(self._cells), bool)))[1]
        return scores < 0.7 * np.median(scores)

    def is_distinct(self) -> bool:
        """Whether the coils' look pins a place down. Stripes or a finer mesh do not."""
        wide = self._wide_mean(0.55)
        scores = correlate(wide, self._middle(wide))
        away = np.abs(np.arange(len(scores)) - len(scores) // 2) > max(0.04 * self._side, 2)
        tops = scores >= cv2.dilate(scores, np.ones((3, 3), np.uint8)) - 0.005
        return not (scores[tops & (away | away[:, None])] > _ECHO).any()

    def centre_of_symmetry(self, near: Floats) -> tuple[Floats, float]:
        """The point within 0.25 pitch of `near` about which the mean coil is most symmetric.

        With it comes how well the coil matches its mirror image there, which a spiral does not.
        """
        centre = near
        for reach in (0.45, 0.04):  # a shift of the turned tile is twice that of its centre
            wide = self._wide_mean(reach, centre)
            place = peak(correlate(wide, self._middle(wide)[::-1, ::-1].copy()))[0]
            centre = centre + place / 2 / self._side
        tile = self._middle(self._wide_mean(0, centre))
        return centre, min(correlate(tile, np.flip(tile, axis).copy()).item() for axis in (0, 1))

    def _middle(self, wide: Picture) -> Picture:
        margin = len(wide) // 2 - self._half
        return wide[margin:-margin, margin:-margin]

    def _wide_mean(self, reach: float, shift: Floats | float = 0.0) -> Picture:
        """Of the coils with neighbours all round, as the others have the board's edge in view."""
        cells = self._cells
        inner = ((cells > cells.min(axis=0)) & (cells < cells.max(axis=0))).all(axis=1)
        cells = cells[inner] if inner.any() else cells
        half = self._half + max(round(reach * self._side), 2)
        return self._sample(cells + shift, half).mean(axis=0)

    def _sample(self, cells: Floats, half: int) -> Picture:
        # The mapping is smooth, so it is worked out at a few points and stretched between them.
        coarse = np.linspace(-half, half, 9) / self._side
        points = cells[:, None, None] + np.stack(np.meshgrid(coarse, coarse), axis=-1)
        at = np.linspace(0, 8, 2 * half + 1)
        stretch = np.maximum(1 - np.abs(at[:, None] - np.arange(9)), 0).astype(np.float32)
        views = np.empty((len(cells), 2 * half + 1, 2 * half + 1), np.float32)
        for view, pixels in zip(views, self._mapping.to_pixels(points), strict=True):
            x, y = (stretch @ pixels[..., axis].astype(np.float32) @ stretch.T for axis in (0, 1))
            view[:] = cv2.remap(self._picture, x, y, cv2.INTER_LINEAR)
        return views
