"""The camera's image, with what the tracker made of it."""

from collections.abc import Mapping

import cv2
import numpy as np

from microrobot_core.board import waypoint_name
from microrobot_core.task import Part
from microrobot_core.values.state import Floats, Image, Poses
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection.hexagon import Hexagon
from microrobot_vision.images import as_bgr

_SEEN, _NOT_SEEN, _OUTLINE = (80, 255, 80), (60, 60, 255), (255, 220, 80)
_PART = 255, 120, 255
_NAMES_FIT = 75  # pixels a pitch
_UP = np.array([1, -1])  # and to the right


def annotate(
    image: Image,
    poses: Poses,
    calibration: Calibration,
    diameter: float,
    note: str = "",
    parts: Mapping[str, Part] | None = None,
) -> Image:
    """A copy of a BGR image with the board's outline, and each robot ringed and named.

    `parts` are the task's, which are outlined and named too.
    """
    canvas = as_bgr(image).copy()
    _draw_outline(canvas, calibration)
    radius = 0.6 * diameter * calibration.pixels_per_metre
    for name, pose in poses.robots.items():
        pixel = calibration.to_pixels(np.array(pose.position))
        colour, label = (_SEEN, name) if pose.seen else (_NOT_SEEN, f"{name}: not seen")
        cv2.circle(canvas, _fine(pixel), round(16 * radius), colour, 2, cv2.LINE_AA, 4)
        _write(canvas, label, pixel - (radius, radius + 8), max(radius / 55, 0.4), colour)
    for name, part in (parts or {}).items():
        found = poses.parts[name]
        hexagon = Hexagon(found.position, found.angle, part.size * calibration.rig.coil.pitch / 2)
        corners = calibration.to_pixels(hexagon.corners)
        colour, label = (_PART, name) if found.seen else (_NOT_SEEN, f"{name}: not seen")
        cv2.polylines(
            canvas, [np.rint(16 * corners).astype(np.int32)], True, colour, 2, cv2.LINE_AA, 4
        )
        size = max(radius / 55, 0.4)
        _write(
            canvas,
            label,
            corners.mean(axis=0) + size * np.array([-8 * len(label), 8]),
            size,
            colour,
        )
    if note:
        size = canvas.shape[1] / max(1600, 20 * len(note))
        _write(canvas, note, np.array([10, 10 + 30 * size]), size, _NOT_SEEN)
    return canvas


def draw_waypoints(calibration: Calibration) -> Image:
    """The background with the outline, the axes and every waypoint, to check a calibration by."""
    rig, canvas = calibration.rig, calibration.background.copy()
    pitch = rig.coil.pitch * calibration.pixels_per_metre
    _draw_outline(canvas, calibration)
    pixels = calibration.to_pixels(np.array([rig.metres(w) for w in rig.board.waypoints]))
    outermost = 1, rig.board.columns, rig.board.coils - rig.board.columns + 1, rig.board.coils
    for waypoint, pixel in zip(rig.board.waypoints, pixels, strict=True):
        colour = _SEEN if rig.board.is_centre(waypoint) else _OUTLINE
        for shade, radius in ((0, 0, 0), 0.045), (colour, 0.028):
            size = round(16 * max(radius * pitch, 1))
            cv2.circle(canvas, _fine(pixel), size, shade, -1, cv2.LINE_AA, 4)
        if pitch >= _NAMES_FIT or waypoint in outermost:
            font = pitch / 230 if pitch >= _NAMES_FIT else 0.45
            _write(canvas, waypoint_name(waypoint), pixel + 0.06 * pitch * _UP, font, colour)
    ends = calibration.to_pixels(rig.coil.pitch * np.array([(0, 0), (1.5, 0), (0, 1.5)]))
    for name, end in zip("xy", ends[1:], strict=True):
        cv2.arrowedLine(canvas, _fine(ends[0]), _fine(end), _NOT_SEEN, 2, cv2.LINE_AA, 4)
        _write(canvas, name, end + 0.1 * pitch * _UP, max(pitch / 130, 0.5), _NOT_SEEN)
    return canvas


def _draw_outline(canvas: Image, calibration: Calibration) -> None:
    corners = np.array(calibration.rig.board.outline) * calibration.rig.coil.pitch
    sides = np.linspace(corners, np.roll(corners, -1, axis=0), 16, endpoint=False, axis=1)
    curve = np.rint(16 * calibration.to_pixels(sides.reshape(-1, 2))).astype(np.int32)
    cv2.polylines(canvas, [curve], True, _OUTLINE, 1, cv2.LINE_AA, 4)


def _fine(pixel: Floats) -> tuple[int, int]:
    """In sixteenths of a pixel."""
    return round(16 * pixel[0]), round(16 * pixel[1])


def _write(canvas: Image, text: str, at: Floats, size: float, colour: tuple[int, ...]) -> None:
    """Text with a shadow, moved as far as it takes to lie within the picture."""
    font, weight = cv2.FONT_HERSHEY_SIMPLEX, max(round(2 * size), 1)
    (width, height), below = cv2.getTextSize(text, font, size, weight)
    x = max(min(round(at[0]), canvas.shape[1] - width), 0)
    y = max(min(round(at[1]), canvas.shape[0] - below), height)
    for dx, dy in (-1, -1), (1, -1), (-1, 1), (1, 1):
        cv2.putText(canvas, text, (x + dx, y + dy), font, size, (0, 0, 0), weight, cv2.LINE_AA)
    cv2.putText(canvas, text, (x, y), font, size, colour, weight, cv2.LINE_AA)
