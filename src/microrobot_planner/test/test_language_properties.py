"""Bounds, counts and quantifiers against their written-out equals, and costs by enumeration."""

import json
from dataclasses import replace
from itertools import combinations, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import OBJECTIVES, Plan, count_moves
from microrobot_planner.ltl import progression
from microrobot_planner.ltl.formula import Op
from microrobot_planner.ltl.normal_form import NormalForm, split
from microrobot_planner.ltl.parser import parse_soft_formulas, parse_task_formulas
from microrobot_planner.ltl.semantics import truth
from microrobot_planner.ltl.simplification import can_stop, simplified
from microrobot_planner.mission.detour import from_step
from microrobot_planner.verification.laps import steps_owed
from tests.support.answers import answer
from tests.support.tiny_boards import all_short_plans, tiny_task, twins

FOUR = {"": list("abcd"), "crew": list("bcd"), "one": ["a"]}
states = st.lists(st.tuples(*[st.sampled_from([1, 2, 3])] * 4), max_size=4).map(tuple)
lassos = st.builds(
    lambda prefix, suffix: Plan(
        status="feasible", engine="", robots=(), prefix=prefix, suffix=suffix
    ),
    states,
    states.filter(bool),
)


def anywhere(text):
    """Its robots may share a waypoint, so that any word is a plan."""
    keys = {"robots": {"a": "c1", "b": "c8", "c": "c57", "d": "c64"}, "task": f"!!({text})"}
    keys |= {"groups": {"crew": FOUR["crew"], "one": ["a"]}, "places": {"two": ["c1", "c2"]}}
    return replace(parse_task(json.dumps(keys)), separation=-1.0)


@pytest.mark.slow
@settings(max_examples=200)
@given(twins(FOUR, ["c1", "c3", "two"], leaves=4), st.lists(lassos, min_size=4, max_size=4))
def test_each_form_means_what_its_written_out_equal_means(pair, plans):
    task, plain_task = map(anywhere, pair)
    (written,), (plain,) = map(parse_task_formulas, (task, plain_task))
    normal = NormalForm(task)
    simple = Op("&", tuple(split(simplified(normal.of(written), normal))))
    for plan in plans:
        expected = truth(plain, plan)
        assert truth(written, plan) == truth(simple, plan) == expected
        assert not expected[0] or truth(normal.untimed(simple), plan)[0]
        debt = progression.debt_of(normal.of(written))
        for step in range(6):
            debt = progression.after(debt, plan.state(step))
            assert truth(progression.formula_of(debt), from_step(plan, step + 1))[0] == expected[0]
        assert not expected[0] or steps_owed(task, plan) < 100
        if expected[0] and can_stop(simple):
            stopped = replace(
                plan, prefix=tuple(map(plan.state, range(60))), suffix=(plan.state(60),)
            )
            assert truth(plain, stopped)[0]


TWO = twins({"": ["a", "b"], "one": ["b"]}, ["c1", "c2", "c3", "c4", "c9", "side"])
GROUPS = {"one": ["b"]}


def rank(plan, objective):
    return plan.exists and (len(plan.suffix) > 1, plan.figure, objective == "cost" or plan.cost)


@pytest.mark.slow
@settings(max_examples=100)
@given(st.lists(TWO, min_size=1, max_size=2), st.sampled_from(OBJECTIVES))
def test_the_planner_finds_the_same_best_for_the_written_out_task(pairs, objective):
    tasks = (tiny_task(list(texts), groups=GROUPS) for texts in zip(*pairs, strict=True))
    own, plain = (rank(answer(task, objective), objective) for task in tasks)
    assert own == plain


def figures(task, plan, penalty):
    """As the manual defines them, with none of the planner's code."""

    def cost(states):
        moves = (move for step in pairwise(states) for move in zip(*step, strict=True))
        return sum(task.costs.get(end, 1) for start, end in moves if start != end)

    prefix, lap = cost((*plan.prefix, plan.suffix[0])), cost((*plan.suffix, plan.suffix[0]))
    return {
        "cost": (prefix + lap + penalty,),
        "time": (plan.steps(), prefix + lap),
        "lap": (lap + penalty, prefix),
    }[task.objective]


def counting(task, plans):
    """With their figures. For each choice of soft tasks, plans that rest rule out the others."""
    hard, soft = parse_task_formulas(task), parse_soft_formulas(task)
    valid = [plan for plan in plans if all(truth(formula, plan)[0] for formula in hard)]
    met = [{i for i, formula in enumerate(soft) if truth(formula, plan)[0]} for plan in valid]
    for size in range(len(soft) + 1):
        for kept in map(set, combinations(range(len(soft)), size)):
            own = [plan for plan, each in zip(valid, met, strict=True) if kept <= each]
            penalty = sum(each.penalty for i, each in enumerate(task.soft) if i not in kept)
            resting = [plan for plan in own if len(plan.suffix) == 1]
            # That no short plan rests does not show that none does.
            if own and not resting:
                texts = [
                    each.text
                    for each in (*task.requirements, *(task.soft[i].requirement for i in kept))
                ]
                own *= (
                    len(
                        answer(
                            tiny_task(texts or "true", task.separation_check, groups=GROUPS)
                        ).suffix
                    )
                    > 1
                )
            yield from ((figures(task, plan, penalty), plan) for plan in resting or own)


GOALS = ["F {}", "G F {}", "G !{}", "F G {}", "G F {} & G F {}", "F[0,2] {}", "F({} & F {})"]
atoms = st.builds(
    "{}@{}".format, st.sampled_from(["a", "b", "any"]), st.sampled_from(["c1", "c2", "c3", "c9"])
)
goals = st.builds(str.format, st.sampled_from(GOALS), atoms, atoms) | TWO.map(lambda pair: pair[0])


@pytest.mark.slow
@settings(max_examples=120)
@given(
    goals,
    st.lists(st.fixed_dictionaries({"task": goals, "penalty": st.integers(1, 9)}), max_size=3),
    st.dictionaries(st.sampled_from(["c1", "c2", "c3", "c9", "side"]), st.integers(1, 4)),
    st.sampled_from(OBJECTIVES),
    st.sampled_from(["swept", "waypoints"]),
)
def test_no_enumerated_plan_beats_the_planner(hard, soft, costs, objective, check):
    soft *= objective != "time"
    task = tiny_task(hard, check, soft=soft, costs=costs, groups=GROUPS, objective=objective)
    found, others = answer(task), list(counting(task, all_short_plans(check)))
    if not others:
        assert not found.exists or found.steps() > 5
        return
    penalty = sum(each.penalty for each in task.soft if each.requirement.text in found.broken)
    own, best = figures(task, found, penalty), min(each for each, _ in others)
    assert own[0] == found.figure
    assert own <= best
    assert own == best or found.steps() > 5
    assert all(found.lower_bound <= count_moves(plan.prefix, plan.suffix) for _, plan in others)
