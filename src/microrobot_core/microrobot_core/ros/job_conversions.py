"""Between the message `Job` and its plain value, in the manner of `conversions`."""

from dataclasses import replace
from typing import Any

from microrobot_core.errors import InputError
from microrobot_core.ros.conversions import with_score
from microrobot_core.ros.recovery_conversions import read_order
from microrobot_core.values.jobs import Job, JobKind, JobState


def fill_job(message: Any, job: Job) -> Any:
    """All but the order and its score."""
    message.number, message.kind, message.name = job.number, job.kind.value, job.name
    message.state, message.reason, message.folder = job.state.value, job.reason, job.folder
    message.robots, message.bench_robots = list(job.robots), list(job.robots.values())
    message.steps, message.laps_done, message.laps = job.steps, job.laps_done, job.laps
    message.warnings = list(job.warnings)
    return message


def read_job(message: Any) -> Job:
    try:
        kind, state = JobKind(message.kind), JobState(message.state)
        robots = dict(zip(message.robots, message.bench_robots, strict=True))
    except ValueError:
        raise InputError("the job's kind or state is unknown, or its names do not pair") from None
    order = None
    if state == JobState.RUNNING:
        order = read_order(message.order)
        if not order.plan or order.plan.robots != tuple(robots):
            raise InputError("the job has no plan for its robots")
        order = replace(order, plan=with_score(order.plan, message.score))
    return Job(
        kind=kind,
        name=message.name,
        state=state,
        reason=message.reason,
        number=message.number,
        robots=robots,
        folder=message.folder,
        warnings=tuple(message.warnings),
        steps=message.steps,
        laps_done=message.laps_done,
        laps=message.laps,
        order=order,
    )
