"""The simulated camera: perspective, blur, uneven light and noise. Images are BGR."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import cv2
import numpy as np
from numpy.typing import NDArray

from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats, Image

if TYPE_CHECKING:
    from cv2.typing import MatLike  # OpenCV 4.6 has no such module

_TABLE, _SUBSTRATE, _COPPER = (55, 52, 50), (45, 80, 35), (70, 130, 190)
_ROBOT_COLOURS = ((45, 40, 205), (235, 235, 235))  # red and white in turn, whatever their names
_PART, _PUSHER = (228, 235, 235), (190, 150, 90)  # parts are as white as a robot, as in the paper
_HEXAGON = np.exp(1j * np.pi * (np.arange(6) + 0.5) / 3) / np.sqrt(3)  # one across its flats
_DARK = 12
_FILL = 0.86  # of the image that the board spans
_NOISE_SLACK = 1_000_000

_Singles = NDArray[np.float32]
_Colour = tuple[int, int, int]


class Camera:
    """One seed gives one mounting and one lamp. `corners` are the board's, in pixels.

    `part_sizes` are metres across the flats. With parts, the robots wear the rig's pushers.
    """

    def __init__(self, rig: Rig, seed: int, part_sizes: Sequence[float] = ()) -> None:
        self._part_sizes = part_sizes
        self._rig, self._settings = rig, rig.simulation.camera
        self._random = np.random.default_rng([seed, 1])
        size = np.array([self._settings.width, self._settings.height])
        outline = np.array(rig.board.outline) * rig.coil.pitch
        self._scale = float((_FILL * size / outline[2]).min())  # pixels per metre
        shift = self._random.uniform(-1, 1, (4, 2)) * self._settings.perspective * outline[2].min()
        self.corners: Floats = size / 2 + (outline - outline[2] / 2 + shift) * self._scale * (1, -1)
        self._to_pixels = cv2.findHomography(outline, self.corners)[0]
        self._to_board = np.linalg.inv(self._to_pixels)
        self._light = self._make_light()
        scene = self._blur(self._draw_board().astype(np.float32))
        self._empty = cv2.convertScaleAbs(cv2.multiply(scene, cv2.merge([self._light] * 3)))
        # Fresh noise for each frame would cost more than the rest of the loop, so each frame takes
        # a random stretch of one long supply.
        noise = self._random.standard_normal(self._empty.size + _NOISE_SLACK, np.float32)
        noise *= self._settings.noise
        self._brighter = cv2.convertScaleAbs(np.maximum(noise, 0)).ravel()
        self._darker = cv2.convertScaleAbs(np.minimum(noise, 0)).ravel()
        self._scene, self._shown = self._empty, np.empty(0)

    def picture(
        self, positions: Floats, parts: Floats | None = None, headings: Floats | None = None
    ) -> Image:
        """The board with robots at these positions (n, 2), in metres.

        `parts` (m, 3) are x, y and an angle, and `headings` (n,) turn the pushers. In radians.
        """
        parts = np.empty((0, 3)) if parts is None else np.reshape(parts, (-1, 3))
        headings = np.zeros(len(positions)) if headings is None else headings
        shown = np.concatenate([np.ravel(positions), parts.ravel(), headings])
        if not np.array_equal(shown, self._shown):
            self._scene, self._shown = self._empty.copy(), shown
            for part, size in zip(parts, self._part_sizes if len(parts) else (), strict=True):
                self._draw_polygon(part[:2], size * _HEXAGON * np.exp(1j * part[2]), _PART)
            if len(self._part_sizes):
                for position, heading in zip(positions, headings, strict=True):
                    self._draw_pusher(position, heading)
            for index, position in enumerate(positions):
                colour = _ROBOT_COLOURS[index % len(_ROBOT_COLOURS)]
                self._draw_disc(position, self._rig.robot.diameter / 2, colour)
        return self._with_noise(self._scene)

    def covered(self) -> Image:
        """What the camera gives with a hand over its lens."""
        return self._with_noise(np.full_like(self._empty, _DARK))

    def _with_noise(self, scene: MatLike) -> Image:
        start = int(self._random.integers(_NOISE_SLACK))
        stretch, shape = slice(start, start + scene.size), scene.shape
        image = cv2.add(scene, self._brighter[stretch].reshape(shape))
        cv2.subtract(image, self._darker[stretch].reshape(shape), image)
        return np.asarray(image, np.uint8)

    def _make_light(self) -> NDArray[np.float32]:
        width, height = self._settings.width, self._settings.height
        x, y = self._random.uniform(0.2, 0.8, 2) * (width, height)
        spread = (np.arange(width) - x) ** 2 + (np.arange(height)[:, None] - y) ** 2
        return (1 - self._settings.uneven_light * spread / spread.max()).astype(np.float32)

    def _draw_board(self) -> Image:
        coil, board = self._rig.coil, self._rig.board
        side = max(round(coil.pitch * self._scale), 2)
        fine = np.abs((np.arange(4 * side) + 0.5) / (4 * side) - 0.5) * coil.pitch
        from_centre = np.maximum(fine, fine[:, None])[..., None]
        from_trace = np.abs(from_centre - coil.half_sides).min(axis=-1, keepdims=True)
        tile = np.where(from_trace < coil.trace_width / 2, _COPPER, _SUBSTRATE).astype(np.uint8)
        texture = np.tile(
            cv2.resize(tile, (side, side), interpolation=cv2.INTER_AREA),
            (board.rows, board.columns, 1),
        )
        texel = coil.pitch / side
        to_board = np.array([[texel, 0, texel / 2], [0, texel, texel / 2], [0, 0, 1]])
        size = (self._settings.width, self._settings.height)
        view = cv2.warpPerspective(texture, self._to_pixels @ to_board, size, borderValue=_TABLE)
        return np.asarray(view, np.uint8)

    def _draw_pusher(self, position: Floats, heading: float) -> None:
        pusher = self._rig.pusher
        if pusher.outline:
            corners = np.array(pusher.outline) @ (1, 1j) * np.exp(1j * heading)
            self._draw_polygon(position, corners, _PUSHER)
        elif pusher.diameter and pusher.diameter > self._rig.robot.diameter:
            self._draw_disc(position, pusher.diameter / 2, _PUSHER)

    def _draw_disc(self, position: Floats, radius: float, colour: _Colour) -> None:
        def depth(u: _Singles, v: _Singles, w: _Singles) -> _Singles:
            return np.asarray(radius - np.sqrt(u * u + v * v) / np.abs(w), np.float32)

        self._draw(position, radius, colour, depth)

    def _draw_polygon(
        self, position: Floats, corners: NDArray[np.complex128], colour: _Colour
    ) -> None:
        """The corners are about the position, anticlockwise round a convex outline."""
        sides = np.roll(corners, -1) - corners
        normals = -1j * sides / np.abs(sides)
        flats = np.column_stack([normals.real, normals.imag, (corners / normals).real]).tolist()

        def depth(u: _Singles, v: _Singles, w: _Singles) -> _Singles:
            depths = [out - (x * u + y * v) / w for x, y, out in flats]
            return np.asarray(np.min(depths, axis=0), np.float32)

        self._draw(position, float(np.abs(corners).max()), colour, depth)

    def _draw(
        self,
        position: Floats,
        radius: float,
        colour: _Colour,
        depth: Callable[[_Singles, _Singles, _Singles], _Singles],
    ) -> None:
        """`depth` gives how far inside the shape an offset is. `radius` holds all of the shape."""
        image = self._scene
        centre = cv2.perspectiveTransform(position[None, None], self._to_pixels)[0, 0]
        reach = 1.4 * radius * self._scale + 4 * self._settings.blur + 2
        left, top = np.maximum(centre - reach, 0).astype(int)
        right, bottom = np.minimum(centre + reach, image.shape[1::-1]).astype(int)
        if left >= right or top >= bottom:
            return
        # From a pixel of the window to its offset from the position on the board, as (u, v) / w.
        to_offset = (
            np.array([[1, 0, -position[0]], [0, 1, -position[1]], [0, 0, 1]])
            @ self._to_board
            @ np.array([[1, 0, left], [0, 1, top], [0, 0, 1]])
        ).astype(np.float32)
        x, y = (np.arange(side, dtype=np.float32) for side in (right - left, bottom - top))
        u, v, w = (a * x + (b * y + c)[:, None] for a, b, c in to_offset)
        inside = depth(u, v, w) * self._scale
        cover = self._blur(np.clip(inside + 0.5, 0, 1))
        window = np.s_[top:bottom, left:right]
        lit = cv2.merge([self._light[window] * level for level in colour])
        blend = cv2.blendLinear(lit, image[window].astype(np.float32), cover, 1 - cover)
        image[window] = cv2.convertScaleAbs(blend)

    def _blur(self, image: MatLike) -> MatLike:
        sigma = self._settings.blur
        return cv2.GaussianBlur(image, (0, 0), sigma) if sigma else image
