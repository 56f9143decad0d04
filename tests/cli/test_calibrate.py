import os
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from microrobot_bringup.cli import main
from microrobot_bringup.graph.camera_nodes import camera_nodes, check_camera
from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.rig import MM
from microrobot_vision.calibration.board_search import find_board
from microrobot_vision.calibration.file import load_calibration
from microrobot_vision.calibration.grid_fit import calibrate_from_corners
from tests.support.footage import write_video
from tests.support.paths import RELEASED
from tests.support.running import PATIENCE
from tests.support.scenes import Look, Scene, wander

TASK = load_task("two_robots")
RIG = TASK.rig
LOOK = Look(fill=0.85, tilt=12, barrel=0.07, uneven=0.3)


@pytest.fixture(scope="module")
def scene():
    return Scene(RIG, LOOK)


@pytest.fixture
def calibrate(scene, tmp_path, monkeypatch, capfd):
    """Runs `calibrate` with no display, in a folder that has empty.png."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    cv2.imwrite("empty.png", scene.background())
    return lambda *arguments: (main(["calibrate", *arguments]), "".join(capfd.readouterr()))


def error_mm(calibration, scene):
    rig = calibration.rig
    points = np.array([rig.metres(w) for w in rig.board.waypoints if not rig.board.on_border(w)])
    off = calibration.to_board(scene.to_pixels(points / MM)) - points
    return np.sqrt((off**2).sum(axis=1).mean()) / MM


@pytest.mark.parametrize("pattern", ["squares", "lines"])
def test_the_grid_mends_rough_corners_and_the_lens(pattern):
    scene = Scene(RIG, LOOK.but(pattern=pattern, jpeg=80), seed=1)
    clicked = scene.corners + np.random.default_rng(0).uniform(-4, 4, (4, 2))
    plain = calibrate_from_corners(RIG, scene.background(), clicked, use_grid=False)
    fit = calibrate_from_corners(RIG, scene.background(), clicked)
    assert error_mm(plain.calibration, scene) > 0.1
    assert error_mm(fit.calibration, scene) < 0.005
    assert fit.error < 0.005 * MM
    assert len(fit.errors) == (49 if fit.at_crossings else 64)


@pytest.mark.parametrize("pattern", ["spiral", "mesh"])
def test_a_misleading_pattern_leaves_good_corners_alone(pattern):
    scene = Scene(RIG, Look(pattern=pattern), seed=2)
    fit = calibrate_from_corners(RIG, scene.background(), scene.corners)
    assert error_mm(fit.calibration, scene) < 0.003


def test_the_grid_alone_on_a_turned_oblong_board():
    rig = parse_task("board: 9x5\nrobots: {a: c1}\ntask: G true").rig
    scene = Scene(rig, Look(fill=0.7, roll=-20, palette="amber", pattern="rings", grey=True))
    assert error_mm(find_board(rig, scene.background()).calibration, scene) < 0.01


@pytest.mark.slow
def test_a_calibration_is_saved_reported_and_drawn(calibrate, scene):
    status, said = calibrate("empty.png")
    assert status == 0
    assert "mm rms" in said
    assert "Lens distortion" in said
    assert error_mm(load_calibration("calibration.yaml"), scene) < 0.005
    x, y = np.rint(scene.to_pixels(np.array(RIG.metres(28)) / MM)[0]).astype(int)
    assert cv2.imread("calibration_waypoints.png")[y, x].tolist() == [80, 255, 80]

    assert calibrate("empty.png", "--check", "calibration.yaml")[0] == 0
    cv2.imwrite("moved.png", np.roll(scene.background(), 5, axis=1))
    cv2.imwrite("small.png", scene.background()[::2, ::2])
    for name, words in ("moved.png", "moved since"), ("small.png", "320x256"):
        status, said = calibrate(name, "--check", "calibration.yaml")
        assert status == 1
        assert words in said


def test_moving_robots_vanish_from_the_background_and_resting_ones_are_named(calibrate, scene):
    path = wander(TASK, 7, speed=4)
    path[:, 1] = np.array(RIG.metres(28)) / MM
    status, said = calibrate(write_video("in.avi", map(scene.frame, path)))
    assert status == 0
    assert "hides the coils at c28." in said


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["none.png"], "no such file"),
        (["9999"], "no camera /dev/video9999"),
        (["empty.png", "--click"], "no display"),
        (["empty.png", "--board", "5x5"], "no grid of 5x5 coils"),
        (["empty.png", "--task", "four_robots", "--board", "8x8"], "the task's board is 11x11"),
        (["empty.png", "--corners", "0,9,9,0,9,9,0,0"], "go round the board"),
        (["empty.png", "--corners", "100,130,130,130,130,100,100,100"], "pixels across"),
        (["empty.png", "-o", "empty.png"], "one of the input files"),
        (["empty.png", "-o", "none/c.yaml"], "no folder none"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(calibrate, arguments, words):
    status, said = calibrate(*arguments)
    assert status == 2
    assert words in said
    assert [path.name for path in Path().iterdir()] == ["empty.png"]


def test_a_runs_camera_is_checked_and_its_calibration_copied(calibrate, scene):
    calibrate("empty.png", "--corners", scene.corners_text, "--no-grid", "-o", "c.yaml")
    cv2.imwrite("small.png", scene.background()[::2, ::2])
    for task, camera, file, words in [
        (TASK, "", "", "microrobot calibrate"),
        (TASK, "", "none.yaml", "no calibration none.yaml"),
        (TASK, "none.avi", "c.yaml", "no such file"),
        (TASK, "small.png", "c.yaml", "320x256"),
        (load_task("four_robots"), "", "c.yaml", "for a board of 8x8"),
    ]:
        with pytest.raises(InputError, match=words):
            check_camera(task, camera, file)
    Path("run").mkdir()
    (node,) = camera_nodes(TASK, "", "c.yaml", Path("run"))
    assert node.parameters["camera"] == "topic:camera/image_raw"
    cv2.imwrite("c_background.png", scene.background())
    with pytest.raises(InputError, match="not the background that it was made with"):
        load_calibration("c.yaml")
    assert np.allclose(
        load_calibration(node.parameters["calibration"]).corners, scene.corners, 1e-4
    )


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/calibration.yaml")), ids=str)
def test_released_calibrations_open_and_mean_the_same(path):
    calibration = load_calibration(path)
    truth = np.loadtxt(path.with_name("calibration_points.csv"), delimiter=",", skiprows=1)
    assert np.abs(calibration.to_board(truth[:, :2]) / MM - truth[:, 2:]).max() < 0.05


@pytest.mark.skipif(not all(map(shutil.which, ("Xvfb", "xdotool"))), reason="needs Xvfb, xdotool")
def test_clicking_the_corners(calibrate, scene):
    pytest.importorskip("tkinter")
    screen = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "700x520x24"]
    command = [sys.executable, "-m", "microrobot_bringup", "calibrate", "empty.png", "--click"]
    with subprocess.Popen(screen, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        env = {**os.environ, "DISPLAY": f":{server.stdout.readline().decode().strip()}"}

        def xdotool(*words):
            return subprocess.check_output(
                ["xdotool", *words], env=env, timeout=PATIENCE, text=True
            )

        with subprocess.Popen(command, env=env) as process:
            try:
                window = xdotool(
                    "search", "--sync", "--onlyvisible", "--name", "microrobot"
                ).strip()
                width = int(
                    xdotool("getwindowgeometry", "--shell", window).split("WIDTH=")[1].split()[0]
                )
                for index, corner in enumerate([(50, 50), *scene.corners]):
                    x, y = (str(round(value * width / 640)) for value in corner)
                    xdotool("mousemove", "--window", window, x, y, "click", "1")
                    if index == 0:
                        xdotool("key", "BackSpace")
                xdotool("key", "Return")
                assert process.wait(PATIENCE) == 0
            finally:
                process.kill()
                server.terminate()
    assert error_mm(load_calibration("calibration.yaml"), scene) < 0.01
