"""Taking go-tos and tasks, and seeing each through from its plan to its verdict."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from queue import SimpleQueue
from typing import Protocol

from microrobot_bringup.operation.bench_state import BenchState
from microrobot_bringup.operation.destination import Destination
from microrobot_bringup.operation.task_intake import Planned, SentTask, TaskIntake
from microrobot_bringup.run.outcome import Outcome
from microrobot_core.board import Waypoint
from microrobot_core.errors import InputError
from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_core.values.events import RunEvent
from microrobot_core.values.jobs import EMERGENCY, Job, JobKind, JobState, layout_after
from microrobot_core.values.recovery import Command, Goal, Order, Report
from microrobot_core.values.state import MAX_LAPS, ExecutionStatus, State
from microrobot_planner.mission.go_to import go_to_task, match_robots
from microrobot_planner.mission.mission import Mission
from microrobot_planner.mission.replanning import Replanner
from microrobot_planner.planning import DEFAULT_TIME_LIMIT, plan
from microrobot_planner.verification.laps import min_laps

_POLISH_TIME = 0.3  # seconds for which a go-to's first route may be improved
_REST_TIME = 3.0  # seconds for the driver to be idle, and the camera to show every robot
_UPTAKE_TIME = 5.0  # and for the driver to take a job
_POLL = 0.005


class Outlet(Protocol):
    """Where the dispatcher's words go. It is called from the requests' threads."""

    def send_job(self, job: Job) -> None: ...
    def send_order(self, job: Job, order: Order) -> None: ...
    def send_goals(self, time: float, goals: Sequence[Goal]) -> None: ...
    def send_event(self, event: RunEvent) -> None: ...


class Request:
    """The asker's hold on a job. `progress` is the driver's, once the robots have set off.

    `planned` is a task's plan once it has one, and `bad_input` says that its text is at fault.
    """

    def __init__(self, kind: JobKind) -> None:
        self.kind, self.stop_reason, self.bad_input = kind, "", False
        self.progress: ExecutionStatus | None = None
        self.planned: Planned | None = None
        self.inbox: SimpleQueue[Report | tuple[float, ExecutionStatus] | None] = SimpleQueue()

    def stop(self, reason: str) -> None:
        self.stop_reason = self.stop_reason or reason
        self.inbox.put(None)

    def is_stopped(self) -> bool:
        return bool(self.stop_reason)


class _StoppedError(Exception):
    """The request was stopped before its job began."""


class Dispatcher:
    """`go_to`, `run_task` and `preview` each take a thread until they are over. The rest is quick.

    A new job ends a go-to that is under way, but a task only if it is told to. Go-tos keep to the
    `layout`: the session's task, with the places and obstacles of the last one that was sent.
    """

    def __init__(
        self,
        session: Task,
        outlet: Outlet,
        clock: Callable[[], float],
        laps: int = 1,
        time_limit: float = DEFAULT_TIME_LIMIT,
        objective: str = "",
        simulated: bool = False,
    ) -> None:
        self.layout = self._session = session
        self.bench = BenchState(session, clock)
        self._intake = TaskIntake(session, self.bench, objective, simulated)
        self._outlet, self._clock, self._laps, self._time_limit = outlet, clock, laps, time_limit
        self._lock = threading.Lock()
        self._line: tuple[Request, ...] = ()  # only the first may move the robots
        self._running: Request | None = None
        self._previewed: Request | None = None
        self._jobs = self._tasks = 0

    def hear_status(self, time: float, status: ExecutionStatus) -> None:
        self.bench.hear(time, status)
        if status.state in (State.EMERGENCY_STOP, State.STOPPED):
            self.stop_all(status.reason if status.state.ended else EMERGENCY)
        if running := self._running:
            running.inbox.put((time, status))

    def hear_report(self, report: Report) -> None:
        if running := self._running:
            running.inbox.put(report)

    def stop_all(self, reason: str) -> bool:
        """False if there is no job."""
        for request in (line := self._line):
            request.stop(reason)
        return bool(line)

    def go_to(self, request: Request, destination: Destination) -> Job:
        job = Job(JobKind.GO_TO, str(destination), JobState.RUNNING)
        try:
            with self._in_line(request):
                robot, goal = destination.resolve(self.layout, self.bench.positions())
                job = replace(job, name=f"{robot} to c{goal}")
                if self._line[0] is not request:  # a bad goal must not end the job before it
                    self._go_to_task(robot, goal)
                self._await_turn(request, "another go-to took over")
                task = self._go_to_task(robot, goal)
                job = replace(job, robots={name: name for name in task.robots})
                return self._run(request, job, task, self._route(request, task))
        except (InputError, _StoppedError) as error:
            return self._refuse(job, error)

    def run_task(self, request: Request, sent: SentTask, replacing: bool = False) -> Job:
        laps = self._laps if sent.laps is None else sent.laps
        job = Job(JobKind.TASK, sent.label, JobState.RUNNING, laps=laps)
        try:
            task = self._read(request, sent)
            with self._in_line(request, replacing):
                task, answer, warnings = self._plan(request, task, sent)
                self._await_turn(request, "a new task took over")
                robots = match_robots(task, self.bench.positions())
                self.layout, self._tasks = layout_after(self._session, task), self._tasks + 1
                folder = f"task_{self._tasks}"
                job = replace(job, robots=robots, warnings=warnings, folder=folder)
                return self._run(request, job, task, answer)
        except (InputError, _StoppedError) as error:
            return self._refuse(job, error)

    def preview(self, request: Request, sent: SentTask) -> Job:
        """Plan a task, and move nothing. The job is `running` if it could begin."""
        with self._lock:
            earlier, self._previewed = self._previewed, request
        if earlier:
            earlier.stop("another task was opened")
        try:
            task, _, warnings = self._plan(request, self._read(request, sent), sent)
            robots = match_robots(task, self.bench.positions())
        except (InputError, _StoppedError) as error:
            return Job(JobKind.TASK, sent.label, JobState.REFUSED, str(error))
        return Job(JobKind.TASK, sent.label, JobState.RUNNING, robots=robots, warnings=warnings)

    @contextlib.contextmanager
    def _in_line(self, request: Request, replacing: bool = False) -> Iterator[None]:
        with self._lock:
            self.bench.check_not_stopped()
            tasks = [r for r in self._line if r.kind == JobKind.TASK and not r.is_stopped()]
            if tasks and not replacing:
                raise InputError("a task is under way. Wait for its end, or cancel it.")
            self._line += (request,)
        try:
            yield
        finally:
            with self._lock:
                self._line = tuple(each for each in self._line if each is not request)
                if not self._line:
                    Replanner().warm_up()  # in case the engine had to be killed

    def _await_turn(self, request: Request, reason: str) -> None:
        """End the earlier jobs, and wait until the camera shows the robots at rest."""
        line = self._line
        for earlier in line[: line.index(request)]:
            earlier.stop(reason)
        while self._line[0] is not request:
            self._check(request)
            time.sleep(_POLL)
        deadline = time.monotonic() + _REST_TIME
        while unrest := self.bench.unrest:
            self._check(request)
            if time.monotonic() > deadline:
                raise InputError(unrest)
            time.sleep(_POLL)

    def _check(self, request: Request) -> None:
        if request.is_stopped():
            raise _StoppedError(request.stop_reason)
        self.bench.check_not_stopped()

    def _go_to_task(self, robot: str, goal: Waypoint) -> Task:
        layout = replace(self.layout, parts=self.bench.lying_parts())
        return go_to_task(layout, self.bench.positions(), {robot: goal})

    def _route(self, request: Request, task: Task) -> Plan:
        """A search that is cut short may cost the engine, so one that has its proof is let end."""
        deadline = math.inf

        def note(best: Plan) -> None:
            nonlocal deadline
            polished = min(deadline, time.monotonic() + _POLISH_TIME)
            deadline = polished if best.status == "feasible" else math.inf

        def enough() -> bool:
            return request.is_stopped() or time.monotonic() > deadline

        answer = plan(task, time_limit=self._time_limit, on_progress=note, cancelled=enough)
        Replanner().warm_up()  # if it had to be killed, another loads while the robots move
        return _usable(request, answer)

    def _read(self, request: Request, sent: SentTask) -> Task:
        try:
            if not 0 <= (sent.laps or 0) <= MAX_LAPS:
                raise InputError(f"laps must be from 0 to {MAX_LAPS}, but is {sent.laps}")
            return self._intake.read(sent)
        except InputError:
            request.bad_input = True
            raise

    def _plan(self, request: Request, task: Task, sent: SentTask) -> Planned:
        time_limit = sent.time_limit or self._time_limit
        request.planned = self._intake.plan(task, time_limit, request.is_stopped)
        _usable(request, request.planned.plan)
        return request.planned

    def _refuse(self, job: Job, error: Exception) -> Job:
        """One that is stopped before it begins is refused too, as far as the others hear."""
        self._outlet.send_job(
            job := replace(job, state=JobState.REFUSED, reason=str(error), folder="")
        )
        return replace(job, state=JobState.STOPPED) if isinstance(error, _StoppedError) else job

    def _run(self, request: Request, job: Job, task: Task, answer: Plan) -> Job:
        mission = Mission(task, answer, Replanner(request.is_stopped), self._time_limit)
        order = Order(
            Command.PLAN, "", (), answer, min_laps(task, answer), task.text, mission.brief
        )
        self._check(request)
        self._jobs += 1
        job = replace(job, number=self._jobs)
        state, reason = JobState.FAILED, "the dispatcher met a bug: see its log"
        self._running, request.progress = request, ExecutionStatus(State.RUNNING)
        try:
            self._outlet.send_job(replace(job, order=order))
            state, reason = self._follow(request, job, mission)
        except InputError as error:
            reason = str(error)
        finally:  # which has the driver stand by
            self._running, done = None, request.progress
            self.bench.end_job()
            job = replace(job, state=state, reason=reason, steps=done.steps, laps_done=done.laps)
            self._outlet.send_job(job)
        return job

    def _follow(self, request: Request, job: Job, mission: Mission) -> tuple[JobState, str]:
        began, idle_since = self._clock(), self.bench.idle_since
        self._outlet.send_goals(began, goals := mission.goals)
        while not request.is_stopped():
            news = request.inbox.get()
            if isinstance(news, Report) and news.time > idle_since:  # else it is the last job's
                order = mission.hear(news)
                if mission.goals != goals:
                    self._outlet.send_goals(news.time, goals := mission.goals)
                for event in mission.events(news.time):
                    self._outlet.send_event(event)
                if order and not request.is_stopped():
                    self._outlet.send_order(job, order)
            elif isinstance(news, tuple):
                stamp, status = news
                if status.state != State.IDLE:
                    request.progress = status
                elif stamp > began + _UPTAKE_TIME:
                    return JobState.FAILED, "the coil_driver node did not take it: see its log"
                if status.state.ended:
                    return JobState(status.state), status.reason
        return JobState.STOPPED, request.stop_reason


def _usable(request: Request, answer: Plan) -> Plan:
    if request.is_stopped():
        raise _StoppedError(request.stop_reason)
    if not answer.exists:
        raise InputError(Outcome.without_plan(answer).reason)
    return answer
