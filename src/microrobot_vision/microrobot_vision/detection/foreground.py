"""Saying what is on the board, of any size, for when no robot is found."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from microrobot_core.geometry import Point
from microrobot_core.rig import MM
from microrobot_core.values.state import Image
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection import outlines
from microrobot_vision.detection.robot_detector import Detector

_WIDTH = 640  # pixels, at which the image is compared with the background
_DARK = 12.0  # levels added before a ratio is taken
_MIN_CHANGE = 0.15  # of the logarithm
_MIN_RADIUS = 2.5  # of those pixels
_MOST = 12  # things that are measured


class Thing(NamedTuple):
    """In metres. `width` is a disc's diameter, or that of the largest circle within the thing."""

    position: Point
    width: float
    is_disc: bool


def find_things(detector: Detector, calibration: Calibration, image: Image) -> list[Thing]:
    """What differs from the background, the widest first."""
    image, shrink = detector.accept(image), max(image.shape[1] / _WIDTH, 1)
    mask = _changed(image, detector.background, shrink)
    depth = cv2.distanceTransform(np.pad(mask, 1), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)[1:-1, 1:-1]
    depth, labels, things = depth.copy(), cv2.connectedComponents(mask)[1], list[Thing]()
    while len(things) < _MOST:
        _, pixels, _, (column, row) = cv2.minMaxLoc(depth)
        if pixels < _MIN_RADIUS:
            break
        x, y = calibration.to_board((np.array([column, row]) + 0.5) * shrink - 0.5).tolist()
        radius = pixels * shrink / calibration.pixels_per_metre
        found = detector.silhouette(image, (x, y), radius)
        if outlines.is_disc(found):
            things.append(Thing((found.x, found.y), 2 * radius * found.size, True))
            cv2.circle(depth, (column, row), math.ceil(1.5 * pixels), [0], -1)
        else:
            things.append(Thing((x, y), 2 * radius, False))
            depth[labels == labels[row, column]] = 0
    return things


def describe_things(things: list[Thing], diameter: float) -> str:
    """A sentence or two, which set them beside a robot of this diameter."""
    if not things:
        return (
            "Nothing differs from the background. Are the robots in view, and were they off the "
            "board when the background was taken?"
        )
    discs = [thing for thing in things if thing.is_disc]
    listed = discs or things[:3]
    least, most = (f"{pick(thing.width for thing in listed) / MM:.1f}" for pick in (min, max))
    size = f"{least} mm" if least == most else f"{least} to {most} mm"
    places = "; ".join(f"({x / MM:.1f}, {y / MM:.1f})" for (x, y), _, _ in listed)
    rig = f"the rig says that a robot is {diameter / MM:.3g} mm across"
    if not discs:
        return f"There is no disc, but something {size} wide at {places} mm, and {rig}."
    what = "is a disc" if len(discs) == 1 else "are discs"
    fits = any(abs(disc.width / diameter - 1) < outlines.MAX_SIZE_ERROR for disc in discs)
    advice = "" if fits else " Check robot.diameter_mm, and the board's size and corners."
    return f"There {what} of {size} at {places} mm, and {rig}.{advice}"


def _changed(image: Image, background: Image, shrink: float) -> Image:
    """1 where the image is not the background in some light, and in the holes within that."""
    size = round(image.shape[1] / shrink), round(image.shape[0] / shrink)
    now, before = (
        np.log(cv2.resize(side, size, interpolation=cv2.INTER_AREA) + np.float32(_DARK))
        for side in (image, background)
    )
    change = now - before
    change -= np.median(change[::4, ::4], axis=(0, 1))
    amount = cv2.blur(np.abs(change).max(axis=2), (3, 3))
    floor = max(_MIN_CHANGE, 4 * float(np.median(amount[::4, ::4])))
    mask = (amount > floor).astype(np.uint8)
    mask = np.asarray(cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8)), np.uint8)
    for outline in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        if cv2.contourArea(outline) > 0.9 * cv2.contourArea(cv2.convexHull(outline)):
            cv2.drawContours(mask, [outline], 0, [1], -1)
    return mask
