"""The driver against the virtual controller, with poses given by hand."""

from dataclasses import replace

import pytest

from coil_driver.driver import Driver
from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.rig import shipped_rig
from microrobot_core.values.state import State
from tests.support.bench import PLAN, RIG, Bench


@pytest.fixture
def bench():
    bench = Bench()
    assert bench.tick().state == State.RUNNING
    assert bench.on
    return bench


def test_a_step_ends_only_when_everyone_has_arrived(bench):
    assert bench.tick(75, off_mm=0.45).steps == 0
    assert bench.tick(75, off_mm=0.35).steps == 1
    assert bench.tick(2).steps == 2
    status = bench.tick(75)
    assert (status.state, status.steps, status.laps, bench.on) == (State.COMPLETED, 3, 1, False)


@pytest.mark.parametrize(("laps", "min_laps", "steps"), [(2, 1, 5), (1, 3, 7), (0, 3, 19)])
def test_laps(laps, min_laps, steps):
    bench = Bench(laps, min_laps)
    status = [bench.tick(PLAN.state(step)[0]) for step in range(20)][-1]
    assert (status.steps, status.state) == (steps, State.COMPLETED if laps else State.RUNNING)


def test_a_picture_from_before_the_last_currents_ends_no_step(bench):
    assert bench.tick(75, age=0.4).steps == 0
    assert bench.tick(75, age=0.4).steps == 1


@pytest.mark.parametrize(
    "doubt", [{"seen": False}, {"age": 0.7}, {"age": -0.2}, {"off_mm": float("nan")}]
)
def test_doubt_switches_off_at_once_and_fails_in_the_end(bench, doubt):
    assert (bench.tick(**doubt).state, bench.on) == (State.HOLDING, False)
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)
    status = [bench.tick(**doubt) for _ in range(33)][-1]
    assert status.state == State.FAILED
    assert "camera" in status.reason
    assert (bench.tick().state, bench.on) == (State.FAILED, False)


def test_a_stuck_robot_fails_the_run(bench):
    status = [bench.tick() for _ in range(62)][-1]
    assert (status.state, bench.on) == (State.FAILED, False)
    assert "a is 3.1 mm from c75" in status.reason


def test_a_stray_robot_fails_the_run(bench):
    status = bench.tick(19)
    assert (status.state, bench.on) == (State.FAILED, False)
    assert "a strayed" in status.reason


def test_a_lost_answer_is_asked_for_again(bench):
    bench.lose = [True, True]
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)


def test_a_controller_that_hears_but_never_answers_is_switched_off(bench):
    bench.lose = [True] * 100
    assert [bench.tick().state for _ in range(2)] == [State.HOLDING] * 2
    assert not bench.on


def test_the_run_goes_on_after_the_line_comes_back(bench):
    bench.unplugged = True
    assert [bench.tick().reason for _ in range(3)] == ["unplugged"] * 3
    assert (bench.on, bench.driver.currents) == (False, None)
    bench.unplugged = False
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)


def test_a_controller_for_a_smaller_board_is_refused():
    bench = Bench(controller_rig=shipped_rig(Board(4, 4)))
    assert "drives 16 coils" in bench.tick().reason
    assert not bench.on


def test_pause_and_emergency_stop(bench):
    bench.driver.pause()
    assert not bench.on
    assert {bench.tick().state for _ in range(100)} == {State.PAUSED}
    assert bench.driver.resume()
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)
    bench.driver.emergency_stop()
    assert not bench.on
    assert not bench.driver.resume()
    assert (bench.tick().state, bench.on) == (State.EMERGENCY_STOP, False)
    bench.driver.reset()
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)


def test_stop_is_final(bench):
    bench.driver.stop("enough")
    assert not bench.on
    assert (bench.tick().state, bench.on) == (State.STOPPED, False)


def test_plans_that_cannot_be_driven_are_refused(bench):
    with pytest.raises(InputError, match="a plan already"):
        bench.driver.follow(PLAN)
    with pytest.raises(InputError, match="a jump from c1 to c3"):
        Driver(RIG, bench).follow(replace(PLAN, suffix=((3, 64),)))
    with pytest.raises(InputError, match="empty"):
        Driver(RIG, bench).follow(replace(PLAN, suffix=()))


def test_a_tick_may_come_between_the_plan_and_the_next_picture():
    bench = Bench()
    bench.driver = Driver(RIG, bench)
    bench.see()
    bench.driver.follow(PLAN, patience=10)
    bench.driver.tick(bench.now)
    assert (bench.driver.status.state, bench.on) == (State.RUNNING, True)


def test_a_silent_host_switches_off_between_ticks(bench):
    bench.driver.guard.hosts["10.0.0.2"] = bench.now
    assert bench.tick().state == State.RUNNING
    bench.wait(0.3)
    bench.see()
    assert (bench.driver.watch(bench.now), bench.on) == (True, False)
    assert bench.tick().reason == "there is no word from host 10.0.0.2"
    bench.driver.guard.hosts["10.0.0.2"] = bench.now
    assert (bench.tick().state, bench.on) == (State.RUNNING, True)
