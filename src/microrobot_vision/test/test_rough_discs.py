"""Robots that are not perfect discs, and benches that are not perfect."""

import cv2
import numpy as np
import pytest

from microrobot_core.formats.task_file import parse_task
from microrobot_core.rig import MM
from microrobot_vision.calibration.grid_fit import calibrate_from_corners
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection.resting import paint_out_discs
from microrobot_vision.detection.robot_detector import Detector
from microrobot_vision.tracking.tracker import Tracker
from tests.support.rough_discs import FACES, OUTLINES, RIG, Bench, packed
from tests.support.scenes import Look, Scene, read_poses, starts_mm

TASK = parse_task("robots: {a: c10, b: c55}\ntask: G true")
STARTS = starts_mm(TASK)
KINDS = [(face, "round") for face in FACES] + [("white", outline) for outline in OUTLINES][1:]


@pytest.fixture(scope="module")
def bench():
    return Bench(pitch=78)


def assert_tracks(tracker, frames, within=0.1):
    for image, truth in frames:
        positions, seen = read_poses(tracker.track(image, 0))
        assert seen.all()
        assert np.linalg.norm(positions - truth, axis=1).max() < within


@pytest.mark.parametrize(("face", "outline"), KINDS)
def test_a_rough_disc_is_seen_within_a_tenth_of_a_millimetre_or_its_uncertainty(
    bench, face, outline
):
    tracker = Tracker(TASK, bench.calibration())
    for truth in STARTS + 0.3 * np.arange(3)[:, None, None]:
        positions, seen = read_poses(tracker.track(bench.frame(truth, face, outline), 0))
        doubts = np.array([tracker.visibility.coarse.get(name, 0) / MM for name in TASK.robots])
        assert seen.all()
        assert (np.linalg.norm(positions - truth, axis=1) < np.maximum(doubts, 0.1)).all()
        assert doubts.max() <= (0 if (face, outline) == ("white", "round") else 0.3)


@pytest.mark.parametrize(("count", "face"), [(3, "white"), (7, "white"), (7, "ball")])
def test_discs_that_touch(bench, count, face):
    found = Detector(RIG, bench.calibration()).detect(bench.frame(packed(count), face)) / MM
    assert len(found) == count
    assert np.linalg.norm(packed(count)[:, None] - found, axis=-1).min(axis=1).max() < 0.1


def test_a_hole_among_discs_and_the_place_of_one_that_has_left_are_no_robots():
    bench = Bench(level=110)
    assert len(Detector(RIG, bench.calibration()).detect(bench.frame(packed(7)[1:]))) == 6
    occupied = Calibration(RIG, bench.frame(STARTS), bench.corners)
    assert not len(Detector(RIG, occupied).detect(bench.frame([])))


@pytest.mark.parametrize("level", [None, 110])
def test_robots_in_the_background_are_painted_out(level):
    bench = Bench(level=level)
    calibration, discs = paint_out_discs(Calibration(RIG, bench.frame(STARTS), bench.corners))
    assert np.abs(np.sort(discs / MM, axis=0) - STARTS).max() < 0.1
    creep = STARTS + 0.2 * np.arange(4)[:, None, None]
    assert_tracks(Tracker(TASK, calibration), ((bench.frame(at), at) for at in creep))


def test_round_coils_are_not_painted_out():
    scene = Scene(RIG, Look(size=(400, 320), pattern="rings", palette="amber"))
    assert not len(paint_out_discs(Calibration(RIG, scene.background(), scene.corners))[1])


def test_specks_that_shift_are_no_moved_camera():
    bench = Bench(level=110)

    def dusty(robots, shift):
        image = bench.frame(robots)
        for x, y, dx, dy in (240, 240, 1, 0), (100, 150, -1, 0), (380, 300, 0, 1):
            cv2.circle(image, (x + shift * dx, y + shift * dy), 2, (230, 230, 230), -1)
        return image

    tracker = Tracker(TASK, Calibration(RIG, dusty([], 0), bench.corners))
    assert_tracks(tracker, ((dusty(STARTS, shift), STARTS) for shift in (0, 2, 3)))


@pytest.mark.slow
@pytest.mark.parametrize("period", [24, 57])
def test_bands_of_light_move_neither_the_corners_nor_the_camera(period):
    bench = Bench()
    fit = calibrate_from_corners(RIG, bench.frame([], light=bench.bands(1, period)), bench.corners)
    assert np.abs(fit.calibration.corners - bench.corners).max() < 0.3
    frames = [bench.frame(STARTS, light=bench.bands(phase, period)) for phase in (0, 2, 4)]
    tracker = Tracker(TASK, fit.calibration)
    assert_tracks(tracker, ((image, STARTS) for image in frames))
    tracker.track(np.roll(frames[0], 4, axis=0), 0)
    assert "camera has moved" in tracker.camera_fault
