"""The camera's image, with what the tracker made of it."""

import cv2
import numpy as np

from microrobot_core.run import Image, Poses
from microrobot_vision.calibration import Calibration

_SEEN, _NOT_SEEN, _OUTLINE = (80, 255, 80), (60, 60, 255), (255, 220, 80)


def annotate(image: Image, poses: Poses, calibration: Calibration, diameter: float) -> Image:
    """A copy of a BGR image with the board's outline, and each robot ringed and named."""
    canvas = image.copy()
    cv2.polylines(canvas, [np.rint(calibration.corners).astype(np.int32)], True, _OUTLINE, 1)
    radius = round(0.6 * diameter * calibration.pixels_per_metre)
    for name, pose in poses.robots.items():
        x, y = (round(value) for value in calibration.to_pixels(np.array(pose.position)))
        colour, label = (_SEEN, name) if pose.seen else (_NOT_SEEN, f"{name}: not seen")
        cv2.circle(canvas, (x, y), radius, colour, 2, cv2.LINE_AA)
        corner = (x - radius, y - radius - 8)
        cv2.putText(canvas, label, corner, cv2.FONT_HERSHEY_SIMPLEX, 0.9, colour, 2, cv2.LINE_AA)
    return canvas
