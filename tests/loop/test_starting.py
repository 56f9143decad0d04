"""Runs whose robots do not lie on their starts, and runs of a plan that is given."""

import json
from dataclasses import replace

import numpy as np
import pytest

import microrobot
from microrobot_bringup.cli import main
from microrobot_bringup.run.sim_calibration import calibrate
from microrobot_sim.camera import Camera
from microrobot_vision.tracking.tracker import Tracker
from tests.support import drops, runs

pytestmark = pytest.mark.slow

ERRAND = "robots: {a: c10, b: c55}\nplaces: {far: c15}\ntask: X a@c85 & F b@c54 & G !any@far\n"


@pytest.fixture
def task(custom_rig):
    return microrobot.parse_task(ERRAND, custom_rig(runs.SMALL_CAMERA))


def test_discs_take_the_names_of_the_nearest_starts_and_are_judged_only_from_there(task):
    """The disc on the forbidden place breaks nothing, and the X counts from the starts."""
    place = {"b": task.rig.metres(15), "a": task.rig.metres(51)}
    result = microrobot.simulate(task, place=place)
    assert (result.outcome, result.replans) == ("completed", 0)
    assert result.steps == result.plan.steps()
    assert drops.follows_its_plan(result)
    assert any("a at" in warning and "b at" in warning for warning in result.warnings)


def test_robots_that_lie_too_close_are_named_with_what_to_do(custom_rig):
    """Any closer, and the magnets would push each other apart."""
    rig = custom_rig(runs.SMALL_CAMERA + "control: {min_distance_mm: 18, hold_timeout_s: 1}")
    place = {"a": (0.008, 0.015), "b": (0.024, 0.015)}
    result = microrobot.simulate(microrobot.parse_task(ERRAND, rig), place=place)
    assert result.outcome == "failed"
    assert "a and b are too close" in result.reason
    assert "Move them apart by hand" in result.reason
    assert not result.amps.any()


def test_robots_that_are_walled_off_from_their_starts_are_not_judged_from_elsewhere(task):
    text = "robots: {a: c10}\nobstacles: [{box: [0, 3.9, 8, 4.1]}]\ntask: G !a@c1\n"
    result = microrobot.simulate(microrobot.parse_task(text, task.rig), place={"a": (0.02, 0.028)})
    assert result.outcome == "failed"
    assert "put the robots there by hand: 'a to its start c10' can never hold" in result.reason


def test_a_given_plan_is_verified_and_followed_and_its_claims_are_dropped(task, tmp_path, capsys):
    long_way = [["c55", "c10"], ["c125", "c85"], ["c54", "c19"], ["c54", "c94"]]
    keys = {"robots": ["b", "a"], "prefix": long_way[:-1], "suffix": long_way[-1:]}
    files = {name: tmp_path / name for name in ("task.yaml", "rig.yaml", "plan.json", "run")}
    files["task.yaml"].write_text(ERRAND)
    files["rig.yaml"].write_text(runs.SMALL_CAMERA)
    command = ["simulate", files["task.yaml"], "--rig", files["rig.yaml"], "--out", files["run"]]
    command = list(map(str, [*command, "--plan", files["plan.json"]]))

    files["plan.json"].write_text(json.dumps(keys | {"prefix": long_way[:1]}))
    assert main(command) == 2
    assert "the plan does not carry out" in capsys.readouterr().err
    assert not files["run"].exists()

    files["plan.json"].write_text(json.dumps(keys | {"status": "optimal"}))
    assert main(command) == 0
    result = microrobot.load_run(files["run"])
    assert (result.plan.status, result.plan.moves, result.steps) == ("feasible", 5, 4)
    assert drops.follows_its_plan(result)
    with pytest.raises(microrobot.InputError, match="does not hold"):
        microrobot.simulate(task, plan=replace(result.plan, prefix=(), suffix=((10, 55),)))


def test_a_spare_disc_keeps_a_name_only_until_the_robot_shows_on_its_start(task):
    camera = Camera(task.rig, 0)
    tracker = Tracker(task, calibrate(task.rig, camera), anywhere=True)
    for frame, discs in enumerate([(10, 15)] * 3 + [(10, 15, 55)] * 110):
        picture = camera.picture(np.array([task.rig.metres(each) for each in discs]))
        poses = tracker.track(picture, frame / 30)
    assert poses.robots["b"].seen
    assert poses.robots["b"].position == pytest.approx(task.rig.metres(55), abs=2e-4)
