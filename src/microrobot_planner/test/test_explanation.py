import json
import random

import pytest

from microrobot_core.formats.task_file import shipped_tasks
from microrobot_core.plan import Plan
from microrobot_planner.explanation.doubts import formula_warnings
from microrobot_planner.explanation.report import explain
from microrobot_planner.explanation.start import decided
from microrobot_planner.explanation.wording import bracketed, in_words
from microrobot_planner.explanation.written import written_formulas
from microrobot_planner.ltl.semantics import truth
from microrobot_planner.reading import load_task, parse_task
from tests.support.paths import ROOT

SETTING = {
    "robots": {"a": "c10", "b": "c55"},
    "groups": {"g": ["b", "a"]},
    "places": {"home": "c10", "x": "c85", "y": "c11", "z": ["c47", "c126"]},
}


def task_of(formula=(), **keys):
    return parse_task(json.dumps({**SETTING, "task": formula, **keys}))


def parsed(text):
    task = task_of(text)
    return written_formulas(task)[0].formula, task


def plan_of(prefix, suffix):
    return Plan(status="feasible", engine="", robots=("a", "b"), prefix=prefix, suffix=suffix)


PATROL = plan_of(((10, 55), (85, 55)), ((11, 126), (85, 47)))


def random_formula(rng, depth, who=("a", "b", "any", "all(g)", "atmost(1)", "exactly(1 of g)")):
    if not depth or rng.random() < 0.15:
        return f"{rng.choice(who)}@{rng.choice(list(SETTING['places']))}"
    if rng.random() < 0.1:
        inner = random_formula(rng, depth - 1, (*who, f"r{depth}", f"r{depth}"))
        return f"{rng.choice(['forall', 'exists'])} r{depth} in g ({inner})"
    first, second = (random_formula(rng, depth - 1, who) for _ in range(2))
    if rng.random() < 0.45:
        text = f"{rng.choice(['!', 'X', 'F', 'G', 'F[1,3]', 'G[0,2]', 'X[2]', 'F[0,0]'])} {first}"
    else:
        operator = rng.choice(["&", "||", "->", "<->", "U", "W", "R", "U[0,2]", "R[0,2]"])
        text = f"{first} {operator} {second}"
    return f"({text})" if rng.random() < 0.6 else text


@pytest.mark.slow
def test_any_formula_reads_back_from_its_brackets_and_is_followed_through_a_plan():
    rng = random.Random(0)
    for _ in range(120):
        formula, task = parsed(random_formula(rng, 3))
        again, task_again = parsed(bracketed(formula))
        assert (again, in_words(again, task)) == (formula, in_words(formula, task))
        assert not any("would read" in warning for warning in formula_warnings(task_again))
        holds = truth(formula, PATROL)[0]
        assert decided(formula, task) in (None, holds)
        assert ("not met by the plan" not in explain(task, PATROL)) == holds


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("G F a@x", "again and again, a is at x"),
        ("F G !a@z", "from some step on and for ever, a is not in z"),
        ("F a@x & b@c9", "(at some step, a is at x) and b is at c9 at the start"),
        (
            "G(a@x -> F[0,5] b@y)",
            "whenever a is at x, at some step from 0 to 5 steps later, b is at y",
        ),
        ("!a@x U any(g)@y", "a is not at x until some robot of g is at y, which must happen"),
        ("G atmost(1 of g)@z", "at every step, at most 1 robot of g is in z"),
        ("exists r (X[3] r@x)", "for some robot r, at step 3, r is at x"),
    ],
)
def test_words(text, words):
    assert in_words(*parsed(text)) == words


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("F(a@y & F b@c47)", "met at step 3: b@c47"),
        ("F[3,9] a@y", "met at step 4: a@y (due by step 9)"),
        ("X[1000] a@y", "met at step 1000: a@y"),
        ("G F a@x", "met at step 3, and in every lap: a@x"),
        ("F any@z", "met at step 2: any@z (b)"),
        ("F G b@z", "kept from step 2 on: b@z"),
        ("exists r in g (F r@y)", "r = a: met at step 2: r@y"),
        ("G(a@home -> F a@y)", "comes into play at step 0: a@home"),
        ("G(b@x -> F a@y)", "never comes into play: b@x never holds"),
        ("G(!b@x | a@y)", "never comes into play: b@x never holds"),
        ("G forall r (r@x -> X r@y)", "r = b: never comes into play: r@x never holds"),
        ("F b@x -> F a@y", "never comes into play: F b@x does not hold"),
        ("F b@x", "not met by the plan: F b@x"),
    ],
)
def test_how_a_plan_meets_a_formula(text, line):
    assert line in map(str.strip, explain(task_of(text), PATROL).splitlines())


def test_soft_tasks_and_plans_in_another_order_or_shape():
    task = task_of(soft=[{"task": "F a@y", "penalty": 3}, {"task": "F b@x", "penalty": 20}])
    flipped = Plan(
        status="feasible",
        engine="",
        robots=("b", "a"),
        prefix=tuple(state[::-1] for state in PATROL.prefix),
        suffix=tuple(state[::-1] for state in PATROL.suffix),
    )
    assert (text := explain(task, PATROL)) == explain(task, flipped)
    assert "keeps it; its penalty is 3" in text
    assert "gives it up; its penalty is 20" in text
    assert "The plan is invalid: the suffix is empty" in explain(task, plan_of((), ()))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("G a@x -> F b@z", "read as (G a@x) -> (F b@z), which holds from the start"),
        ("G a@home -> F b@z", "Did you mean G (a@home -> (F b@z))?"),
        ("F a@y & (a@x -> F b@z)", "write G (a@x -> (F b@z))"),
        ("F a@x & b@c55", "b@c55 is about the start alone, where it is true"),
        ("G F a@x & !b@c55", "Did you mean G F (a@x & (!b@c55))?"),
        ("F[0,9] a@x | b@z", "about the start alone, where it is false"),
        ("!a@x U b@z & a@y", "read as ((!a@x) U b@z) & a@y"),
        ("G a@x | F b@z", "the start breaks G a@x"),
        ("forall r (G r@x -> F r@y)", "holds from the start"),
        ("<> a@x || <> a@y && <> b@z", "would read it as ((F a@x) | (F a@y)) & (F b@z)"),
        ("[](a@x -> b@z && a@y)", "would read it as (a@x -> b@z) & a@y"),
        ("G(a@x -> b@z -> X a@y)", "would read it as (a@x -> b@z) -> (X a@y)"),
        ("a@home U a@x U a@y", "would read it as (a@home U a@x) U a@y"),
        ("G(a@x <-> b@z <-> a@y)", "does not say that all sides agree"),
    ],
)
def test_a_warning(text, words):
    [warning] = formula_warnings(task_of(text))
    assert warning.startswith("task:1: '")
    assert words in warning


@pytest.mark.parametrize(
    "text",
    [
        "G(a@x -> F b@z)",
        "(G a@x) -> F b@z",
        "G F a@x -> G F b@z",
        "G a@home -> G b@c55",
        "a@home & F a@x",
        "a@home -> F a@x",
        "(F a@x) & b@c55",
        "F a@x & true",
        "X X a@y & !b@z & X !b@z",
        "G a@x | G a@home",
        "F a@x | F a@y & F b@z",
        "G(a@x -> b@z & X a@y)",
        "<> a@x && <> a@y || <> b@z",
        "[](a@x && b@z -> a@y || b@x)",
        "<> a@x || (<> a@y && <> b@z)",
        "a@home U (a@x U a@y)",
        "forall r (r@home -> F r@x)",
    ],
)
def test_no_warning(text):
    assert formula_warnings(task_of(text)) == []


def test_a_soft_task_about_the_start_and_the_line_of_a_warning():
    text = "robots: {a: c10}\ntask: F a@c1\n  & (G a@c2 -> F a@c3)\nsoft: {task: a@c5, penalty: 1}"
    first, second = formula_warnings(parse_task(text))
    assert first.startswith("task:3: 'G a@c2 -> F a@c3' is read as")
    assert second.startswith("task:4: 'a@c5' is about the start alone")


@pytest.mark.slow
def test_the_shipped_tasks_and_the_benchmarks_give_no_warning():
    paths = [*shipped_tasks().values(), *ROOT.glob("benchmarks/cases/**/*.yaml")]
    assert [warning for path in paths for warning in formula_warnings(load_task(path))] == []
