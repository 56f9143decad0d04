"""Drawn footage with its truth, and how a tracker did on it. Lengths are in millimetres."""

import time
from dataclasses import dataclass, field

import cv2
import numpy as np

from microrobot_vision.calibration.grid_fit import calibrate_from_corners
from microrobot_vision.tracking.tracker import Tracker
from tests.support.scenes import read_poses, wander

DISTURBED = {
    "tilt": 15,
    "barrel": 0.06,
    "uneven": 0.4,
    "drift": 0.25,
    "jump": 0.7,
    "shadow": 0.35,
    "glare": 90,
    "rim_glare": 0.12,
    "dust": 100,
    "smear": 0.4,
    "jpeg": 75,
}
WRONG = 0.5  # a robot reported further than this from the truth is false, or is another


@dataclass
class Score:
    errors: list = field(default_factory=list)
    visible: int = 0
    found: int = 0
    swaps: int = 0
    false: int = 0
    seconds: list = field(default_factory=list)

    @property
    def rms(self):
        return float(np.sqrt(np.mean(np.square(self.errors)))) if self.errors else np.nan

    @property
    def worst(self):
        return max(self.errors, default=np.nan)

    @property
    def seen(self):
        return self.found / self.visible

    @property
    def rate(self):
        """Frames a second of processor time."""
        return len(self.seconds) / sum(self.seconds)

    def add(self, positions, seen, truth, gaps, radius):
        """`gaps` are from each robot's centre to the hand. One partly hidden may go unseen."""
        distances = np.linalg.norm(positions[:, None] - truth, axis=-1)
        right = seen & (distances.diagonal() < WRONG) & (gaps > -radius)
        swapped = seen & (distances.diagonal() >= WRONG) & (distances.min(axis=1) < WRONG)
        self.errors += distances.diagonal()[right].tolist()
        self.visible += int((gaps > radius).sum())
        self.found += int((right & (gaps > radius)).sum())
        self.swaps += int(swapped.sum())
        self.false += int((seen & ~right & ~swapped).sum())


def tracker_for(task, scene):
    """As `track --background --corners` makes it."""
    fit = calibrate_from_corners(task.rig, scene.background(), scene.corners)
    return Tracker(task, fit.calibration)


def sweeping_hand(scene, index, seed):
    """Reaches in from below every 90 frames, each time somewhere else, and stays a while."""
    visit, moment = divmod(index, 90)
    if moment < 30:
        return None
    random = np.random.default_rng([seed, visit, 9])
    x, depth, radius = random.uniform((0.1, 0.4, 3), (0.9, 1, 9))
    reach = min(1.6 * np.sin(np.pi * (moment - 30) / 60), 1)
    return x * scene.extent[0], reach * (depth * scene.extent[1] + radius) - radius, radius


def film(task, scene, frames, seed=0, speed=0.25, hands=False):
    """Yields each image, the robots' true positions, and their distances from the hand."""
    path = wander(task, frames + 1, seed, speed)
    for index, (truth, step) in enumerate(zip(path, np.diff(path, axis=0), strict=False)):
        hand = sweeping_hand(scene, index, seed) if hands else None
        gaps = scene.hand_gap(hand, *truth.T) if hand else np.full(len(truth), np.inf)
        yield scene.frame(truth, index, np.arctan2(step[:, 1], step[:, 0]), hand), truth, gaps


def judge(tracker, scene, footage, score=None):
    score = score or Score()
    for index, (image, truth, gaps) in enumerate(footage):
        before = time.process_time()
        poses = tracker.track(image, index / 13)
        score.seconds.append(time.process_time() - before)
        score.add(*read_poses(poses), truth, gaps, scene.radius)
    return score


def write_video(path, images, codec="MJPG", rate=20):
    writer = None
    for image in images:
        size = image.shape[1::-1]
        writer = writer or cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*codec), rate, size)
        writer.write(image)
    writer.release()
    return str(path)
