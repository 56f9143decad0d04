"""Calibrating the tracker on the simulated rig, from what a person at a bench would have."""

import numpy as np

from microrobot_core.rig import Rig
from microrobot_sim.camera import Camera
from microrobot_vision.calibration.model import Calibration


def calibrate(rig: Rig, camera: Camera) -> Calibration:
    """One noisy picture of the empty board, and its corners to the nearest pixel."""
    return Calibration(rig, camera.picture(np.empty((0, 2))), np.rint(camera.corners))
