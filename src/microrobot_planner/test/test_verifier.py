import json
import random
from dataclasses import replace
from itertools import combinations

import pytest

from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_planner.verification.laps import min_laps
from microrobot_planner.verification.screening import suspect_steps
from microrobot_planner.verification.verifier import verify


def task(formula="true", **keys):
    return parse_task(json.dumps({"robots": {"a": "c1"}, "task": formula, **keys}))


def route(prefix, suffix):
    prefix, suffix = (tuple((w,) for w in part) for part in (prefix, suffix))
    return Plan(status="feasible", engine="", robots=("a",), prefix=prefix, suffix=suffix)


SHUTTLE = route([1], [75, 2, 75, 10])  # c1, then c2 and c10 in turn by way of c75


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("a@c1 & X a@c75 & X X a@c2", True),
        ("X a@c1", False),
        ("G F a@c2 & G F a@c10", True),
        ("G F a@c1", False),
        ("F G !a@c1", True),
        ("F G !a@c2", False),
        ("G(a@c10 -> X X a@c2)", True),
        ("G(a@c10 -> F a@c2)", True),
        ("!a@c10 U a@c2", True),
        ("!a@c2 U a@c10", False),
        ("!a@c3 U a@c4", False),
        ("!a@c3 W a@c4", True),
        ("a@c2 R !a@c10", True),
        ("a@c2 R !a@c2", False),
        ("G(a@c75 <-> X !a@c75)", True),
        ("false", False),
    ],
)
def test_semantics(formula, holds):
    assert verify(task(formula), SHUTTLE).valid == holds


@pytest.mark.parametrize(
    ("given", "plan", "message"),
    [
        (task(), route([], [2]), "step 0 (suffix[0]): a starts on c1, but the plan has c2"),
        (task(), route([1], [2]), "step 1 (suffix[0]): a goes from c1 to c2, which is not one"),
        (task(), route([], [1, 75, 2]), "step 3 (from the suffix's last entry back to its first)"),
        (task(), route([1], [999]), "c999 is not on the 8x8 board"),
        (task(), route([1], [66]), "c66 is on the board's border"),
        (task(), route([1], []), "the suffix is empty"),
        (task(), replace(SHUTTLE, suffix=((75, 3),)), "2 waypoints for 1 robots"),
        (task(), replace(SHUTTLE, robots=("b",)), "the plan moves b, but the task has a"),
        (task(), replace(SHUTTLE, moves=4), "says that it has 4 moves, but it has 5"),
        (task(), replace(SHUTTLE, status="unknown"), "there is no plan"),
        (task(obstacles=["c10"]), SHUTTLE, "step 4 (suffix[3]): a goes to c10, but c10 is an obst"),
        # Clear of the disc at both waypoints, and in its way between them.
        (task(obstacles=[{"box": [0.96, 0.5, 0.97, 0.54]}]), SHUTTLE, "between c1 and c75"),
        (task("F a@c2 & F a@c3 & F a@c4"), SHUTTLE, "'F a@c3' does not hold"),
        (task("G !a@c10"), SHUTTLE, "'!a@c10' is false at step 4 (suffix[3])"),
        (task("true U a@c3"), SHUTTLE, "'a@c3' never happens"),
    ],
)
def test_the_first_fault_is_named(given, plan, message):
    verdict = verify(given, plan)
    assert not verdict
    assert message in verdict.message


def test_swept_sees_what_waypoints_misses_and_robots_may_come_in_any_order():
    keys = {"robots": {"a": "c1", "b": "c19"}, "separation": "2.5 pitch"}
    plan = Plan(
        status="feasible", engine="", robots=("b", "a"), prefix=((19, 1),), suffix=((95, 75),)
    )
    assert verify(task(**keys, separation_check="waypoints"), plan)
    assert "step 1 (suffix[0]): a and b are 9.185 mm apart" in verify(task(**keys), plan).message


def test_exactly_the_separation_is_too_close():
    keys = {"robots": {"a": "c1", "b": "c5"}, "separation_check": "waypoints"}
    states = ((1, 5), (75, 79), (2, 5))
    plan = Plan(status="feasible", engine="", robots=("a", "b"), prefix=states, suffix=states[-1:])
    assert verify(task(**keys, separation="2.999 pitch"), plan)
    assert not verify(task(**keys, separation="3 pitch"), plan)


@pytest.mark.parametrize(
    ("formula", "laps"),
    [
        ("G F a@c2 & G F a@c10", 1),
        ("F(a@c2 & F a@c10)", 1),
        ("F(a@c10 & F a@c2)", 2),
        ("F(a@c10 & F(a@c2 & F(a@c10 & F a@c2)))", 3),
        ("G(a@c1 -> F(a@c10 & F a@c2))", 2),
        ("G F(a@c10 & F a@c2)", 1),
        ("!G(a@c10 -> G !a@c2)", 2),
        ("F a@c2 | F(a@c10 & F a@c2)", 1),
    ],
)
def test_laps_until_one_off_goals_are_met(formula, laps):
    assert min_laps(task(formula), SHUTTLE) == laps


@pytest.mark.parametrize("check", ["swept", "waypoints"])
@pytest.mark.parametrize("separation", [0.1, 0.7, 1, 1.5, 2.2])
def test_screening_picks_out_exactly_the_steps_that_break_a_rule(check, separation):
    keys = {
        "board": "7x7",
        "robots": {"a": "c1", "b": "c25", "c": "c49"},
        "separation_check": check,
    }
    keys["task"] = "true"
    keys |= {"separation": f"{separation} pitch", "obstacles": ["c10", {"box": [4, 1, 4.5, 2]}]}
    task, rng = parse_task(json.dumps(keys)), random.Random(0)
    states = [tuple(task.robots.values())]
    for _ in range(400):
        states.append(tuple(rng.choice([w, *task.board.neighbours(w)]) for w in states[-1]))
    plan = Plan(
        status="feasible",
        engine="",
        robots=("a", "b", "c"),
        prefix=tuple(states[:-1]),
        suffix=(states[-1],),
    )
    steps = [list(zip(plan.state(i), plan.state(i + 1), strict=True)) for i in range(plan.steps())]
    broken = [
        step
        for step, moves in enumerate(steps, 1)
        if not all(task.allows(move) for move in moves if move[0] != move[1])
        or not all(task.apart(*pair) for pair in combinations(moves, 2))
    ]
    assert 0 < len(broken) < len(steps)
    assert list(suspect_steps(task, plan)) == broken
