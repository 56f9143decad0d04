"""Files as people type them give the right plan, or a refusal that names the cause."""

import json
from pathlib import Path

import pytest

from microrobot_bringup.cli import main
from microrobot_core.errors import InputError
from microrobot_planner.exact import solve
from microrobot_planner.explanation.doubts import formula_warnings
from microrobot_planner.reading import load_task
from tests.support import fuzz
from tests.support.paths import INPUTS

EXPECTED = json.loads((INPUTS / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_typed_file(name):
    """`moves` is the shortest plan's length, and `exit` is 1 for no plan and 2 for bad input.

    `mentions` has words of the reason, and `warns` words of a warning.
    """
    expected = EXPECTED[name]
    try:
        task = load_task(INPUTS / name)
        warnings = " ".join(formula_warnings(task)).lower()
    except InputError as error:
        status, moves, message = 2, None, str(error).replace(str(INPUTS / name), "")
    else:
        assert bool(warnings) == ("warns" in expected)
        assert [word for word in expected.get("warns", ()) if word not in warnings] == []
        *_, answer = solve(task)
        status = {"optimal": 0, "infeasible": 1}[answer.status]
        moves, message = answer.moves, answer.reason
    if "moves" in expected:
        assert (status, moves) == (0, expected["moves"])
    else:
        assert status == expected["exit"]
        assert [word for word in expected["mentions"] if word not in message] == []


def test_the_command_lists_every_fault_in_the_order_of_the_lines(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("t.yaml").write_text(
        "task:\n"
        "  - G F bleu@dock & F red@dok\n"
        "  - G (F red@dock\n"
        "robots: {red: c9, blue: c640, red: c1}\n"
        "place: {dock: c45}\n"
        "separation: 15\n"
        "separation_check: ends\n"
    )
    assert main(["verify", "t.yaml", "plan.json"]) == 2
    assert capsys.readouterr().err.splitlines() == [
        "error: t.yaml:2: unknown robot 'bleu'. Did you mean 'blue'?",
        "    G F bleu@dock & F red@dok",
        "        ^^^^",
        "t.yaml:2: unknown place 'dok'. Did you mean 'dock'?",
        "    G F bleu@dock & F red@dok",
        "                          ^^^",
        "t.yaml:3: this '(' is never closed",
        "    G (F red@dock",
        "      ^",
        "t.yaml:4: 'red' is given twice",
        "t.yaml:4: robots.blue: c640 is not on the 8x8 board, which has c1 to c145",
        "t.yaml:5: place: unknown key. Did you mean 'places'?",
        "t.yaml:6: separation: expected a length with its unit, such as '15 mm' or '3.7 pitch', "
        "but got '15'",
        "t.yaml:7: separation_check: expected 'swept' or 'waypoints', but got 'ends'",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("reader", fuzz.targets())
def test_damaged_files_are_read_or_refused(reader, tmp_path):
    outcomes, _ = fuzz.fuzz(reader, range(80), tmp_path, hang=0)
    assert set(outcomes) == {"read", "refused"}
