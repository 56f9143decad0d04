"""The derived patterns on other rigs, judged by the simulated truth, and the refusals."""

import re
from pathlib import Path

import numpy as np
import pytest

from coil_driver.patterns.feasibility import CannotRunError, Strength, check_task
from microrobot_bringup.cli import main
from microrobot_bringup.run.options import run_options_from_text
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.plan import Plan
from microrobot_core.rig import MM, shipped_rig
from tests.support.walks import Table, follow, random_walk, refusal, varied

RIG = shipped_rig()
WEAK = "coil: {max_current_a: 0.3}\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gap", "polarisation", "friction"), [(0.2, 1.45, 0.7), (0.2, 1.3, 1.3), (0.5, 1.3, 1.3)]
)
def test_a_crowded_team_makes_every_step(gap, polarisation, friction):
    rig = varied(RIG, gap, polarisation, friction)
    states = random_walk(rig, seed=7)
    assert not refusal(rig, states)
    score = follow(rig, states, seed=7)
    assert score.good == 20
    assert score.lift_offs == 0 or friction < 1  # with the least adhesion, about 1 step in 100
    assert score.stray < 1 * MM


@pytest.mark.slow
@pytest.mark.parametrize("friction", [0.7, 1.3])
def test_a_heavy_robot_on_large_coils_does_not_swing_across_its_goal(custom_rig, friction):
    rig = custom_rig("{coil: {pitch_mm: 8, turns: 8}, robot: {diameter_mm: 6, thickness_mm: 1.5}}")
    score = follow(varied(rig, friction=friction), [(19,), (95,), (28,), (95,), (20,)], seed=7)
    assert score.good == 4
    assert score.ticks <= 8


def test_a_robot_comes_to_its_goal_from_anywhere_within_a_pitch():
    random, board = np.random.default_rng(7), RIG.board
    for goal in random.choice([w for w in board.waypoints if not board.on_border(w)], 30).tolist():
        angle, distance = random.uniform(0, 2 * np.pi), random.uniform(0.5, 1.05)
        start = np.add(board.position(goal), distance * np.array([np.cos(angle), np.sin(angle)]))
        table = Table(RIG, [start.clip(-0.15, 8.15) * RIG.coil.pitch], random)
        assert table.go([goal], max_ticks=6), (start, goal)


@pytest.mark.parametrize("name", ["two_robots", "three_robots", "four_robots"])
def test_the_shipped_rigs_pass_without_a_plan(name):
    assert check_task(load_task(name), pytest.fail) == []


def test_a_weak_rig_is_refused_only_for_moves_that_it_cannot_make(custom_rig):
    rig = custom_rig(WEAK)
    assert not refusal(rig, [(75,), (10,)])
    words = refusal(rig, [(1,), (75,)])
    assert "no coil pattern works" in words
    assert "from c1 to c75" in words
    assert "at most 139 µN" in words
    assert not follow(rig, [(1,), (75,)], seed=7).good


def test_a_strong_but_unfamiliar_rig_is_rehearsed_and_its_precision_blamed(custom_rig):
    words = refusal(custom_rig("control: {arrival_mm: 0.005}"), [(19,), (95,), (28,)])
    assert "The limit is precision" in words
    assert "gap" not in words


def test_a_refusal_names_the_force_that_falls_short_and_only_advice_that_helps(custom_rig):
    sticky = "patterns: {friction_coefficient: 0, adhesion_un: 245}"
    rig, move = custom_rig(f"coil: {{max_current_a: 0.27}}\n{sticky}"), [(19,), (95,)]
    assert Strength(rig).of_move(19, 95) > rig.patterns.breakaway(rig.robot.weight)
    words = refusal(rig, move)
    push, friction = map(int, re.findall(r"(\d+) µN", words))
    assert "the robot sticks" in words
    assert push < friction
    assert "Use a stronger magnet or more current, or" in words
    promised = Strength(rig).of_move(19, 95) * 1e6
    farther = refusal(varied(rig, gap_mm=0.5), move)
    assert f"near 0.2 mm, where all coils together would push with {promised:.0f} µN" in farther


def test_patterns_that_fail_where_the_derived_ones_work_get_a_warning(custom_rig):
    rig = custom_rig("{control: {arrival_mm: 0.39}, robot: {gap_mm: 0.5}, patterns: {kind: paper}}")
    task = parse_task("robots: {a: c19}\ntask: F a@c95", rig)
    states = ((19,), (95,), (28,), (105,), (37,), (104,))
    found = Plan(status="feasible", engine="", robots=("a",), prefix=states, suffix=states[-1:])
    (doubt,) = check_task(task, lambda: found)
    assert "of kind paper" in doubt
    assert "against 0 with derived" in doubt


def test_a_small_separation_is_refused_only_if_the_robots_come_that_near():
    assert not refusal(RIG, [(25, 32), (102, 108)], separation=5 * MM)
    states = [(27, 30), (104, 106), (28, 30), (28, 106), (28, 29)]
    words = refusal(RIG, states, separation=4 * MM)
    assert "cannot hold the separation of 4 mm" in words
    assert "Use a separation of 14.4 mm or more" in words
    assert follow(RIG, states, seed=7).good < 4


def test_a_task_without_a_plan_is_left_to_the_planner(custom_rig):
    task = parse_task("robots: {a: c1}\ntask: F a@c2", custom_rig(WEAK))
    assert check_task(task, lambda: Plan(status="unknown", engine="", robots=("a",))) == []


def test_the_command_refuses_before_anything_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("rig.yaml").write_text(WEAK)
    assert main(["experiment", "--rig", "rig.yaml"]) == 2
    assert "no coil pattern works on this rig" in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["rig.yaml"]
    assert main(["board", "two_robots", "--rig", "rig.yaml", "-o", "board.png"]) == 0


def test_a_simulation_with_less_friction_than_assumed_is_only_warned_of(
    tmp_path, monkeypatch, capsys
):
    found = Plan(status="feasible", engine="", robots=("a",), prefix=((1,),), suffix=((75,),))
    monkeypatch.setattr("microrobot_bringup.run.rig_check.plan", lambda *_, **__: found)
    task, rig = tmp_path / "task.yaml", tmp_path / "rig.yaml"
    task.write_text("robots: {a: c1}\ntask: F a@c75")
    rig.write_text(WEAK + "simulation: {adhesion_un: 10}")
    given = {"task": task, "rig": rig, "laps": 1, "seed": 0, "time_limit": 30, "out": None}
    run_options_from_text(given)
    assert "assume more friction than is simulated" in capsys.readouterr().err
    with pytest.raises(CannotRunError):
        run_options_from_text(given | {"port": str(tmp_path / "uno")})
