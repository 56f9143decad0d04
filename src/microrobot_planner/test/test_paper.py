import json
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

from microrobot_core.formats.plan_file import load_plan
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_planner.paper import product as product_engine
from microrobot_planner.paper import reduced
from microrobot_planner.paper.buchi import Buchi
from microrobot_planner.paper.product_automaton import ProductAutomaton
from microrobot_planner.roadmap import roadmap
from microrobot_planner.verification.verifier import verify
from tests.support.paths import CASES

SMALL = [json.loads(line) for line in (CASES / "small.jsonl").read_text().splitlines()][:60]

each_engine = pytest.mark.parametrize(
    "engine", [product_engine, reduced], ids=["product", "reduced"]
)
each_check = pytest.mark.parametrize("check", ["swept", "waypoints"])


def make(**keys):
    return parse_task(json.dumps(keys))


def answer(engine, task, memory_limit=2e9, **options):
    answers = list(engine.solve(task, memory_limit, **options))
    assert all(verify(task, plan) for plan in answers if plan.exists)
    moves = [plan.moves for plan in answers if plan.exists]
    assert moves == sorted(set(moves), reverse=True)
    return answers[-1]


def patrol(check, goals=("c3", "c7")):
    return make(
        board="3x3",
        robots={"a": "c1", "b": "c9"},
        separation="0.9 pitch",
        separation_check=check,
        task=["G F a@c9 & G F a@c1", *(f"G F b@{goal}" for goal in goals), "!b@c3 U a@c5"],
    )


def whole_product(task):
    graph = roadmap(task)
    automaton = ProductAutomaton(task, graph, Buchi(task))
    automaton.update([sorted(set(graph) - {start}) for start in task.robots.values()])
    return automaton


def costs(automaton):
    size = automaton.buchi.size
    return {
        (automaton.team.waypoints(state // size), state % size): automaton.prefixes.cost[state]
        for state in automaton.reachable()
    }


def explicit_product(task):
    """The definition, written out with the task's own rules. Gives the graph, starts and finals."""
    board, buchi, graph = roadmap(task), Buchi(task), nx.DiGraph()

    def read(state, team):
        truth = {atom: np.array([team[atom.robot] in atom.waypoints]) for atom in buchi.atoms}
        (letter,) = buchi.letters(truth, 1)
        return [(team, int(to)) for to in buchi.transitions()[:, letter, state] if to >= 0]

    starts = read(buchi.initial, tuple(task.robots.values()))
    todo, seen = list(starts), set(starts)
    while todo:
        team, state = node = todo.pop()
        for after in product(*([here, *board[here]] for here in team)):
            moves = list(zip(team, after, strict=True))
            if all(task.apart(a, b) for a, b in combinations(moves, 2)):
                for target in read(state, after):
                    graph.add_edge(node, target, weight=sum(a != b for a, b in moves))
                    todo += {target} - seen
                    seen.add(target)
    return graph, starts, [node for node in graph if buchi.final[node[1]]]


@each_engine
@pytest.mark.parametrize("case", SMALL[::3])
def test_small_cases_with_independent_answers(engine, case):
    plan = answer(engine, make(**case["task"]))
    if case["moves"] is None:
        assert plan.status == "infeasible"
    else:
        assert plan.lower_bound <= case["moves"] <= plan.moves
        assert plan.status == ("optimal" if plan.lower_bound == plan.moves else "feasible")


@pytest.mark.slow
@each_check
@pytest.mark.parametrize("goals", [("c3", "c7"), ("c3", "c1", "c8")])
def test_product_equals_one_search_for_each_final_state(check, goals):
    task = patrol(check, goals)
    graph, starts, finals = explicit_product(task)
    prefix = nx.multi_source_dijkstra_path_length(graph, starts)
    assert costs(whole_product(task)) == prefix

    def total(final):
        away = nx.single_source_dijkstra_path_length(graph, final)
        back = graph.in_edges(final, data="weight")
        return prefix[final] + min((away[s] + w for s, _, w in back if s in away), default=np.inf)

    assert answer(product_engine, task).moves == min(map(total, finals))


@each_check
def test_three_robots_take_the_steps_that_the_task_allows(check):
    task = make(
        board="3x2",
        robots={"a": "c1", "b": "c3", "c": "c5"},
        separation="0.8 pitch",
        separation_check=check,
        task="G(a@c1 <-> b@c3) & F c@c1",
    )
    graph, starts, _ = explicit_product(task)
    assert costs(whole_product(task)) == nx.multi_source_dijkstra_path_length(graph, starts)


@each_check
def test_updating_equals_building_from_scratch(check):
    task = patrol(check)
    graph = roadmap(task)
    grown = ProductAutomaton(task, graph, Buchi(task))
    others = (sorted(set(graph) - {start}) for start in task.robots.values())
    for new in zip(*others, strict=True):
        grown.update([[waypoint] for waypoint in new])
    assert costs(grown) == costs(whole_product(task))


@pytest.mark.slow
def test_product_solves_the_first_case_study(tmp_path):
    plan = answer(product_engine, load_task("case_1"))
    assert (plan.engine, plan.status) == ("product", "feasible")
    assert plan.sizes.transition_systems == (141, 141)  # 145 waypoints less 4 obstacles
    assert plan.sizes.reachable < plan.sizes.product == 141 * 141 * plan.sizes.automaton
    (tmp_path / "plan.json").write_text(plan.to_json())
    assert load_plan(tmp_path / "plan.json") == plan


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "whole"), [("case_1", 141**2), ("case_2", 141**3), ("case_3", 141**5)]
)
def test_reduced_solves_the_case_studies_in_a_fraction_of_the_states(name, whole):
    task = load_task(name)
    plan = next(plan for plan in reduced.solve(task, 2e9) if plan.exists)
    assert verify(task, plan)
    assert plan.engine == "reduced"
    assert plan.sizes.product < whole * plan.sizes.automaton / 10


def test_the_seed_decides_the_samples():
    task = load_task("case_1")
    plans = [answer(reduced, task, seed=seed) for seed in range(4)]
    assert plans[1] == answer(reduced, task, seed=1)
    assert len(set(plans)) > 1


@each_engine
def test_a_large_team_is_refused_before_translation(engine, monkeypatch):
    monkeypatch.delattr(engine, "Buchi")
    robots = {f"r{row}": [0.5, 5 * row + 0.5] for row in range(12)}
    goals = [f"G F r{row}@c{100 * row + 20}" for row in range(12)]
    plan = answer(engine, make(board="20x60", robots=robots, task=goals))
    assert (plan.status, plan.sizes.automaton) == ("unknown", None)
    assert "product transition system alone would have" in plan.reason


def test_the_automaton_counts_towards_the_memory():
    plan = answer(product_engine, load_task("case_1"), memory_limit=2e6)
    assert plan.status == "unknown"
    assert f"product automaton would have {plan.sizes.product:,} states" in plan.reason


def test_reduced_runs_out_of_room_without_claiming_a_proof():
    task = make(robots={"a": "c1", "b": "c64"}, task="F G a@c28 & F G b@c29")
    plan = answer(reduced, task, memory_limit=1e5)
    assert plan.status == "unknown"
    assert plan.sizes.iterations > 0


@each_engine
@pytest.mark.parametrize(
    ("formula", "moves", "rests"),
    [
        ("a@c1", 0, True),
        ("true", 0, True),
        ("X X X a@c5", 2, True),
        ("G F a@c5", 2, True),
        ("F G a@c9 | G F a@c1 & G F a@c15", 4, True),
        ("G(a@c1 <-> X !a@c1)", 2, False),
        ("!a@c1", None, False),
        ("F a@c10", None, False),
        ("F G a@c5 & G F a@c9", None, False),
    ],
)
def test_waiting_resting_and_the_first_letter(engine, formula, moves, rests):
    plan = answer(engine, make(board="3x3", robots={"a": "c1"}, task=formula))
    assert (plan.moves, len(plan.suffix) == 1) == (moves, rests)
    assert plan.exists or plan.status == "infeasible"


@each_engine
def test_a_robot_with_nowhere_to_go(engine):
    assert answer(engine, make(board="1x1", robots={"a": "c1"}, task="G a@c1")).moves == 0


def test_idle_robots_cost_reduced_nothing():
    robots = {f"r{n}": [5 * (n % 9) + 0.5, 5 * (n // 9) + 0.5] for n in range(70)}
    plan = answer(reduced, make(board="45x40", robots=robots, task="F r0@c47"))
    assert (plan.moves, plan.sizes.transition_systems) == (2, (3,) + (1,) * 69)
