import csv
from contextlib import closing

import cv2
import numpy as np
import pytest
from matplotlib.colors import to_rgb

from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.rig import shipped_rig
from microrobot_core.values.state import Pose, Poses, State
from microrobot_viz.drawing.palette import robot_colours
from microrobot_viz.plots.board import save_board_picture
from microrobot_viz.recording.run_folder import create_run_folder, reserve_space, write_summary
from microrobot_viz.recording.tables import Measurements, Recorder


def test_tables_are_on_disk_at_once_and_names_stay_text(tmp_path):
    robots = {"=1+1": Pose((0.001, 0.002)), "a,b": Pose((0.004, 0.006), seen=False)}
    with closing(Recorder(tmp_path, origin=100)) as recorder:
        recorder.add_poses(Poses(99, robots))
        recorder.add_poses(Poses(100.5, robots))
        assert list(csv.reader((tmp_path / "poses.csv").read_text().splitlines())) == [
            ["time_s", "robot", "x_mm", "y_mm", "seen"],
            ["0.5000", "'=1+1", "1.0000", "2.0000", "1"],
            ["0.5000", "a,b", "4.0000", "6.0000", "0"],
        ]
    assert recorder.measurements.closest_approach_mm is None


def test_the_figures_prefer_the_truth(tmp_path):
    def apart(metres):
        return Poses(1, {"a": Pose((0, 0)), "b": Pose((metres, 0))})

    with closing(Recorder(tmp_path)) as recorder:
        recorder.add_poses(apart(0.010))
        assert recorder.measurements.closest_approach_mm == 10
        recorder.add_truth(apart(0.016))
        recorder.add_truth(apart(0.020))
        recorder.add_poses(apart(0.009))
        recorder.add_currents(2, np.array([1, -0.5]))
        recorder.add_currents(3, np.zeros(2))
    figures = recorder.measurements
    assert (figures.closest_approach_mm, figures.peak_total_current_a) == (16, 1.5)


def test_a_run_never_overwrites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    task = load_task("two_robots")
    folders = {create_run_folder(task) for _ in range(3)}
    assert len(folders) == 3
    (tmp_path / "notes").write_text("mine")
    for taken in (*folders, "notes", "."):
        with pytest.raises(InputError, match="never overwrites"):
            create_run_folder(task, taken)
    assert (tmp_path / "notes").read_text() == "mine"


def test_the_picture_shows_a_robot_whatever_things_are_called(tmp_path):
    task = parse_task("robots: {red: c9, _$\\x$机: c64}\nplaces: {$^$: c1}\ntask: G true")
    save_board_picture(task, tmp_path / "board.png")
    picture = cv2.imread(str(tmp_path / "board.png"))[..., ::-1]
    in_the_report = to_rgb(robot_colours(task.robots)[0])
    on_the_board = 255 * (0.4 * np.array(in_the_report) + 0.6 * np.array(to_rgb("#faf3e6")))
    rows, columns = np.nonzero((abs(picture - on_the_board) < 3).all(axis=-1))
    assert np.median(rows) > 0.7 * picture.shape[0]
    assert np.median(columns) < 0.2 * picture.shape[1]


def test_the_summary_needs_no_new_space_on_the_disk(tmp_path):
    reserve_space(tmp_path).close()
    (room,) = tmp_path.iterdir()
    held = room.stat().st_ino
    write_summary(tmp_path, State.FAILED, "why", Measurements())
    assert (tmp_path / "summary.json").stat().st_ino == held
    assert (tmp_path / "summary.json").read_text().endswith("}\n")


@pytest.mark.parametrize(("rig", "gaps"), [(None, 0), (shipped_rig(), 1)])
def test_a_silent_driver_leaves_a_gap_if_the_rig_is_given(tmp_path, rig, gaps):
    with closing(Recorder(tmp_path, rig=rig)) as recorder:
        for time, amps in (0, 1.0), (2, 0.0), (4, 1.0):
            recorder.add_currents(time, np.full(4, amps))
    assert (tmp_path / "currents.csv").read_text().count("nan") == 4 * gaps
