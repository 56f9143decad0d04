"""The tracker on drawn footage: accuracy, honesty and names."""

import numpy as np
import pytest

from microrobot_core.formats.task_file import parse_task
from microrobot_core.rig import MM
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection.robot_detector import Detector
from microrobot_vision.tracking.assignment import sure_pairs
from microrobot_vision.tracking.tracker import Tracker
from tests.support.footage import DISTURBED, film, judge, tracker_for
from tests.support.scenes import BLACK, RED, WHITE, YELLOW, Look, Scene, read_poses, starts_mm

TASK = parse_task("robots: {white: c10, red: c55}\ntask: G true")  # drawn red and white
STARTS = starts_mm(TASK)
LOOK = Look(fill=0.9)
WHITE_ON_AMBER = {"palette": "amber", "pattern": "rings", "colours": (WHITE,), "gloss": 0.15}
GONE = (np.nan, np.nan)
RADIUS = TASK.rig.robot.diameter / MM / 2


@pytest.fixture(scope="module")
def twins():
    return Scene(TASK.rig, LOOK.but(colours=(WHITE,)))


@pytest.fixture(scope="module")
def unlike():
    return Scene(TASK.rig, LOOK.but(grey=True))


def follower(scene):
    """A tracker, and a function that shows it a frame and says whom it sees in the right place."""
    tracker = Tracker(TASK, Calibration(TASK.rig, scene.background(), scene.corners))

    def show(robots, **keys):
        positions, seen = read_poses(tracker.track(scene.frame(robots, **keys), 0))
        assert (np.linalg.norm(positions - robots, axis=1)[seen] < 0.1).all()
        return seen.tolist()

    return tracker, show


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "rms", "worst"),
    [
        ({}, 0.003, 0.01),
        ({"grey": True, "palette": "blue", "colours": (RED, BLACK)}, 0.01, 0.05),
        ({"palette": "amber", "pattern": "rings", "gloss": 0.3, "bevel": 0.08}, 0.02, 0.1),
        ({"pattern": "plain", "barrel": 0.06, "smear": 1.0, "jump": 0.4}, 0.02, 0.1),
        ({**DISTURBED, "size": (800, 640)}, 0.02, 0.1),
        ({**WHITE_ON_AMBER, "shadow": 0.35, "rim_glare": 0.12, "jump": 0.6, "jpeg": 75}, 0.02, 0.1),
    ],
    ids=["clean", "grey", "glossy", "smeared", "disturbed", "no hue but a shadow's"],
)
def test_accuracy(changes, rms, worst):
    scene = Scene(TASK.rig, LOOK.but(**changes), seed=1)
    score = judge(tracker_for(TASK, scene), scene, film(TASK, scene, 16, speed=0.6))
    assert (score.seen, score.swaps, score.false) == (1, 0, 0)
    assert score.rms < rms
    assert score.worst < worst


def test_twins_keep_their_names_through_long_jumps(twins):
    score = judge(tracker_for(TASK, twins), twins, film(TASK, twins, 25, speed=3.5))
    assert (score.seen, score.swaps, score.false) == (1, 0, 0)


def test_a_resting_robot_does_not_fade(twins):
    tracker, image = follower(twins)[0], twins.frame(STARTS)
    for minute in range(300):
        positions, seen = read_poses(tracker.track(image, 60 * minute))
        assert seen.all()
        assert np.abs(positions - STARTS).max() < 0.01


def test_a_robot_under_a_hand_is_not_seen_and_comes_back_elsewhere(twins):
    _, show = follower(twins)
    assert show(STARTS) == [True, True]
    for radius in (RADIUS, 3, 7):  # the first is a fingertip of just a robot's size
        assert show([GONE, STARTS[1]], hand=(*STARTS[0], radius)) == [False, True]
    assert show([(29, 8), STARTS[1]]) == [True, True]


def test_fingertips_side_by_side_are_not_robots():
    scene = Scene(TASK.rig, LOOK.but(size=(400, 320), colours=(WHITE,)))
    _, show = follower(scene)
    show(STARTS)
    tips = [(12 + 3.5 * i, 8.5 - 1.5 * (i % 2)) for i in range(3)]
    hand = [(x, y - back, 1.6, WHITE, 0) for x, y in tips for back in np.r_[0:8:0.5]]
    assert show([GONE, STARTS[1]], shapes=hand) == [False, True]


def test_hidden_twins_take_the_nearer_places(twins):
    _, show = follower(twins)
    show(STARTS)
    assert show(STARTS, hand=(17, 30, 20)) == [False, False]
    assert show([(13, 5), GONE]) == [True, False]
    assert show([(13, 5), (22, 30)]) == [True, True]


def test_twins_that_cannot_be_told_apart_are_never_guessed(twins):
    tracker, show = follower(twins)
    show(STARTS)
    show([GONE, GONE])
    for slide in np.arange(0, 16.0):  # ending far nearer to one's old place than the other's
        assert show([(6.5, 28.1 - slide), (28.1, 6.5 + slide)]) == [False, False]
    assert "cannot tell which" in tracker.census.describe()


def test_looks_settle_who_is_who_after_a_swap_out_of_sight(unlike):
    _, show = follower(unlike)
    show(STARTS)
    show([GONE, GONE])
    assert [show(STARTS[::-1]) for _ in range(7)][-1] == [True, True]


def test_a_disc_that_was_there_before_does_not_take_a_hidden_robots_name(twins):
    tracker, show = follower(twins)
    show(STARTS)
    show(STARTS)
    extra = [(12, 9, RADIUS, WHITE, 0)]
    assert show(STARTS, shapes=extra) == [True, True]
    for _ in range(3):
        assert show([GONE, STARTS[1]], shapes=extra) == [False, True]
    assert np.allclose(tracker.census.strangers, [(12 * MM, 9 * MM)], atol=0.1 * MM)
    assert show([(6, 16), STARTS[1]], shapes=extra) == [True, True]


def test_a_disc_of_another_colour_does_not_take_a_hidden_robots_name(twins):
    _, show = follower(twins)
    show(STARTS)
    show([GONE, STARTS[1]])
    assert show([GONE, STARTS[1]], shapes=[(14, 9, RADIUS, BLACK, 0)]) == [False, True]


def test_parts_specks_glare_and_shadows_are_not_robots():
    scene = Scene(TASK.rig, LOOK.but(glare=255, shadow=0.5, dust=150), seed=2)
    detector = Detector(TASK.rig, Calibration(TASK.rig, scene.background(), scene.corners))
    shapes = [(8, 8, 1.5, YELLOW, 6), (20, 9, 1, WHITE, 0), (9, 22, 2.2, RED, 0)]
    for index in range(0, 120, 12):
        assert not len(detector.detect(scene.frame([], index, shapes=shapes)))


def test_too_few_and_too_many_are_reported_with_positions(twins):
    tracker, show = follower(twins)
    show([STARTS[0], GONE])
    assert "too few robots: found 1, and the task has 2" in tracker.census.describe()
    assert "red, expected at (28.1, 28.1) mm" in tracker.census.describe()
    tracker, show = follower(twins)
    assert show(STARTS, shapes=[(10, 9, RADIUS, WHITE, 0)]) == [True, True]
    assert "too many robots: found 3" in tracker.census.describe()
    assert "Without a name: (10.0, 9.0) mm" in tracker.census.describe()


@pytest.mark.parametrize("shift", [(3, 0), (-9, 14), (53, 0)], ids=["small", "large", "a coil"])
def test_no_robot_is_seen_while_the_camera_is_displaced(shift):
    scene = Scene(TASK.rig, LOOK.but(fill=0.83, tilt=0, roll=0))
    tracker, show = follower(scene)
    show(STARTS)
    poses = tracker.track(np.roll(scene.frame(STARTS), shift, axis=(1, 0)), 0)
    assert not read_poses(poses)[1].any()
    assert "camera has moved" in tracker.camera_fault
    assert show(STARTS) == [True, True]


def test_straight_traces_alone_do_not_pass_for_a_moved_camera(twins):
    stripes = np.tile(np.arange(640) // 5 % 2 * 100 + 50, (512, 1)).astype(np.uint8)
    tracker = Tracker(TASK, Calibration(TASK.rig, stripes, twins.corners))
    tracker.track(stripes, 0)
    assert tracker.camera_fault is None
    tracker.track(np.roll(stripes, 4, axis=1), 0)
    assert "camera has moved" in tracker.camera_fault


def test_grey_frames_against_a_background_in_colour(unlike):
    colour = Scene(TASK.rig, LOOK)
    tracker = Tracker(TASK, Calibration(TASK.rig, colour.background(), colour.corners))
    positions, seen = read_poses(tracker.track(unlike.frame(STARTS)[..., 0], 0))
    assert seen.all()
    assert np.abs(positions - STARTS).max() < 0.05


@pytest.mark.parametrize(
    ("costs", "pairs"),
    [
        ([[1, 5], [5, 1]], [(0, 0), (1, 1)]),
        ([[1, 1.2], [1.2, 1]], []),
        ([[1, 2], [1, 9]], [(0, 1), (1, 0)]),
        ([[1], [1.5]], []),
        ([[4], [1]], [(1, 0)]),
        ([[np.inf, np.inf], [np.inf, 3]], [(1, 1)]),
        (9 - 8 * np.eye(7), [(i, i) for i in range(7)]),
        (np.pad([[1, 2], [1, 9]], (0, 5), constant_values=99), [(0, 1), (1, 0)]),
        ([[1, 2], [1, 9], [9, 9]], [(0, 1), (1, 0)]),
        ([[0, 9, 9], [9, 2, 2], [9, 2, 2]], [(0, 0)]),
    ],
)
def test_only_pairs_without_a_rival_story_are_sure(costs, pairs):
    assert sorted(sure_pairs(np.array(costs, float), 1.5)) == pairs
