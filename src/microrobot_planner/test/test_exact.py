import json
from itertools import pairwise

import pytest

from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.plan import count_moves
from microrobot_planner.exact import single_robot
from tests.support.answers import answer, first
from tests.support.fleets import random_fleet
from tests.support.paths import CASES

SMALL = [json.loads(line) for line in (CASES / "small.jsonl").read_text().splitlines()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "moves"),
    [
        ("two_robots", 28),
        ("case_1", 44),
        ("case_2", 75),
        ("four_robots", 64),
        (CASES / "patrol_4x4.yaml", 43),
    ],
)
def test_known_minima(name, moves):
    assert answer(load_task(name)).moves == moves


@pytest.mark.parametrize("case", SMALL)
def test_small_cases_with_independent_answers(case):
    assert answer(case["task"]).moves == case["moves"]


def test_duties_that_do_not_fit_the_tables_still_bind(monkeypatch):
    monkeypatch.setattr(single_robot, "_MAX_SUMMARIES", 4)
    goals = [f"G F a@c{number}" for number in (1, 4, 13, 16)]
    assert answer({"board": "4x4", "robots": {"a": "c1"}, "task": goals}).moves == 24


def test_a_job_that_can_finish_does_even_when_a_lap_is_shorter():
    plan = answer({"robots": {"a": "c1"}, "task": "F G a@c64 | (G F a@c1 & G F a@c75)"})
    assert (plan.moves, plan.suffix) == (14, ((64,),))


def test_a_box_is_driven_around():
    task = {"robots": {"a": "c1"}, "task": "F a@c5"}
    assert answer(task).moves == 8
    assert answer({**task, "obstacles": [{"box": [2.4, 0, 2.6, 3]}]}).moves == 16


def test_a_long_sequence_of_places():
    places = [1 + 5 * n % 8 for n in range(1, 25)]  # all in the lowest row
    formula = "".join(f"F(a@c{place} & " for place in places) + "true" + ")" * len(places)
    shortest = sum(2 * abs(b - a) for a, b in pairwise([1, *places]))
    assert answer({"robots": {"a": "c1"}, "task": formula}).moves == shortest


@pytest.mark.slow
def test_a_route_too_long_for_the_tables_is_not_called_impossible():
    rows = range(1, 127, 2)
    walls = [f"c{128 * y + x + 1}" for y in rows for x in range(128) if x != (127, 0)[y // 2 % 2]]
    task = {"board": "128x128", "robots": {"a": "c1"}, "obstacles": walls}
    there_and_back = parse_task(json.dumps({**task, "task": "F(a@c16129 & F a@c1)"}))
    assert first(there_and_back, lambda _: True).moves > 30_000


@pytest.mark.slow
def test_three_robots_get_their_minimum_in_few_steps():
    plan = answer(load_task("three_robots"))
    assert plan.moves == 77
    assert plan.steps() <= 55


def test_robots_that_never_meet_move_together():
    robots = {"a": "c1", "b": "c81", "c": "c161"}
    goals = ["F a@c16", "F b@c90", "F c@c165"]
    plan = answer({"board": "16x16", "robots": robots, "task": goals})
    assert (plan.moves, len(plan.prefix)) == (30 + 18 + 8, 30)


def test_a_wait_that_the_task_counts_is_kept():
    task = {"robots": {"a": "c1", "b": "c64"}, "task": "X X X a@c1 & F a@c2 & F b@c63"}
    assert len(answer(task).prefix) == 5


@pytest.mark.slow
def test_five_robots_that_meet_are_proven_by_a_bound_from_pairs():
    plan = answer(load_task("case_3"))
    assert plan.moves == count_moves(plan.prefix, plan.suffix) == 96


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fleet_8.yaml", "fleet_16.yaml"])
def test_a_fleet_comes_within_a_tenth_of_its_known_bound(name):
    bound = json.loads((CASES / "lower_bounds.json").read_text())[name]
    plan = first(
        load_task(CASES / name), lambda plan: plan.moves <= 1.1 * bound and plan.lower_bound
    )
    assert bound <= plan.lower_bound <= plan.moves


@pytest.mark.parametrize(
    "requirements",
    [
        ["G F any@c20 & G F any@c300 & G F any@c170 & G F r1@c5 & G F r1@c390"],
        ["F(r1@c20 & F(r2@c300 & F r3@c170))", "!r4@c50 U r5@c250", "F r4@c50 & F G r6@c399"],
        [
            f"G F r{n}@c{50 * n} & G F r{n + 1}@c{37 * n} "
            f"& G(r{n}@c{50 * n} -> X(!r{n}@c{50 * n} U r{n + 1}@c{41 * n + 5}))"
            for n in (1, 3, 5, 7)
        ],
    ],
)
def test_a_large_team_gets_a_plan_for_more_than_patrols(requirements):
    team = random_fleet(8, 20, seed=3).partition("task:")[0]
    assert first(parse_task(f"{team}task: {json.dumps(requirements)}"), lambda _: True).moves > 0
