"""The simulated camera: perspective, blur, uneven light and noise. Images are BGR."""

import cv2
import numpy as np

from microrobot_core.rig import Rig
from microrobot_core.run import Floats, Image

_TABLE, _SUBSTRATE, _COPPER = (55, 52, 50), (45, 80, 35), (70, 130, 190)
_ROBOT_COLOURS = ((45, 40, 205), (235, 235, 235))  # red and white in turn, whatever their names
_FILL = 0.86  # of the image that the board spans
_NOISE_SLACK = 1_000_000


class Camera:
    """One seed gives one mounting and one lamp. `corners` are the board's, in pixels."""

    def __init__(self, rig: Rig, seed: int) -> None:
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
        scene = self._blur(self._draw_board().astype(np.float32)) * self._light
        self._empty: Image = np.rint(scene).astype(np.uint8)
        # Fresh noise for each frame would cost more than the rest of the loop, so each frame takes
        # a random stretch of one long supply.
        noise = self._random.standard_normal(self._empty.size + _NOISE_SLACK, np.float32)
        noise = np.rint(noise * self._settings.noise)
        self._brighter, self._darker = (
            np.clip(n, 0, 255).astype(np.uint8) for n in (noise, -noise)
        )

    def picture(self, positions: Floats) -> Image:
        """The board with robots at these positions (n, 2), in metres."""
        image = self._empty.copy()
        for index, position in enumerate(positions):
            self._draw_robot(image, position, _ROBOT_COLOURS[index % len(_ROBOT_COLOURS)])
        start = int(self._random.integers(_NOISE_SLACK))
        stretch = slice(start, start + image.size)
        cv2.add(image, self._brighter[stretch].reshape(image.shape), image)
        cv2.subtract(image, self._darker[stretch].reshape(image.shape), image)
        return image

    def _make_light(self) -> Floats:
        width, height = self._settings.width, self._settings.height
        x, y = self._random.uniform(0.2, 0.8, 2) * (width, height)
        spread = (np.arange(width) - x) ** 2 + (np.arange(height)[:, None] - y) ** 2
        return (1 - self._settings.uneven_light * spread / spread.max())[..., None]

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

    def _draw_robot(self, image: Image, position: Floats, colour: tuple[int, int, int]) -> None:
        radius = self._rig.robot.diameter / 2
        centre = cv2.perspectiveTransform(position[None, None], self._to_pixels)[0, 0]
        reach = 1.4 * radius * self._scale + 4 * self._settings.blur + 2
        left, top = np.maximum(centre - reach, 0).astype(int)
        right, bottom = np.minimum(centre + reach, image.shape[1::-1]).astype(int)
        if left >= right or top >= bottom:
            return
        pixels = np.stack(np.meshgrid(np.arange(left, right), np.arange(top, bottom)), -1)
        offsets = cv2.perspectiveTransform(pixels.astype(float), self._to_board) - position
        inside = (radius - np.hypot(offsets[..., 0], offsets[..., 1])) * self._scale
        cover = self._blur(np.clip(inside + 0.5, 0, 1))[..., None]
        window = np.s_[top:bottom, left:right]
        lit = self._light[window] * colour
        image[window] = np.rint(image[window] + (lit - image[window]) * cover)

    def _blur(self, image: cv2.typing.MatLike) -> cv2.typing.MatLike:
        sigma = self._settings.blur
        return cv2.GaussianBlur(image, (0, 0), sigma) if sigma else image
