"""Stale poses, close robots, the supply and the heat budget, with poses given by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coil_driver.control.current_allocation import CurrentAllocator
from coil_driver.diagnostics import Level
from coil_driver.patterns.fixed import FixedPatterns
from coil_driver.safety.current_limits import ceilings
from coil_driver.safety.thermal import HeatBudget
from microrobot_core.board import Board
from microrobot_core.rig import Supply, shipped_rig
from microrobot_core.values.state import State
from microrobot_sim.controller.emulator import EmulatedController
from tests.support.bench import PLAN, RIG, Bench

BOTH_MOVE = replace(PLAN, suffix=((75, 135), (2, 64)))
FIXED = "\npatterns: {kind: fixed}"  # for tests that know the currents beforehand


def running(**keys):
    bench = Bench(**keys)
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)
    assert {bench.check(name).level for name in ("controller", "run", "poses", "heat")} == {
        Level.OK
    }
    return bench


@pytest.mark.parametrize("lost", [False, True], ids=["silent camera", "lost robot"])
def test_the_firmwares_coils_go_off_between_ticks_once_poses_are_too_old(lost, firmware_build):
    bench = running(controller=EmulatedController(RIG, firmware_build))
    last_picture = bench.now - 0.1
    while bench.on:
        bench.wait(0.05)
        if lost:
            bench.see(seen=False)
        bench.driver.watch(bench.now)
    assert 0.6 <= bench.now - last_picture < 0.7
    assert bench.driver.status.state == State.HOLDING
    assert bench.check("poses")[1:3] == (Level.ERROR, bench.driver.status.reason)
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)


def test_one_blurred_frame_between_ticks_switches_nothing_off():
    bench = running()
    bench.see(seen=False)
    assert (bench.driver.watch(bench.now), bench.on) == (False, True)


def test_robots_too_close_switch_off_at_once_and_fail_in_the_end():
    bench = running()
    bench.see(b=3)
    assert (bench.driver.watch(bench.now), bench.on) == (True, False)
    assert (
        bench.check("poses").message
        == "a and b are too close: 8.7 mm, and the limit is 12.0 mm. Move them apart by hand"
    )
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)
    status = [bench.tick(b=3) for _ in range(33)][-1]
    assert (status.state, bench.on) == (State.FAILED, False)
    assert "too close" in status.reason


def test_the_least_distance_follows_a_closer_plan_unless_the_rig_sets_it(custom_rig):
    close = replace(PLAN, prefix=((1, 3),), suffix=((75, 3),))
    assert Bench(plan=close).tick(b=3).state == State.RUNNING
    strict = Bench(plan=close, rig=custom_rig("control: {min_distance_mm: 9}"))
    assert "too close" in strict.tick(b=3).reason
    assert not strict.on


def test_a_lost_controller_is_given_up_after_the_rigs_time(custom_rig):
    bench = running(rig=custom_rig("control: {hold_timeout_s: 3, step_timeout_s: 1}"))
    bench.unplugged = True
    states = [bench.tick().state for _ in range(11)]
    assert states[:9] == [State.HOLDING] * 9  # which does not count against the step's time
    assert bench.driver.status.reason == "gave up after 3 s: unplugged"
    assert bench.check("controller")[1:3] == (Level.ERROR, "unplugged")


def test_after_an_unplug_the_run_waits_for_fresh_poses():
    bench = running()
    bench.unplugged = True
    assert {bench.tick().state for _ in range(5)} == {State.HOLDING}
    bench.unplugged = False
    assert (bench.tick(age=2).state, bench.on) == (State.HOLDING, False)
    assert bench.check("controller").level == Level.OK
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)


def test_a_chip_that_stops_answering_is_named_and_waited_for():
    bench = running()
    bench.controller.silence("pca9685", 1)
    assert "BUS_FAULT" in bench.tick().reason
    assert "no answer from the PCA9685 of board 2" in bench.tick().reason
    values = bench.check("controller").values
    assert values["the PCA9685 of board 2 (0x40 on multiplexer channel 1)"] == "silent"
    bench.controller.silence("pca9685", 1, silent=False)
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)


def test_an_emergency_stop_outlasts_an_unplug_and_a_pause():
    bench = running()
    bench.unplugged = True
    bench.driver.emergency_stop()
    assert bench.driver.currents is None
    bench.wait(1)
    bench.unplugged = False
    bench.driver.pause()
    assert not bench.driver.resume()
    assert {(bench.tick().state, bench.on) for _ in range(50)} == {(State.EMERGENCY_STOP, False)}
    assert bench.check("run").level == Level.ERROR


def test_a_step_too_much_for_the_supply_is_split(custom_rig):
    bench = running(rig=custom_rig("supply: {max_current_a: 8}" + FIXED), plan=BOTH_MOVE)
    alone = FixedPatterns(RIG).currents([RIG.metres(1)], [75])
    whole = running(rig=custom_rig(FIXED), plan=BOTH_MOVE)
    assert np.abs(whole.controller.currents).sum() > 6
    tight = running(rig=custom_rig("supply: {max_current_a: 6}" + FIXED), plan=BOTH_MOVE)
    assert tight.controller.currents == pytest.approx(alone.ravel(), abs=0.002)
    assert tight.check("supply")[1:3] == (Level.WARN, "the step is split; waiting: b")
    tight.tick(75)
    assert tight.controller.currents[63] < 0
    assert bench.check("supply").level == Level.OK


@pytest.mark.parametrize(
    "text",
    [
        "supply: {max_current_a: 2}",
        "coil: {max_current_a: 0.5}",
        "wiring: {coils: {c2: {amps_per_duty: 0.4}}}",
    ],
)
def test_a_pattern_that_cannot_be_given_whole_is_scaled_evenly(custom_rig, text):
    bench = running(rig=custom_rig(text + FIXED))
    wanted = FixedPatterns(RIG).currents([RIG.metres(1)], [75]).ravel()[:32]
    given = bench.controller.currents[:32]
    assert 0.3 < (scale := given[1] / wanted[1]) < 0.7
    assert given == pytest.approx(scale * wanted, abs=0.002)
    assert bench.check("supply").message == "currents are scaled down for a"


@settings(max_examples=60)
@given(st.floats(0.5, 60), st.lists(st.tuples(st.floats(0, 11), st.floats(0, 11)), max_size=16))
def test_any_team_stays_within_the_limits_and_one_robot_is_always_driven(supply, places):
    rig = shipped_rig(Board(11, 11)).model_copy(update={"supply": Supply(max_current_a=supply)})
    patterns = FixedPatterns(rig).each(np.array(places) * rig.coil.pitch, [200] * len(places))
    ration = CurrentAllocator(rig, HeatBudget(rig)).share(patterns, [False] * len(places))
    assert np.abs(ration.currents).sum() <= supply + 1e-6
    assert (np.abs(ration.currents) <= ceilings(rig)).all()
    assert ration.effort * max(len(places), 1) >= 1 - 1e-9


def test_the_heat_budget_is_the_rigs():
    heat, full = HeatBudget(RIG), np.zeros((8, 8))
    full[0, :2] = 1.0, 0.49  # which is 0.7 A RMS, in pulses of 1 A
    for tick in range(91):
        heat.carry(full, tick / 3)
    assert heat.used[0, 0] == pytest.approx(1)
    for tick in range(91, 3000):
        heat.carry(full, tick / 3)
    assert heat.used[0, 1] == pytest.approx(1)
    heat.advance(2000)  # the watchdog has long since switched off
    assert heat.used.max() < 1e-6


def test_a_coil_rests_when_its_heat_budget_is_spent_and_the_step_still_times_out(custom_rig):
    bench = running(rig=custom_rig("heat: {time_at_max_current_s: 4}" + FIXED))
    heat, cooling, time_constant = np.zeros(64), set(), 4 / -math.log(1 - 0.49)
    while not bench.driver.status.state.ended:
        heat += (abs(bench.controller.currents) / 0.49 - heat) * -math.expm1(-1 / 3 / time_constant)
        assert heat.max() <= 1
        if reason := bench.tick().reason:
            cooling.add((reason, bench.check("heat").message))
    assert ("letting the coils cool for a", "cooling down: c2, c9, c10") in cooling
    assert "took more than 20 s" in bench.driver.status.reason
    assert bench.now > 30


@pytest.mark.parametrize(("kind", "least"), [("fixed", 0.2), ("derived", 0.1)])
def test_a_robot_that_waits_on_a_corner_is_held_within_the_budget(custom_rig, kind, least):
    rig = custom_rig(f"patterns: {{kind: {kind}}}")
    bench = running(rig=rig, laps=0, plan=replace(PLAN, prefix=(), suffix=((75, 64),)))
    assert {(bench.tick(75).reason, bench.on) for _ in range(600)} == {("", True)}
    assert least < -bench.controller.currents[0] < 0.49
    assert bench.check("heat").level == Level.OK
