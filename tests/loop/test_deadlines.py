"""Deadlines and soft tasks in runs that are disturbed. A step is a state that the monitor takes."""

import csv
import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from microrobot_core.formats.task_file import parse_task
from microrobot_core.rig import MM
from microrobot_core.values.recovery import Command, Event, Report
from microrobot_planner.mission.mission import Mission
from microrobot_planner.verification.laps import min_laps
from tests.support import runs, truth
from tests.support.answers import answer
from tests.support.tiny_boards import tiny_task, twins


class Dialogue:
    """A driver that does just as it is told, until a test has it halt."""

    def __init__(self, task):
        task = parse_task(json.dumps(task)) if isinstance(task, dict) else task
        self.task, self.plan = task, answer(task)
        self.mission = Mission(task, self.plan, lambda owed, limit: answer(owed))
        self.at, self.step, self.laps = self.plan.state(0), 0, min_laps(task, self.plan)
        self.taken, self.done = [], 0
        self.reach(self.at, landing=True)

    def say(self, event, at, goals, **keys):
        positions = np.array(list(map(self.task.rig.metres, at)))
        if keys.get("missed"):
            positions[0] += 0.4 * (self.task.rig.metres(self.at[0]) - positions[0])
        positions = tuple(map(tuple, positions.tolist()))
        keys |= {"sources": self.at, "goals": goals, "step": self.step, "laps": self.done}
        return self.mission.hear(Report(event=event, time=0, positions=positions, **keys))

    def reach(self, state, landing=False):
        assert not self.say(Event.REACHED, state, state, landing=landing)
        self.at = state
        self.taken.append(state)

    def go(self, steps):
        for _ in range(steps):
            self.done += self.step > len(self.plan.prefix) and not (
                self.step - len(self.plan.prefix)
            ) % len(self.plan.suffix)
            self.step += 1
            self.reach(self.plan.state(self.step))

    def halt(self, at=None):
        """In the next step: pushed to `at`, or else the first robot stalls nearer to its goal."""
        self.step += 1
        goals = self.plan.state(self.step)
        order = self.say(
            Event.HALTED, at or goals, goals, cause="it halted", missed=() if at else (0,)
        )
        if order.plan:
            self.plan, self.step, self.laps = order.plan, 0, order.min_laps
        states = [order.plan.state(0)] if order.plan else order.states
        for index, state in enumerate(states):
            self.at = self.at if index else state
            self.reach(state, landing=not index)
        return order

    def finish(self):
        self.go(self.plan.steps(self.laps) - self.step)
        return self.say(Event.FINISHED, self.at, self.at, steps_left=0).command


ALONE = {"robots": {"a": "c10"}}


@pytest.mark.parametrize("text", ["X X X X a@c12", "X[4] a@c12", "F[0,4] a@c12", "G[4,6] a@c12"])
@pytest.mark.parametrize("before", range(4))
def test_a_stalled_robot_backs_off_and_loses_no_step(text, before):
    run = Dialogue({**ALONE, "task": text})
    run.go(before)
    source = run.at
    order = run.halt()
    assert (order.command, order.states[0]) == (Command.DETOUR, source)
    assert run.finish() == Command.COMPLETE


@pytest.mark.parametrize(("bound", "is_in_time"), [(5, False), (6, True)])
def test_the_way_back_counts_against_a_deadline(bound, is_in_time):
    """After one step, the landing is a second, and is four moves from the goal at best."""
    run = Dialogue({**ALONE, "task": f"F[0,{bound}] a@c12"})
    run.go(1)
    order = run.halt(at=(36,))
    if is_in_time:
        assert run.finish() == Command.COMPLETE
        assert run.taken.index((12,)) <= bound
    else:
        assert order.command == Command.FAIL
        assert "'F[0,5] a@c12' can never hold: a needs" in order.reason


def test_a_push_breaks_a_window_only_while_it_is_open():
    for steps, is_open in (1, True), (2, False):
        run = Dialogue({**ALONE, "task": "G[0,2] !a@c27 & F a@c13"})
        run.go(steps)
        order = run.halt(at=(27,))
        assert (order.command == Command.FAIL) == is_open


def test_a_trigger_in_a_halted_step_starts_its_clock_once():
    task = {
        "robots": {"a": "c64", "b": "c10"},
        "task": "X b@c85 & X a@c135 & G(b@c85 -> X[2] b@c86)",
    }
    run = Dialogue(task)
    assert run.halt().command != Command.FAIL
    assert run.finish() == Command.COMPLETE


def test_a_soft_task_that_becomes_too_dear_is_given_up_with_its_price():
    soft = [{"task": "F[0,3] a@c11", "penalty": 9}, {"task": "F a@c13", "penalty": 30}]
    run = Dialogue({**ALONE, "task": "F a@c12", "soft": soft})
    assert run.mission.events(0) == []
    assert run.halt(at=(44,)).plan.broken == ("F[0,3] a@c11",)
    assert run.finish() == Command.COMPLETE
    assert [event.detail for event in run.mission.events(0)] == [
        "the soft task 'F[0,3] a@c11' is given up, at a price of 9"
    ]
    assert [goal.shown_standing for goal in run.mission.goals] == ["met", "given up", "met"]


def test_a_detour_keeps_the_soft_tasks_of_the_plan():
    soft = [{"task": "G !a@c19 & G !a@c18", "penalty": 50}]
    run = Dialogue({**ALONE, "task": "F a@c12", "soft": soft})
    run.halt(at=(27,))
    assert run.finish() == Command.COMPLETE
    assert not {(18,), (19,)} & set(run.taken)
    assert run.mission.events(0) == []


@pytest.mark.slow
@settings(max_examples=40)
@given(st.lists(twins({"": ["a", "b"]}, ["c1", "c2", "c3", "side"]), min_size=2, max_size=2))
def test_an_undisturbed_plan_completes_and_gives_up_only_what_it_said(pairs):
    (hard, _), (soft, _) = pairs
    assume(answer(task := tiny_task(hard, soft=[{"task": soft, "penalty": 3}])).exists)
    run = Dialogue(task)
    assert run.finish() == Command.COMPLETE
    assert run.mission.goals[-1].is_given_up == bool(run.plan.broken)


@pytest.mark.slow
def test_in_the_loop_a_halt_costs_no_step_and_a_broken_soft_rule_no_failure(tmp_path, custom_rig):
    keys = {"task": "F[0,12] a@c13", "soft": [{"task": "G !a@c27", "penalty": 20}]}
    task = parse_task(json.dumps(ALONE | keys), custom_rig(runs.SMALL_CAMERA))
    pushes = [27]

    def meddle(loop, _):
        loop.driver.resume()
        if pushes and loop.driver.status.steps == 2:
            loop.driver.pause()
            loop.rig.motion.positions = np.array([task.rig.metres(pushes.pop())]) + 0.2 * MM

    loop = runs.run(task, answer(task), tmp_path / "run", 1, ["blind:0.2:8"], 1, meddle=meddle)
    summary = truth.summary(loop.folder)
    assert summary["outcome"] == "completed"
    assert summary["warnings"] == ["the soft task 'G !a@c27' is given up, at a price of 20"]
    rows = list(csv.DictReader((loop.folder / "goals.csv").read_text().splitlines()))
    assert "broken" in [row["standing"] for row in rows if "penalty 20" in row["goal"]]
