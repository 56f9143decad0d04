import csv
import resource
from pathlib import Path
from types import SimpleNamespace

import av
import cv2
import numpy as np
import pytest

from microrobot_bringup.cli import main
from microrobot_core.formats.task_file import parse_task
from microrobot_vision.camera.source_names import Kind, identify
from tests.support.footage import write_video
from tests.support.scenes import Look, Scene, wander

TEXT = "robots: {'=a': c10, b: c55}\ntask: G true"
TASK = parse_task(TEXT)
FRAMES = 12


@pytest.fixture(scope="module")
def drawn():
    scene, truth = Scene(TASK.rig, Look(size=(480, 400), fill=0.9)), wander(TASK, FRAMES, speed=1)
    images = [scene.frame(robots) for robots in truth]
    return SimpleNamespace(scene=scene, truth=truth, images=images)


@pytest.fixture
def track(drawn, tmp_path, monkeypatch, capfd):
    """Runs `track` in a folder that has frames/, empty.png and task.yaml."""
    monkeypatch.chdir(tmp_path)
    Path("task.yaml").write_text(TEXT)
    Path("frames").mkdir()
    cv2.imwrite("empty.png", drawn.scene.background())
    for index, image in enumerate(drawn.images):
        cv2.imwrite(f"frames/frame{index}.bmp", image)
    given = ["--background", "empty.png", "--corners", drawn.scene.corners_text, "--no-grid"]

    def run(source, *more, calibration=given):
        status = main(
            ["track", source, "--task", "task.yaml", "-o", "out.csv", *calibration, *more]
        )
        return status, "".join(capfd.readouterr())

    return run


def rows():
    with Path("out.csv").open() as file:
        return list(csv.DictReader(file))


def assert_right(truth):
    found = np.array([(row["x_mm"], row["y_mm"], row["seen"]) for row in rows()], float)
    assert found[:, 2].all()
    assert np.abs(found[:, :2] - truth.reshape(-1, 2)).max() < 0.05


def test_a_folder_in_natural_order(track, drawn):
    Path("frames/notes.txt").write_text("not a frame")
    assert track("frames", "--fps", "4")[0] == 0
    assert_right(drawn.truth)
    assert list(rows()[0]) == ["frame", "time_s", "robot", "x_mm", "y_mm", "seen"]
    assert [row["robot"] for row in rows()[:2]] == ["'=a", "b"]
    assert (rows()[-1]["frame"], rows()[-1]["time_s"]) == ("11", "2.7500")


@pytest.mark.parametrize(("name", "codec"), [("in.avi", "MJPG"), ("in.mp4", "mp4v")])
def test_a_video_and_its_annotated_copy(track, drawn, name, codec):
    assert track(write_video(name, drawn.images, codec), "--annotated", "seen.mp4")[0] == 0
    assert_right(drawn.truth)
    assert rows()[-1]["time_s"] == "0.5500"
    copy = cv2.VideoCapture("seen.mp4")
    assert copy.get(cv2.CAP_PROP_FRAME_COUNT) == FRAMES
    x, y = drawn.scene.to_pixels(drawn.truth[0, 0])[0].astype(int)
    assert copy.read()[1][y, x : x + 25, 1].max() > 200  # the green ring
    assert not list(Path().glob(".*"))


def test_a_saved_calibration_replaces_background_and_corners(track, drawn):
    assert main(["calibrate", "empty.png"]) == 0
    assert track("frames", calibration=["--calibration", "calibration.yaml"])[0] == 0
    assert_right(drawn.truth)


@pytest.mark.parametrize("damage", ["cut video", "lossless video", "cut image", "other size"])
def test_the_rows_before_damage_are_kept(track, drawn, damage):
    source = "frames"
    if damage == "cut video":
        source = named = write_video("in.avi", drawn.images)
        Path(source).write_bytes(Path(source).read_bytes()[: Path(source).stat().st_size * 3 // 5])
    elif damage == "lossless video":
        source = named = write_video("in.mkv", drawn.images, "FFV1")
        data = bytearray(Path(source).read_bytes())
        data[len(data) * 3 // 5 : len(data) * 3 // 5 + 99] = bytes(99)
        Path(source).write_bytes(data)
        with av.open(source) as written:
            has_checksums = written.streams.video[0].codec_context.extradata
        if not has_checksums:
            pytest.skip("an old OpenCV writes FFV1 with no checksums, so nothing shows the damage")
    elif damage == "cut image":
        Path("frames/frame7.bmp").unlink()
        named = "frames/frame7.jpg"
        Path(named).write_bytes(cv2.imencode(".jpg", drawn.images[7])[1].tobytes()[:9000])
    else:
        cv2.imwrite(named := "frames/frame7.bmp", drawn.images[7][:300])
    status, said = track(source)
    assert status == 2
    assert named in said
    assert len(rows()) in (12, 14)
    assert_right(drawn.truth[: len(rows()) // 2])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["none.mp4"], "none.mp4: there is no such file"),
        (["void"], "void has no images"),
        (["zero.mp4"], "zero.mp4 is empty"),
        (["task.yaml"], "task.yaml is not a video"),
        (["topic:/cam"], "is a ROS topic"),
        (["frames", "--corners", "1,2,3"], "eight numbers"),
        (["frames", "--corners", "2000,3000,3000,3000,3000,2000,2000,2000"], "outside the image"),
        (["frames", "--background", "none.png"], "none.png"),
        (["frames", "--calibration", "c.yaml"], "one or the other"),
        (["frames", "--fps", "0"], "--fps"),
        (["frames", "--annotated", "a.gif"], "must end in"),
        (["frames", "-o", "empty.png"], "one of the input files"),
        (["frames", "-o", "frames/frame3.bmp"], "one of the input files"),
    ],
)
def test_bad_input_is_named_and_loses_nothing(track, arguments, words):
    Path("void").mkdir()
    Path("zero.mp4").touch()
    Path("out.csv").write_text("earlier")
    status, said = track(*arguments)
    assert status == 2
    assert words in said
    assert Path("out.csv").read_text() == "earlier"


def test_a_video_that_does_not_fit_on_the_disk_costs_nothing_else(track, drawn):
    Path("seen.avi").write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        status, said = track("frames", "--annotated", "seen.avi")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, Path("seen.avi").read_text()) == (2, "earlier")
    assert "cannot write the video seen.avi" in said
    assert_right(drawn.truth)


def test_a_missing_robot_is_reported_at_the_start(track, drawn):
    cv2.imwrite("one.png", drawn.scene.frame(drawn.truth[0, :1]))
    status, said = track("one.png")
    assert (status, [row["seen"] for row in rows()]) == (0, ["1", "0"])
    assert "too few robots" in said
    assert "b, expected at (28.1, 28.1) mm" in said


def test_a_camera_that_moves_is_reported(track, drawn):
    for index in range(8, FRAMES):
        cv2.imwrite(f"frames/frame{index}.bmp", np.roll(drawn.images[index], 6, axis=0))
    status, said = track("frames")
    assert status == 2
    assert "from frame 8: the camera has moved" in said
    assert [row["seen"] for row in rows()] == ["1"] * 16 + ["0"] * 8


@pytest.mark.parametrize(
    ("name", "topic"),
    [("", "camera/image_raw"), ("topic:cam", "cam"), ("/flir/image_raw", "/flir/image_raw")],
)
def test_topics_are_told_from_files(name, topic):
    assert identify(name) == (Kind.TOPIC, topic)


def test_robots_of_another_size_are_described_and_the_command_fails(track):
    Path("rig.yaml").write_text("robot: {diameter_mm: 2.4}")
    status, said = track("frames/frame0.bmp", "--rig", "rig.yaml")
    assert (status, [row["seen"] for row in rows()]) == (2, ["0", "0"])
    assert "There are discs of 3.1 mm at (" in said
    assert "the rig says that a robot is 2.4 mm" in said
    status, said = track("empty.png")
    assert status == 2
    assert "Nothing differs from the background" in said


def test_robots_away_from_their_starts_are_tracked_with_a_warning(track, drawn):
    Path("task.yaml").write_text("robots: {a: c14, b: c59}\ntask: G true")
    status, said = track("frames", "--uncertainty")
    assert status == 0
    assert "a at c10 (" in said
    assert "b at c55 (" in said
    assert_right(drawn.truth)
    assert rows()[0]["uncertainty_mm"] == "0.0000"
