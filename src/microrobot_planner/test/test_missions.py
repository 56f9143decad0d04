"""Team missions and the objectives, on tasks with known answers."""

import csv
import json
from dataclasses import replace

import pytest

from microrobot_core.errors import InputError
from microrobot_core.formats.plan_file import parse_plan
from microrobot_core.plan import count_moves
from microrobot_planner.planning import plan as plan_task
from microrobot_planner.reading import load_task, parse_task, with_objective
from microrobot_planner.verification.verifier import verify
from tests.support.answers import answer, first
from tests.support.paths import CASES

KNOWN = list(csv.DictReader((CASES / "missions" / "known.csv").read_text().splitlines()))
OBJECTIVES = [json.loads(line) for line in (CASES / "objectives.jsonl").read_text().splitlines()]
SHARED_WORK = {"board": "11x3", "robots": {"a": "c1", "b": "c11"}, "separation": "1 pitch"}
SHARED_WORK["task"] = "F any@c5 & F any@c7"


@pytest.mark.parametrize("known", KNOWN, ids=[row["task"] for row in KNOWN])
def test_every_mission_gets_a_plan(known):
    task = load_task(CASES / "missions" / f"{known['task']}.yaml")
    plan = first(task, lambda plan: len(plan.suffix) == 1 or known["rests"] == "0")
    assert verify(task, plan)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "moves"),
    [
        ("form_b11_r4_k1", 16),
        ("form_b16_r6_k1", 41),
        ("serve_b16_r4_n12", 76),
        ("serve_b8_r2_n6", 27),
    ],
)
def test_a_bound_that_sees_the_assignment_proves_the_plan(name, moves):
    assert answer(load_task(CASES / "missions" / f"{name}.yaml")).moves == moves


@pytest.mark.parametrize("case", OBJECTIVES)
def test_objectives_with_independent_answers(case):
    plan = answer(case["task"])
    assert ([plan.figure, plan.moves] if plan.exists else None) == case["best"]


def test_time_shares_out_what_cost_leaves_to_one_robot():
    cheap, quick = (answer(SHARED_WORK, objective) for objective in ("cost", "time"))
    assert (cheap.moves, cheap.steps()) == (12, 13)
    assert (quick.moves, quick.steps()) == (16, 9)
    assert quick.lower_bound <= 12


def test_lap_takes_a_long_way_to_a_short_patrol():
    task = {"robots": {"a": "c1"}, "task": "(G F a@c1 & G F a@c3) | (G F a@c63 & G F a@c64)"}
    assert answer(task).moves == 8
    plan = answer(task, "lap")
    assert (count_moves((), plan.suffix), plan.bound, plan.moves) == (4, 4, 17)


@pytest.mark.slow
def test_an_ordered_patrol_is_proven_like_a_flat_one():
    assert answer(load_task(CASES / "nested_patrol.yaml")).moves == 30


def test_an_ordered_patrol_with_more_stops_than_spot_takes():
    formula = "G " + "".join(f"F(a@c{stop} & " for stop in range(1, 33)) + "F a@c33" + ")" * 32
    plan = first(parse_task(json.dumps({"robots": {"a": "c1"}, "task": formula})))
    assert {state[0] for state in plan.suffix} >= set(range(1, 34))


def test_a_plan_file_keeps_the_objective_and_its_figures():
    plan = answer(SHARED_WORK, "time")
    keys = json.loads(plan.to_json())
    assert (keys["objective"], keys["cost"], keys["broken"]) == ("time", plan.moves, [])
    assert keys["steps"] == keys["bound"] == len(keys["prefix"]) + len(keys["suffix"])
    assert parse_plan(plan.to_json()) == plan
    wrong = verify(parse_task(json.dumps(SHARED_WORK)), replace(plan, cost=1))
    assert "says that it costs 1" in wrong.message


@pytest.mark.parametrize(
    "text",
    [
        "robots: {a: c1}\ntask: F a@c2",
        "# objective: cost\nrobots: {a: c1}\nObjective: 'lap'  # why\ntask:\n  - F a@c2\n",
        "---\n  robots: {a: c1}\n  task: |\n    F a@c2\n...\n",
        '{"robots": {"a": "c1"}, "task": "F a@c2"}',
    ],
)
def test_another_objective_is_written_into_the_tasks_text(text):
    task = with_objective(parse_task(text), "time")
    again = parse_task(task.text)
    assert task.objective == again.objective == "time"
    assert [each.text for each in again.requirements] == [each.text for each in task.requirements]


def test_an_unknown_objective_is_named():
    with pytest.raises(InputError, match="one of cost, time, lap, but got 'speed'"):
        with_objective(load_task("case_1"), "speed")
    with pytest.raises(InputError, match="objective"):
        parse_task("robots: {a: c1}\nobjective: speed")


@pytest.mark.slow
def test_a_bound_allows_for_one_robot_taking_over_from_another():
    task = {
        "board": "16x16",
        "robots": {"a": "c210", "b": "c190", "x": "c110", "y": "c41", "z": "c84"},
        "places": {"p": ["c210", "c18"], "q": "c48", "r": "c216"},
        "task": ["F(G(a@p | b@p) & b@q)", "F G a@r", "F G b@p"],
    }
    best = plan_task(parse_task(json.dumps(task)), time_limit=2)
    assert best.lower_bound <= 63  # which a verified plan has
