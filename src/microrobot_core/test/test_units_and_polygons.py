import math
import random
from itertools import product

import pytest

from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.geometry import Box, Polygon

GOAL = "\ntask: F a@c2"
CUP = "[[2, 2], [6, 2], [6, 6], [5.5, 6], [5.5, 2.5], [2.5, 2.5], [2.5, 6], [2, 6]]"


@pytest.mark.parametrize(
    "start",
    [
        "[6.495 mm, 10.825 mm]",
        "[6.5mm,10.8mm]",
        "[6 mm, 11 mm]",
        "[0.65 cm, 10825 µm]",
        "[1.5 pitch, 2.5 pitch]",
        "[6,5 mm; 10,8 mm]",
        "[6,5 mm, 10,8 mm]",
        "(6.5 mm, 10.8 mm)",
        "'6.5 mm, 10.8 mm'",
    ],
)
def test_a_waypoint_with_units(start):
    task = parse_task(f"robots: {{a: {start}}}\nplaces: {{p: {start}, q: [c1, {start}]}}" + GOAL)
    assert (task.robots, task.places) == ({"a": 18}, {"p": {18}, "q": {1, 18}})


def test_units_follow_the_rig(custom_rig):
    rig = custom_rig("coil: {pitch_mm: 5}")
    task = parse_task(
        "robots: {a: [7.5 mm, 7.5 mm]}\n"
        "places: {p: {box: [0, 0, 5 mm, 0.25 cm]}}\n"
        "obstacles: [[20 mm, 5 mm], {box: [-5 mm, 30 mm, 10 mm, 35 mm]},\n"
        "  {polygon: [[30 mm, 30 mm], [35 mm, 30 mm], [7, 7]]}]\n"
        "parts: {h: {at: [20 mm, 12 mm], size: 3 mm}}\n"
        "deliveries: [{part: h, to: [21 mm, 20 mm]}]",
        rig,
    )
    assert (task.robots, task.places) == ({"a": 10}, {"p": {1, 65, 66}})
    assert task.obstacle_waypoints == {78}
    assert task.obstacle_boxes == (Box(-1, 6, 2, 7), Polygon(((6, 6), (7, 6), (7, 7))))
    assert (task.parts["h"].at, task.deliveries[0].to) == ((4, 2.4), (4.2, 4))


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("places: {p: [20 mm, 12 mm]}", r"nearest waypoint is c21 at \[19.4\d mm, 10.8\d mm\]"),
        ("places: {p: [20, 12 mm]}", "'20' has no unit"),
        ("places: {p: [20 mm, 1 inch]}", "a length with its unit"),
        ("parts: {h: {at: [40 mm, 9 mm], size: 3 mm}}", "ends at .34.64 mm, 34.64 mm."),
        ("obstacles: {polygon: [[3, 3], [5, 5], [5, 3], [3, 5]]}", "crosses or touches itself"),
        ("obstacles: {polygon: [[3, 3], [5, 3], [4, 3], [4, 5]]}", "crosses or touches itself"),
        ("obstacles: {polygon: [[3, 3], [7, 3], [6, 5], [5, 3], [4, 5]]}", "touches itself"),
        ("obstacles: {polygon: [[3, 3], [4, 4], [5, 5]]}", "no area"),
        ("obstacles: {polygon: [[3, 3], [4, 4], [3, 3]]}", "3 different corners"),
        ("obstacles: {polygon: []}", "3 different corners"),
        ("obstacles: {polygon: [3, 3, 4, 4, 5, 3]}", "polygon's corners"),
        ("obstacles: {polygon: [[3, 3], [4, 4], [1e300, 3]]}", "too far"),
        ("obstacles: {circle: [3, 3, 1]}", "or {polygon"),
        ("places: {p: {polygon: [[1.1, 1], [1.4, 1], [1.3, 1.1]]}}", "holds no waypoint"),
    ],
)
def test_a_fault_is_named_with_its_line(line, problem):
    with pytest.raises(InputError, match=f"^task:2: .*{problem}"):
        parse_task(f"robots: {{a: c1}}\n{line}" + GOAL)


def test_a_robot_fits_into_a_concave_obstacle_but_not_through_its_wall():
    task = parse_task(f"robots: {{a: [4, 4]}}\nobstacles: [{{polygon: {CUP}}}]" + GOAL)
    at = task.board.waypoint_at
    assert task.allows((at((4, 4)), at((4.5, 4.5))))
    assert "touches the obstacle [[2, 2], [6, 2]" in task.why_unusable(at((4.5, 2.5)))
    with pytest.raises(InputError, match="cannot start there"):
        parse_task("robots: {a: [4, 4]}\nobstacles: {polygon: [[0, 0], [20, 0], [0, 20]]}" + GOAL)


def test_a_polygon_is_the_boxes_that_it_is_made_of():
    text = f"robots: {{a: c1}}\nobstacles: {{polygon: {CUP}}}" + GOAL
    [cup], board, rng = parse_task(text).obstacle_boxes, Board(8, 8), random.Random(0)
    walls = Box(2, 2, 6, 2.5), Box(2, 2, 2.5, 6), Box(5.5, 2, 6, 6)
    for polygon in cup, Polygon(cup.outline[::-1]):
        assert set(board.within(polygon)) == {w for wall in walls for w in board.within(wall)}
        for _ in range(150):
            way = tuple((rng.randint(0, 32) / 4, rng.randint(0, 32) / 4) for _ in range(2))
            distance = min(wall.distance(way) for wall in walls)
            assert polygon.distance(way) == pytest.approx(distance)
            assert polygon.is_within(0.3, way) == (distance <= 0.3)


def test_a_slanted_place_has_the_waypoints_on_its_edges():
    task = parse_task(
        "robots: {a: c1}\nplaces: {p: {polygon: [c10, [5, 5], [5, 1.5], c10]}}" + GOAL
    )
    halves = [value / 2 for value in range(3, 11)]
    inside = {(x, y) for x, y in product(halves, halves) if y <= x and math.fmod(x + y, 1) == 0}
    assert set(map(task.board.position, task.places["p"])) == inside
