"""Runs that meet a fault and must find their way on, judged by the simulated rig's truth."""

import csv
import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_core.rig import MM
from microrobot_core.values.recovery import Command, Event, Order, Report
from microrobot_core.values.state import State
from microrobot_planner.mission.observer import StateObserver
from microrobot_planner.mission.task_switch import TaskSwitch
from microrobot_planner.planning import plan as make_plan
from microrobot_planner.verification.verifier import verify
from tests.support import runs, truth
from tests.support.bench import PLAN, Bench

# Along the second row of coils, by way of the corners above it.
ROW = (10, 85, 11, 86, 12, 87, 13)


@pytest.fixture
def drive(tmp_path, custom_rig):
    """Robot a follows a route. `push` is a step, and the waypoint that a is put on after it."""

    def run(formula, route=ROW, lap=(), push=None, faults=(), laps=1, rig="", **keys):
        text = json.dumps({"robots": {"a": f"c{(route + lap)[0]}"}, "task": formula, **keys})
        task = parse_task(text, custom_rig(runs.SMALL_CAMERA + rig))
        states = [(waypoint,) for waypoint in route + lap]
        cut = len(route) - (not lap)
        plan = Plan(
            status="feasible",
            engine="",
            robots=("a",),
            prefix=tuple(states[:cut]),
            suffix=tuple(states[cut:]),
        )
        assert verify(task, plan)
        pushes = [push] if push else []

        def meddle(loop, _):
            loop.driver.resume()
            if pushes and loop.driver.status.steps == pushes[0][0]:
                loop.driver.pause()  # or the currents would fling it somewhere else
                loop.rig.motion.positions = np.array([task.rig.metres(pushes.pop()[1])]) + 0.2 * MM

        loop = runs.run(task, plan, tmp_path / "run", 1, faults, laps, meddle=meddle)
        assert not loop.rig.controller.currents.any()
        loop.visited = [waypoint for (waypoint,) in truth.states(loop.folder, "a")]
        loop.told = truth.summary(loop.folder)
        if loop.told["outcome"] == "completed":
            assert truth.unmet(loop.folder) == []
        return loop

    return run


def table(loop, name):
    with (loop.folder / name).open(newline="") as file:
        return [list(row.values())[1:] for row in csv.DictReader(file)]


def test_a_displaced_robot_rejoins_its_plan_and_the_laps_go_on(drive):
    loop = drive("G F a@c10 & G F a@c11", (), (10, 85, 11, 85), push=(5, 27), laps=2)
    assert (loop.told["outcome"], loop.told["laps"], loop.told["steps"]) == ("completed", 2, 8)
    assert (loop.told["replans"], table(loop, "orders.csv")[0][0]) == (0, "detour")
    assert loop.visited.count(11) == 2
    assert table(loop, "goals.csv")[-1] == ["G F a@c10", "met", "2"]


def test_a_detour_keeps_out_of_what_is_forbidden(drive):
    places = {"wet": ["c19", "c94"]}
    loop = drive("F a@c13 & G !a@wet", push=(1, 27), places=places)
    assert loop.told["outcome"] == "completed"
    assert not {19, 94} & set(loop.visited)


def test_a_robot_pushed_onto_an_obstacle_is_taken_off_it(drive):
    loop = drive("F a@c13", push=(2, 19), obstacles=["c19"])
    assert (loop.told["outcome"], loop.visited[-1]) == ("completed", 13)


def test_a_goal_met_by_accident_is_not_visited_again(drive):
    loop = drive("F a@c13 & F a@c12", push=(1, 13))
    assert (loop.told["outcome"], loop.told["replans"]) == ("completed", 1)
    assert (loop.visited.count(13), loop.visited[-1]) == (1, 12)


def test_a_debt_incurred_by_accident_is_paid_and_what_is_done_stays_done(drive):
    loop = drive("F a@c11 & F a@c13 & G(a@c20 -> F a@c28)", push=(3, 20))
    assert (loop.told["outcome"], loop.told["replans"]) == ("completed", 1)
    assert (loop.visited.count(11), loop.visited.count(28)) == (1, 1)


@pytest.mark.slow
@pytest.mark.parametrize("obstacles", [[], ["c27"]])
def test_what_a_push_incurs_is_owed_wherever_the_robot_lands(drive, obstacles):
    loop = drive("F a@c13 & G(a@c27 -> F a@c30)", push=(2, 27), obstacles=obstacles)
    assert (loop.told["outcome"], loop.visited.count(30)) == ("completed", 1)


@pytest.mark.slow
def test_a_push_that_makes_the_task_impossible_is_not_undone_by_landing_beside_it(drive):
    loop = drive("F a@c13 & G(a@c27 -> G !a@c13)", push=(2, 27))
    assert "no plan exists from here" in loop.told["reason"]


def test_a_push_when_all_is_done_sends_nobody_back(drive):
    loop = drive("F a@c11", ROW[:3], push=(2, 27))
    assert (loop.told["outcome"], loop.visited[-1]) == ("completed", 27)


def test_a_robot_that_stands_through_a_landing_breaks_no_rule_about_the_next_step():
    task = parse_task("robots: {a: c11, b: c64}\ntask: G(a@c11 -> X !a@c11)")
    witness = StateObserver(task)

    def hear(event, at, sources, goals, landing):
        positions = tuple(map(task.rig.metres, at))
        keys = {"sources": sources, "goals": goals, "landing": landing, "step": 0, "time": 0}
        return witness.hear(Report(event=event, positions=positions, **keys))

    assert not hear(Event.REACHED, (11, 64), (11, 64), (11, 64), True)
    assert not hear(Event.HALTED, (11, 56), (11, 64), (86, 135), False)
    assert not hear(Event.STRAYED, (11, 56), (86, 56), (86, 56), True)
    assert hear(Event.REACHED, (11, 56), (11, 56), (11, 56), True).startswith("a at c11 broke")


def test_a_dead_coil_is_found_by_the_camera_and_done_without(drive):
    loop = drive("F a@c13", faults=["dead-coil:c12:0"])
    assert (loop.told["outcome"], loop.driver.recovery.dead_coils.found) == ("completed", {(3, 1)})


def test_a_dead_coil_is_avoided_and_a_pending_until_still_binds(drive):
    places = {"door": ["c95", "c96"]}
    formula = "F a@c11 & (!a@door U a@c14)"
    rig = "patterns: {kind: fixed}\ncontrol: {stall_s: 1, move_tries: 2}"  # which need every coil
    loop = drive(formula, (*ROW, 88, 14), faults=["dead-coil:c12:0"], places=places, rig=rig)
    assert loop.told["outcome"] == "completed"
    assert loop.told["replans"] >= 1
    assert 12 in loop.driver.recovery.shunned
    assert not {95, 96} & set(loop.visited)


@pytest.mark.parametrize("formula", ["F a@c13 & G !a@c27", "!a@c27 U a@c13"])
def test_a_broken_requirement_fails_the_run_with_the_time_and_the_robot(drive, formula):
    loop = drive(formula, push=(2, 27))
    broken = formula.split(" & ")[-1]
    words, seconds = loop.told["reason"].removesuffix(" s into the run").rsplit(", ", 1)
    assert (loop.told["outcome"], words) == ("failed", f"a at c27 broke '{broken}'")
    assert float(seconds) == pytest.approx(loop.told["duration_s"], abs=0.7)
    assert table(loop, "goals.csv")[-1][:2] == [broken, "broken"]


def test_a_push_while_the_camera_is_blind_is_judged_when_it_sees_again(drive):
    faults = ["blind:0:2", "nudge:a:1:0,9"]
    loop = drive("F a@c13 & G !a@top", faults=faults, places={"top": {"box": [0, 3, 8, 8]}})
    assert "broke 'G !a@top'" in loop.told["reason"]


@pytest.mark.slow
def test_a_task_that_has_become_impossible_ends_with_the_cause(drive):
    loop = drive(
        "F a@c13 & (!a@wall U a@c13)", push=(1, 42), places={"wall": {"box": [0, 3, 8, 4]}}
    )
    assert loop.told["outcome"] == "failed"
    assert "a is displaced" in loop.told["reason"]
    assert "no plan exists from here" in loop.told["reason"]


def test_a_robot_that_cannot_move_at_all_ends_the_run(drive):
    dead = [f"dead-coil:c{coil}:0" for coil in range(1, 65)]
    loop = drive(
        "F a@c13", rig="control: {stall_s: 0.6, move_tries: 1, max_replans: 1}", faults=dead
    )
    assert loop.told["outcome"] == "failed"
    assert "only 1 new plans" in loop.told["reason"]
    assert "c10 to c85" in loop.told["reason"]


@pytest.mark.slow
def test_the_team_holds_still_for_a_new_task_and_an_impossible_one_changes_nothing(
    tmp_path, custom_rig
):
    rig = custom_rig(runs.SMALL_CAMERA)
    task = parse_task("robots: {a: c10, b: c55}\ntask: G F a@c10 & G F a@c12", rig)
    robots = "robots: {b: c1, a: c64}\n"  # in another order, and not where they are
    answers = []

    def meddle(loop, tick):
        if tick == 1:
            loop.desk = TaskSwitch(loop.mission, loop.driver.obey)
            with pytest.raises(InputError, match="the new task's are a"):
                loop.desk.submit(parse_task("robots: {a: c1}\ntask: G true", rig), 30)
            loop.mission = SimpleNamespace(hear=loop.desk.hear, goals=())
        formulas = {2: "F a@c65", 12: "F(a@c27 & b@c63)"}
        if tick in formulas:
            answers.append(loop.desk.submit(parse_task(f"{robots}task: {formulas[tick]}", rig), 30))

    loop = runs.run(task, make_plan(task), tmp_path / "run", laps=5, meddle=meddle)
    assert [answer.result().status for answer in answers] == ["infeasible", "optimal"]
    assert State.RUNNING in loop.states[5:12]
    assert (27, 63) in truth.states(loop.folder, "ab")


def halted_bench():
    bench = Bench(patience=2)
    bench.tick()
    for _ in range(3):
        bench.tick(19)
    events = [report.event for report in bench.driver.reports()]
    assert events == [Event.REACHED, Event.STRAYED, Event.HALTED]
    return bench


def test_a_halt_that_nobody_answers_fails_the_run():
    bench = halted_bench()
    statuses = [(bench.tick(19), bench.on) for _ in range(7)]
    assert not any(on for _, on in statuses)
    assert "the planner gave no answer in 2 s" in statuses[-1][0].reason


@pytest.mark.parametrize(
    ("order", "words"),
    [
        (Order(Command.DETOUR, states=((19, 64), (75, 64))), "jump from c19 to c75"),
        (Order(Command.DETOUR, states=((19, 64),)), "does not lead to step 1"),
        (Order(Command.DETOUR, states=((19,), (75, 64))), "2 waypoints at every step"),
        (Order(Command.PLAN, plan=replace(PLAN, robots=("b", "a"))), "not for a, b"),
        (Order(Command.PLAN, plan=replace(PLAN, prefix=(), suffix=((999, 1),))), "not on the"),
    ],
)
def test_an_order_that_cannot_be_driven_is_refused(order, words):
    bench = halted_bench()
    with pytest.raises(InputError, match=words):
        bench.driver.obey(order)
    assert (bench.tick(19).state, bench.on) == (State.HOLDING, False)
