"""What the line at the top of the live page says."""

from dataclasses import replace

import numpy as np
import pytest

from microrobot_core.formats.task_file import load_task
from microrobot_core.plan import Plan
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.events import RunEvent
from microrobot_core.values.jobs import Job, JobKind, JobState
from microrobot_core.values.recovery import Command, Order
from microrobot_core.values.state import ExecutionStatus, State
from microrobot_viz.live.headline import headline
from microrobot_viz.scene import Replayed, Scene

ALARM = "The controller has not confirmed that the coils are off. Switch off the supply."
UNKNOWN = Check("/coil_driver: controller", Level.ERROR, "no reply", {"total_current_a": "unknown"})


def scene_of(state, reason="", amps=0.0):
    scene = Scene(load_task("two_robots"))
    scene.status = ExecutionStatus(State(state), reason)
    scene.drive(np.full((8, 8), amps), 0.0)
    return scene


def line(scene, *checks):
    scene.diagnose(checks)
    _, tone, words, reason, alarm = headline(scene, checks, live=not scene.replay)
    return tone, " ".join(filter(None, (alarm, words, reason)))


@pytest.mark.parametrize(
    ("state", "reason", "tone", "words"),
    [
        ("running", "", "good", "All is well."),
        ("running", "a must cool", "warn", "Warning: a must cool"),
        ("waiting", "there is no plan yet", "plain", "Waiting to start: there is no plan yet"),
        ("holding", "a is not seen", "warn", "Coils are off. The run waits: a is not seen"),
        ("paused", "call resume to go on", "warn", "Coils are off. Press Resume to go on."),
        ("paused", "Type fg.", "warn", "Coils are off. Type fg in the run's terminal to go on."),
        ("emergency_stop", "call reset to go on", "warn", "Coils are off. Press Reset to go on."),
        ("completed", "", "plain", "The run is ending."),
        ("stopped", "the coil_driver node was told to stop", "plain", "The run is ending."),
    ],
)
def test_each_state_of_the_driver(state, reason, tone, words):
    assert line(scene_of(state, reason)) == (tone, words)


@pytest.mark.parametrize("state", list(State))
def test_unknown_currents_are_an_alarm_and_never_called_off(state):
    tone, words = line(scene_of(state), UNKNOWN)
    assert (tone, words.startswith(ALARM), "Coils are off" in words) == ("bad", True, False)


def test_a_controller_that_is_still_to_be_greeted_is_no_alarm():
    assert line(Scene(load_task("two_robots")), UNKNOWN) == ("plain", "Waiting to start: no reply")


@pytest.mark.parametrize("amps", [0.0, 0.5])
def test_a_driver_that_falls_silent_with_coils_on_is_an_alarm(amps):
    scene = scene_of("running", amps=amps)
    scene.conclude(RunEvent(0, "failed", "it died"))
    assert line(scene) == ("bad", "The run failed: it died")
    scene.clock = 5
    assert line(scene) == ("bad", f"{ALARM} " * bool(amps) + "The run failed: it died")


def test_the_gravest_check_has_the_word():
    warm = Check("/coil_driver: heat", Level.WARN, "c3 is warm", {})
    dark = Check("/vision: camera", Level.ERROR, "it is dark", {})
    silent = Check("/lab/recorder: recording", Level.STALE, "", {})
    scene = scene_of("running")
    assert line(scene, warm) == ("warn", "Warning: c3 is warm")
    assert line(scene, warm, dark) == ("bad", "Fault: it is dark")
    assert line(scene, warm, dark, silent) == ("bad", "The recorder node has gone silent.")


def test_warnings_stay_to_the_end():
    scene = scene_of("running")
    for time in (0.5, 1):
        scene.clock = time
        scene.diagnose([Check("/recorder: recording", Level.WARN, "the disk is full", {})])
    scene.note(RunEvent(2, "warning", "names may be swapped"))
    assert line(scene) == ("warn", "Warning: names may be swapped (and 1 more below)")
    scene.conclude(RunEvent(3, "completed", ""))
    assert line(scene) == ("warn", "The run completed, with 2 warnings under Events.")


def test_an_end_without_an_outcome_claims_none():
    scene = scene_of("completed")
    scene.closed = True
    assert "before it heard the run's outcome" in line(scene)[1]
    scene.replay = Replayed("run", 0, 5)
    assert line(scene) == ("plain", "The replay was closed before its end.")
    scene.clock = 5
    assert line(scene) == ("warn", "The recording ends without the run's outcome.")
    with pytest.raises(ValueError, match="no outcome"):
        scene.conclude(RunEvent(0, "running", ""))


def test_a_replay_asks_nothing_of_its_reader():
    scene = scene_of("emergency_stop", "call reset to go on")
    scene.replay = Replayed("run", 0, 5)
    assert line(scene) == ("warn", "Coils are off. The emergency stop is on.")
    assert line(scene, UNKNOWN) == ("bad", ALARM.removesuffix(" Switch off the supply."))


def test_a_bench_that_is_operated_names_its_job_and_then_how_it_ended():
    scene = scene_of("idle")
    assert line(scene) == ("good", "Ready. Coils are off.")
    plan = Plan(status="feasible", engine="", robots=("a", "b"), suffix=((10, 55),))
    text = "robots: {a: c10, b: c55}\nobstacles: [c20]\ntask: G a@c10"
    job = Job(JobKind.TASK, "x.yaml", JobState.RUNNING, "", 1, {"a": "blue", "b": "red"}, "task_1")
    scene.take(1.0, replace(job, order=Order(Command.PLAN, plan=plan, task=text)))
    scene.take(2.0, Job(JobKind.GO_TO, "red to c9", JobState.REFUSED, "a task is under way"))
    scene.status = ExecutionStatus(State.RUNNING)
    assert line(scene) == ("good", "Task x.yaml is under way. blue is a, red is b")
    assert (scene.plan.robots, scene.task.obstacle_waypoints) == (("blue", "red"), {20})
    scene.take(3.0, replace(job, state=JobState.FAILED, reason="a stalled"))
    scene.status = ExecutionStatus(State.FAILED)
    assert line(scene) == ("warn", "Ready. Coils are off. Task x.yaml failed: a stalled")
    assert (scene.plan, scene.task.obstacle_waypoints) == (None, {20, 28, 29, 96, 105})
