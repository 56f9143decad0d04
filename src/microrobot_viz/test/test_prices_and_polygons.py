from contextlib import closing

import pytest

from microrobot_core.formats.task_file import parse_task
from microrobot_core.geometry import Polygon
from microrobot_core.plan import Plan
from microrobot_core.values.recovery import Goal, Standing, soft_goal_text
from microrobot_core.values.state import Pose, Poses, State
from microrobot_viz.drawing.regions import cost_bands, triangles
from microrobot_viz.plots.plan import plan_figure
from microrobot_viz.recording.run_folder import create_run_folder, write_summary
from microrobot_viz.recording.tables import Recorder
from microrobot_viz.report import write_report

TASK = parse_task("""
robots: {a: c10}
obstacles: {polygon: [[4, 4], [7, 4], [7, 7], [5.5, 5], [4, 7]]}
costs: {c84: 5}
soft: [{task: F a@c64, penalty: 20}, {task: F a@c84, penalty: 9}]
""")
ROUTE = {"robots": ("a",), "prefix": ((10,),), "suffix": ((84,),)}
PLAN = Plan(status="optimal", engine="exact", **ROUTE, moves=1, cost=25, broken=("F a@c64",))


def test_triangles_fill_a_concave_polygon_and_face_up():
    [polygon] = TASK.obstacle_boxes
    for each in polygon, Polygon(polygon.outline[::-1]):
        z = [complex(*point) for point in triangles(each)]
        threes = zip(z[::3], z[1::3], z[2::3], strict=True)
        areas = [((b - a).conjugate() * (c - a)).imag / 2 for a, b, c in threes]
        assert min(areas) >= 0
        assert sum(areas) == pytest.approx(6)


def test_many_costs_share_four_shades():
    bands = cost_bands({waypoint: waypoint for waypoint in range(2, 8)})
    assert [band.label for band in bands] == ["cost 2", "cost 3 to 4", "cost 5", "cost 6 to 7"]
    assert [w for band in bands for w in sorted(band.waypoints)] == [2, 3, 4, 5, 6, 7]


@pytest.mark.slow
def test_the_plan_picture_has_the_prices():
    figure = plan_figure(TASK, PLAN)
    texts = {text.get_text() for text in (*figure.texts, *figure.axes[-1].get_legend().texts)}
    assert {"task: 1 move, cost 25, optimal", "cost 5", "solid obstacle"} <= texts
    assert "Given up, at a penalty of 20: F a@c64" in texts


@pytest.mark.slow
def test_the_report_takes_a_soft_task_given_up_for_no_failure(tmp_path):
    create_run_folder(TASK, folder := tmp_path / "run")
    (folder / "plan.json").write_text(PLAN.to_json())
    lost, kept = map(soft_goal_text, TASK.soft)
    with closing(Recorder(folder)) as recorder:
        for time in range(3):
            recorder.add_poses(Poses(time, {"a": Pose((0.007, 0.007))}))
        recorder.add_goals(1, [Goal(lost, Standing.BROKEN), Goal(kept, Standing.MET, 1)])
    write_summary(folder, State.COMPLETED, "", recorder.measurements)
    page = write_report(folder).read_text()
    assert '<td class="short given-up">given up</td>' in page
    assert "short broken" not in page
    for fact in "1 move, cost 25", "1 of 2", "penalties: 20", "cost 5":
        assert fact in page.replace("1 moves", "1 move")
