import pytest
from hypothesis import given
from hypothesis import strategies as st

from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.files import check_writable
from microrobot_core.formats.task_file import load_task, parse_task, shipped_tasks
from microrobot_core.geometry import Box
from microrobot_core.rig import shipped_rig

FULL = """\
board: 8x8
robots: {red: c9, blue: [7.5, 7.5]}
places:
  dock: c45
  point: [1, 1]
  lane: [c1, [1.5, 0.5]]
  bay: {box: [7, 0, 8, 1]}
obstacles:
  - c50
  - {box: [3, 3, 5, 4]}
separation: 3.7 pitch
separation_check: waypoints
border_waypoints: true
task:
  - G F red@dock
  - F blue@bay
"""


def test_every_key():
    task = parse_task(FULL, name="full.yaml")
    assert task.robots == {"red": 9, "blue": 64}
    assert task.places == {"dock": {45}, "point": {75}, "lane": {1, 2}, "bay": {8, 72, 73, 81, 82}}
    assert (task.obstacle_waypoints, task.obstacle_boxes) == ({50}, (Box(3, 3, 5, 4),))
    assert (task.separation, task.separation_check) == (3.7, "waypoints")
    assert task.border_waypoints
    assert [r.where for r in task.requirements] == ["full.yaml:15", "full.yaml:16"]


def test_defaults_come_from_the_rig(custom_rig):
    text = "robots: {a: c1}\ntask: F a@c2"
    task = parse_task(text)
    assert (task.board, task.separation_check, task.border_waypoints) == (
        Board(8, 8),
        "swept",
        False,
    )
    assert task.separation == pytest.approx(15 / 4.33)
    task = parse_task(text, custom_rig("board: 5x3\nrobot: {influence_radius_mm: 20}"))
    assert (task.board, task.separation) == (Board(5, 3), pytest.approx(20 / 4.33))


def test_a_rig_of_another_size_is_refused():
    with pytest.raises(InputError, match="board of 8x8, but the rig's is 11x11"):
        load_task("two_robots", shipped_rig(Board(11, 11)))


@pytest.mark.parametrize("name", shipped_tasks())
def test_shipped_tasks_load(name):
    assert len(load_task(name).robots) >= 2


def test_names_stay_text():
    task = parse_task("robots: {no: c1, 007: c8, null: c64}\ntask: F no@c2")
    assert list(task.robots) == ["no", "007", "null"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_encodings(tmp_path, encoding):
    path = tmp_path / "task.yaml"
    path.write_bytes("robots: {größe: c9}\r\ntask: ◇ größe@c1\r\n".encode(encoding))
    assert load_task(path).requirements[0].text == "◇ größe@c1"


def test_no_break_spaces_are_spaces():
    task = parse_task("robots:\n\xa0\xa0a:\xa0c9\nseparation:\xa02\u202fpitch\ntask:\xa0F a@c1")
    assert (task.robots, task.separation) == ({"a": 9}, 2)


def test_a_path_that_the_system_refuses_is_bad_input():
    with pytest.raises(InputError, match=r"cannot read the task file .* too long"):
        load_task("a" * 300)
    with pytest.raises(InputError, match=r"cannot write .* too long"):
        check_writable("a" * 300)


def test_an_unmarked_encoding_is_not_guessed(tmp_path):
    path = tmp_path / "task.yaml"
    path.write_bytes("board: 8x8\nrobots: {größe: c9}".encode("cp1252"))
    with pytest.raises(InputError, match=r"task.yaml:2: .* not UTF-8"):
        load_task(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("obstacles:", "obstacle:", r":8: obstacle: unknown key. Did you mean 'obstacles'"),
        ("3.7 pitch", "15", r":11: separation: .* unit"),
        ("blue:", "red:", r":2: 'red' is given twice"),
        ("blue:", "any:", "'any' has a meaning"),
        ("red: c9", "red: c146", "c146 is not on the 8x8 board"),
        ("- c50", "- 50", "expected a waypoint, such as c9 .* Write c50"),
        ("red: c9", "red: c50", "cannot start there: c50 is an obstacle"),
        ("red: c9", "red: c28", "cannot start there: .* touches the obstacle"),
        ("red: c9", "red: c63", "red and blue start 4.33 mm apart"),
        ("[7.5, 7.5]", "[7.5, 7]", "neither a coil's centre nor its corner"),
        ("[7.5, 7.5]", "[nan, 7]", "expected a waypoint"),
        ("dock: c45", "c3: c45", "'c3' is a waypoint's number"),
        ("[7, 0, 8, 1]", "[0.1, 0.1, 0.2, 0.2]", "holds no waypoint"),
        ("[3, 3, 5, 4]", "[5, 4, 3, 3]", "lower left corner"),
        ("8x8", "8", "COLUMNSxROWS"),
        ("8x8", "0x8", "1 to 255"),
        ("check: waypoints", "check: ends", "'swept' or 'waypoints'"),
        ("- F blue@bay", "- [F blue@bay] & F red@bay", ":16: .* quotes"),
        ("- F blue@bay", "- &F blue@bay", ":16: .* anchor"),
        ("board:", "```yaml\nboard:", "backticks"),
        ("  - F blue@bay", "\t- F blue@bay", ":16: .* not tabs"),
        ("board:", "format: 2\nboard:", "reads format 1"),
    ],
)
def test_faults_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_task(FULL.replace(old, new))


ASSEMBLY = """\
robots: {red: c1}
places: {slot: c45, row: [c2, c3]}
obstacles: [{box: [6, 0, 7, 1]}]
parts:
  a: {at: c28, size: 3 mm}
  b: {at: [1,25; 6], size: 2,5 mm}
deliveries: [{part: a, to: slot}, {part: b, to: [4.4, 5.5]}]
"""


def test_parts_and_their_targets_are_points_waypoints_or_places():
    task = parse_task(ASSEMBLY)
    assert [part.at for part in task.parts.values()] == [(3.5, 3.5), (1.25, 6)]
    assert task.parts["b"].size == pytest.approx(2.5 / 4.33)
    assert [delivery.to for delivery in task.deliveries] == [(4.5, 5.5), (4.4, 5.5)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 mm", "0 mm", ":5: parts.a.size: .* over 0"),
        ("c28", "[9, 1]", ":5: parts.a.at: .* not on the 8x8 board"),
        ("c28", "[1.5, 6]", ":6: parts.b: it overlaps the part a"),
        ("c28", "[5.8, 0.5]", ":5: parts.a: it overlaps the obstacle"),
        ("c28", "[1, 0.5]", ":5: parts.a: it overlaps the robot red"),
        ("red:", "a:", ":5: parts.a: a robot has this name"),
        ("to: slot", "to: row", ":7: .* 'row' has 2 waypoints"),
        ("to: slot", "to: slit", ":7: .* Did you mean 'slot'"),
        ("[4.4, 5.5]", "[4, -1]", ":7: deliveries.to: .* not on the 8x8 board"),
    ],
)
def test_an_assemblys_faults_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_task(ASSEMBLY.replace(old, new))


def test_all_faults_are_reported_at_once():
    with pytest.raises(InputError, match=r"(?s)c200.*c300"):
        parse_task(FULL.replace("c9", "c200").replace("c45", "c300"))


@pytest.mark.parametrize(
    "text", ["", "[]", "words", "robots: {}", "a: &a [*a]", "a: " + "[" * 5000]
)
def test_what_is_no_task_at_all(text):
    with pytest.raises(InputError):
        parse_task(text)


@given(st.integers(0, len(FULL)), st.integers(0, 8), st.text("[]{}:,-&*!'\"\n c9.é\0", max_size=4))
def test_damage_gives_a_task_or_an_input_error(start, length, insert):
    try:
        robots = parse_task(FULL[:start] + insert + FULL[start + length :]).robots
    except InputError:
        return
    assert robots
