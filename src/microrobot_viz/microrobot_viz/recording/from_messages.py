"""A run's messages into its tables, live or from a bag. Messages need only have their fields."""

import contextlib
from functools import partial
from typing import Any

import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.ros import conversions, job_conversions, recovery_conversions
from microrobot_viz.bag import topics
from microrobot_viz.bag.topics import Topic
from microrobot_viz.recording.tables import Recorder

_OF_ONE_TASK = (topics.STATUS, topics.GOALS, topics.ORDERS, topics.SCORE)
TABULATED = (
    *(topics.POSES, topics.PARTS, topics.TRUE_POSES, topics.TRUE_PARTS),
    *(topics.CURRENTS, topics.EVENTS, topics.JOBS, *_OF_ONE_TASK),
)


def tabulate(recorder: Recorder, topic: Topic, message: Any) -> None:
    if recorder.has_jobs and topic in _OF_ONE_TASK:
        return
    time = conversions.read_time(message.header)
    match topic:
        case topics.TRUE_POSES:
            recorder.add_truth(conversions.read_poses(message))
        case topics.TRUE_PARTS:
            recorder.add_truth(conversions.read_parts(message))
        case topics.POSES:
            recorder.add_poses(conversions.read_poses(message))
        case topics.PARTS:
            recorder.add_poses(conversions.read_parts(message))
        case topics.CURRENTS:
            recorder.add_currents(time, np.array(message.currents))
        case topics.STATUS:
            recorder.add_status(conversions.read_status(message))
        case topics.GOALS:
            recorder.add_goals(time, recovery_conversions.read_goals(message))
        case topics.EVENTS:
            recorder.add_event(conversions.read_event(message))
        case topics.JOBS:
            with contextlib.suppress(InputError):
                recorder.add_job(time, job_conversions.read_job(message))
        case topics.SCORE:
            recorder.add_score(partial(conversions.with_score, message=message))
        case topics.ORDERS:
            with contextlib.suppress(InputError):  # the driver ignores it too, and says why
                recorder.add_order(time, recovery_conversions.read_order(message))
