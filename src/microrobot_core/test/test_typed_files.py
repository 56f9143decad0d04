"""Every way of writing a file gives the same values, or a refusal that names the cause."""

import json
import re
import unicodedata
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microrobot_core import limits
from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.files import write_whole
from microrobot_core.formats.plan_file import load_plan, parse_plan
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.geometry import Box
from microrobot_core.parsing.literals import plain_number

TASK = """\
# Two robots
board: 8x8
robots: {red: c9, blue: [7.5, 7.5]}
places:
  lane: [c1, c2]
  bay: {box: [5, 0, 7.5, 2]}
obstacles: [c28, c29]
separation: 15.5 mm
separation_check: swept
task:
  - G F red@lane
  - '!red@bay U blue@bay'
"""
PLAN = '{"status": "optimal", "robots": ["é"],\n "prefix": [["c9"]],\n "suffix": [\n["c75"]]}\n'


def meaning(task):
    rest = replace(task, name="", text="", separation=round(task.separation, 9), requirements=())
    return rest, [requirement.text for requirement in task.requirements]


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "f").write_bytes(data if isinstance(data, bytes) else data.encode())
        return tmp_path / "f"

    return save


def assert_same(path):
    task = load_task(path)
    assert meaning(task) == meaning(parse_task(TASK))
    write_whole(path, task.text)  # as a run folder keeps it
    assert load_task(path) == task


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_encodings_and_line_ends(saved, encoding, mark, end):
    def encoded(text):
        return saved((mark + text.replace("\n", end)).encode(encoding))

    assert_same(encoded(TASK))
    assert load_plan(encoded(PLAN)) == parse_plan(PLAN)
    with pytest.raises(InputError, match=r"f:4: suffix.0.0"):
        load_plan(encoded(PLAN.replace("c75", "75")))


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("cp1252", "Größe …"), ("cp1251", "Роботы"), ("gbk", "机器人"), ("cp932", "ロボット表")],
)
def test_a_code_page_matters_only_outside_comments(saved, encoding, words):
    assert_same(saved(TASK.replace("Two", words).replace("8x8", f"8x8 # {words}").encode(encoding)))
    named = TASK.replace("red:", f"'a # {words}':")
    with pytest.raises(InputError, match=r"f:3: .* not UTF-8 .* '# encoding: cp1252'"):
        load_task(saved(named.encode(encoding)))
    task = load_task(saved(f"# encoding: {encoding}\n{named}".encode(encoding)))
    assert f"a # {words}" in task.robots
    assert load_task(saved(task.text)) == task


def test_the_signs_of_a_windows_code_page(saved):
    text = TASK.replace("8x8", "8 × 8").replace("15.5 mm", "15500\xa0µm").replace("  - ", "  – ")
    assert_same(saved(text.replace("'!", "‘!").replace("'", "’").encode("cp1252")))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\3\4rest", "a Word, Excel or zip file"),
        (b"{\\rtf1 robots: }", "rich text"),
        (TASK.encode("utf-16")[:-1], "f:12: .* cut short"),
        (b"# coding: rot13\n\xe9", "not a known code page"),
        (b"a: 1\nb: \x07", "f:2: .* U\\+0007"),
    ],
)
def test_what_is_not_text(saved, data, message):
    with pytest.raises(InputError, match=message):
        load_task(saved(data))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("8x8", new) for new in ["8 X 8", "8*8", "8 by 8", "[8, 8]", "８ｘ８", "8х8", "٨x٨"]),
        *(("c9", new) for new in ["C9", "9", "c 9", "c₉", "с9", "ｃ９", "c\u200b9", "(0.5, 1.5)"]),
        *(("[7.5, 7.5]", new) for new in ["[7,5, 7,5]", "[7,5; 7,5]", "[7.5 7.5]", "[7.5,7.5]"]),
        ("[5, 0, 7.5, 2]", "[5; 0; 7,5; 2]"),
        ("[5, 0, 7.5, 2]", "[5, 0, 7,5, 2]"),
        *(("15.5 mm", new) for new in ["15,5 mm", "1,55cm", "15 500 µm", "1.55e-2 m", "15,5 мм"]),
        *(("15.5 mm", new) for new in ["１５．５㎜", "15.5 Millimetres", "1.55×10⁴ um", "١٥٫٥ mm"]),
        *(("[c28, c29]", new) for new in ["c28, c29", "[c28 c29]", "[c28，c29]", "[c28; c29,]"]),
        ("[c1, c2]", "c1、c2"),
        ("robots: {red: c9, blue: [7.5, 7.5]}", "robots：｛red：c9，blue：［7.5，7.5］｝"),
        ("robots: {red: c9, blue: [7.5, 7.5]}", "robots:\n  red:c9\n  blue:c64"),
        ("robots: {red: c9, blue: [7.5, 7.5]}", "robots:\n- red: c9\n- blue: c64"),
        ("red: c9", "red:c9"),
        ("red: c9", "“red”: „c9“"),
        ("board: 8x8", "board:8x8"),
        ("board: 8x8", "Board:\t8x8\t"),
        ("separation_check: swept", "Separation check: Swept"),
        ("{box:", "{Box:"),
        ("\n  ", "\n\t"),
        ("  - ", "  •\t"),
        ("\n", "\v"),
        ("obstacles", "obsta\xadcles"),
        ("'!red@bay U blue@bay'", "!red@bay U blue@bay"),
        ("'!red@bay U blue@bay'", "“!red@bay U blue@bay”"),
        ("'!red@bay U blue@bay'", "!red@bay U\n    blue@bay  # in two lines"),
        ("\n  - G F red@lane\n  - '!red@bay U blue@bay'", " [G F red@lane, !red@bay U blue@bay]"),
        ("{red: c9, ", "{<<: {red: c9}, "),
        ("# Two robots", "parts: null"),
        (TASK, f"\n```yaml\n{TASK}```\n"),
        (TASK, f"---\n{TASK}---\n\x1a"),
    ],
)
def test_other_spellings_mean_the_same(saved, old, new):
    assert old in TASK
    assert_same(saved(TASK.replace(old, new)))


@pytest.mark.parametrize(
    "formula", ["! a@c1", "!!a@c1", "!(a@c1)", "[]<>a@c1 && [] !a@c2", "[]!a@c1", '"a b"@c1 U true']
)
@pytest.mark.parametrize("form", ["task: {}", "task:\n- {}", "task: [{}]", "task:\n  {}"])
def test_a_formula_needs_no_quotes(form, formula):
    (requirement,) = parse_task(f"robots: {{a: c1}}\n{form.format(formula)}").requirements
    assert requirement.text == formula


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("15.5 mm", "15,500 um", ":8: .* ambiguous.* Write 15.5 or 15500"),
        ("15.5 mm", "15.500 um", ":8: .* ambiguous"),
        ("15.5 mm", "15½ mm", ":8: .* a length"),
        ("15.5 mm", "10² mm", ":8: .* a length"),
        ("15.5 mm", "−15 mm", ":8: .* a length"),
        ("15.5 mm", "none", ":8: .* a length"),
        ("[c1, c2]", "[1,5, 2,5]", ":5: .* commas are ambiguous"),
        ("[c28, c29]", "[bay]", ":7: .* a solid or only its waypoints"),
        ("red: c9", "red: lane", ":3: .* has 2 waypoints"),
        ("{red: c9, blue: [7.5, 7.5]}", "\n- red: c9\n- red: c64", ":5: .* given twice"),
        ("[c1, c2]", "[c1-c5]", ":5: .* range"),
        ("[c28, c29]", "[3, 4]", ":7: .* Write c3, or coordinates"),
        ("[7.5, 7.5]", "[7.4, 7.5]", "nearest waypoint is c64"),
        ("obstacles:", "  obstacles:", ":7: .* indentation puts it among the places"),
        ("[c28, c29]", "[c28, c29", ":7: .* bracket is not closed"),
        ("board: 8x8", "board = 8x8", ":[23]: not valid YAML"),
        ("task:", "Board: 8x8\ntask:", ":10: 'board' is given twice"),
        ("task:", "---\ntask:", ":11: .* second document"),
        ("{red: c9,", "{é: c9, e\u0301: c5,", ":3: .* 'é' is given twice"),
        ("red: c9", "red: !!str c9", ":3: .* tag"),
        ("G F red@lane", '"G \\Diamond red@lane"', ":11: .* single quotes"),
    ],
)
def test_what_is_ambiguous_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_task(TASK.replace(old, new))


@pytest.mark.parametrize("formula", [r"a@c1 /\ a@c2", r"a@c1\/a@c2/\G a@c3"])
def test_double_quotes_keep_an_operators_backslash(formula):
    assert parse_task(f'robots: {{a: c1}}\ntask: "{formula}"').requirements[0].text == formula


def test_a_place_can_be_a_start_or_an_obstacle():
    text = "robots: {a: home}\nplaces: {home: c9, wall: [c1, c2]}\nobstacles: wall\ntask: G true"
    task = parse_task(text)
    assert (task.robots, task.obstacle_waypoints) == ({"a": 9}, {1, 2})


def test_a_bad_board_causes_no_other_faults():
    with pytest.raises(InputError) as caught:
        parse_task(TASK.replace("8x8", "80").replace("c28", "c2800"))
    assert len(str(caught.value).splitlines()) == 1


@settings(max_examples=60)
@given(st.text(st.characters(categories=["L", "M", "N", "P", "S"]), min_size=1), st.booleans())
def test_any_name_in_quotes_stays_as_it_is(name, escaped):
    name = "n" + name.replace('"', "")
    text = json.dumps({"robots": {name: "c1"}, "task": "true"}, ensure_ascii=escaped)
    assert list(parse_task(text).robots) == [unicodedata.normalize("NFC", name)]


@given(
    st.integers(0, 10**9),
    st.sampled_from([",.", ".,", " ,", " .", "'.", "’."]),
    st.text("0123456789", min_size=1, max_size=2),
)
def test_grouped_numbers(whole, marks, decimals):
    written = f"{whole:_}".replace("_", marks[0]) + marks[1] + decimals
    assert float(plain_number(written)) == float(f"{whole}.{decimals}")


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("robot: {gap_mm: 0,25, diameter_mm: 3,125}", "robot: {gap_mm: 0.25, diameter_mm: 3.125}"),
        ("robot:\n  density_kg_m3: 7 400", "robot: {density_kg_m3: 7400}"),
        ("robot: {Gap_mm: 0.3 mm}", "robot: {gap_mm: 0.3}"),
        ("controller: {baud: 1.000.000}", "controller: {baud: 1000000}"),
        ("controller: {baud: 1,000,000}", "controller: {baud: 1000000}"),
        ("control: {hold_timeout_s: 1.125}", "control: {hold_timeout_s: 1125e-3}"),
        ("wiring: {polarity: −1, multiplexer: 0×76}", "wiring: {polarity: -1, multiplexer: 118}"),
        (
            "wiring: {coils: {c1: {amps_per_duty: 0,9}}}",
            "wiring: {coils: {c1: {amps_per_duty: .9}}}",
        ),
        ("patterns: {kind: Paper, adhesion_un: 9 µN}", "patterns: {kind: paper, adhesion_un: 9}"),
    ],
)
def test_a_rigs_numbers(custom_rig, typed, plain):
    assert custom_rig(typed) == custom_rig(plain) != custom_rig("format: 1")


def test_all_of_a_rigs_faults(custom_rig):
    text = (
        "robot:\n  density_kg_m3: 7.500\n  gap_mm: 0.02 cm\n"
        "controller: {baud: 500,000}\npitch_mm: 4\nsupply: {max_current_a: 61}"
    )
    with pytest.raises(InputError) as caught:
        custom_rig(text)
    causes = [
        "2: .* 7.5 or 7500",
        "3: .* unit",
        "4: .* ambiguous",
        "5: .* under 'coil'",
        "6: .* 60",
    ]
    for line, cause in zip(str(caught.value).splitlines(), causes, strict=True):
        assert re.search(f"yaml:{cause}", line)
    with pytest.raises(InputError, match=r"yaml:2: controller.watchdog_s must be longer"):
        custom_rig("format: 1\ncontrol: {rate_hz: 1}")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (PLAN, f"```json\n{PLAN}```"),
        ('"c9"', "“C9”"),
        (", ", ",\xa0"),
        ('"optimal"', '"Optimal "'),
        ('"prefix"', '"Prefix"'),
        ("é", "e\u0301"),
        ('{"status"', '{"cost": [1], "status"'),
    ],
)
def test_a_pasted_plan(old, new):
    assert parse_plan(PLAN.replace(old, new)) == parse_plan(PLAN)


def test_all_of_a_plans_faults():
    text = PLAN.replace("optimal", "best").replace("prefix", "prefx").replace('"c75"', "75")
    with pytest.raises(InputError, match=r"plan:1: status.*\nplan:2: .*'prefix'.*\nplan:4: suffix"):
        parse_plan(text)


@given(*[st.integers(0, 8)] * 4)
def test_a_box_holds_the_waypoints_that_it_contains(x, y, width, height):
    board, box = Board(5, 3), Box(x / 2 - 1, y / 2 - 1, (x + width) / 2 - 1, (y + height) / 2 - 1)
    assert board.within(box) == [w for w in board.waypoints if box.contains(board.position(w))]


def entries(form, count):
    return ", ".join(form.format(n=n + 1) for n in range(count))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "#" * (limits.MAX_FILE_BYTES + 1), "limit of 2 MB"),
        (lambda: "a: " + "[" * 100_000, "limit of 20"),
        (lambda: "a: &a [[[[[[[[[[[[1]]]]]]]]]]]]\nb: [[[[[[[[[[[[*a]]]]]]]]]]]]", "limit of 20"),
        (lambda: f"a: &a [{'1, ' * 500}]\nb: [{'*a, ' * 500}]", "200,000 values"),
        (lambda: f"a: &a {'x' * 10_000}\nb: [{'*a, ' * 500}]", "2 MB, with all aliases"),
        (lambda: f"robots: {{{entries('r{n}: c{n}', 1001)}}}", "1,000 robots"),
        (lambda: f"deliveries: [{'{part: a, to: c1}, ' * 1001}]", "1,000 entries"),
        (lambda: f"task: {'F ' * 250_001}", "500,000 characters"),
        (lambda: f"obstacles: [{entries('x{n}', 60)}]", "more faults than these 50"),
        (
            lambda: f"board: 255x255\nplaces: {{{entries('p{n}: {{box: [0,0,255,255]}}', 9)}}}",
            "1,000,000 waypoints",
        ),
    ],
)
def test_limits(saved, make, message):
    with pytest.raises(InputError, match=message):
        load_task(saved(make()))


def test_a_plans_limit():
    with pytest.raises(InputError, match="1,000,000 steps"):
        parse_plan("[" * 1_000_001)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / ("n" * 250)
    write_whole(path, "first")
    path.chmod(0o600)
    write_whole(path, "old")
    assert path.stat().st_mode & 0o777 == 0o600

    def disk_full(file, data):
        file.write_text("part")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_bytes", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_whole(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "formula",
    [
        "F a@c1\n  # & F a@c9\n  & F a@c2",
        "F a@c1  # first\n  & F a@c2  # it's the second",
        ">\n  F a@c1\n  # & F a@c9\n  & F a@c2",
        "|  # both\n  F a@c1  # first\n  & F a@c2",
        "'F a@c1  # first\n  & F a@c2'",
        "\n- F a@c1\n# & F a@c9\n  & F a@c2",
    ],
)
def test_a_comment_inside_a_wrapped_formula(formula):
    [read] = parse_task(f"robots: {{a: c1}}\ntask: {formula}\n").requirements
    assert read.text.split() == ["F", "a@c1", "&", "F", "a@c2"]


def test_a_quoted_name_holds_no_comment():
    text = """robots: {"a #1": c1}\ntask: >\n  F "a #1"@c1 # one\n  & F "a #1"@c2"""
    assert " ".join(parse_task(text).requirements[0].text.split()) == 'F "a #1"@c1 & F "a #1"@c2'


@pytest.mark.parametrize(
    "formula",
    ["F[0,30] a@c1", "G F [0, 5](a@c1)", "!a@c1 U[1,2] X[3]a@c2", "[][0,4] a@c1", "<>[2,3] !a@c1"],
)
def test_bounds_need_no_quotes_between_brackets(formula):
    text = (
        f"robots: {{a: [1, 1]}}\ntask: [{formula}, F a@c2]\nsoft: [{{task: {formula}, penalty: 2}}]"
    )
    task = parse_task(text)
    assert [r.text for r in task.requirements] == [formula, "F a@c2"]
    assert (task.soft[0].requirement.text, task.soft[0].penalty) == (formula, 2)
