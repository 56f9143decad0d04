import json

import pytest

from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.files import write_whole
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.plan import Plan, count_moves
from microrobot_core.rig import shipped_rig


def test_rigs_are_si_inside():
    rig = shipped_rig()
    assert rig.coil.pitch == pytest.approx(4.33e-3)
    assert rig.robot.weight == pytest.approx(446e-6, rel=1e-3)
    assert rig.simulation.adhesion == pytest.approx(197e-6)


@pytest.mark.parametrize("board", [Board(8, 8), Board(11, 11), Board(20, 1)])
def test_a_written_rig_reads_back(custom_rig, board):
    rig = shipped_rig(board)
    assert rig.board == board
    assert custom_rig(rig.to_yaml()) == rig


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coil:\n  pitch: 4", r":2: coil.pitch: unknown key. Did you mean 'pitch_mm'"),
        ("coil: {max_current_a: 2}", "less than or equal to 1"),
        ("supply: {max_current_a: 61}", "less than or equal to 60"),
        ("coil: {turns: 9}", "do not fit"),
        ("robot: {gap_mm: nan}", "gap_mm"),
        ("control: {rate_hz: 1}", "watchdog_s must be longer"),
        ("robot: big", "'key: value' pairs"),
    ],
)
def test_rig_faults_are_named(custom_rig, text, message):
    with pytest.raises(InputError, match=message):
        custom_rig(text)


def test_a_written_plan_reads_back(tmp_path):
    prefix, suffix = ((9, 64),), ((75, 64), (10, 64))
    plan = Plan(status="optimal", engine="exact", robots=("a", "é"), prefix=prefix, suffix=suffix)
    write_whole(tmp_path / "plan.json", plan.to_json())
    assert load_plan(tmp_path / "plan.json") == plan
    assert json.loads(plan.to_json())["suffix"] == [["c75", "c64"], ["c10", "c64"]]
    assert count_moves(prefix, suffix) == 3
    assert [plan.state(step)[0] for step in range(5)] == [9, 75, 10, 75, 10]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{\n,", ":2: not valid JSON"),
        ("[]", "plan: expected 'key: value' pairs"),
        ("{}", "robots: this is missing"),
        ('{"robots": ["a"], "suffix": [[9]]}', 'suffix.0.0: expected a waypoint such as "c9"'),
        ('{"robots": ["a"], "robots": ["b"]}', "given twice"),
        ('{"format": 7, "robots": ["a"]}', "format 7"),
    ],
)
def test_plan_faults_are_named(tmp_path, text, message):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_plan(tmp_path / "plan.json")
