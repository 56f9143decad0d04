"""Parts in drawn footage and in the simulated camera's: accuracy in contact, honesty and names."""

import csv
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from microrobot_bringup.cli.app import main
from microrobot_bringup.run.sim_calibration import calibrate
from microrobot_core.errors import InputError
from microrobot_core.rig import MM
from microrobot_core.task import Part
from microrobot_sim.camera import Camera
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.tracking.live import LiveTracker
from microrobot_vision.tracking.tracker import Tracker
from tests.support.footage import DISTURBED, tracker_for
from tests.support.part_scenes import (
    SIXTH,
    PartScene,
    degrees_off,
    judge_parts,
    pushes,
    read_parts,
    row_task,
    toward,
)
from tests.support.scenes import BLACK, RED, WHITE, YELLOW, Look, read_poses, starts_mm

LOOK = Look(size=(400, 400), fill=0.92, colours=(WHITE,))
TASK = row_task((3, 3))
ROBOTS = starts_mm(TASK)
PARTS = [(10, 15, 0.2), (14, 16, 0.9)]
SQUARE = "{outline_mm: [[2, -1.8], [2, 1.8], [-1.7, 1.7], [-1.7, -1.7]]}"


def calibration_of(task, scene):
    return Calibration(task.rig, scene.background(), scene.corners)


@pytest.fixture(scope="module")
def scene():
    return PartScene(TASK, LOOK)


def follower(scene, task=TASK):
    """A function that shows a tracker a frame, and says which parts it sees in the right place."""
    tracker = Tracker(task, calibration_of(task, scene))

    def show(parts, robots=ROBOTS, **keys):
        poses = tracker.track(scene.frame(robots, parts=parts, **keys), 0)
        places, angles, seen = read_parts(poses)
        for i in np.flatnonzero(seen):
            assert np.hypot(*(places[i] - parts[i][:2])) < 0.05
            assert 0 <= angles[i] < SIXTH
            assert degrees_off(angles[i], parts[i][2]) < 2
        places, shown = read_poses(poses)
        assert (np.linalg.norm(places - robots, axis=1)[shown] < 0.05).all()
        assert not tracker.census.strangers
        return seen.tolist()

    return show


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "pusher", "changes", "paints", "worst"),
    [
        ((3, 3, 3), "{}", {}, (WHITE,), 0.03),
        ((2, 7), SQUARE, {"palette": "blue", "colours": (RED,)}, (BLACK, YELLOW), 0.03),
        ((4, 4), "{diameter_mm: 4.2}", {"grey": True, "palette": "dark"}, (WHITE,), 0.03),
        ((3, 3), "{}", {**DISTURBED, "size": (560, 560), "palette": "amber"}, (RED, WHITE), 0.1),
    ],
    ids=["all white", "sizes and an outline", "grey, a collar like its robot", "disturbed"],
)
def test_accuracy_while_everything_touches(sizes, pusher, changes, paints, worst):
    task = row_task(sizes, pusher)
    scene = PartScene(task, LOOK.but(**changes), 1, paints, pusher_paint=WHITE)
    tracker = (
        tracker_for(task, scene)
        if scene.look.barrel
        else Tracker(task, calibration_of(task, scene))
    )
    score = judge_parts(tracker, scene, pushes(task, scene, 8, speed=0.9))
    for side in score.parts, score.robots:
        assert (side.seen, side.swaps, side.false) == (1, 0, 0)
        assert side.worst < worst
    assert max(score.degrees) < 3
    assert not score.extra


def test_a_knocked_part_keeps_its_name_even_beyond_its_twin(scene):
    show = follower(scene)
    assert show(PARTS) == [True, True]
    assert show([(17.5, 16, 0.5), PARTS[1]]) == [True, True]
    assert show([(17.5, 16, 0.5), (28, 9, 0)]) == [True, True]


def test_a_hidden_part_is_not_seen_and_comes_back_elsewhere(scene):
    show = follower(scene)
    show(PARTS)
    for radius in 1.5, 2.2:  # the first is a fingertip of just a part's size
        assert show([PARTS[0], None], hand=(*PARTS[1][:2], radius)) == [True, False]
    assert show([PARTS[0], (25, 20, 0.4)]) == [True, True]


def test_parts_and_robots_are_not_taken_for_each_other_in_a_blurred_picture():
    scene = PartScene(TASK, LOOK.but(blur=1.6))
    show, touching = follower(scene), [(9.56, 15.15, 0), (12.56, 15.15, 0)]
    assert show(touching) == [True, True]
    gone = [(np.nan, np.nan), ROBOTS[1]]
    assert show([(*ROBOTS[0], 0.3), touching[1]], gone) == [True, True]
    assert show([None, touching[1]]) == [False, True]


def test_no_part_is_seen_by_a_camera_that_has_moved_or_frozen(scene):
    watcher = LiveTracker(TASK, calibration_of(TASK, scene), "camera")
    image = scene.frame(ROBOTS, parts=PARTS)
    images = image, np.roll(image, 4, axis=1), image, image
    seen = [read_parts(watcher.see(im, 9 * i, 9 * i))[2].tolist() for i, im in enumerate(images)]
    assert seen == [[True] * 2, [False] * 2, [True] * 2, [False] * 2]


def test_a_part_that_is_too_small_to_see_is_refused(scene):
    with pytest.raises(InputError, match=r"the part 'p0' is 8\.\d pixels across"):
        Tracker(row_task((0.8,)), calibration_of(TASK, scene))


def test_a_cluster_in_the_simulated_camera():
    places = (10.2, 15.2) + 3 * np.array([(0, 0), toward(0.1 + SIXTH), toward(0.1)])
    parts = {f"p{i}": Part(tuple(at / 4.33), 3 / 4.33) for i, at in enumerate(places + 0.7)}
    task = replace(row_task((3,), SQUARE), parts=parts)
    camera = Camera(task.rig, 5, [3 * MM] * 3)
    tracker = Tracker(task, calibrate(task.rig, camera))
    for turn in (0.1, 0.1 + 4 * SIXTH):
        image = camera.picture(ROBOTS * MM, np.c_[places * MM, [turn] * 3], np.array([0.1, 2]))
        poses = tracker.track(image, 0)
        found, angles, seen = read_parts(poses)
        assert seen.all()
        assert np.abs(found - places).max() < 0.06
        assert degrees_off(angles, turn).max() < 1
        assert np.abs(read_poses(poses)[0] - ROBOTS).max() < 0.06


def test_track_writes_a_table_of_parts(scene, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("task.yaml").write_text(TASK.text)
    cv2.imwrite("empty.png", scene.background())
    cv2.imwrite("one.png", scene.frame(ROBOTS, parts=[PARTS[0], None]))
    command = ["track", "one.png", "--task", "task.yaml", "--background", "empty.png"]
    command += ["--corners", scene.corners_text, "--no-grid"]
    assert main([*command, "-o", "out.csv", "--annotated", "seen.avi"]) == 0
    assert "parts not seen: p1, expected at (12.6, 15.2) mm" in capfd.readouterr().err
    head, first, second = csv.reader(Path("out_parts.csv").read_text().splitlines())
    assert head == ["frame", "time_s", "part", "x_mm", "y_mm", "angle_deg", "seen"]
    assert (first[2], first[6], second[2], second[6]) == ("p0", "1", "p1", "0")
    assert list(map(float, first[3:5])) == pytest.approx([10, 15], abs=0.03)
    assert float(first[5]) == pytest.approx(np.degrees(0.2), abs=1)
    x, y = np.rint(scene.to_pixels((10, 15) + 1.5 * toward(0.2 + SIXTH))[0]).astype(int)
    blue, green, _ = cv2.VideoCapture("seen.avi").read()[1][y, x].astype(int)
    assert blue > green + 30  # the pink outline

    assert main([*command, "-o", "-"]) == 0
    assert "--parts" in capfd.readouterr().err
    assert main([*command, "-o", "out.csv", "--parts", "-"]) == 0
    assert capfd.readouterr().out == Path("out_parts.csv").read_text()
    for clash in "out.csv", "empty.png":
        assert main([*command, "-o", "out.csv", "--parts", clash]) == 2
