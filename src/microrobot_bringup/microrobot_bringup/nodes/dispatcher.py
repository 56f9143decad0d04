"""The dispatcher node: in place of the planner, it takes go-tos and tasks, one after another."""

import math
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from geometry_msgs.msg import PointStamped
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.task import Future
from std_srvs.srv import Trigger

from microrobot_bringup.operation.destination import Destination, describe_position
from microrobot_bringup.operation.dispatcher import Dispatcher, Request
from microrobot_bringup.operation.task_intake import SentTask
from microrobot_bringup.run.progress import describe_plan
from microrobot_core.board import Board
from microrobot_core.plan import Plan
from microrobot_core.ros import base_node, conversions, job_conversions, recovery_conversions
from microrobot_core.values.events import RunEvent
from microrobot_core.values.jobs import Job, JobKind, JobState, casting
from microrobot_core.values.names import BOARD_FRAME, MAP_FRAME
from microrobot_core.values.recovery import Goal, Order
from microrobot_core.values.state import MAX_LAPS
from microrobot_msgs import msg
from microrobot_msgs.action import GoTo, RunTask
from microrobot_planner.engine_process import close_kept
from microrobot_planner.mission.go_to import idle_task
from microrobot_planner.planning import MAX_TIME_LIMIT, plan

_PERIOD = 0.05
_REPORT_TIME = 30.0  # seconds for the recorder to write a task's report
_START_UP = 10.0  # seconds after which it says what it waits for
_RESULT_TIME = 10  # seconds for which a result can still be fetched
_CANCELLED = "it was cancelled"


class _Outlet:
    """The planner's topics, and `jobs`."""

    def __init__(self, node: base_node.BaseNode, board: Board) -> None:
        self._node, self._board = node, board
        self._jobs = node.create_publisher(msg.Job, "jobs", base_node.DIALOGUE)
        self._plans = node.create_publisher(msg.Plan, "plan", base_node.LATCHED)
        self._scores = node.create_publisher(msg.PlanScore, "plan_score", base_node.LATCHED)
        self._orders = node.create_publisher(msg.DriverOrder, "driver_orders", base_node.DIALOGUE)
        self._goals = node.create_publisher(msg.TaskProgress, "task_progress", base_node.LATCHED)
        self._events = node.create_publisher(msg.RunEvent, "run_events", base_node.DIALOGUE)

    def send_job(self, job: Job) -> None:
        message = job_conversions.fill_job(msg.Job(), job)
        conversions.fill_header(message.header, self._node.now())
        if job.order and job.order.plan:
            message.order = self._order(job, job.order)
            conversions.fill_score(message.score, job.order.plan)
        self._jobs.publish(message)
        self._node.say(job.headline)
        if job.order and job.order.plan:
            self._send_plan(job, job.order.plan, job.order.min_laps)
            for warning in job.warnings:
                self._node.say(f"  warning: {warning}")

    def send_order(self, job: Job, order: Order) -> None:
        self._orders.publish(self._order(job, order))
        if order.plan:
            self._send_plan(job, order.plan, order.min_laps)

    def send_goals(self, time: float, goals: Sequence[Goal]) -> None:
        message = recovery_conversions.fill_goals(msg.TaskProgress(), msg.Goal, goals)
        conversions.fill_header(message.header, time)
        self._goals.publish(message)

    def send_event(self, event: RunEvent) -> None:
        self._events.publish(conversions.fill_event(msg.RunEvent(), event))

    def _order(self, job: Job, order: Order) -> msg.DriverOrder:
        message = msg.DriverOrder()
        recovery_conversions.fill_order(message, msg.Route, order, list(job.robots), self._board)
        if order.brief:
            recovery_conversions.fill_brief(message, msg.PartPlace, msg.Push, order.brief)
        conversions.fill_header(message.header, self._node.now())
        return message

    def _send_plan(self, job: Job, answer: Plan, min_laps: int) -> None:
        """For viewers, and so with the names of `robot_poses`."""
        message = msg.Plan(min_laps=min_laps)
        conversions.fill_plan(message, msg.Route, job.in_bench_names(answer), self._board)
        conversions.fill_header(message.header, self._node.now())
        self._scores.publish(conversions.fill_score(msg.PlanScore(header=message.header), answer))
        self._plans.publish(message)


@dataclass(eq=False)
class _Work:
    """A request, its thread's answer, and the action's goal unless it came from a click."""

    request: Request
    goal: ServerGoalHandle | None
    feedback: Any
    done: Future = field(default_factory=Future)
    job: Job | None = None
    ended_at: float = 0.0
    told: object = None


class DispatcherNode(base_node.BaseNode):
    def __init__(self) -> None:
        super().__init__("dispatcher")
        self._session = session = self.task_parameter()
        self._dispatcher = dispatcher = Dispatcher(
            session,
            _Outlet(self, session.board),
            self.now,
            self.parameter("laps", 1, "Laps of a task; 0 for no end.", (0, MAX_LAPS)),
            self.parameter("time_limit", 30.0, "Seconds for planning.", (0.0, MAX_TIME_LIMIT)),
            self.parameter("objective", "", "Overrides the objective of every task."),
            self.parameter("simulated", False, "The bench is built from this rig's simulation."),
        )
        # An engine's first search is slow, and must not be that of the first click.
        plan(idle_task(session.rig, ["robot"]))
        self._works: list[_Work] = []
        self._folders: dict[int, str] = {}  # by job, of tasks whose reports are written
        self._is_ready, self._report_time = False, _REPORT_TIME
        self._complain_at = time.monotonic() + _START_UP
        bench, listen = dispatcher.bench, self.create_subscription
        read_poses, read_parts = conversions.read_poses, conversions.read_parts
        listen(msg.RobotPoses, "robot_poses", lambda m: setattr(bench, "robots", read_poses(m)), 1)
        listen(msg.PartPoses, "part_poses", lambda m: setattr(bench, "parts", read_parts(m)), 1)
        listen(msg.ExecutionStatus, "execution_status", self._on_status, base_node.DIALOGUE)
        listen(msg.DriverReport, "driver_reports", self._on_report, base_node.DIALOGUE)
        listen(msg.Job, "task_reports", self._on_written, base_node.DIALOGUE)
        listen(PointStamped, "clicked_point", self._on_click, 1)
        self.create_service(Trigger, "cancel_job", self._cancel)
        self._servers = [
            ActionServer(
                self,
                kind,
                name,
                execute,
                cancel_callback=lambda _: CancelResponse.ACCEPT,
                callback_group=ReentrantCallbackGroup(),
                result_timeout=_RESULT_TIME,
            )
            for kind, name, execute in (
                (GoTo, "go_to", self._go_to),
                (RunTask, "run_task", self._task),
            )
        ]
        self.create_timer(_PERIOD, self._attend, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def wind_down(self) -> None:
        self._report_time = 0.0
        for work in self._works:
            work.request.stop("the graph was shut down")
        self.spin_until(lambda: not self._works, 2)
        self.spin_until(lambda: False, 0.1)  # for the results to leave
        close_kept()

    def _on_status(self, message: msg.ExecutionStatus) -> None:
        stamp = conversions.read_time(message.header)
        self._dispatcher.hear_status(stamp, conversions.read_status(message))

    def _on_report(self, message: msg.DriverReport) -> None:
        self._dispatcher.hear_report(recovery_conversions.read_report(message))

    def _on_written(self, message: msg.Job) -> None:
        self._folders[message.number] = message.folder

    def _on_click(self, click: PointStamped) -> None:
        if click.header.frame_id not in ("", BOARD_FRAME, MAP_FRAME):  # those two are the same
            self.say(f"Ignoring a point in the frame {click.header.frame_id!r:.60}: use 'board'")
            return
        destination = Destination(position=(click.point.x, click.point.y))
        self._start(JobKind.GO_TO, lambda request: self._dispatcher.go_to(request, destination))

    def _cancel(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self._dispatcher.stop_all(_CANCELLED)
        response.message = "cancelled" if response.success else "no job is under way"
        return response

    async def _go_to(self, goal: ServerGoalHandle) -> GoTo.Result:
        asked = goal.request
        where = Destination(asked.robot, asked.place, (asked.position.x, asked.position.y))
        work = self._start(
            JobKind.GO_TO, lambda r: self._dispatcher.go_to(r, where), goal, GoTo.Feedback
        )
        job = await work.done
        _conclude(goal, job)
        return GoTo.Result(outcome=job.state.value, reason=job.reason)

    async def _task(self, goal: ServerGoalHandle) -> RunTask.Result:
        asked, dispatcher = goal.request, self._dispatcher
        laps = None if asked.laps == -1 else asked.laps
        sent = SentTask(asked.task, asked.name, laps, asked.time_limit)

        def do(request: Request) -> Job:
            if asked.plan_only:
                return dispatcher.preview(request, sent)
            return dispatcher.run_task(request, sent, asked.replace)

        work = self._start(JobKind.TASK, do, goal, RunTask.Feedback)
        job = await work.done
        outcome = RunTask.Result.PLANNED if job.is_running else job.state.value
        result = RunTask.Result(outcome=outcome, reason=job.reason, warnings=list(job.warnings))
        result.bad_input, result.folder = work.request.bad_input, self._folders.pop(job.number, "")
        if planned := work.request.planned:
            conversions.fill_plan(result.plan, msg.Route, planned.plan, self._session.board)
            words = describe_plan(planned.plan), casting(job.robots)
            result.summary = "; ".join(filter(None, words))
        _conclude(goal, job)
        return result

    def _start(
        self,
        kind: JobKind,
        do: Callable[[Request], Job],
        goal: ServerGoalHandle | None = None,
        feedback: Any = None,
    ) -> _Work:
        self._works.append(work := _Work(Request(kind), goal, feedback))

        def run() -> None:
            try:
                job = do(work.request)
            except Exception as error:  # the bench is idle again, and the asker must hear of it
                traceback.print_exc()
                job = Job(kind, "", JobState.FAILED, f"the dispatcher met a bug: {error!r}")
            work.ended_at, work.job = time.monotonic(), job

        threading.Thread(target=run, daemon=True).start()
        return work

    def _announce(self) -> None:
        bench = self._dispatcher.bench
        if not (unrest := bench.unrest):
            self._is_ready = True
            found = (f"{name} at {describe_position(at)}" for name, at in bench.positions().items())
            self.say(f"Ready, with {', '.join(found)}. Ctrl-C ends the session.")
        elif time.monotonic() > self._complain_at:
            self._complain_at = math.inf
            self.say(f"Not ready yet: {unrest}. The live page's diagnostics say more.")

    def _attend(self) -> None:
        """Pass on cancellations, progress and answers, all on the executor's thread."""
        if not self._is_ready:
            self._announce()
        for work in self._works.copy():
            goal, job, progress = work.goal, work.job, work.request.progress
            if goal and goal.is_cancel_requested and not work.request.is_stopped():
                work.request.stop(_CANCELLED)
            if goal and progress and (told := (progress.steps, progress.total_steps)) != work.told:
                work.told = told
                goal.publish_feedback(work.feedback(steps=told[0], total_steps=told[1]))
            is_late = time.monotonic() >= work.ended_at + self._report_time
            if job and (not job.folder or job.number in self._folders or is_late):
                self._works.remove(work)
                work.done.set_result(job)


def _conclude(goal: ServerGoalHandle, job: Job) -> None:
    if job.state in (JobState.COMPLETED, JobState.RUNNING):
        goal.succeed()
    elif goal.is_cancel_requested:
        goal.canceled()
    else:
        goal.abort()


def main() -> None:
    base_node.run(DispatcherNode)
