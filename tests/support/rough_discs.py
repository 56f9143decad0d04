"""Drawn robots that are not perfect discs, seen from straight above. Lengths are in millimetres."""

from dataclasses import dataclass

import cv2
import numpy as np

from microrobot_core.rig import MM, shipped_rig
from microrobot_vision.calibration.model import Calibration

RIG = shipped_rig()
PITCH, RADIUS = RIG.coil.pitch / MM, RIG.robot.diameter / MM / 2
_FINE = 3  # samples across a pixel

# A face gives levels, or colours, for distances in radii and for angles.
FACES = {
    "white": lambda r, a: 225 + 0 * r,
    "bevel under one lamp": lambda r, a: np.where(r > 0.87, 140 + 110 * np.cos(a - 1), 150),
    "quarters": lambda r, a: np.where(np.sin(2 * a + 1) > 0, 235, 25),
    "rings": lambda r, a: np.where(np.cos(9 * r) > 0, 230, 35),
    "chequered": lambda r, a: np.where(
        np.sin(7 * r * np.cos(a)) * np.sin(7 * r * np.sin(a)) > 0, 220, 40
    ),
    "ball": lambda r, a: (
        (0.35 + 0.65 * np.sqrt(1 - np.minimum(r, 1) ** 2))[..., None] * (60, 70, 240)
    ),
}
# An outline gives the distance in radii for each angle.
OUTLINES = {
    "round": lambda a: 1 + 0 * a,
    "oval": lambda a: 1 + 0.06 * np.cos(2 * a + 1),
    "paint": lambda a: 1 + 0.032 * (np.cos(3 * a) + np.cos(5 * a + 1)),
    "burr": lambda a: 1 + 0.3 * np.exp(-(((a - 1) / 0.15) ** 2)),
    "chipped": lambda a: np.minimum(1, 0.85 / np.maximum(np.cos(a + 2), 0.1)),
}


@dataclass
class Bench:
    """An 8x8 board with square coils, or a plain one of this `level`."""

    pitch: int = 52  # pixels
    level: int | None = None
    shadow: float = 0.0  # the share of the light that a robot's shadow takes
    seed: int = 0

    def __post_init__(self):
        self._edge, self._scale = self.pitch * 8 // 13, self.pitch / PITCH
        self._side = 8 * self.pitch + 2 * self._edge
        self._random = np.random.default_rng(self.seed)
        low, high = self._edge, self._side - self._edge
        self.corners = np.array([(low, high), (high, high), (high, low), (low, low)], float)
        self.board = self._draw_board()

    @property
    def corners_text(self):
        return ",".join(f"{value:g}" for value in self.corners.ravel())

    def calibration(self):
        return Calibration(RIG, self.frame([]), self.corners)

    def frame(self, robots, face="white", outline="round", light=1.0):
        """`light` is a factor, or one for each row."""
        image, half = self.board.copy(), int(1.5 * RADIUS * self._scale) + 3
        for casts_shadow in (True, False) if self.shadow else (False,):
            for x, y in np.reshape(robots, (-1, 2)) + casts_shadow * np.array([0.3, -0.2]):
                u, v = self._edge + x * self._scale, self._side - self._edge - y * self._scale
                left, top = int(u) - half, int(v) - half
                dv, du = (np.mgrid[: 2 * half * _FINE, : 2 * half * _FINE] + 0.5) / _FINE - 0.5
                offsets = du + left - u + 1j * (dv + top - v)
                angles = np.angle(offsets)
                r = np.abs(offsets) / (RADIUS * self._scale * OUTLINES[outline](angles))
                view, cover = image[top : top + 2 * half, left : left + 2 * half], _shrink(r < 1)
                if casts_shadow:
                    view *= 1 - self.shadow * _shrink(np.clip((1 - r) / 0.2 + 0.5, 0, 1))
                else:
                    paint = np.atleast_3d(FACES[face](r, angles)) * (r < 1)[..., None]
                    view[:] = view * (1 - cover) + _shrink(paint)
        image = cv2.GaussianBlur(image * np.reshape(light, (-1, 1, 1)).astype("f4"), (0, 0), 0.7)
        image += 1.5 * self._random.standard_normal((self._side, self._side, 1), np.float32)
        return np.rint(image.clip(0, 255)).astype(np.uint8)

    def bands(self, phase, period=24):
        """The light of a pulsed lamp under a rolling shutter."""
        return 0.8 - 0.2 * np.sin(2 * np.pi * np.arange(self._side) / period + phase)

    def _draw_board(self):
        if self.level is not None:
            return np.full((self._side, self._side, 3), self.level, np.float32)
        at = ((np.arange(self._side * _FINE) + 0.5) / _FINE - 0.5 - self._edge) / self.pitch
        out = np.where((at > 0) & (at < 8), np.abs(at % 1 - 0.5) * PITCH, np.nan)
        ring = np.maximum(out[:, None], out).astype(np.float32)
        copper = _shrink((ring / 0.356 % 1 > 0.5) & (ring > 0.36))
        return np.float32([55, 100, 30]) + copper * np.float32([35, 50, 30])


def packed(count):
    """The centres of discs that have snapped together, from the middle of the board outward."""
    steps = [a + b * np.exp(1j * np.pi / 3) for a in range(-3, 4) for b in range(-3, 4)]
    nearest = sorted(steps, key=lambda z: (round(abs(z), 3), np.angle(z)))[:count]
    points = 2 * RADIUS * np.exp(0.2j) * np.array(nearest) + 4 * PITCH * (1 + 1j)
    return np.column_stack([points.real, points.imag])


def _shrink(fine):
    size = fine.shape[1] // _FINE, fine.shape[0] // _FINE
    return np.atleast_3d(cv2.resize(fine.astype(np.float32), size, interpolation=cv2.INTER_AREA))
