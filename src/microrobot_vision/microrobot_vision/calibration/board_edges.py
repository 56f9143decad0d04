"""Measuring the lens from how the board's straight edges bow, where no coil grid shows."""

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.values.state import Floats
from microrobot_vision.calibration.lens_fit import centred_lens
from microrobot_vision.calibration.model import Calibration

_ALONG = np.linspace(0.04, 0.96, 40)
_REACH = 0.05  # of the board's side
_STRAIGHT = 0.3  # pixels; a smaller bow is not worth a lens
_ON_EDGE = 0.6  # pixels


def lens_from_outline(rough: Calibration) -> Calibration:
    """With the lens that puts the board's outline on edges of the image. Unchanged if none does."""
    outline = np.array(rough.rig.board.outline) * rough.rig.coil.pitch
    sides = np.roll(outline, -1, axis=0) - outline
    points = (outline[:, None] + _ALONG[:, None] * sides[:, None]).reshape(-1, 2)
    straight = rough.to_pixels(points)
    chords = np.roll(rough.corners, -1, axis=0) - rough.corners
    lengths = np.linalg.norm(chords, axis=1, keepdims=True)
    normals = np.repeat(chords[:, ::-1] * (1, -1) / lengths, len(_ALONG), axis=0)
    edges = _edges(rough, straight, normals, int(_REACH * lengths.mean()) + 4)

    def bow(k1: float) -> tuple[Calibration, Floats]:
        lens = centred_lens(rough.background.shape[1::-1], [k1])
        bent = Calibration(rough.rig, rough.background, rough.corners, lens)
        return bent, ((bent.to_pixels(points) - straight) * normals).sum(axis=1)

    def misses(offsets: Floats) -> Floats:
        """Each side may lie a little off the corners, which were only estimated."""
        off = (edges - offsets).reshape(4, -1)
        return (off - np.median(off, axis=1, keepdims=True).clip(-2, 2)).ravel()

    best, least, k1 = rough, np.inf, 0.0
    for span in (0.2, 0.008, 0.0004):
        for trial in k1 + np.linspace(-span, span, 51):
            try:
                bent, offsets = bow(trial)
            except InputError:
                continue
            if (cost := np.minimum(misses(offsets) ** 2, 1 + 20 * span).mean()) < least:
                best, least = bent, cost
        k1, least = best.lens.k1, np.inf
    offsets = bow(k1)[1]
    on_edge = (np.abs(misses(offsets)) < _ON_EDGE).mean()
    return best if on_edge > 0.7 and np.abs(offsets).max() > _STRAIGHT else rough


def _edges(calibration: Calibration, pixels: Floats, normals: Floats, reach: int) -> Floats:
    """How far along each normal the strongest edge lies."""
    steps = np.arange(-reach, reach + 1)
    lines = (pixels[:, None] + steps[:, None] * normals[:, None]).astype(np.float32)
    smooth = cv2.GaussianBlur(calibration.background, (0, 0), 1.5)
    profiles = cv2.remap(smooth, lines[..., 0], lines[..., 1], cv2.INTER_LINEAR, None, 1)
    strength = np.linalg.norm(np.gradient(profiles.astype(float), axis=1), axis=-1)
    at = strength[:, 1:-1].argmax(axis=1) + 1
    before, top, after = (strength[np.arange(len(at)), at + i] for i in (-1, 0, 1))
    return steps[at] + (after - before) / np.maximum(2 * (2 * top - before - after), 1e-6)
