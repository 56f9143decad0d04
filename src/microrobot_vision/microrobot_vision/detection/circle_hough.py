"""Where discs may be: background subtraction and Hough circles, in a straightened view."""

import cv2
import numpy as np

from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.kernels.votes import Cells, Window, subtract, vote

_MARGIN = 2.5  # radii around the board
_MIN_VOTES = 0.14  # for each cell of the radius; a clear rim gives about five times as many


class CircleSearch:
    """The view's cells are about a fifth of a robot's radius, whatever the camera."""

    def __init__(self, calibration: Calibration, background: Image, radius: float) -> None:
        rig = calibration.rig
        self._cells = float(np.clip(radius * calibration.pixels_per_metre / 1.5, 3.5, 5.5))
        self._cell, self._origin = radius / self._cells, -_MARGIN * radius
        size = np.array(rig.board.outline[2]) * rig.coil.pitch - 2 * self._origin
        columns, rows = np.ceil(size / self._cell).astype(int)
        within = np.array([(-0.3, -0.2), (0.2, -0.3), (0.3, 0.2), (-0.2, 0.3)])
        height, width = background.shape[:2]
        samples = np.empty((rows, columns, 4), np.int32)
        for row, offsets in enumerate(samples):
            cells = np.column_stack([np.arange(columns), np.full(columns, row)])[:, None] + within
            pixels = np.nan_to_num(calibration.to_pixels(self._origin + cells * self._cell))
            x, y = np.rint(pixels.clip(0, (width - 1, height - 1))).transpose(2, 0, 1)
            offsets[:] = 3 * (y * width + x)
        board = background.reshape(-1, 3)[samples // 3].reshape(rows, columns, 12)
        self._view = Cells(samples, board)
        self._whole = Window(top=0, left=0, rows=int(rows), columns=int(columns))
        self._apart = np.ones((int(self._cells) | 1,) * 2, np.uint8)

    def everywhere(self, image: Image) -> Floats:
        """Centres (n, 2) in metres, the likeliest first."""
        return self._search(image, self._whole)

    def around(self, image: Image, centre: Floats, reach: float) -> Floats:
        """The same, within `reach` of a point."""
        middle, half = (centre - self._origin) / self._cell, reach / self._cell + self._cells + 3
        limits = self._whole.columns, self._whole.rows
        left, top = np.clip(middle - half, 0, limits).astype(int).tolist()
        right, bottom = np.clip(middle + half + 1, 0, limits).astype(int).tolist()
        return self._search(image, Window(top, left, bottom - top, right - left))

    def _search(self, image: Image, window: Window) -> Floats:
        top, left, rows, columns = window
        if min(rows, columns) < 2 * self._cells:
            return np.empty((0, 2))
        change = subtract(image, self._view, window)
        smooth = np.asarray(cv2.GaussianBlur(change, (5, 5), 0.85), np.float32)
        votes = cv2.GaussianBlur(vote(smooth, self._cells), (5, 5), 1.0)
        floor = np.maximum(cv2.dilate(votes, self._apart), _MIN_VOTES * self._cells)
        peaks = np.flatnonzero(votes >= floor)
        y, x = np.divmod(peaks[np.argsort(-votes.ravel()[peaks], kind="stable")], columns)
        return self._origin + self._cell * np.column_stack([x + left, y + top])
