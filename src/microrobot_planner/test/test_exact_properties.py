"""The exact engine against plain enumeration, and its searches against each other."""

import json
import math
from itertools import combinations, product

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan, count_moves
from microrobot_planner.exact import joint, patrol
from microrobot_planner.exact.compaction import compact
from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.motion import Incumbent
from microrobot_planner.exact.prioritised import Fleet
from microrobot_planner.exact.problem import Problem, Setting
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.ltl.semantics import truth
from microrobot_planner.verification.verifier import verify
from tests.support.answers import answer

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


@pytest.mark.slow
@settings(max_examples=200)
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
        assert found.steps() > 5 or rank(found) == min(map(rank, valid))


BOARD = Board(4, 3)
PATROLS = ["G F {}", "G F {}", "G F {}", "G F({} & {})", "G F({} | {})", "G({} -> {})"]
MISSIONS = [
    *PATROLS,
    "F {}",
    "F({} & F {})",
    "!{} U {}",
    "{} R !{}",
    "G({} -> F {})",
    "F G {}",
    "G F {0} & G({0} -> X(!{0} U {1}))",
    "G({} <-> {})",
    "X X X {}",
]


@st.composite
def missions(draw, patterns):
    """A function that writes one random task, with given names, mirroring and order."""
    waypoints = st.sampled_from([w for w in BOARD.waypoints if not BOARD.on_border(w)])
    starts = draw(st.lists(waypoints, min_size=2, max_size=3, unique=True))
    atom = st.tuples(st.integers(0, len(starts) - 1), waypoints)
    parts = draw(st.lists(st.tuples(st.sampled_from(patterns), atom, atom), min_size=2, max_size=4))
    separation = draw(st.sampled_from(["0.5 pitch", "0.9 pitch", "1.2 pitch"]))
    check = draw(st.sampled_from(["swept", "waypoints"]))

    def write(names="abc", mirror=False, order=1):
        def place(waypoint):
            x, y = BOARD.position(waypoint)
            return f"c{BOARD.waypoint_at((BOARD.columns - x if mirror else x, y))}"

        texts = [
            text.format(*(f"{names[r]}@{place(w)}" for r, w in atoms)) for text, *atoms in parts
        ]
        keys = {"board": str(BOARD), "separation": separation, "separation_check": check}
        robots = dict([(names[r], place(w)) for r, w in enumerate(starts)][::order])
        try:
            return parse_task(json.dumps({**keys, "robots": robots, "task": texts[::order]}))
        except InputError:  # the starts are too close
            assume(False)

    return write


@pytest.mark.slow
@settings(max_examples=60)
@given(missions(MISSIONS))
def test_order_names_and_mirroring_never_change_the_minimum(write):
    variants = write(), write(order=-1), write(names=["Goal", "Fred", "x"]), write(mirror=True)
    assert len({(plan.moves, len(plan.suffix) == 1) for plan in map(answer, variants)}) == 1


def problem_and_minimum(task):
    """The minimum among plans with a lap, by the joint search with none of its short cuts."""
    problem = Problem(Setting(task), parse_task_formulas(task))
    assume(not problem.is_contradictory())
    solos = [problem.solo(robot, True) for robot in problem.robots]
    assume(all(solo.least < NEVER for solo in solos))
    space, standing = joint.Space(problem, solos, problem.robots, True), Incumbent()
    space.one_by_one_suffices = False
    list(joint.prove(space, standing))
    return problem, standing.ceiling


@settings(max_examples=60)
@given(missions(PATROLS))
def test_the_patrol_proof_agrees_with_the_joint_search(write):
    problem, minimum = problem_and_minimum(task := write())
    assume(patrol.is_patrol(problem))
    standing = Incumbent()
    list(patrol.prove(problem, standing))
    assert standing.bound == standing.ceiling == minimum
    assert minimum == math.inf or verify(task, problem.plan_of(compact(problem, standing.best)))


@pytest.mark.slow
@settings(max_examples=60)
@given(missions(MISSIONS))
def test_the_neighbourhood_search_makes_only_valid_plans(write):
    problem, minimum = problem_and_minimum(task := write())
    standing = Incumbent()
    for _ in zip(range(40), Fleet(problem, True).search(standing), strict=False):
        if standing.best:
            assert verify(task, problem.plan_of(standing.best))
            assert verify(task, problem.plan_of(compact(problem, standing.best)))
    assert standing.ceiling >= minimum
