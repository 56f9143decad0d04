"""What rviz2 is sent, held to the rules in its source, and the layout that shows it."""

import math
import struct
from itertools import pairwise

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from rclpy.validate_full_topic_name import validate_full_topic_name
from visualization_msgs.msg import Marker

from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.plan import Plan
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.events import RunEvent
from microrobot_core.values.state import PartPose, Pose, Poses
from microrobot_viz.rviz.layout import LAYOUT, layout_for, path_topics
from microrobot_viz.rviz.markers import LAYERS, Kind, planned_path, shapes_of_moment, shapes_of_task
from microrobot_viz.rviz.messages import MarkerMaker, path_message
from microrobot_viz.scene import Scene

TASK = parse_task("""
robots: {red: c9, blue: c64}
places: {dock: c45}
obstacles: [c28, {box: [5, 0, 6, 1]}, {polygon: [[3, 0], [4, 0], [3, 1]]}]
costs: {dock: 3}
parts: {left: {at: [3.5, 5.5], size: 3 mm}}
deliveries: [{part: left, to: [4.5, 6.5]}]
""")
PLAN = Plan(
    status="feasible", engine="", robots=("blue", "red"), suffix=((64, 9), (64, 84), (135, 84))
)


@pytest.fixture
def scene():
    scene = Scene(TASK)
    scene.plan, scene.currents = PLAN, np.zeros((8, 8))
    scene.currents[1, 0], scene.currents[1, 1], scene.currents[7, 7] = 1.0, 0.2, -1.0
    for time in range(3):
        robots = {"red": Pose((0.002 + time / 1000, 0.006)), "blue": Pose((0.032, 0.032), False)}
        scene.see(Poses(time, robots, {"left": PartPose((0.015, 0.024), 0.1)}))
    return scene


def markers_of(scene, maker=None):
    shapes = [*shapes_of_task(scene.task, scene.plan), *shapes_of_moment(scene)]
    array = (maker or MarkerMaker()).make(shapes)
    assert serialize_message(array)
    return array.markers


def test_the_outcome_unknown_currents_and_a_dead_coil_show(scene):
    values = {"total_current_a": "unknown", "dead_coils": "c27"}
    scene.diagnose([Check("driver", Level.ERROR, "", values)])
    scene.conclude(RunEvent(3, "failed", "no way"))
    shapes = shapes_of_moment(scene)
    assert shapes[-1].text == "failed, step 0: no way (currents unknown)"
    assert len(set(shapes[0].colours)) == 1
    assert [shape.at for shape in shapes if shape.text == "dead"] == [TASK.rig.metres(27)]


def test_rviz_finds_no_fault_with_any_marker(scene):
    markers = markers_of(scene)
    assert {marker.ns for marker in markers} == set(LAYERS)
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    for kind in Kind:
        assert kind == getattr(Marker, kind.name.replace("TEXT", "TEXT_VIEW_FACING"))
    for marker in markers:
        assert (marker.header.frame_id, marker.pose.orientation.w) == ("board", 1.0)
        assert marker.color.a > 0
        assert len(marker.colors) in (0, len(marker.points))
        needed = {Kind.LINE_STRIP: "x", Kind.LINE_LIST: "x", Kind.TEXT: "xz"}.get(
            marker.type, "xyz"
        )
        assert all(getattr(marker.scale, axis) > 0 for axis in needed)
        group = {Kind.LINE_LIST: 2, Kind.TRIANGLE_LIST: 3}.get(marker.type, 1)
        assert len(marker.points) % group == 0


def test_the_markers_show_the_scene(scene):
    found = {(marker.ns, marker.id): marker for marker in markers_of(scene)}
    assert found["board", 0].scale.x == pytest.approx(0.03464)
    coils = found["coils", 0]  # rviz2 shades a list of cubes, but not these
    assert (coils.type, len(coils.colors), coils.scale.x) == (Marker.TRIANGLE_LIST, 6 * 64, 1)
    assert found["board", 0].pose.position.z < coils.pose.position.z
    corners = np.array([(point.x, point.y) for point in coils.points[48:54]])
    assert corners.mean(axis=0) == pytest.approx(TASK.rig.metres(9))
    assert np.ptp(corners, axis=0) == pytest.approx([0.94 * TASK.rig.coil.pitch] * 2)
    shades = [np.array([c.r, c.g, c.b]) for c in coils.colors[::6]]
    idle, full, weak, repelling = (shades[coil] for coil in (0, 8, 9, 63))
    assert 0 < math.dist(weak, idle) < math.dist(full, idle)
    assert math.dist(full, repelling) > 0.3
    assert found["robots", 0].pose.position.x == pytest.approx(0.004)
    assert found["robots", 1].color.a < 0.5
    assert "blue (not seen)" in [marker.text for marker in found.values()]
    assert math.hypot(found["separation", 0].points[5].x, found["separation", 0].points[5].y) == (
        pytest.approx(0.0075)
    )
    assert [point.x for point in found["trails", 0].points] == pytest.approx([0.002, 0.003, 0.004])
    flats = [(a.x + b.x, a.y + b.y) for a, b in pairwise(found["targets", 0].points)]
    assert max(x for x, _ in flats) / 2 == pytest.approx(0.0015)


def test_what_is_gone_is_deleted_and_what_is_not_a_number_is_left_out(scene):
    maker = MarkerMaker()
    markers_of(scene, maker)
    scene.robots["blue"], scene.plan = Pose((math.nan, 0.0)), None
    deleted = {(m.ns, m.id) for m in markers_of(scene, maker) if m.action == Marker.DELETE}
    assert {("plans", 0), ("plans", 1), ("robots", 1), ("separation", 1)} <= deleted
    assert all(marker.action == Marker.ADD for marker in markers_of(scene, maker))


def test_a_path_is_the_robots_own_lap_without_its_waits():
    poses = path_message(planned_path(TASK, PLAN, "red")).poses
    found = [(entry.pose.position.x, entry.pose.position.y) for entry in poses]
    assert found == [TASK.rig.metres(waypoint) for waypoint in (9, 84, 9)]


@given(st.lists(st.text(min_size=1) | st.text("a_2 é", min_size=1), unique=True, max_size=6))
def test_any_names_make_distinct_valid_topics(names):
    found = path_topics([*names, "plain_1"])
    assert found["plain_1"] == "robots/plain_1/path"
    assert len(set(found.values())) == len(found)
    for topic in found.values():
        assert validate_full_topic_name(f"/{topic}")


@pytest.mark.parametrize("name", ["two_robots", "four_robots"])
def test_the_layout_frames_the_board(name):
    task = load_task(name)
    manager = yaml.safe_load(layout_for(task, "lab/rig"))["Visualization Manager"]
    topics = [display["Topic"]["Value"] for display in manager["Displays"]]
    assert topics == ["/lab/rig/markers", "/lab/rig/camera/image_annotated"]
    (tool,) = (tool for tool in manager["Tools"] if tool["Class"].endswith("/PublishPoint"))
    assert tool["Topic"]["Value"] == "/lab/rig/clicked_point"
    view, width = manager["Views"]["Current"], task.board.columns * task.rig.coil.pitch
    assert (view["X"], view["Y"]) == pytest.approx((width / 2, width / 2))
    assert 550 < width * view["Scale"] < 650  # pixels


def test_the_camera_has_a_wide_dock_apart_from_the_views():
    """Qt writes a dock as its side, width and height, and then its panels' names in UTF-16."""
    window = yaml.safe_load(LAYOUT.read_text())["Window Geometry"]
    state = bytes.fromhex(window["QMainWindow State"])
    side, width, height = struct.unpack_from(">3i", state, 13)
    left, right, _ = state.partition(struct.pack(">i", 1) + struct.pack(">2i", 256, height))
    assert (side, width, bool(right)) == (0, 640, True)
    panels = [name.encode("utf-16-be") in left for name in ("Camera", "Displays", "Views")]
    assert panels == [True, True, False]
    assert window["Width"] - width > 650  # for the board


def test_the_shipped_layout_is_that_of_the_8x8_board():
    fitted = layout_for(load_task("two_robots"), "")
    assert yaml.safe_load(fitted) == yaml.safe_load(LAYOUT.read_text())
