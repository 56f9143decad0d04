"""Run folders that are written through the recorder, with no simulation behind them."""

import csv
import json
from contextlib import closing
from itertools import pairwise

import numpy as np

from microrobot_core.csv_text import as_text
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_core.values.recovery import Command, Goal, Order, Standing
from microrobot_core.values.state import PartPose, Pose, Poses, State
from microrobot_viz.recording.run_folder import create_run_folder, write_summary
from microrobot_viz.recording.tables import Recorder

ROBOT = "=</script><img src=x onerror=alert(1)>"
PLACE = "<b>&amp;'$x$"
PART = "-<i>,</svg>"
REASON = "+</script><script>alert(2)</script><!--"
GOAL = f'F "{ROBOT}"@"{PLACE}"'
EVENTS = [
    (1.0, "dead_coil", "c27 seems dead. The run goes on without it."),
    (1.5, "controller_lost", "The controller does not answer. The run waits."),
    (2.5, "controller_back", "The controller answers again."),
    (4.0, "new_plan", REASON),
    (5.0, PLACE, "An event of a later version."),
    (5.5, "pause", "Coils are off."),
    (6.0, "failed", REASON),
]
PROVENANCE = {"version": "9.8.7", "seed": 0, "command": f"simulate {PLACE}", "warnings": [PART]}


def task_text(separation="15 mm", goal=GOAL):
    return json.dumps(
        {
            "robots": {ROBOT: "c1", "blue": "c64"},
            "places": {PLACE: "c4", "bay": {"box": [0, 5, 2, 7]}},
            "obstacles": ["c28", {"box": [6, 2, 7, 3]}],
            "separation": separation,
            "parts": {PART: {"at": [3, 6], "size": "3 mm"}},
            "deliveries": [{"part": PART, "to": [5, 6]}],
            "task": goal,
        }
    )


def plan_of(*route):
    states = tuple((waypoint, 64) for waypoint in route)
    return Plan(
        status="optimal",
        engine="exact",
        robots=(ROBOT, "blue"),
        prefix=states[:-1],
        suffix=states[-1:],
        moves=sum(a != b for a, b in pairwise(route)),
    )


def poses_at(time):
    """The first robot goes right from (2, 2) mm at 2 mm/s, and is not seen around 3 s."""
    robot = Pose((0.002 + 0.002 * time, 0.002), seen=not 2.5 < time < 3.5)
    part = PartPose((0.013 + 0.001 * time, 0.026), angle=np.radians(10))
    return Poses(time, {ROBOT: robot, "blue": Pose((0.032, 0.032))}, {PART: part})


def make_run(folder):
    """Six seconds, with every name made of HTML, and a new task at 4 s."""
    create_run_folder(parse_task(task_text()), folder)
    (folder / "plan.json").write_text(plan_of(1, 75, 2).to_json())
    with closing(Recorder(folder)) as recorder:
        for time in np.arange(61) / 10:
            recorder.add_poses(poses_at(time))
            recorder.add_truth(poses_at(time))
        for time in np.arange(25) / 4:
            currents = np.zeros((8, 8))
            currents[0, int(time)], currents[7, 7] = 1.0, -0.25 * (1 + (time == 2))
            recorder.add_currents(time, currents * (time < 6))
        recorder.add_goals(0.1, [Goal(GOAL, Standing.OPEN)])
        recorder.add_goals(2.0, [Goal(GOAL, Standing.MET, 1)])
        text = task_text("20 mm", "G !blue@bay")
        recorder.add_order(4, Order(Command.PLAN, REASON, plan=plan_of(3, 77, 4), task=text))
        recorder.add_goals(4.1, [Goal("G !blue@bay", Standing.KEPT)])
        recorder.add_goals(6.0, [Goal("G !blue@bay", Standing.BROKEN)])
    write_summary(folder, State.FAILED, REASON, recorder.measurements)
    return folder


def make_eventful_run(folder):
    """That run with `EVENTS` and `PROVENANCE`. Its currents are unknown from 1.5 to 2.5 s."""
    make_run(folder)
    with (folder / "events.csv").open("w", newline="") as file:
        rows = [(time, as_text(event), as_text(detail)) for time, event, detail in EVENTS]
        csv.writer(file).writerows([("time_s", "event", "detail"), *rows])
    lines = (folder / "currents.csv").read_text().splitlines()
    lines[7:11] = ["1.5" + ",nan" * 64]
    (folder / "currents.csv").write_text("\n".join([*lines, ""]))
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | PROVENANCE))
    return folder
