"""The exact engine against plain enumeration, and its searches against each other."""

import json
from dataclasses import replace
from itertools import islice, takewhile

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import OBJECTIVES, count_moves
from microrobot_planner.exact import joint, patrol
from microrobot_planner.exact.bounds import tours
from microrobot_planner.exact.bounds.stations import demands_of
from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.motion import Incumbent
from microrobot_planner.exact.problem import Problem, Setting
from microrobot_planner.exact.search.team_search import TeamSearch
from microrobot_planner.ltl.normal_form import NormalForm
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.ltl.semantics import truth
from microrobot_planner.ltl.simplification import simplified
from microrobot_planner.verification.verifier import verify
from tests.support.answers import answer
from tests.support.tiny_boards import all_short_plans, tiny_task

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


def rank(plan, objective):
    """As the manual defines it, with none of the engine's code."""
    moves, lap = count_moves(plan.prefix, plan.suffix), count_moves((), plan.suffix)
    figures = {"cost": (moves,), "time": (plan.steps(), moves), "lap": (lap, moves - lap)}
    return len(plan.suffix) > 1, *figures[objective]


@pytest.mark.slow
@settings(max_examples=200)
@given(st.lists(formulas, min_size=1, max_size=2), st.sampled_from(["swept", "waypoints"]))
def test_no_enumerated_plan_beats_the_engine(texts, check):
    parsed = parse_task_formulas(task := tiny_task(texts, check))
    valid = [plan for plan in all_short_plans(check) if all(truth(f, plan)[0] for f in parsed)]
    for objective in OBJECTIVES if valid else OBJECTIVES[1:2]:
        found = answer(task, objective)  # which also holds each bound against the last plan
        if valid:
            best = min(rank(plan, objective) for plan in valid)
            assert found.exists
            assert rank(found, objective) <= best
            assert found.steps() > 5 or rank(found, objective) == best
            counting = [
                plan for plan in valid if rank(plan, objective)[0] == rank(found, objective)[0]
            ]
            assert all(found.lower_bound <= count_moves(p.prefix, p.suffix) for p in counting)
        else:
            assert not found.exists or found.steps() > 5


@settings(max_examples=150)
@given(
    formulas, st.sampled_from(["G F({0} & F({1}))", "F G({0} & {1})", "F({0} & G F({1}))", "{1}"])
)
def test_a_simplified_formula_holds_on_the_same_plans(text, frame):
    (formula,) = parse_task_formulas(
        task := tiny_task(f"!!({frame.format('a@c9', text)})", "swept")
    )
    normal = NormalForm(task)
    simple = simplified(normal.of(formula), normal)
    assert all(
        truth(simple, plan) == truth(formula, plan) for plan in all_short_plans("swept")[::7]
    )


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
    "F[0,4] {}",
    "G({} -> F[1,3] {})",
    "F G[0,3] {}",
    "!{} U[2,6] {}",
    "X[9] {} & G[0,4] !{}",
]
SHARED = [
    "F any@{2}",
    "F atleast(2)@west",
    "G atmost(1)@west",
    "G F any@{2}",
    "F(any@{2} & any@{3})",
    "F(any@{2} & F any@{3})",
    "G F(any@{2} & F {1})",
    "!any@{2} U any@{3}",
    "F({4}@{2} & F {4}@{3}) | F({5}@{2} & F {5}@{3})",
    "F({4}@{2} & {5}@{3}) | F({5}@{2} & X {4}@{3})",
]


@st.composite
def missions(draw, patterns, most=3, dear=False):
    """A function that writes one random task, with given names, mirroring and order."""
    waypoints = st.sampled_from([w for w in BOARD.waypoints if not BOARD.on_border(w)])
    starts = draw(st.lists(waypoints, min_size=2, max_size=most, unique=True))
    atom = st.tuples(st.integers(0, len(starts) - 1), waypoints)
    parts = draw(st.lists(st.tuples(st.sampled_from(patterns), atom, atom), min_size=2, max_size=4))
    separation = draw(st.sampled_from(["0.5 pitch", "0.9 pitch", "1.2 pitch"]))
    check = draw(st.sampled_from(["swept", "waypoints"]))
    costs = draw(st.dictionaries(waypoints, st.integers(2, 5), max_size=6)) if dear else {}

    def write(names="abc", mirror=False, order=1):
        def place(waypoint):
            x, y = BOARD.position(waypoint)
            return f"c{BOARD.waypoint_at((BOARD.columns - x if mirror else x, y))}"

        texts = [
            text.format(
                *(f"{names[r]}@{place(w)}" for r, w in atoms), *(place(w) for _, w in atoms), *names
            )
            for text, *atoms in parts
        ]
        keys = {"board": str(BOARD), "separation": separation, "separation_check": check}
        keys["places"] = {"west": [place(w) for w in BOARD.waypoints if BOARD.position(w)[0] < 2]}
        keys["costs"] = {place(waypoint): cost for waypoint, cost in costs.items()}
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


def problem_and_best(task, objective="cost", laps=True):
    """By the joint search with none of its short cuts, and no help from any other."""
    problem = Problem(Setting(replace(task, objective=objective)), parse_task_formulas(task))
    assume(not problem.is_contradictory())
    solos = [problem.solo(robot, laps) for robot in problem.robots]
    assume(all(solo.least < NEVER for solo in solos))
    space, standing = (
        joint.Space(problem, solos, problem.robots, laps, objective),
        Incumbent(objective),
    )
    space.one_by_one_suffices = False
    list(islice(joint.prove(space, standing), 60))
    assume(standing.is_settled)
    return problem, standing


@settings(max_examples=60)
@given(missions(PATROLS))
def test_the_patrol_proof_agrees_with_the_joint_search(write):
    problem, exact = problem_and_best(task := write())
    assume(patrol.is_patrol(problem))
    standing = Incumbent()
    list(patrol.prove(problem, standing))
    assert standing.bound == standing.ceiling == exact.ceiling
    assert not standing.best or verify(task, problem.plan_of(standing.best))


@pytest.mark.slow
@settings(max_examples=80)
@given(missions(MISSIONS + SHARED, dear=True), st.sampled_from(OBJECTIVES), st.booleans())
def test_the_team_search_makes_only_valid_plans(write, objective, laps):
    problem = Problem(Setting(task := write()), parse_task_formulas(task))
    for _ in zip(
        range(150), TeamSearch(problem, laps, offers := Offers(objective), 0).search(), strict=False
    ):
        pass
    for motion in offers.motions:
        assert verify(task, problem.plan_of(motion))
        assert laps or motion.rests


@pytest.mark.parametrize("laps", [False, True])
def test_a_crowd_is_pushed_through_a_place_of_limited_capacity(laps):
    robots = {f"r{i}": [0.5 + i % 2 * 2, 0.5 + i // 2 * 2] for i in range(6)}
    places = {
        "west": {"box": [0, 0, 3, 6]},
        "mid": {"box": [4, 0, 6, 6]},
        "east": {"box": [7, 0, 12, 6]},
    }
    goal = "G F all@east & G F all@west" if laps else "F all@east"
    keys = {"board": "12x6", "separation": "1.5 pitch", "robots": robots, "places": places}
    task = parse_task(json.dumps(keys | {"task": ["G atmost(2)@mid", goal]}))
    problem = Problem(Setting(task), parse_task_formulas(task))
    search = TeamSearch(problem, laps, offers := Offers("cost"), 0)
    search._router.complete = lambda *_: iter(())  # so that no route is ever found
    list(islice(takewhile(lambda _: not offers.motions, search.search()), 2000))
    assert verify(task, problem.plan_of(offers.motions[0]))


@pytest.mark.slow
@settings(max_examples=120)
@given(
    missions(SHARED + MISSIONS[2:8], most=2, dear=True), st.sampled_from(OBJECTIVES), st.booleans()
)
def test_no_bound_from_stations_passes_the_best_plan(write, objective, laps):
    problem, exact = problem_and_best(write(), objective, laps)
    assume(exact.best)
    bounded = Incumbent(objective)
    list(tours.bound_by_stations(problem, [0] * len(problem.robots), laps, bounded))
    assert bounded.bound <= exact.ceiling
    assert bounded.least_cost <= exact.best.cost
    demands = demands_of(problem.untimed.formulas, problem.grid.size // 2, laps)
    if demands.stations:  # on so small a task, the other two are not called for
        floors = tours.Tours(problem.grid, demands, problem.setting.move_costs)
        assert floors.matching() <= exact.best.cost
        assert result_of(floors.forest()) <= exact.best.cost


def result_of(generator):
    try:
        while True:
            next(generator)
    except StopIteration as end:
        return end.value


class Offers(Incumbent):
    def __init__(self, objective):
        super().__init__(objective)
        self.motions = []

    def offer(self, motion):
        self.motions.append(motion)
