"""From a bag alone to the task that was run, and to a run's folder."""

import dataclasses
import json
import math
from contextlib import closing
from itertools import islice
from pathlib import Path

from microrobot_core.board import Board, waypoint_name
from microrobot_core.errors import InputError
from microrobot_core.files import write_whole
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_core.rig import Rig, parse_rig, rig_for
from microrobot_core.ros import conversions
from microrobot_core.task import Task
from microrobot_core.values.events import Provenance
from microrobot_core.values.state import State
from microrobot_viz.bag import topics
from microrobot_viz.bag.reader import Bag
from microrobot_viz.recording.from_messages import TABULATED, tabulate
from microrobot_viz.recording.run_folder import create_run_folder, write_summary
from microrobot_viz.recording.tables import Recorder

_FIRST_POSES = 1000  # in which every robot has shown, if it ever does
_TRUTH = (topics.TRUE_POSES, topics.TRUE_PARTS)
_MOST_WITH_TRUTH = 900 * 10**9  # nanoseconds; the truth is three quarters of the decoding


def recorded_task(bag: Bag) -> Task | None:
    if not (description := bag.first(topics.DESCRIPTION)):
        return None
    rig = parse_rig(description.rig, f"the rig in {bag.path}")
    task = parse_task(description.task, rig, name=f"the task in {bag.path}")
    return dataclasses.replace(task, name=description.name)


def bare_task(bag: Bag, rig: Rig | None) -> Task:
    """The board and the robots, for a bag that was recorded without the run's description."""
    plan = bag.first(topics.PLAN)
    sized = plan or bag.first(topics.CURRENTS)
    rig = rig_for(Board(sized.columns, sized.rows) if sized else None, rig)
    if plan and (answer := conversions.read_plan(plan)).exists:
        starts = dict(zip(answer.robots, answer.state(0), strict=True))
    elif not (starts := _first_seen(bag, rig)):
        raise InputError(f"the bag {bag.path} does not name the robots: give its task with --task")
    content = {
        "board": str(rig.board),
        "robots": {name: waypoint_name(start) for name, start in starts.items()},
        "border_waypoints": True,
        "task": "true",
    }
    try:
        return parse_task(json.dumps(content), rig, name=bag.path.name)
    except InputError:  # the robots begin within the rig's separation
        return parse_task(json.dumps({**content, "separation": "1 um"}), rig, name=bag.path.name)


def _first_seen(bag: Bag, rig: Rig) -> dict[str, int]:
    """The waypoint nearest to where each robot first shows."""
    board, starts = rig.board, dict[str, int]()
    for stored in islice(bag.messages([topics.POSES]), _FIRST_POSES):
        for name, pose in conversions.read_poses(bag.decode(*stored)).robots.items():
            x, y = (value / rig.coil.pitch for value in pose.position)
            if name in starts or not (pose.seen and math.isfinite(x + y)):
                continue
            if x > board.columns + 1 or y > board.rows + 1:
                raise InputError(
                    f"the bag {bag.path} does not say how large its board is, and {name} is off "
                    f"one of {board}: give its --rig or --task"
                )
            starts[name] = board.nearest((x, y))
    return starts


def unpack(bag: Bag, task: Task, folder: Path) -> None:
    """Fill a new folder as the run did, but a long run's without the simulated truth.

    There is no summary if the recording ends before the run did.
    """
    is_long = bag.end - bag.start > _MOST_WITH_TRUTH and topics.POSES in bag.topics
    tabulated = [topic for topic in TABULATED if not (is_long and topic in _TRUTH)]
    create_run_folder(task, folder)
    plan: Plan | None = None
    outcome, reason, concluded = State.RUNNING, "", False
    origin = (bag.start - bag.clock_lead()) / 1e9
    with closing(Recorder(folder, origin, live=False, rig=task.rig)) as recorder:
        for topic, time, data in bag.messages([*tabulated, topics.PLAN, topics.OUTCOME]):
            message = bag.decode(topic, time, data)
            try:
                if topic == topics.PLAN:
                    plan = plan or conversions.read_plan(message)
                elif topic == topics.OUTCOME:
                    outcome, reason, concluded = State(message.outcome), message.reason, True
                else:
                    tabulate(recorder, topic, message)
                    speaks = topic == topics.STATUS and not (concluded or recorder.has_jobs)
                    if speaks and State(message.state).ended:
                        outcome, reason = State(message.state), message.reason
            except ValueError as error:
                raise bag.damage(topic, time, f"makes no sense: {error}") from None
    if recorder.fault:
        raise InputError(recorder.fault)
    if plan and not recorder.has_jobs:
        plan = conversions.with_score(plan, bag.first(topics.SCORE))
        write_whole(folder / "plan.json", plan.to_json())
    if outcome.ended:
        told = bag.first(topics.PROVENANCE)
        provenance = conversions.read_provenance(told) if told else Provenance(version="")
        write_summary(folder, outcome, reason, recorder.measurements, provenance)
