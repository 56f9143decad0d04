"""What a mission may say when it finds no new plan, and when it lets a run end."""

import json

import pytest

from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_core.values.recovery import Command, Event, Report
from microrobot_planner.mission.mission import Mission
from microrobot_planner.verification.laps import min_laps
from tests.support.answers import answer
from tests.support.paths import CASES

SMALL = [json.loads(line) for line in (CASES / "small.jsonl").read_text().splitlines()]
WALL = {"wall": {"box": [0, 3, 8, 4]}}


def report(task, event, at, sources, goals, step=0, **keys):
    positions = tuple(map(task.rig.metres, at))
    return Report(
        event=event, time=0, positions=positions, sources=sources, goals=goals, step=step, **keys
    )


def after_a_push(content, to, planner=lambda task, limit: answer(task)):
    """The order for a team whose first robot is pushed in the first step."""
    task = parse_task(json.dumps(content))
    plan = answer(task)
    mission, start = Mission(task, plan, planner, 10), plan.state(0)
    assert not mission.hear(report(task, Event.REACHED, start, start, start, landing=True))
    at = (to, *start[1:])
    return mission.hear(report(task, Event.HALTED, at, start, plan.state(1), 1, cause="pushed"))


def test_no_plan_exists_once_every_landing_is_refuted():
    asked = []

    def planner(task, limit):
        asked.append(task.robots)
        return answer(task)

    robots = {"a": "c10", "b": "c16", "c": "c64"}
    order = after_a_push({"robots": robots, "places": WALL, "task": "!a@wall U a@c12"}, 50, planner)
    assert "no plan exists from here" in order.reason
    assert len(asked) == 1


def test_a_landing_beyond_the_nearest_few_is_tried():
    """Whoever lands on c43 or beside it can never leave."""
    places = {"pit": ["c43", "c112", "c113", "c121", "c122"]}
    content = {"robots": {"a": "c10"}, "places": places, "task": "F a@c12 & G(a@rim -> G a@pit)"}
    places["rim"] = places["pit"][1:]
    order = after_a_push(content, 43)
    assert order.command in (Command.PLAN, Command.DETOUR)
    assert f"c{order.plan.state(0)[0]}" not in places["pit"]


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ([("unknown", 10)], "no plan was found from here: unknown"),
        ([("infeasible", 10)], "not every landing was tried"),
        ([("infeasible", 0), ("unknown", 10)], "no plan was found from here: unknown"),
        ([("infeasible", 0)] * 8, "not every landing was tried"),
    ],
)
def test_a_time_out_or_a_cut_off_proves_nothing(answers, words):
    """With an X, few landings stand in for others."""
    left = list(answers)

    def planner(task, limit):
        status, seconds = left.pop(0)
        return Plan(status=status, engine="", robots=(), reason=status, planning_time_s=seconds)

    content = {"robots": {"a": "c10", "b": "c64"}, "task": "X X X X a@c12"}
    order = after_a_push(content, 42, planner)
    assert (order.command, left) == (Command.FAIL, [])
    assert words in order.reason
    assert "no plan exists" not in order.reason


@pytest.mark.slow
def test_an_undisturbed_plan_always_completes():
    for case in SMALL[:120]:
        task = parse_task(json.dumps(case["task"]))
        if not (plan := answer(task)).exists:
            continue
        mission, laps = Mission(task, plan, planner=None), min_laps(task, plan)
        for step in range(plan.steps(laps) + 1):
            before, state = plan.state(max(step - 1, 0)), plan.state(step)
            done = max(step - 1 - len(plan.prefix), 0) // len(plan.suffix)
            keys = {"laps": done, "landing": not step}
            assert not mission.hear(report(task, Event.REACHED, state, before, state, step, **keys))
        last = report(task, Event.FINISHED, state, state, state, step, laps=laps, steps_left=0)
        assert mission.hear(last).command == Command.COMPLETE, case
