from dataclasses import replace

import pytest

from microrobot_core.errors import InputError
from microrobot_core.formats.plan_file import parse_plan
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_core.values.recovery import soft_goal_penalty, soft_goal_text

TEAM = "robots: {red: c10, blue: c55}\nplaces: {wet: [c12, c13], dock: c14}\n"
TASK = TEAM + "task: F red@dock\n"


@pytest.mark.parametrize("members", ["[blue, red]", "blue, red", "blue red"])
def test_groups(members):
    task = parse_task(TASK + f"groups:\n  both: {members}\n  one: red")
    assert task.groups == {"both": ("blue", "red"), "one": ("red",)}


def test_the_highest_cost_applies_and_the_usual_one_is_left_out():
    task = parse_task(TASK + "costs: {c13: 7, wet: 5.0, c12: 2, dock: 1}")
    assert task.costs == {12: 5, 13: 7}


def test_soft_tasks_need_no_other():
    text = "soft:\n- {task: F red@dock, penalty: 20}\n- penalty: 3\n  task:\n  - a | b\n  - c"
    task = parse_task(TEAM + text)
    assert not task.requirements
    found = [(s.requirement.text, s.requirement.where, s.penalty) for s in task.soft]
    assert found == [("F red@dock", "task:4", 20), ("(a | b) & (c)", "task:7", 3)]
    assert parse_task(TEAM + "soft: {Task: F red@dock, penalty: 20}").soft[0].penalty == 20


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        *(
            (f"costs: {{wet: {cost}}}", "costs.wet: a cost is a whole number from 1 to 10,000")
            for cost in ("-1", "0", "2.5", "10001", "high", "[2]", ".inf", "")
        ),
        ("costs: {wett: 2}", "Did you mean 'wet'"),
        ("costs: {c999: 2}", "not on the 8x8 board"),
        ("costs: {c12: 2, C12: 3}", "given twice"),
        ("groups: {g: [red, bleu]}", "unknown robot 'bleu'. Did you mean 'blue'"),
        ("groups: {g: [red, red]}", "given twice"),
        ("groups: {g: []}", "holds no robot"),
        ("groups: {g: {red: 1}}", "expected a list of robots"),
        ("groups: {all: [red]}", "has a meaning in formulas"),
        ("groups: {red: [red]}", "a robot has this name"),
        ("soft: [{task: F red@dock}]", "soft.penalty: this is missing"),
        ("soft: [F red@dock]", "soft.penalty: this is missing"),
        ("soft: [{penalty: 2}]", "soft.task: expected a formula"),
        ("soft: [{task: F red@dock, penalty: -2}]", "a penalty is a whole number"),
        ("soft: [{task: F red@dock, penalti: 2}]", "Did you mean 'penalty'"),
        ("soft: [{task: F red@dock, penalty: 2}]\nobjective: time", "objective 'time'"),
        (f"soft: [{'{task: F red@dock, penalty: 2}, ' * 101}]", "limit is 100 soft tasks"),
    ],
    ids=lambda text: text[:40],
)
def test_a_fault_is_named_with_its_line(line, problem):
    with pytest.raises(InputError, match=f"^task:4: .*{problem}"):
        parse_task(TASK + line)


def test_a_soft_goal_is_recognised_by_its_text():
    [soft] = parse_task(TEAM + "soft: [{task: F red@dock, penalty: 20}]").soft
    assert soft_goal_text(soft) == "F red@dock (soft, penalty 20)"
    assert soft_goal_penalty(soft_goal_text(soft)) == 20
    assert soft_goal_penalty("F red@dock") is None


def test_a_plan_file_keeps_the_prices():
    routes = {"robots": ("a",), "prefix": ((10,),), "suffix": ((84,),)}
    plan = Plan(status="optimal", engine="exact", **routes, cost=25, lap_cost=20, broken=("F x",))
    assert parse_plan(plan.to_json()) == plan
    assert [replace(plan, objective=o).figure for o in ("cost", "time", "lap")] == [25, 2, 20]
