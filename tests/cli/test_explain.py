"""`explain`, and the warnings that every command gives about formulas."""

import json

import pytest

import microrobot
from microrobot_bringup.cli import main
from microrobot_bringup.run.options import run_options_from_text, task_on_rig
from tests.support.paths import INPUTS

TASK = str(INPUTS / "misbracketed.yaml")
READING = "(G red@dock) -> (F blue@store)"
ROUTE = [10, 76, 11, 77, 12, 78, 13, 79, 14]


@pytest.fixture
def plan(tmp_path):
    states = [[f"c{waypoint}", "c55"] for waypoint in ROUTE]
    keys = {"robots": ["red", "blue"], "prefix": states[:-1], "suffix": states[-1:]}
    (path := tmp_path / "plan.json").write_text(json.dumps(keys))
    return str(path)


def test_it_follows_a_plan_as_the_python_function_does(plan, capsys):
    with pytest.warns(UserWarning, match="holds from the start"):
        text = microrobot.explain(TASK, plan)
    assert main(["explain", TASK, plan]) == 0
    assert capsys.readouterr().out == text
    for part in READING, "met at step 8: red@dock", "never comes into play":
        assert part in text


def test_a_plan_for_another_task_is_a_no(plan, capsys):
    assert main(["explain", "two_robots", plan]) == 1
    assert "The plan is invalid" in capsys.readouterr().out


@pytest.mark.slow
def test_without_a_plan_it_makes_one_if_it_can(capsys):
    assert main(["explain", TASK, "--time-limit", "60"]) == 0
    assert "met at step 8: red@dock" in capsys.readouterr().out
    assert main(["explain", str(INPUTS / "start_breaks_task.yaml")]) == 0
    assert "There is no plan to follow. infeasible" in capsys.readouterr().out


def test_a_command_warns_once(plan, capsys):
    for words in ["verify", TASK, plan], ["explain", TASK, "--time-limit", "0"]:
        main(words)
        [line] = capsys.readouterr().err.splitlines()
        assert line.startswith(f"warning: {TASK}:5: ")
        assert READING in line


@pytest.mark.slow
def test_a_run_keeps_the_warning_for_its_summary(capsys):
    given = {"task": TASK, "rig": "", "laps": "1", "seed": "0", "time_limit": "30", "out": ""}
    [warning] = run_options_from_text(given).provenance.warnings
    assert capsys.readouterr().err == f"warning: {warning}\n"
    assert READING in warning


def test_a_formula_at_fault_stops_explain_but_not_a_command_that_needs_none(tmp_path, capsys):
    (path := tmp_path / "task.yaml").write_text("robots: {a: c10}\ntask: F b@c2")
    assert task_on_rig(str(path), None).robots == {"a": 10}
    assert main(["explain", str(path)]) == 2
    assert "unknown robot 'b'" in capsys.readouterr().err
