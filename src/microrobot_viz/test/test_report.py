"""What the report makes of run folders, whole and damaged, and its files."""

import json
import shutil
import subprocess
import sys
from contextlib import closing
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from PIL import Image

from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_core.values.state import Pose, Poses, State
from microrobot_viz.drawing import timeline
from microrobot_viz.drawing.chart import Chart, thin
from microrobot_viz.drawing.regions import outlines
from microrobot_viz.drawing.shapes import Style
from microrobot_viz.drawing.svg import to_svg
from microrobot_viz.recording.run_folder import create_run_folder, write_summary
from microrobot_viz.recording.tables import Measurements, Recorder
from microrobot_viz.report import export_animation, export_figures, write_report
from microrobot_viz.report.analysis import distances, goal_histories
from microrobot_viz.report.arrays import read_arrays
from microrobot_viz.report.figures import animation_of, board_view, figures
from microrobot_viz.report.playback import moment_at
from microrobot_viz.report.run import read_run
from microrobot_viz.report.thinning import spread, thin_path
from tests.support.made_runs import (
    EVENTS,
    GOAL,
    PART,
    PLACE,
    REASON,
    ROBOT,
    make_eventful_run,
    make_run,
)
from tests.support.paths import RELEASED

VERMILION = (0xD5, 0x5E, 0x00)


@pytest.fixture
def folder(tmp_path):
    return make_run(tmp_path / "run")


def text_of(folder):
    return write_report(folder).read_text()


def test_it_agrees_with_the_summary_and_gives_names_back(folder):
    run = read_run(folder)
    closest = distances(run).closest
    assert closest.distance == pytest.approx(run.summary["closest_approach_mm"], abs=1e-3)
    assert (closest.time, closest.robots) == (6, (ROBOT, "blue"))
    assert run.currents.total.max() == run.summary["peak_total_current_a"]
    assert (list(run.parts), run.events, run.notes) == ([PART], [(4, "plan", REASON)], [])
    assert [(stage.start, stage.plan.prefix[0][0]) for stage in run.stages] == [(0, 1), (4, 3)]
    goals = [(goal.text, goal.met, goal.standing) for goal in goal_histories(run)]
    assert goals == [(GOAL, [2], "replaced"), ("G !blue@bay", [], "broken")]


def shown(drawing):
    """The drawing as SVG elements, without those that are hidden."""
    root = ElementTree.fromstring(to_svg(drawing))
    for parent in root.iter():
        parent[:] = [child for child in parent if child.get("display") != "none"]
    return root


def unknown_at(run, *times):
    return [bool(np.isnan(moment_at(run, time).currents).all()) for time in times]


def test_every_chart_marks_the_events(tmp_path):
    run = read_run(make_eventful_run(tmp_path))
    assert (run.timeline, run.warnings, run.notes) == (EVENTS, [PART, EVENTS[0][2]], [])
    spans = [(1, 1, "dead coil"), (1.5, 2.5, "controller lost"), (4, 4, "new plan")]
    spans += [(5, 5, PLACE), (5.5, 6, "pause")]
    assert timeline.spans(run.timeline, run.duration) == spans
    paths, *charts = figures(run, distances(run), goal_histories(run))
    assert "dead coil" in shown(paths.drawing).itertext()
    assert len(charts) == 3
    for chart in charts:
        marks = shown(chart.drawing).find(".//*[@class='events']")
        assert set(marks.itertext()) == {label for *_, label in spans}


def test_a_crowd_of_events_keeps_its_marks_and_names_some():
    chart = Chart("", 100)
    chart.add_panel("", 0, 1, 100)
    crowd = [timeline.Span(time, time, "detour") for time in np.arange(400) / 4]
    marks = shown(chart.finish(crowd)).find(".//*[@class='events']")
    assert marks[1].get("d").count("M") == 400
    assert 20 < len(list(marks.itertext())) / 2 < 100


def test_unknown_currents_are_a_gap_in_arrays_charts_and_films(tmp_path):
    run = read_run(make_eventful_run(tmp_path))
    amps = read_arrays(tmp_path, 64)["currents"]
    assert amps["time_s"][np.isnan(amps["c64"])].tolist() == [1.5]
    assert unknown_at(run, 1.4, 1.5, 2.4, 2.5) == [False, True, True, False]
    assert run.currents.peak == (0, 1.25)
    for time, lit, dead in ((0.5, 2, 0), (2, 0, 1), (3, 2, 1)):
        frame = shown(animation_of(run).draw(moment_at(run, time)))
        assert len(frame.find(".//*[@class='coils']")) == lit
        assert ("currents unknown" in frame.itertext()) == (not lit)
        assert len(frame.findall(".//*[@class='dead-coil']")) == dead
    chart = shown(figures(run, None, [])[1].drawing)
    assert "unknown" in chart.itertext()
    line = chart.find(".//*[@stroke='#0072b2']").get("d")
    before, after = (list(map(float, piece.split())) for piece in line.split("M")[1:])
    assert [before[-2], after[0]] == pytest.approx(Chart("", 6).x([1.5, 2.5]), abs=0.1)


def test_currents_that_were_never_known_have_no_peak(folder):
    header = (folder / "currents.csv").read_text().splitlines()[0]
    (folder / "currents.csv").write_text(f"{header}\n1{',nan' * 64}\n2,nan{',0' * 63}\n")
    page = text_of(folder)
    assert "Peak current" not in page
    assert "impossible numbers, left out: 1" in page
    assert unknown_at(read_run(folder), 1, 6) == [True, True]


def test_a_silence_is_unknown_only_after_a_row_with_current(folder):
    """Released versions wrote no row of NaN, for an unplug or for the driver's death."""
    header = (folder / "currents.csv").read_text().splitlines()[0]
    rows = [f"{time},{amps}{',0' * 63}" for time, amps in ((0, 1), (2, 0), (4, 1), (4.3, 1))]
    (folder / "currents.csv").write_text("\n".join([header, *rows, ""]))
    found = unknown_at(read_run(folder), 0.2, 1, 3, 4.4, 6)
    assert found == [False, True, False, False, True]


def test_a_run_without_events_lists_its_orders_and_its_end(folder):
    (folder / "events.csv").unlink(missing_ok=True)
    expected = [(4, "new_plan", REASON), (6, "failed", REASON)]
    assert read_run(folder).timeline == expected
    (folder / "events.csv").write_text(f"time_s,event,detail\n6,failed,'{REASON}\n")
    assert read_run(folder).timeline == expected
    released = read_run(RELEASED / "format_1/run")
    assert ([row.event for row in released.timeline], released.warnings) == (["completed"], [])
    assert not np.isnan(released.currents.total).any()


def test_on_hardware_only_what_was_seen_counts(folder):
    for name in ("truth.csv", "parts_truth.csv"):
        (folder / name).unlink()
    apart = distances(read_run(folder))
    assert apart.times[np.isnan(apart.nearest)] == pytest.approx(np.arange(26, 35) / 10)
    page = text_of(folder)
    assert "by the camera" in page
    assert "on the simulated rig" not in page


def test_a_killed_run_keeps_all_but_its_cut_rows(folder):
    (folder / "summary.json").unlink()
    (folder / "plan_2.json").unlink()
    (folder / "parts.csv").write_text("time_s,pa")
    for name in ("poses.csv", "truth.csv", "currents.csv", "goals.csv"):
        (folder / name).write_bytes((folder / name).read_bytes()[:-4] + b"\0" * 50)
    run = read_run(folder)
    assert [len(rows) for rows in run.robots.values()] == [61, 60]
    assert (len(run.currents.times), len(run.goals), len(run.parts[PART])) == (24, 3, 61)
    page = text_of(folder)
    for words in ("unfinished", "last row of poses.csv is cut", "plan_2.json is missing"):
        assert words in page


@pytest.mark.parametrize("planned", [False, True])
def test_a_run_that_never_moved_gets_its_reason(tmp_path, planned):
    folder = create_run_folder(parse_task("board: 1x3\nrobots: {a: c1}\ntask: F a@c2"), tmp_path)
    if planned:
        Recorder(folder).close()
        answer = Plan(status="infeasible", engine="exact", robots=("a",), reason="no way")
        (folder / "plan.json").write_text(answer.to_json())
    write_summary(folder, State.FAILED, "there is no plan", Measurements())
    page = text_of(folder)
    assert "there is no plan" in page
    assert ("infeasible" in page) == planned
    assert [path.name for path in export_figures(folder, tmp_path / "a/b")] == [
        "paths.svg",
        "paths.png",
    ]
    with pytest.raises(InputError, match="nothing to animate"):
        export_animation(folder, tmp_path / "run.gif")


def test_the_released_versions_files_open(tmp_path):
    folder = shutil.copytree(RELEASED / "format_1", tmp_path / "run")
    first, *_ = json.loads((folder / "plan.json").read_text())["robots"]
    (folder / "poses.csv").write_text(f"time_s,robot,x_mm,y_mm,seen\n0.1,{first},2,6,1\n")
    assert "no record of its goals" in text_of(folder)
    assert read_run(folder).robots[first].tolist() == [[0.1, 2, 6, 0, 1]]


@pytest.mark.parametrize(
    ("name", "written"), [("a;=b", "a;=b"), ("=a;-b", "'=a;-b"), ("'=a", "'=a"), ("'=a", "''=a")]
)
def test_names_are_found_however_a_version_guarded_them(tmp_path, name, written):
    create_run_folder(parse_task(json.dumps({"robots": {name: "c1"}, "task": "G true"})), tmp_path)
    (tmp_path / "poses.csv").write_text(f"time_s,robot,x_mm,y_mm,seen\n0.1,{written},2,6,1\n")
    assert list(read_run(tmp_path).robots) == [name]


def test_a_large_team_shows_its_nearest_two(tmp_path):
    starts = {f"r{n}": [4 * (n % 8) + 0.5, 4 * (n // 8) + 0.5] for n in range(48)}
    task = parse_task(json.dumps({"board": "32x24", "robots": starts, "task": "G true"}))
    with closing(Recorder(create_run_folder(task, tmp_path))) as recorder:
        robots = {name: Pose(task.rig.metres(start)) for name, start in task.robots.items()}
        recorder.add_poses(Poses(0, robots))
        recorder.add_poses(Poses(1, {**robots, "r9": Pose((0.0025, 0.0195)), "who": Pose((1, 1))}))
    assert distances(read_run(tmp_path)).closest.robots == ("r8", "r9")
    page = text_of(tmp_path)
    assert all(words in page for words in ("the nearest two", "under the limit", "left out: who"))


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("task.yaml", None, None, "not a run folder: it has no task.yaml"),
        ("rig.yaml", b"pitch_mm", b"pitch", "rig.yaml"),
        ("summary.json", b"{", b"{{", "summary.json: not valid JSON"),
        ("summary.json", b'"format": 1', b'"format": 2', "reads format 1"),
        ("plan.json", b"c75", b"c999", "plan.json: .*not on the 8x8 board"),
        ("plan_2.json", b'"blue"', b'"cyan"', "plan_2.json: its robots"),
        ("poses.csv", b"x_mm", b"x", "poses.csv:1: expected the columns"),
        ("poses.csv", b"2.2000", b"two", "poses.csv:4: expected a number, but got 'two'"),
        ("truth.csv", b",32.0000\n", b"\n", "truth.csv:3: expected 4 values, but got 3"),
        ("truth.csv", b"blue", b"\xff", "truth.csv:3: not UTF-8"),
        ("currents.csv", b",c64", b"", "currents.csv:1: expected the columns"),
        ("goals.csv", b"kept", b"fine", "goals.csv: expected a standing"),
        ("orders.csv", b"4.0000", b"four", "orders.csv:2: expected a number"),
    ],
)
def test_damage_is_named_and_the_old_report_stays(folder, name, old, new, cause):
    (folder / "report.html").write_text("old")
    if old:
        (folder / name).write_bytes((folder / name).read_bytes().replace(old, new, 1))
    else:
        (folder / name).unlink()
    with pytest.raises(InputError, match=cause):
        write_report(folder)
    assert (folder / "report.html").read_text() == "old"


def test_a_table_that_a_spreadsheet_saved_reads_the_same(folder):
    before, table = read_run(folder), folder / "poses.csv"
    table.write_bytes(b"\xef\xbb\xbf" + table.read_bytes().replace(b"\n", b"\r\n"))
    assert np.array_equal(read_run(folder).robots[ROBOT], before.robots[ROBOT])


def test_thinning_keeps_what_stands_out():
    random = np.random.default_rng(0)
    times, values = np.arange(200_000) / 50, random.uniform(20, 30, 200_000)
    values[[123_457, 54_321, 777]] = 1, 99, np.nan
    kept = thin(times, values)
    assert len(kept) < 10_000
    assert {0, 777, 54_321, 123_457, 199_999} <= set(kept)
    assert 123_457 in spread(times, 100, [times[123_457]])

    laps = 300 + 100 * np.column_stack([np.cos(times), np.sin(times)])
    laps += random.normal(0, 1, laps.shape)
    laps[123_457] = 5, 5
    points = np.vstack(thin_path(laps, np.ones(len(laps), bool), 5000))
    assert len(points) <= 5000
    assert [5, 5] in points.tolist()


def test_a_dense_line_becomes_a_band_that_reaches_its_extremes():
    times, values = np.arange(50_000) / 50, np.random.default_rng(0).uniform(20, 30, 50_000)
    values[[12_345, 43_210]], values[20_000:25_000] = (1, 39), np.nan
    chart = Chart("", 1000)
    chart.add_panel("", 0, 40, 200)
    chart.add_line(times, values, Style(None, "#000000"), "a")
    before, after = chart.shapes[-1].runs
    assert len(before) + len(after) < 600
    assert (before[:, 1].max(), after[:, 1].min()) == tuple(chart.y([1, 39]))


def test_a_place_is_a_box_only_if_it_fills_one():
    (box,) = outlines({(0.5, 0.5), (1.5, 0.5)})
    assert box == [(0.25, 0.25), (1.75, 0.25), (1.75, 0.75), (0.25, 0.75)]
    assert list(map(len, outlines({(0.5, 0.5), (2.5, 0.5)}))) == [4, 4]
    assert list(map(len, outlines({(0.5, 0.5), (1, 1), (1.5, 1.5)}))) == [8]


def test_writing_a_report_loads_nothing_heavy(folder):
    program = (
        "import sys, microrobot_viz.report as r; r.write_report(sys.argv[1]); "
        "print({'matplotlib', 'cv2', 'PIL', 'aiohttp', 'scipy', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, folder], text=True) == "set()\n"


def test_figures_as_files(folder, tmp_path):
    names = ("paths", "distance", "currents", "goals")
    files = export_figures(folder, tmp_path / "figures")
    assert [file.name for file in files] == [f"{n}.{k}" for n in names for k in ("svg", "png")]
    texts = [text for file in files[::2] for text in ElementTree.parse(file).getroot().itertext()]
    assert {GOAL, PART, "closest: 34.99 mm", "peak: 1.50 A"} <= set(texts)
    with Image.open(files[1]) as paths:
        x, y = board_view(read_run(folder)).pixels((14, 2)) * paths.width / 600
        assert paths.getpixel((int(x), int(y))) == VERMILION  # where the robot ended


@pytest.mark.parametrize("kind", ["gif", "mp4", "webm"])
def test_the_animation_as_a_file_shows_the_robot_move(folder, tmp_path, kind):
    path = export_animation(folder, tmp_path / f"run.{kind}", speed=50)
    if kind == "gif":
        with Image.open(path) as film:
            frames = [np.array(film.seek(n) or film.convert("RGB")) for n in range(film.n_frames)]
    else:
        film, frames = cv2.VideoCapture(str(path)), []
        while film.grab():
            frames.append(film.retrieve()[1][..., ::-1])
    assert len(frames) == (4 if kind == "gif" else 5)
    view = board_view(read_run(folder))
    for frame, there in ((frames[0], (2, 2)), (frames[-1], (14, 2))):
        rows, columns = np.nonzero(np.abs(frame - np.array(VERMILION)).max(axis=2) < 20)
        middle = np.array([np.median(columns), np.median(rows)]) * 600 / frame.shape[1]
        assert middle == pytest.approx(view.pixels(there), abs=6)


@pytest.mark.parametrize(
    ("name", "speed", "cause"),
    [
        ("a.avi", 1, "must end in"),
        ("a.gif", 0, "more than 0"),
        ("a.gif", float("nan"), "more than 0"),
        ("a.gif", 0.01, "a speed of 0.05 or more"),
        ("no/a.gif", 1, "no folder"),
    ],
)
def test_an_animation_that_cannot_be_made(folder, tmp_path, name, speed, cause):
    with pytest.raises(InputError, match=cause):
        export_animation(folder, tmp_path / name, speed)
