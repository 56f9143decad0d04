"""The scenes here are drawn with OpenCV, and owe nothing to the simulated camera."""

import cv2
import numpy as np
import pytest

from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.rig import MM
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.images import decode_image, read_image
from microrobot_vision.tracking.overlay import annotate
from microrobot_vision.tracking.tracker import Tracker, match

TASK = parse_task("robots: {a: c10, b: c55}\ntask: G true")
STARTS = np.array([TASK.rig.metres(start) for start in TASK.robots.values()]) / MM
CORNERS = np.array([(90, 560), (700, 580), (660, 40), (130, 25)], np.float32)
SCALE = 30  # pixels per millimetre, before the perspective
NOISE = 4 * np.random.default_rng(0).standard_normal((700, 800, 3), np.float32)


def scene(robots, light=1.0, seed=0):
    side = round(8 * 4.33 * SCALE)
    flat = np.full((side, side, 3), (120, 70, 40), np.uint8)
    flat[::23], flat[:, ::23] = (150, 160, 170), (150, 160, 170)
    for x, y, radius in (np.array([*robot, 3.125 / 2][:3]) * SCALE * 16 for robot in robots):
        cv2.circle(flat, (round(x), round(y)), round(radius), (30, 210, 230), -1, cv2.LINE_AA, 4)
    square = np.array([(0, 0), (side, 0), (side, side), (0, side)], np.float32)
    view = cv2.warpPerspective(flat, cv2.getPerspectiveTransform(square, CORNERS), (800, 600))
    lit = cv2.GaussianBlur(view, (0, 0), 1) * np.float32(light)
    return np.clip(lit + NOISE[seed : seed + 600], 0, 255).astype(np.uint8)


CALIBRATION = Calibration(TASK.rig, scene([], seed=99), CORNERS)


def track(tracker, *args, **keys):
    poses = tracker.track(scene(*args, **keys), 0).robots.values()
    return np.array([pose.position for pose in poses]) / MM, [pose.seen for pose in poses]


def test_robots_that_look_alike_keep_their_names_as_they_swap_sides():
    tracker, middle = Tracker(TASK, CALIBRATION), STARTS.mean(axis=0)
    for seed, angle in enumerate(np.linspace(0, np.pi, 14)):
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        truth = middle + (STARTS - middle) @ turn
        found, seen = track(tracker, truth, seed=seed)
        assert seen == [True, True]
        assert np.abs(found - truth).max() < 0.05


@pytest.mark.parametrize("light", [0.6, 1.2])
def test_a_change_of_light(light):
    found, seen = track(Tracker(TASK, CALIBRATION), STARTS + 1, light)
    assert seen == [True, True]
    assert np.abs(found - STARTS - 1).max() < 0.05


@pytest.mark.parametrize("instead", [[], [(*STARTS[0], 0.6)], [(*STARTS[0], 4)], [(28, 5)]])
def test_a_missing_robot_is_not_guessed_and_comes_back(instead):
    tracker = Tracker(TASK, CALIBRATION)
    assert track(tracker, [*instead, STARTS[1]])[1] == [False, True]
    assert track(tracker, STARTS + 2)[1] == [True, True]


@pytest.mark.parametrize(
    ("distances", "pairs"),
    [
        ([[9, 1], [2, 9], [9, 9]], [(0, 1), (1, 0)]),
        ([[1, 2], [1.5, 4]], [(0, 1), (1, 0)]),  # the nearest pair is not in the best matching
        ([[2], [1]], [(1, 0)]),
        ([[], []], []),
    ],
)
def test_a_disc_has_one_owner(distances, pairs):
    assert list(zip(*match(np.array(distances, float), 5), strict=True)) == pairs


def test_an_empty_or_dark_image_shows_nobody():
    assert track(Tracker(TASK, CALIBRATION), [])[1] == [False, False]
    assert track(Tracker(TASK, CALIBRATION), STARTS, 0)[1] == [False, False]


def test_annotation_rings_the_robots_on_a_copy():
    image = scene(STARTS)
    poses = Tracker(TASK, CALIBRATION).track(image, 0)
    changed = (annotate(image, poses, CALIBRATION, 3.125 * MM) != image).any(axis=-1)
    x, y = CALIBRATION.to_pixels(STARTS[0] * MM).astype(int)
    assert changed[y, x : x + 40].any()
    assert not changed[y, x]


def test_bad_input_is_named(tmp_path):
    with pytest.raises(InputError, match="shape"):
        Tracker(TASK, CALIBRATION).track(np.zeros((10, 10, 3), np.uint8), 0)
    with pytest.raises(InputError, match="go round the board"):
        Calibration(TASK.rig, CALIBRATION.background, CORNERS[[0, 2, 1, 3]])
    with pytest.raises(InputError, match="pixels across"):
        Tracker(TASK, Calibration(TASK.rig, CALIBRATION.background, CORNERS / 20))
    with pytest.raises(InputError, match="No such file"):
        read_image(tmp_path / "none.png")
    with pytest.raises(InputError, match="encoding is '32FC1'"):
        decode_image(memoryview(bytes(4)), "32FC1", 2, 1, 4)
    with pytest.raises(InputError, match="5 bytes"):
        decode_image(memoryview(bytes(5)), "bgr8", 2, 1, 6)


def test_padded_rows_and_channel_order():
    data = memoryview(bytes([1, 2, 3, 0, 4, 5, 6, 0]))
    assert decode_image(data, "rgb8", 1, 2, 4).tolist() == [[[3, 2, 1]], [[6, 5, 4]]]
    assert decode_image(data, "mono8", 1, 2, 4).tolist() == [[[1, 1, 1]], [[4, 4, 4]]]
