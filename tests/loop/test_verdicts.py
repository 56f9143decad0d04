"""A run says `completed` only if all that the camera saw bears it out."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from microrobot_bringup.run.loop import Loop
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_core.rig import MM
from microrobot_core.values.recovery import Command, Event, Order, Report
from microrobot_core.values.state import State
from microrobot_planner.mission.mission import Mission
from tests.support import faulty_runs, runs, truth
from tests.support.bench import Bench
from tests.support.faulty_runs import RIG, first_plan

WET = "robots: {red: c10, blue: c55}\nplaces: {wet: c12}\ntask: F red@c18 & G !red@wet"
SHORT = "robots: {red: c10, blue: c55}\ntask: F G red@c11"
LOOK_ALIKES = "robots: {a: c10, b: c55, c: c15}\ntask: F a@c2 & F c@c7 & G !a@c15"


@pytest.fixture
def run(tmp_path):
    def run(text, *faults, plan=None, meddle=None):
        task = parse_task(text, RIG)
        loop = runs.run(task, plan or first_plan(task), tmp_path / "run", 0, faults, meddle=meddle)
        loop.told = truth.summary(loop.folder)
        loop.events = [event for _, event, _ in truth.events(loop.folder)]
        assert not loop.rig.controller.currents.any()
        return loop

    return run


def put(loop, robot, waypoint):
    positions = loop.rig.motion.positions.copy()
    positions[robot] = RIG.metres(waypoint)
    loop.rig.motion.positions = positions


def once(*steps):
    """Meddles with each of these pairs in turn: once its condition holds, it does its deed."""
    left = list(steps)

    def meddle(loop, _):
        if left and left[0][0](loop):
            left.pop(0)[1](loop)

    return meddle


def is_finished(loop):
    return loop.driver.status.laps == 1


def standings(loop):
    with (loop.folder / "goals.csv").open(newline="") as file:
        return {row["goal"]: row["standing"] for row in csv.DictReader(file)}


def route(*states):
    robots = tuple("ab"[: len(states[0])])
    return Plan(status="feasible", engine="", robots=robots, prefix=states[:-1], suffix=states[-1:])


def test_a_robot_is_judged_while_another_is_unseen(run):
    hide = "nudge:blue:1.1:100,0", "nudge:blue:6:-100,0"
    loop = run(WET, *hide, "nudge:red:2:6.5,-2", "nudge:red:5:-6.5,2")
    assert loop.told["reason"].startswith("red at c12 broke 'G !red@wet'")


@pytest.mark.slow
def test_a_duty_that_a_push_adds_during_a_landing_is_planned_for(run):
    def pause_and_put(waypoint):  # currents would fling it somewhere else
        return lambda loop: (loop.driver.pause(), put(loop, 0, waypoint))

    def resume(loop):
        loop.driver.resume()

    def push(loop):
        loop.driver.pause()
        loop.rig.motion.positions = np.array([RIG.metres(18)]) + 0.8 * MM

    meddle = once(
        (lambda loop: loop.driver.status.steps == 1, push),
        (bool, resume),
        (lambda loop: loop.rig.controller.currents.any(), pause_and_put(93)),
        (bool, resume),
    )
    loop = run("robots: {a: c10}\ntask:\n- F a@c12\n- G(a@c93 -> F a@c55)", meddle=meddle)
    assert (loop.told["outcome"], loop.told["replans"]) == ("completed", 1)
    assert standings(loop) == {"F a@c12": "met", "G(a@c93 -> F a@c55)": "kept"}
    assert (55,) in truth.states(loop.folder, "a")


def test_a_last_step_that_breaks_a_rule_fails_the_run(run):
    plan = replace(route((10,), (85,)), prefix=(), suffix=((10,), (85,)))
    stricter = parse_task("robots: {a: c10}\ntask: G(a@c85 -> G !a@c10)", RIG)
    meddle = once((bool, lambda loop: setattr(loop, "mission", Mission(stricter, plan, None))))
    loop = run("robots: {a: c10}\ntask: G F a@c85", plan=plan, meddle=meddle)
    assert loop.told["reason"].startswith("a at c10 broke")


@pytest.mark.parametrize("shift_mm", [8, 1.2])
def test_a_robot_that_is_pushed_as_the_plan_ends_is_brought_back(run, shift_mm):
    def push(loop):
        motion = loop.rig.motion
        motion.positions = motion.positions + np.array([[shift_mm * MM, 0], [0, 0]])

    loop = run(SHORT, meddle=once((is_finished, push)))
    assert (loop.told["outcome"], loop.told["laps"]) == ("completed", 1)
    last = truth.tracks(loop.folder)["red"][-1, 1:]
    assert np.hypot(*(last - np.array(RIG.metres(11)) / MM)) < 0.5


def test_a_rule_that_is_broken_after_the_last_step_fails_the_run(run):
    loop = run(WET, meddle=once((is_finished, lambda loop: put(loop, 0, 12))))
    assert loop.told["reason"].startswith("red at c12 broke")


@pytest.mark.slow
def test_with_no_last_picture_a_run_is_not_completed(run):
    def cover(loop):
        loop.rig.camera.picture = lambda *_: loop.rig.camera.covered()

    loop = run(SHORT, meddle=once((is_finished, cover)))
    assert loop.told["outcome"] == "failed"
    assert "the camera does not see red, blue" in loop.told["reason"]


@pytest.mark.slow
def test_a_robot_that_will_not_stay_ends_the_run(run):
    def meddle(loop, _):
        if is_finished(loop):
            put(loop, 0, 86)

    loop = run(SHORT, meddle=meddle)
    assert loop.told["reason"] == "the plan has ended with 'F G red@c11' still open"
    assert loop.told["warnings"][0].startswith("red would not stay, and lies")


def test_a_step_that_is_cut_short_does_not_excuse_the_robot_that_came_first(run):
    def push(loop):
        put(loop, 0, 85)
        put(loop, 1, 63)

    plan = route((10, 55), (85, 126))
    meddle = once((lambda loop: loop.rig.controller.currents.any(), push))
    loop = run("robots: {a: c10, b: c55}\ntask: '!a@c85 U b@c126'", plan=plan, meddle=meddle)
    assert "broke '!a@c85 U b@c126'" in loop.told["reason"]


@pytest.mark.parametrize(
    ("faults", "names"),
    [(["blind:0:1.5"], "a, c"), (["nudge:a:0.1:100,0", "nudge:a:2:-100,0"], "")],
)
def test_look_alikes_that_were_hidden_together_get_a_warning(run, faults, names):
    swap = ["nudge:a:0.1:21.65,0", "nudge:c:0.1:-21.65,0"] * bool(names)
    warning = f"look-alike robots were hidden together, so these names may be swapped: {names}"
    assert run(LOOK_ALIKES, *faults, *swap).told["warnings"] == [warning] * bool(names)


def test_every_interruption_is_an_event_and_unknown_currents_are_a_gap(run):
    deeds = ["pause", "resume", "emergency_stop", "reset"]
    steps = [
        (lambda loop: loop.rig.time > 7, lambda loop, d=d: getattr(loop.driver, d)()) for d in deeds
    ]
    task = "robots: {a: c10}\ntask: F a@c14"
    loop = run(task, "blind:0.5:1", "unplug:2:1", meddle=once(*steps))
    outages = ["blind", "seen_again", "controller_lost", "controller_back"]
    assert loop.events == [*outages, *deeds, "completed"]
    lost, back = (time for time, event, _ in truth.events(loop.folder) if "controller" in event)
    times, amps = truth.currents(loop.folder)
    assert (times[np.isnan(amps).any(axis=1)] == [lost]).all()
    assert not ((lost < times) & (times < back)).any()


def finished_bench(needs_verdict):
    bench = Bench(plan=route((1, 64)), patience=2, needs_verdict=needs_verdict)
    for _ in range(3):
        bench.tick()
    assert bench.driver.reports()[-1].event == Event.FINISHED
    return bench


def test_a_planner_that_gives_no_verdict_fails_the_run():
    bench = finished_bench(needs_verdict=True)
    status = [bench.tick() for _ in range(8)][-1]
    assert (status.state, "gave no answer" in status.reason) == (State.FAILED, True)


def test_a_mission_that_knows_no_verdicts_still_completes():
    assert finished_bench(needs_verdict=False).tick().state == State.COMPLETED


def test_a_verdict_that_a_later_picture_has_overtaken_is_asked_for_again():
    bench = finished_bench(needs_verdict=True)
    bench.wait(0.1)
    bench.see(19)
    bench.driver.obey(Order(Command.COMPLETE))
    assert bench.tick(19).state == State.HOLDING
    assert bench.driver.reports()[-1].event == Event.HALTED


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(s, marks=pytest.mark.slow) for s in range(4, 12))]
)
def test_poses_csv_bears_out_a_run_with_overlapping_faults(seed, tmp_path):
    trial = faulty_runs.trial(seed, tmp_path)
    assert trial.faults == [], trial.story


@pytest.mark.slow
def test_that_reading_catches_a_run_that_ignores_the_camera(tmp_path, monkeypatch):
    def deaf(loop, recorder):
        for report in loop.driver.reports():
            order = loop.mission.hear(report)
            if report.event == Event.FINISHED:
                order = Order(Command.COMPLETE)
            if order:
                loop.driver.obey(order)

    monkeypatch.setattr(Loop, "_confer", deaf)
    monkeypatch.setattr("microrobot_planner.ltl.monitor.Monitor.broken", [])
    monkeypatch.setattr(
        "microrobot_planner.ltl.monitor.Monitor.burdened_by", lambda self, *_, **__: self
    )
    trials = (faulty_runs.trial(seed, tmp_path / str(seed)) for seed in range(30))
    assert any(trial.outcome == "completed" and trial.faults for trial in trials)


def test_a_halted_step_in_which_one_robot_came_early_must_be_finished():
    task = parse_task("robots: {a: c10, b: c55}\ntask: '!a@c85 U b@c126'", RIG)
    plan = route((10, 55), (85, 126))

    def order(given_up):
        mission = Mission(task, plan, first_plan)
        for event, at, step in (Event.REACHED, (10, 55), 0), (Event.HALTED, (85, 55), 1):
            where = {"positions": tuple(map(RIG.metres, at)), "goals": plan.state(step)}
            keys = {"sources": (10, 55), "step": step, "landing": not step, "given_up": given_up}
            answer = mission.hear(Report(event=event, time=0, **where, **keys))
        return answer

    assert order(frozenset()).states[0] == (85, 126)
    assert "which breaks '!a@c85 U b@c126'" in order(frozenset([(126, 126)])).reason


@pytest.mark.slow
@pytest.mark.parametrize("seed", [200568, 201793])
def test_a_glimpse_of_a_robot_in_a_step_that_is_cut_short_excuses_nothing(seed, tmp_path):
    trial = faulty_runs.trial(seed, tmp_path)
    assert trial.faults == [], trial.story
