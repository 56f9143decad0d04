"""Whole runs through faults, judged by the simulated rig's truth."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from microrobot_bringup.cli import main
from microrobot_bringup.run.loop import Loop
from microrobot_core.errors import InputError
from microrobot_core.files import write_whole
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_core.rig import MM
from microrobot_core.values.state import State
from microrobot_sim.faults import parse_fault
from microrobot_viz.recording.run_folder import create_run_folder
from microrobot_viz.recording.tables import Recorder
from tests.support import truth

SMALL_CAMERA = "simulation: {camera: {width_px: 400, height_px: 320, blur_px: 0.6}}\n"
TASK = "robots: {a: c1, b: c64}\ntask: G true"
# From a board's corner to a coil's corner, to a centre, and on to a corner again.
PLAN = Plan(
    status="feasible",
    engine="",
    robots=("a", "b"),
    prefix=((1, 64), (75, 135), (10, 55)),
    suffix=((76, 134),),
)


@pytest.fixture
def drive(tmp_path, custom_rig):
    """Runs PLAN. `meddle` is called after each tick, with the loop and the tick's number."""

    def run(*faults, rig="", firmware=None, meddle=lambda *_: None):
        task = parse_task(TASK, custom_rig(SMALL_CAMERA + rig))
        loop = Loop(task, 3, [parse_fault(fault, task) for fault in faults], firmware)
        loop.folder, loop.states = create_run_folder(task, tmp_path / "run"), []
        write_whole(loop.folder / "plan.json", PLAN.to_json())
        loop.driver.follow(PLAN)
        with closing(Recorder(loop.folder)) as recorder:
            while not loop.driver.status.state.ended:
                loop.tick(recorder)
                loop.states.append(loop.driver.status.state)
                meddle(loop, len(loop.states))
        assert not loop.rig.controller.currents.any()
        return loop

    return run


def assert_done(loop):
    assert loop.driver.status.state == State.COMPLETED, loop.driver.status
    assert truth.steps_reached(loop.folder, PLAN.steps()) == PLAN.steps()
    assert truth.closest_approach_mm(loop.folder) > 14


@pytest.mark.parametrize("tick", range(6))
def test_an_unplug_anywhere_in_a_step(drive, tick):
    loop = drive(f"unplug:{tick / 3 + 0.01}:{[0.4, 3][tick % 2]}")
    assert_done(loop)
    assert State.HOLDING in loop.states
    assert loop.driver.link.handshakes == 2


def test_an_unplug_with_the_firmware_in_the_loop(drive, firmware_build):
    loop = drive("unplug:0.5:0.4", firmware=firmware_build)
    assert_done(loop)
    assert loop.driver.link.handshakes == 2


def test_a_cable_that_stays_out_fails_the_run(drive):
    status = drive("unplug:0.5:1000", rig="control: {hold_timeout_s: 2}").driver.status
    assert status.reason == "gave up after 2 s: the controller's cable is unplugged"


def test_a_blind_spell(drive):
    loop = drive("blind:0.5:2")
    assert_done(loop)
    assert 5 <= loop.states.count(State.HOLDING) <= 7


@pytest.mark.parametrize("tick", [1, 2, 3])
def test_a_pause_in_mid_step(drive, tick):
    def meddle(loop, now):
        if now == tick:
            loop.driver.pause()
        if tick <= now <= tick + 4:
            assert not loop.rig.controller.currents.any()
        if now == tick + 4:
            loop.driver.resume()

    assert_done(drive(meddle=meddle))


def test_a_supply_for_one_robot_at_a_time(drive):
    loop = drive(rig="supply: {max_current_a: 6}")
    assert_done(loop)
    assert np.abs(truth.currents(loop.folder)[1]).sum(axis=1).max() <= 6


def test_a_nudge_moves_the_robot_and_a_dead_coil_carries_nothing(drive):
    def stop(loop, tick):
        if tick == 2:
            loop.driver.stop("")

    dead = (f"dead-coil:c{coil}:0" for coil in (1, 2, 9, 10))
    loop = drive("nudge:a:0.2:1,-0.5", *dead, meddle=stop)
    tracks = truth.tracks(loop.folder)
    assert tracks["a"][-1, 1:] - tracks["a"][0, 1:] == pytest.approx([1, -0.5], abs=0.05)
    assert np.ptp(tracks["b"][:, 1]) > 1


def test_the_command_takes_faults(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("task.yaml").write_text("robots: {a: c1}\ntask: F a@c10")
    faults = ["--fault", "unplug:0.2:1", "--fault", "blind:3.5:1"]
    assert main(["simulate", "task.yaml", *faults, "--out", "run"]) == 0
    truth.assert_completed(Path("run"), laps=1)
    out = capsys.readouterr().out
    assert "holding: the controller's cable is unplugged" in out
    assert "holding: the camera does not see a" in out


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("unplugg:1:2", "Did you mean 'unplug'"),
        ("unplug:1", "expected unplug:T:SECONDS"),
        ("unplug:1:2:3", "expected unplug:T:SECONDS"),
        ("blind:-1:2", "0 or more, but got '-1'"),
        ("blind:1:inf", "but got 'inf'"),
        ("nudge:c:1:1,1", "unknown robot 'c'"),
        ("nudge:a:1:1", "DX,DY"),
        ("nudge:a:1:nan,0", "DX,DY"),
        ("dead-coil:c65:1", "c1 to c64"),
    ],
)
def test_a_bad_fault_is_named(spec, words):
    with pytest.raises(InputError, match=f"the fault '{spec}': .*{words}"):
        parse_fault(spec, parse_task(TASK))


def test_a_robots_name_may_have_a_colon():
    task = parse_task("robots: {'a:1': c1}\ntask: G true")
    assert parse_fault("nudge:a:1:2:3,-4", task) == (2, 0, (3 * MM, -4 * MM))
