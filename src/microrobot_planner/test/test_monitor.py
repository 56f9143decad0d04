import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_planner.ltl.monitor import Monitor
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.ltl.semantics import truth


def task(formula):
    keys = {"board": "4x4", "robots": {"a": "c1", "b": "c16"}, "obstacles": ["c3"]}
    return parse_task(json.dumps({**keys, "task": formula}))


def seen(formula, *waypoints):
    monitor = Monitor(task(formula))
    for waypoint in waypoints:
        monitor = monitor.after((waypoint, 16))
    return monitor


def holds(given_task, prefix, suffix):
    plan = Plan(status="feasible", engine="", robots=("a", "b"), prefix=prefix, suffix=suffix)
    return all(truth(formula, plan)[0] for formula in parse_task_formulas(given_task))


formulas = st.recursive(
    st.sampled_from(["a@c1", "a@c2", "a@c3", "b@c16", "any@c2"]),
    lambda inner: (
        st.builds("{}({})".format, st.sampled_from(["!", "X", "F", "G", "G F"]), inner)
        | st.builds("({} {} {})".format, inner, st.sampled_from([*"&|URW", "->", "<->"]), inner)
    ),
    max_leaves=6,
)
states = st.tuples(st.sampled_from([1, 2, 3]), st.sampled_from([2, 16]))
words = st.lists(states, max_size=4).map(tuple)


@pytest.mark.slow
@settings(max_examples=200)
@given(formulas, words, words, words.filter(bool))
def test_what_is_owed_holds_of_a_future_just_when_the_task_holds_of_the_whole(
    formula, past, prefix, suffix
):
    whole, monitor = task(formula), Monitor(task(formula))
    for state in past:
        monitor = monitor.after(state)
    expected = holds(whole, past + prefix, suffix)
    assert holds(replace(whole, requirements=monitor.owed()), prefix, suffix) == expected
    assert not (monitor.broken and expected)


@pytest.mark.parametrize(
    ("formula", "waypoints", "standing"),
    [
        ("F a@c2", [1], "open"),
        ("F a@c2", [1, 2, 1], "met"),
        ("G !a@c2", [1, 3], "kept"),  # an obstacle is not c2
        ("G !a@c2", [1, 2, 1], "broken"),
        ("!a@c2 U a@c5", [1, 1], "open"),
        ("!a@c2 U a@c5", [1, 5, 2], "met"),
        ("!a@c2 U a@c5", [1, 2, 5], "broken"),
        ("G(a@c2 -> F a@c5)", [1], "kept"),
        ("G(a@c2 -> F a@c5)", [5, 2], "open"),
        ("F G a@c2", [2, 1], "open"),
        ("F G a@c2", [1, 2], "kept"),
        ("G F a@c2", [1], "open"),
        ("G F a@c2", [2, 1], "met"),
    ],
)
def test_standings(formula, waypoints, standing):
    (goal,) = seen(formula, *waypoints).goals
    assert (goal.text, goal.standing) == (formula, standing)


def test_a_goal_that_recurs_is_open_again_in_each_lap():
    monitor = seen("G F a@c2 & F a@c5", 2, 5, 2).in_a_new_lap()
    assert [(goal.standing, goal.times) for goal in monitor.goals] == [("open", 1), ("met", 1)]
    assert monitor.after((2, 16)).goals[0].times == 2


def test_a_choice_of_later_windows_is_one_debt_however_often_it_is_triggered():
    formula = "G(a@c1 -> F[15,20] a@c5 | F[17,19] b@c2)"
    assert len(seen(formula, *[1] * 6).debts[0]) == 1
    assert not seen(formula, 1, *[2] * 19, 5).broken
    assert seen(formula, 1, *[2] * 20).broken


def test_debts_do_not_grow_with_time():
    formula = "G((F a@c2) U (G(a@c1 -> F a@c5)))"
    assert seen(formula, *[1, 4] * 3).debts == seen(formula, *[1, 4] * 50).debts
