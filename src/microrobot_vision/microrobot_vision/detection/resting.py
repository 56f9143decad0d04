"""Robots that lay on the board when its background was taken, and painting them out."""

import cv2
import numpy as np

from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.coil_tiles import Picture
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection import outlines
from microrobot_vision.detection.robot_detector import Detector

_OTHER_COILS = (2, 0), (-2, 0), (0, 2), (0, -2), (1, 1), (-1, -1), (1, -1), (-1, 1), (1, 0)
_COARSE = 16  # pixels between those for which the map is worked out
_PAINTED = 1.5  # radii, which takes in a robot's shadow and its creep


def paint_out_discs(calibration: Calibration) -> tuple[Calibration, Floats]:
    """The calibration without the robot-sized discs in its background, and their centres (n, 2).

    A round pad that every coil has is part of the board, and stays.
    """
    background, radius = calibration.background, calibration.rig.robot.diameter / 2
    bare = _from_other_coils(calibration)
    detector = Detector(calibration.rig, calibration.with_background(bare))
    image, extent = detector.accept(background), np.array(calibration.rig.board.outline[2])
    centres = []
    for x, y in detector.detect(image):
        on_board = min(x, y) >= 0 and ((x, y) <= extent * calibration.rig.coil.pitch).all()
        if on_board and outlines.is_round(detector.silhouette(image, (x, y))):
            centres.append((x, y))
    if not centres:
        return calibration, np.empty((0, 2))
    mask = np.zeros(background.shape[:2], np.uint8)
    turn = np.exp(2j * np.pi * np.arange(32) / 32)
    for centre in centres:
        ring = calibration.to_pixels(centre + _PAINTED * radius * np.c_[turn.real, turn.imag])
        cv2.fillConvexPoly(mask, np.rint(ring).astype(np.int32), [255])
    painted = np.where(
        mask[..., None], _in_its_light(bare, background, mask, calibration), background
    )
    return calibration.with_background(painted), np.array(centres)


def _from_other_coils(calibration: Calibration) -> Image:
    """Each pixel as the median of the same spot on coils near by. Off the board, it stays."""
    background, pitch = calibration.background, calibration.rig.coil.pitch
    extent = np.array(calibration.rig.board.outline[2]) * pitch
    height, width = background.shape[:2]
    xs, ys = (
        (np.arange(-1, side // _COARSE + 2) + 0.5) * _COARSE - 0.5 for side in (width, height)
    )
    points = calibration.to_board(np.stack(np.meshgrid(xs, ys), axis=-1))

    def at_each_pixel(coarse: Floats) -> Picture:
        fine = cv2.resize(coarse.astype(np.float32), None, fx=_COARSE, fy=_COARSE)
        return np.asarray(fine, np.float32)[_COARSE : _COARSE + height, _COARSE : _COARSE + width]

    places, views = at_each_pixel(points), []
    for step in np.array(_OTHER_COILS) * pitch:
        # A spot beyond the board's edge is taken from the other side.
        there, back = (at_each_pixel(calibration.to_pixels(points + way * step)) for way in (1, -1))
        beyond = cv2.inRange(places, tuple(-step), tuple(extent - step)) == 0
        np.copyto(there, back, where=beyond[..., None])
        views.append(
            cv2.remap(background, there, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        )
    for done in range(len(views) // 2 + 1):  # as much of a bubble sort as finds the middle one
        for i in range(len(views) - 1 - done):
            views[i], views[i + 1] = (
                cv2.min(views[i], views[i + 1]),
                cv2.max(views[i], views[i + 1]),
            )
    off_board = cv2.inRange(places, (0, 0), tuple(extent)) == 0
    return np.where(off_board[..., None], background, views[len(views) // 2]).astype(np.uint8)


def _in_its_light(bare: Image, background: Image, mask: Image, calibration: Calibration) -> Image:
    """`bare`, as bright at each spot as the background is around it, outside the mask."""
    box = (2 * round(calibration.rig.robot.diameter * calibration.pixels_per_metre) + 1,) * 2
    outside = (mask == 0)[..., None].astype(np.float32)
    own, others = (cv2.blur(image * outside, box) + 0.1 for image in (background, bare))
    return np.asarray(cv2.convertScaleAbs(bare * own / others), np.uint8)
