"""Footage drawn for the tracker's tests and benchmarks. It owes nothing to the simulated camera.

A pinhole camera looks at a tilted board through a lens of the division model, which is not the
model that calibration fits. Everything is drawn at twice the size, then blurred and shrunk.
Positions are in millimetres.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from microrobot_core.rig import MM

RED, WHITE, YELLOW, BLACK = (50, 45, 190), (228, 232, 235), (40, 200, 225), (22, 20, 24)
PALETTES = {  # substrate, copper, table
    "green": ((58, 96, 30), (84, 146, 205), (120, 124, 128)),
    "blue": ((110, 62, 28), (150, 176, 196), (30, 30, 34)),
    "amber": ((96, 160, 178), (44, 84, 150), (200, 204, 200)),
    "dark": ((26, 30, 28), (52, 84, 120), (90, 70, 60)),
}


@dataclass(frozen=True)
class Look:
    size: tuple[int, int] = (640, 512)
    fill: float = 0.8  # of the image's height that the board spans
    palette: str = "green"
    pattern: str = "squares"  # or rings, spiral, lines, mesh, plain
    colours: tuple = (RED, WHITE)
    bevel: float = 0.0  # mm of bare metal around a robot's paint
    gloss: float = 0.0  # how much darker the face is at its rim; it has a highlight too
    tilt: float = 4.0  # degrees
    roll: float = 2.0  # degrees
    barrel: float = 0.0  # how far the lens pulls the image's corners in, as a share
    blur: float = 0.9  # pixels
    noise: float = 2.0  # levels
    uneven: float = 0.0  # how much dimmer the darkest corner is
    drift: float = 0.0  # the light's slow swing in strength, slope and colour
    jump: float = 1.0  # the light's factor in every other stretch of 7 frames
    shadow: float = 0.0  # how much light the robots' own shadows and a roving one take
    glare: float = 0.0  # levels that roving patches add
    rim_glare: float = 0.0  # the share of each rim that a glint burns out
    dust: int = 0  # specks that came after the background was taken
    smear: float = 0.0  # mm that a robot moves while the shutter is open
    jpeg: int = 0  # quality
    grey: bool = False
    knock: tuple[float, float] = (0.0, 0.0)  # pixels that the camera is displaced

    def but(self, **changes):
        return replace(self, **changes)


class Scene:
    def __init__(self, rig, look, seed=0):
        self.look, self._random = look, np.random.default_rng([seed, 7])
        self._pitch, self.radius = rig.coil.pitch / MM, rig.robot.diameter / MM / 2
        self.extent = np.array([rig.board.columns, rig.board.rows]) * self._pitch
        self._size = np.array(look.size)
        self.scale = look.fill * (self._size / self.extent).min()
        self._mount()
        self.corners = self.to_pixels(np.array(rig.board.outline) * self._pitch)
        x, y = (np.arange(2 * side, dtype=np.float32) / 2 - 0.25 for side in look.size)
        self._x, self._y = self._to_board(x[None], y[:, None])
        self._places = [fine[::2, ::2].copy() for fine in (self._x, self._y)]
        self._sharp = self._draw_board()
        self._empty = self._soften(self._sharp)
        self._phase = self._random.uniform(0, 2 * np.pi, 12)
        self._specks = self._random.uniform(0, 1, (look.dust, 4))
        self._dusty = self._add_dust(self._empty.copy())
        self._coarse = [cv2.resize(m, None, fx=1 / 16, fy=1 / 16) for m in (self._x, self._y)]
        self._grain = self._random.standard_normal(self._empty.size + 99991, np.float32)
        self._grain *= look.noise

    @property
    def corners_text(self):
        return ",".join(f"{value:.3f}" for value in self.corners.ravel())

    def to_pixels(self, points):
        ideal = cv2.perspectiveTransform(np.reshape(points, (1, -1, 2)).astype(float), self._view)
        offset = ideal[0] - self._axis
        bend = self._k * (offset**2).sum(axis=1, keepdims=True)
        return self._axis + offset * 2 / (1 + np.sqrt(1 + 4 * bend)) + self.look.knock

    def background(self):
        return self._expose(self._empty * self._upscale(self._lamp()))

    def frame(self, robots, index=0, headings=None, hand=None, shapes=()):
        """`hand` is (x, y, radius) of its end. `shapes` are (x, y, radius, colour, sides)."""
        look, image = self.look, self._dusty.copy()
        for x, y, radius, colour, sides in shapes:
            self._draw_disc(image, np.array([x, y]), radius, colour, np.zeros(2), sides)
        for i, place in enumerate(np.reshape(robots, (-1, 2))):
            if np.isfinite(place).all():
                angle = self._phase[i % 12] + 0.3 * index if headings is None else headings[i]
                sweep = look.smear * np.array([np.cos(angle), np.sin(angle)])
                colour = look.colours[i % len(look.colours)]
                self._draw_disc(image, place, self.radius, colour, sweep)
                if look.rim_glare:
                    self._glint(image, place, self._phase[i % 12] + 0.11 * index)
        if hand is not None:
            self._draw_hand(image, hand)
        image *= self._upscale(self._light(index, hand))
        if look.glare:
            image += self._upscale(self._glare(index))
        return self._expose(image)

    def hand_gap(self, hand, x, y):
        """Millimetres from a point to the hand, whose arm comes from below. Negative under it."""
        return np.sqrt((x - hand[0]) ** 2 + np.maximum(y - hand[1], 0) ** 2) - hand[2]

    def _mount(self):
        look, distance = self.look, 3 * self.extent.max()
        lean = self._random.uniform(0, 2 * np.pi)
        tilt = cv2.Rodrigues(np.radians(look.tilt) * np.array([np.cos(lean), np.sin(lean), 0]))[0]
        turn = tilt @ cv2.Rodrigues(np.array([0, 0, np.radians(look.roll)]))[0]
        pose = np.column_stack([turn[:, 0], -turn[:, 1], (0, 0, distance)])
        pose = pose @ [[1, 0, -self.extent[0] / 2], [0, 1, -self.extent[1] / 2], [0, 0, 1]]
        x, y = self._size / 2 + self._random.uniform(-0.02, 0.02, 2) * self._size
        focal = self.scale * distance
        self._view = np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]]) @ pose
        self._axis = self._size / 2 + self._random.uniform(-0.015, 0.015, 2) * self._size
        self._k = look.barrel / ((self._size / 2) ** 2).sum()

    def _to_board(self, x, y):
        (cx, cy), (dx, dy) = self._axis.tolist(), self.look.knock
        x, y = x - dx - cx, y - dy - cy
        stretch = 1 / (1 - float(self._k) * (x * x + y * y))
        x, y = x * stretch + cx, y * stretch + cy
        u, v, w = (a * x + b * y + c for a, b, c in np.linalg.inv(self._view).tolist())
        return u / w, v / w

    def _ramp(self, inside):
        """Coverage from a distance in millimetres, smooth over one fine pixel."""
        return np.clip(inside * np.float32(2 * self.scale) + 0.5, 0, 1)

    def _draw_board(self):
        x, y, pitch = self._x, self._y, self._pitch
        u, v = (c - pitch * np.floor(c / pitch) - pitch / 2 for c in (x, y))
        square = np.maximum(np.abs(u), np.abs(v))

        def traces(distance, period, width=0.5):
            return self._ramp(period * (width / 2 - np.abs(distance / period % 1 - 0.5)))

        turns = {
            "squares": lambda: traces(pitch / 2 - square, 0.36) * self._ramp(square - 0.36),
            "rings": lambda: traces(np.hypot(u, v), 0.5, 0.4) * (np.hypot(u, v) < 2),
            "spiral": lambda: traces(square + np.arctan2(v, u) * 0.42 / 6.283, 0.42) * (square < 2),
            "lines": lambda: self._ramp(square - pitch / 2 + 0.12),
            "mesh": lambda: np.maximum(traces(x, 0.77, 0.15), traces(y, 0.77, 0.15)),
            "plain": lambda: 0 * x,
        }[self.look.pattern]()
        width, height = self.extent.tolist()
        on_board = self._ramp(np.minimum(np.minimum(x, width - x), np.minimum(y, height - y)))
        planes = [
            table + on_board * (substrate - table + turns * (copper - substrate))
            for substrate, copper, table in zip(*PALETTES[self.look.palette], strict=True)
        ]
        return cv2.merge([plane.astype(np.float32) for plane in planes])

    def _soften(self, sharp):
        if self.look.blur:
            sharp = cv2.GaussianBlur(sharp, (0, 0), 2 * self.look.blur)
        return cv2.resize(sharp, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)

    def _window(self, place, reach):
        """The slices of the image, and of the fine maps, within `reach` mm of a place."""
        centre, half = self.to_pixels(place)[0], 1.3 * reach * self.scale + 4 * self.look.blur + 3
        left, top = np.clip(centre - half, 0, self._size - 1).astype(int)
        right, bottom = np.clip(centre + half, 1, self._size).astype(int)
        return np.s_[top:bottom, left:right], np.s_[2 * top : 2 * bottom, 2 * left : 2 * right]

    def _draw_disc(self, image, place, radius, colour, sweep, sides=0):
        look = self.look
        window, fine = self._window(place, radius + np.hypot(*sweep) / 2 + 0.6)
        x, y = self._x[fine] - float(place[0]), self._y[fine] - float(place[1])
        moments = np.linspace(-0.5, 0.5, 2 + int(np.hypot(*sweep) * self.scale))
        moments = (moments[1:] + moments[:-1]) / 2
        cover = paint = shade = 0
        for dx, dy in (moments[:, None] * sweep).tolist():
            distance = cv2.magnitude(x - dx, y - dy)
            if sides:
                step = 2 * np.pi / sides
                distance *= np.cos(np.arctan2(y, x) % step - step / 2)
            cover += self._ramp(radius - distance) / len(moments)
            paint += self._ramp(radius - look.bevel - distance) / len(moments)
            if look.shadow:
                gap = radius - cv2.magnitude(x - dx - 0.3, y - dy + 0.22)
                shade += np.clip(gap / 0.2 + 0.5, 0, 1) / len(moments)
        sharp = self._sharp[fine]
        lit = sharp * ((1 - cover) * (1 - look.shadow * shade))[..., None]
        dome = 1 - look.gloss * np.minimum((x * x + y * y) / radius**2, 1)
        shine = 400 * look.gloss * np.exp(-((x + 0.4) ** 2 + (y - 0.4) ** 2) / 0.3)
        face = dome[..., None] * np.float32(colour) + shine[..., None]
        lit += paint[..., None] * face + (cover - paint)[..., None] * 165
        before = image[window].copy()
        image[window] += self._soften(lit - sharp)
        hidden = self._soften(cover)[..., None]  # what lay here is under the disc
        image[window] -= hidden * (before - self._empty[window])

    def _glint(self, image, place, angle):
        spot = place + self.radius * np.array([np.cos(angle), np.sin(angle)])
        size = 2 * self.radius * np.sin(np.pi * self.look.rim_glare / 2)
        window, _ = self._window(spot, 2 * size)
        x, y = (m[::2, ::2][window] - float(c) for m, c in ((self._x, spot[0]), (self._y, spot[1])))
        image[window] += (400 * 0.25 ** ((x * x + y * y) / float(size) ** 2) ** 1.5)[..., None]

    def _add_dust(self, image):
        for x, y, size, shade in self._specks:
            centre = np.rint(16 * self.to_pixels((x, y) * self.extent)[0]).astype(int)
            radius = round(16 * self.scale * (0.03 + 0.2 * size**2))
            cv2.circle(image, centre.tolist(), radius, [20 + 200 * round(shade)] * 3, -1, 8, 4)
        return image

    def _draw_hand(self, image, hand):
        x, y = self._places
        cover = np.clip(0.5 - self.hand_gap([float(v) for v in hand], x, y) / 0.3, 0, 1)
        left, top, width, height = cv2.boundingRect((cover > 0).view(np.uint8))
        box = np.s_[top : top + height, left : left + width]
        x, y = x[box] - float(hand[0]), y[box] - float(hand[1])
        skin = 1 + 0.1 * np.sin(1.9 * x) + 0.05 * np.sin(5 * y + 2 * np.sin(x))
        if width:
            paint = cv2.merge([skin * level for level in _SKIN])
            image[box] = cv2.blendLinear(paint, image[box], cover[box], 1 - cover[box])

    def _lamp(self):
        x, y = (m / side - 0.5 for m, side in zip(self._coarse, self.extent, strict=True))
        spread = (x - 0.2 * np.cos(self._phase[0])) ** 2 + (y - 0.2 * np.sin(self._phase[0])) ** 2
        return (1 - self.look.uneven * spread / spread.max())[..., None] * np.ones(3)

    def _light(self, index, hand):
        look, (x, y) = self.look, self._coarse
        wave = np.sin(self._phase + index * np.linspace(0.03, 0.09, 12))
        slope = wave[1] * (x / self.extent[0] - 0.5) + wave[2] * (y / self.extent[1] - 0.5)
        light = (1 + look.drift * (0.6 * wave[0] + 0.5 * slope)) * look.jump ** (index // 7 % 2)
        middle = self.extent * (0.5 + 0.45 * wave[3:5])
        inside = 0.25 * self.extent.max() - np.hypot(x - middle[0], 0.6 * (y - middle[1]))
        light = light * (1 - look.shadow * np.clip(inside / 1.0 + 0.5, 0, 1))
        if hand is not None:
            light = light * (1 - 0.35 * np.clip(0.5 - self.hand_gap(hand, x - 2, y + 1), 0, 1))
        return self._lamp() * light[..., None] * (1 + 0.25 * look.drift * wave[5:8])

    def _glare(self, index):
        x, y = self._coarse
        wave = np.sin(self._phase + index * np.linspace(0.08, 0.02, 12)).reshape(6, 2)
        spots = zip(self.extent * (0.5 + 0.45 * wave), (0.8, 1.2, 1.6, 2.5, 4), strict=False)
        glow = sum(np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * s * s)) for (a, b), s in spots)
        return self.look.glare * np.minimum(glow, 1)[..., None] * np.ones(3)

    def _upscale(self, coarse):
        return cv2.resize(coarse.astype(np.float32), self.look.size)

    def _expose(self, image):
        if self.look.grey:
            image = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        start = self._random.integers(99991)
        image += self._grain[start : start + image.size].reshape(image.shape)
        image = cv2.convertScaleAbs(cv2.threshold(image, 0, 0, cv2.THRESH_TOZERO, image)[1])
        if self.look.jpeg:
            data = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, self.look.jpeg])[1]
            return cv2.imdecode(data, cv2.IMREAD_COLOR)
        return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if self.look.grey else image


_SKIN = np.float32((120, 150, 205))


def starts_mm(task):
    return np.array([task.rig.metres(start) for start in task.robots.values()]) / MM


def wander(task, frames, seed=0, speed=0.25):
    """Positions (frames, robots, 2). The team circles the board, each robot on a wobbly path."""
    random, starts = np.random.default_rng([seed, 8]), starts_mm(task)
    middle = np.array([task.board.columns, task.board.rows]) * task.rig.coil.pitch / MM / 2
    offsets = (starts - middle) @ (1, 1j)
    steps = np.arange(frames)[:, None] * speed
    swing = np.sin(steps * random.uniform(0.1, 0.3, len(starts)))
    inward = 1 - (0.3 + 0.1 * swing) * (1 - np.exp(-steps / 3))
    path = offsets * inward * np.exp(1j * (steps / np.abs(offsets).mean() + 0.1 * swing))
    return middle + np.stack([path.real, path.imag], axis=-1) + random.uniform(-0.1, 0.1, 2)


def read_poses(poses):
    """Positions (robots, 2) in millimetres, and which are seen."""
    robots = poses.robots.values()
    return np.array([p.position for p in robots]) / MM, np.array([p.seen for p in robots])
