"""What there is to see of a run at this moment, for the markers and the live page."""

import math
import re
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from microrobot_core.board import Waypoint
from microrobot_core.formats.task_file import parse_task
from microrobot_core.geometry import Point
from microrobot_core.plan import Plan
from microrobot_core.rig import MM
from microrobot_core.task import Task
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.events import WARNINGS, EventKind, RunEvent
from microrobot_core.values.jobs import Job, JobKind, JobState, layout_after
from microrobot_core.values.recovery import Goal
from microrobot_core.values.state import ExecutionStatus, Floats, PartPose, Pose, Poses, State

TRAIL_POINTS = 500
_TRAIL_SPACING = 0.1 * MM
_LATENESS = 1.0  # seconds that a message may take to get here


class Replayed(NamedTuple):
    """The recording that a replay plays. It begins at `origin` on the replay's clock."""

    name: str
    origin: float
    duration: float

    def elapsed(self, clock: float) -> float:
        return min(max(clock - self.origin, 0.0), self.duration)

    def at_end(self, clock: float) -> bool:
        return clock - self.origin >= self.duration - 1e-3


class Scene:
    """Positions are the camera's, in metres. `currents` are amps (rows, columns).

    A trail is a robot's last `TRAIL_POINTS` positions, without those at which it stood still.
    `clock` is the node's, `report` is the path of the run's report, and `closed` says that no
    more news will come. On a bench that is operated, `job` is the last one that began or, while
    none runs, was refused. `task_report` is the path of the last task's report.
    """

    def __init__(self, task: Task) -> None:
        self.task = self._session = task
        self.time = 0.0
        self.plan: Plan | None = None
        self.status = ExecutionStatus()
        self.robots: dict[str, Pose] = {}
        self.parts: dict[str, PartPose] = {}
        self.trails: dict[str, deque[Point]] = {}
        self.currents: Floats | None = None
        self.goals: tuple[Goal, ...] = ()
        self.checks: dict[str, Check] = {}
        self.clock = 0.0
        self.report = ""
        self.replay: Replayed | None = None
        self.closed = False
        self.job: Job | None = None
        self.job_since, self.task_report = -math.inf, ""
        self._currents_at: float | None = None
        self._events: dict[RunEvent, None] = {}
        self._outcome: RunEvent | None = None

    @property
    def over(self) -> bool:
        return self.closed or bool(self.replay and self.replay.at_end(self.clock))

    @property
    def events(self) -> list[RunEvent]:
        """Those so far, in order of time, without the outcome."""
        return sorted(filter(self._is_past, self._events.copy()), key=lambda event: event.time)

    @property
    def warnings(self) -> list[RunEvent]:
        return [event for event in self.events if event.event in WARNINGS]

    @property
    def outcome(self) -> RunEvent | None:
        """The summary's outcome and reason. The driver's last state is not that."""
        return self._outcome if self._outcome and self._is_past(self._outcome) else None

    @property
    def currents_unknown(self) -> bool:
        """Whether the controller or the driver has fallen silent, so that `currents` are old."""
        waiting = self.status.state == State.WAITING and self.currents is None
        if "unknown" in self._diagnosed("total_current_a") and not waiting:
            return True
        if self.currents is None or not self.currents.any():
            return False
        silence = 0 if self._currents_at is None else self.clock - self._currents_at
        return self.over or silence > self.task.rig.controller.watchdog + _LATENESS

    @property
    def dead_coils(self) -> list[Waypoint]:
        named = re.findall(r"\bc([0-9]{1,9})\b", " ".join(self._diagnosed("dead_coils")))
        return sorted({coil for coil in map(int, named) if 1 <= coil <= self.task.board.coils})

    def drive(self, currents: Floats, now: float) -> None:
        self._currents_at, self.currents = now, currents

    def note(self, event: RunEvent) -> None:
        """One that comes again, as in a replay that loops, is kept once."""
        self._events[event] = None

    def take(self, time: float, job: Job) -> None:
        """Robots keep the bench's names and colours."""
        self.note(job.event(time))
        if job.state == JobState.REFUSED and self.job and self.job.is_running:
            return
        self.job, self.plan = job, None
        session = self._session
        if not (job.order and job.order.plan):
            if job.folder:
                self.task = layout_after(session, self.task)
            return
        if job.kind == JobKind.TASK:
            task = parse_task(job.order.task, session.rig)
            self.task = replace(task, robots=session.robots, parts={**session.parts, **task.parts})
        self.plan, self.job_since, self.trails = job.in_bench_names(job.order.plan), time, {}

    def conclude(self, outcome: RunEvent) -> None:
        if not State(outcome.event).ended:
            raise ValueError(f"'{outcome.event}' is no outcome")
        self._outcome = outcome

    def see(self, poses: Poses) -> None:
        if poses.robots and poses.time < self.time - 1:  # a replay has begun again
            self.trails.clear()
        self.time = poses.time
        self.robots.update(poses.robots)
        self.parts.update(poses.parts)
        for name, pose in poses.robots.items():
            trail = self.trails.setdefault(name, deque(maxlen=TRAIL_POINTS))
            if pose.seen and (not trail or math.dist(trail[-1], pose.position) > _TRAIL_SPACING):
                trail.append(pose.position)

    def diagnose(self, checks: Iterable[Check]) -> None:
        """The recorder tells of a full disk only here, and it is among the summary's warnings."""
        for check in checks:
            self.checks[check.name] = check
            lost = check.name.endswith(": recording") and check.level == Level.WARN
            if lost and all(check.message != event.detail for event in self._events):
                self.note(RunEvent(self.clock, EventKind.WARNING, check.message))

    def _diagnosed(self, key: str) -> list[str]:
        return [check.values[key] for check in self.checks.copy().values() if key in check.values]

    def _is_past(self, event: RunEvent) -> bool:
        """A replay that has begun again has heard of things that are yet to happen."""
        return not self.replay or self.replay.at_end(self.clock) or event.time <= self.clock
