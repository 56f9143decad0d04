import json
from itertools import combinations, product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microrobot_core.plan import Plan, count_moves
from microrobot_core.task_file import load_task, parse_task
from microrobot_planner.exact import solo
from microrobot_planner.exact import solve
from microrobot_planner.parser import parse_task_formulas
from microrobot_planner.semantics import truth
from microrobot_planner.verifier import verify

DATA = Path(__file__).parent / "data"
SMALL = [json.loads(line) for line in (DATA / "small.jsonl").read_text().splitlines()]


def answer(task):
    task = parse_task(json.dumps(task)) if isinstance(task, dict) else task
    *earlier, last = solve(task)
    assert last.status in ("optimal", "infeasible")
    assert all(verify(task, plan) for plan in (*earlier, last) if plan.exists)
    if last.exists:
        assert all(plan.lower_bound <= last.moves == last.lower_bound for plan in (*earlier, last))
    return last


@pytest.mark.parametrize(
    ("name", "moves"),
    [("two_robots", 28), ("case_1", 44), ("four_robots", 64), (DATA / "patrol_4x4.yaml", 43)],
)
def test_known_minima(name, moves):
    assert answer(load_task(name)).moves == moves


@pytest.mark.parametrize("case", SMALL)
def test_small_cases_with_independent_answers(case):
    assert answer(case["task"]).moves == case["moves"]


def test_duties_that_do_not_fit_the_tables_still_bind(monkeypatch):
    monkeypatch.setattr(solo, "_MAX_SUMMARIES", 4)
    goals = [f"G F a@c{number}" for number in (1, 4, 13, 16)]
    assert answer({"board": "4x4", "robots": {"a": "c1"}, "task": goals}).moves == 24


def test_a_job_that_can_finish_does_even_when_a_lap_is_shorter():
    plan = answer({"robots": {"a": "c1"}, "task": "F G a@c64 | (G F a@c1 & G F a@c75)"})
    assert (plan.moves, plan.suffix) == (14, ((64,),))


def test_a_box_is_driven_around():
    task = {"robots": {"a": "c1"}, "task": "F a@c5"}
    assert answer(task).moves == 8
    assert answer({**task, "obstacles": [{"box": [2.4, 0, 2.6, 3]}]}).moves == 16


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"task": "F a@c28", "obstacles": ["c28"]}, "'F a@c28' can never hold: c28 is an obstacle"),
        ({"task": "F a@c65"}, "c65 is on the board's border"),
        ({"task": "G F(a@c45 & b@c46)"}, "c45 and c46 are 4.33 mm apart"),
        ({"task": ["F a@c2", "G !b@c64"]}, "starts already break 'G !b@c64'"),
        ({"task": "F a@c8", "obstacles": [{"box": [3, 0, 4, 8]}]}, "a cannot do"),
    ],
)
def test_an_impossible_task_says_why(keys, words):
    plan = answer({"robots": {"a": "c1", "b": "c64"}, **keys})
    assert plan.status == "infeasible"
    assert words in plan.reason


formulas = st.recursive(
    st.builds(
        "{}@{}".format,
        st.sampled_from(["a", "a", "b", "b", "any", "all"]),
        st.sampled_from(["c1", "c2", "c3", "c4", "c9", "side"]),
    ),
    lambda inner: (
        st.builds("{} ({})".format, st.sampled_from(["!", "X", "F", "G", "G F", "F G"]), inner)
        | st.builds(
            "({}) {} ({})".format, inner, st.sampled_from(["&", "|", "->", "<->", *"URW"]), inner
        )
    ),
    max_leaves=4,
)


def short_plans(task, length):
    """Every way for the team to move with up to this many entries, whatever the formulas say."""
    board = task.board

    def steps(state):
        near = ([w, *(n for n in board.neighbours(w) if not task.why_unusable(n))] for w in state)
        for after in product(*near):
            if all(task.apart(*pair) for pair in combinations(zip(state, after, strict=True), 2)):
                yield after

    paths = [(tuple(task.robots.values()),)]
    for path in paths:
        following = list(steps(path[-1]))
        paths += [(*path, state) for state in following if len(path) < length]
        for cut, state in enumerate(path):
            if state in following:
                yield Plan(
                    status="feasible", engine="", robots=(), prefix=path[:cut], suffix=path[cut:]
                )


@settings(max_examples=150)
@given(st.lists(formulas, min_size=1, max_size=2), st.sampled_from(["swept", "waypoints"]))
def test_no_enumerated_plan_beats_the_engine(texts, check):
    keys = {"board": "2x2", "robots": {"a": "c1", "b": "c4"}, "places": {"side": ["c2", "c4"]}}
    task = parse_task(
        json.dumps({**keys, "separation": "0.5 pitch", "separation_check": check, "task": texts})
    )
    parsed = parse_task_formulas(task)

    def rank(plan):
        return len(plan.suffix) > 1, count_moves(plan.prefix, plan.suffix)

    valid = [plan for plan in short_plans(task, 5) if all(truth(f, plan)[0] for f in parsed)]
    found = answer(task)
    if valid:
        assert found.exists
        assert rank(found) <= min(map(rank, valid))
