"""Time bounds, groups, counts, costs and soft tasks: reading, planning, verifying and refusing."""

import json
import re
from dataclasses import replace

import pytest

from microrobot_core.errors import InputError
from microrobot_core.limits import MAX_TIME_BOUND
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.planning import plan
from microrobot_planner.reading import load_task, parse_task
from microrobot_planner.verification.laps import min_laps
from microrobot_planner.verification.verifier import verify
from tests.support.answers import answer, first
from tests.support.large_tasks import crossing, deadlines, gathering, wishes
from tests.support.paths import CASES

TEAM = {"robots": {"a": "c10", "b": "c55", "c": "c50"}, "groups": {"crew": ["a", "b"]}}
KNOWN = list(map(json.loads, (CASES / "language.jsonl").read_text().splitlines()))


def task_of(text, **keys):
    return parse_task(json.dumps({**TEAM, "task": text, **keys}))


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("<>[0,5] a@c1 && [] [1, 2] b@c2", "F[0,5] a@c1 & G[1,2] b@c2"),
        ("GF [0..5] a@c1", "G (F[0,5] a@c1)"),
        (r"\Diamond_{[0,5]} a@c1 | G_[1,2] b@c2", "F[0,5] a@c1 | G[1,2] b@c2"),
        ("F[a@c1]", "F a@c1"),
        ("a@c1 & b@c1 U[1,2] c@c1", "a@c1 & (b@c1 U[1,2] c@c1)"),
        (r"∀ x ∈ crew: F x@c1 | \exists g (g@c2)", "(forall r in crew (F r@c1)) | exists r (r@c2)"),
        ("forall r (exists r (r@c1) | r@c2)", "forall s (exists t (t@c1) | s@c2)"),
        ('AtLeast( 2 OF "crew" ) @ c1', "atleast(2 of crew)@c1"),
    ],
)
def test_spellings_of_the_new_forms(text, same):
    assert parse_task_formulas(task_of(text)) == parse_task_formulas(task_of(same))


@pytest.mark.parametrize("name", ["forall", "exists", "atleast", "atmost", "exactly", "in"])
def test_robots_and_places_may_be_called_like_the_new_words(name):
    keys = {"robots": {name: "c10"}, "places": {name: "c12"}, "groups": {}}
    assert answer(task_of(f"!{name}@{name} U {name} @ {name} & F({name}@c10)", **keys)).moves == 4


@pytest.mark.parametrize(
    ("text", "message", "marked"),
    [
        ("F[5,2] a@c1", "the first step, 5, is after the last, 2", "[5,2]"),
        ("F[-1,2] a@c1", "whole number of steps", "[-1,2]"),
        ("G[0,2.5] a@c1", "whole number of steps", "[0,2.5]"),
        ("F[0,10 s] a@c1", "with no unit", "[0,10 s]"),
        ("F[3,inf] a@c1", "X[a] F p", "[3,inf]"),
        ("F[5] a@c1", "as in F[0,5]", "[5]"),
        ("X[1,2] a@c1", "X takes one number", "[1,2]"),
        ("a@c1 W[0,2] b@c1", "W takes no time bounds", "[0,2]"),
        (f"X[{MAX_TIME_BOUND + 1}] a@c1", "the limit for a time bound is 10,000", "[10001]"),
        ("F all(crwe)@c1", "unknown group 'crwe'. Did you mean 'crew'?", "crwe"),
        ("forall r in crwe (F r@c1)", "unknown group 'crwe'", "crwe"),
        ("F atleast(two)@c1", "expected a whole number", "two"),
        ("F crew@c1", "any(crew)@PLACE", "crew"),
        ("F atmost@c1", "as in atmost(2)@PLACE", "atmost"),
        ("forall a (F a@c1)", "has a meaning already", "a"),
        ("forall r (F r@c1) & F r@c2", "unknown robot 'r'", "r"),
        ("forall (F r@c1)", "expected a name", "forall "),
    ],
)
def test_a_fault_is_pointed_at(text, message, marked):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        parse_task_formulas(task_of(text))
    excerpt, pointer = str(caught.value).splitlines()[1:3]
    assert excerpt[pointer.index("^") : len(pointer)] == marked


def test_nested_quantifiers_meet_the_limit_on_atoms_before_they_are_expanded():
    with pytest.raises(InputError, match="the limit is 200,000 atoms"):
        parse_task_formulas(task_of("forall r " * 60 + "true"))


def test_the_known_best_of_each_small_task():
    for case in KNOWN:
        found = answer(task := parse_task(json.dumps(case["task"])))
        best = [found.steps()] * (task.objective == "time") + [found.cost]
        assert (best if found.exists else None) == case["best"], case


@pytest.mark.parametrize(
    ("text", "moves"),
    [
        ("F[0,10000] a@c12 & F[0,9000] b@c53", 9),
        ("F[0,1000] a@c12 & G F a@c10 & G F a@c11", 8),
        ("G F[0,15] a@c14 & G F[0,15] a@c10", 16),
        ("X[300] a@c12 & F G a@c10", 8),
        ("F(G[0,200] a@c12 & F a@c14)", 8),
        ("G[0,150] !a@c12 & F a@c12", 4),
        ("G(a@c12 -> F[0,400] b@c53) & F a@c12", 9),
    ],
)
def test_long_windows_are_counted(text, moves):
    assert answer(task_of(text)).moves == moves


def test_the_bound_on_time_counts_the_wait_for_a_window():
    task = task_of("F[100,200] a@c14 & F G a@c10", objective="time")
    assert first(task, lambda plan: plan.bound == 109, turns=300).steps() >= 109


@pytest.mark.slow
@pytest.mark.parametrize("make", [deadlines, crossing, gathering, wishes])
def test_large_tasks_get_a_plan(make):
    assert first(parse_task(json.dumps(make(0)))).exists


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("F[0,3] a@c12", "'F[0,3] a@c12' can never hold: a needs 4 steps to get to c12, and has 3"),
        ("G F[0,14] a@c14 & G F[0,14] a@c10", "'G F[0,14] a@c10' cannot both hold"),
        ("F atleast(3 of crew)@c28", "can never hold: it takes 3 robots, and there are 2"),
        ("F atleast(2)@bay", "can never hold: the place has no room for 2 robots"),
        (["F[0,4] a@c12", "G[0,2] a@c10", "F b@c53"], "'F[0,4] a@c12' and 'G[0,2] a@c10' cannot"),
    ],
)
def test_reasons_name_the_new_forms(text, reason):
    assert reason in answer(task_of(text, places={"bay": ["c28", "c29"]})).reason


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("F[0,3] a@c12", "from step 0 on, 'a@c12' happens only at step 4"),
        ("G[2,9] !a@c12", "'!a@c12' is false at step 4"),
        ("a@c10 U[0,9] a@c12", "'a@c10' is false at step 1"),
        ("forall r in crew (G !r@c55)", "does not hold for b"),
    ],
)
def test_the_verifier_says_where_they_fail(text, message):
    assert message in verify(task_of(text), answer(task_of("F a@c12"))).message


def test_a_costly_place_is_gone_round_only_if_that_is_cheaper():
    wall = {"wet": {"box": [2, 0, 3, 3]}}
    cheap, dear = (answer(task_of("F a@c12", places=wall, costs={"wet": c})) for c in (2, 50))
    assert cheap.moves == 4 < cheap.cost < dear.cost == dear.moves


def test_soft_tasks_are_kept_or_paid_for():
    soft = [("F a@c12", 5), ("F b@c53", 3), ("F[0,1] c@c52", 40)]
    task = task_of([], soft=[{"task": text, "penalty": penalty} for text, penalty in soft])
    found = answer(task)
    assert (found.moves, found.cost, found.broken) == (4, 47, ("F b@c53", "F[0,1] c@c52"))
    assert "at a cost of 47, giving up 'F b@c53'" in verify(task, found).message
    assert "but it costs 47" in verify(task, replace(found, cost=4)).message
    assert "but it does not" in verify(task, replace(found, broken=("F a@c12",))).message


def test_a_run_lasts_until_a_window_has_closed():
    task = task_of("F G[0,30] a@c12")
    assert min_laps(task, answer(task)) == 30


def test_an_assembly_keeps_the_soft_tasks_that_pay():
    text = load_task("assembly").text
    robot = next(iter(parse_task(text).robots))
    soft = [{"task": f"F {robot}@c1", "penalty": 500}, {"task": f"X {robot}@c1", "penalty": 7}]
    found = plan(parse_task(f"{text}\nsoft: {json.dumps(soft)}\n"))
    assert (found.broken, found.cost) == ((f"X {robot}@c1",), found.moves + 7)


@pytest.mark.parametrize("engine", ["product", "reduced"])
def test_the_papers_engines_plan_counts_and_refuse_the_rest_by_name(engine):
    keys = {"board": "4x4", "robots": {"a": "c1", "b": "c16"}, "separation": "1 pitch"}
    task = task_of("F atmost(0)@c1 & exists r in crew (F r@c15)", **keys)
    assert plan(task, engine=engine).exists
    for text, more, named in [
        ("G(a@c1 -> F[0,5] b@c2)", {}, "time bounds, as in 'F[0,5] b@c2'"),
        ("F a@c2", {"costs": {"c2": 3}}, "'costs'"),
        ("F a@c2", {"soft": [{"task": "F a@c3", "penalty": 1}]}, "'soft'"),
    ]:
        with pytest.raises(
            InputError, match=re.escape(f"{engine} engine cannot plan with {named}")
        ):
            plan(task_of(text, **keys, **more), engine=engine)
