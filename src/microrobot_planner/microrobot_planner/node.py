"""The planner node: it plans on request, and sees the first plan's task through its run."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import replace
from functools import partial

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from rclpy.executors import Executor, MultiThreadedExecutor

from microrobot_core.errors import InputError
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.plan import Plan
from microrobot_core.ros import base_node, conversions, recovery_conversions
from microrobot_core.task import Task
from microrobot_core.values.recovery import Command, Goal, Order
from microrobot_msgs import msg
from microrobot_msgs.action import PlanTask
from microrobot_msgs.srv import VerifyPlan
from microrobot_planner.mission.mission import Mission
from microrobot_planner.mission.replanning import Replanner
from microrobot_planner.mission.task_switch import TaskSwitch
from microrobot_planner.planning import check_time_limit, plan
from microrobot_planner.reading import parse_task
from microrobot_planner.verification.adoption import adopt
from microrobot_planner.verification.laps import min_laps
from microrobot_planner.verification.verifier import verify

_HALT_TIME = 15.0  # seconds that the team gets to halt for a new task

_Work = Callable[[Task, ServerGoalHandle, PlanTask.Result], None]


class PlannerNode(base_node.BaseNode):
    def __init__(self) -> None:
        super().__init__("planner")
        self._rig = self.rig_parameter()
        path = self.parameter("first_plan", "", "A plan file that answers the first plan_task.")
        self._first_plan = load_plan(path) if path else None
        self._closing = False
        self._busy = threading.Lock()
        self._replacing: ServerGoalHandle | None = None
        self._replanner = Replanner(lambda: self._closing or _is_cancelled(self._replacing))
        self._replanner.warm_up()  # an engine loads while the rest of the graph starts
        self._switch: TaskSwitch | None = None
        self._goals: tuple[Goal, ...] = ()
        self._plans = self.create_publisher(msg.Plan, "plan", base_node.LATCHED)
        self._scores = self.create_publisher(msg.PlanScore, "plan_score", base_node.LATCHED)
        self._orders = self.create_publisher(msg.DriverOrder, "driver_orders", base_node.DIALOGUE)
        self._progress = self.create_publisher(msg.TaskProgress, "task_progress", base_node.LATCHED)
        self._events = self.create_publisher(msg.RunEvent, "run_events", base_node.DIALOGUE)
        self.create_subscription(
            msg.DriverReport,
            "driver_reports",
            self._on_report,
            base_node.DIALOGUE,
            callback_group=MutuallyExclusiveCallbackGroup(),
        )
        self.create_service(VerifyPlan, "verify_plan", self._verify)
        self._servers = [
            ActionServer(
                self,
                PlanTask,
                name,
                partial(self._execute, work),
                cancel_callback=lambda _: CancelResponse.ACCEPT,
                callback_group=ReentrantCallbackGroup(),
            )
            for name, work in (("plan_task", self._plan), ("replace_task", self._replace))
        ]

    def make_executor(self) -> Executor:
        return MultiThreadedExecutor(5)  # a cancel must be heard while a goal and a replan run

    def wind_down(self) -> None:
        self._closing = True
        self.spin_until(lambda: not self._busy.locked(), 2)
        self._replanner.close()

    def _execute(self, work: _Work, goal: ServerGoalHandle) -> PlanTask.Result:
        result = PlanTask.Result()
        if not self._busy.acquire(blocking=False):
            result.error_code, result.message = result.BUSY, "another task is being planned"
            goal.abort()
            return result
        try:
            work(parse_task(goal.request.task, self._rig), goal, result)
        except InputError as error:
            result.error_code, result.message = result.BAD_INPUT, str(error)
        finally:
            self._replacing = None
            self._busy.release()
        if result.error_code == result.NONE:
            goal.succeed()
        elif goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.abort()
        return result

    def _plan(self, task: Task, goal: ServerGoalHandle, result: PlanTask.Result) -> None:
        def cancelled() -> bool:
            return self._closing or goal.is_cancel_requested

        given, self._first_plan = self._first_plan, None
        answer = (given and adopt(task, given)) or plan(
            task,
            engine=self._replanner.take_engine(),
            time_limit=goal.request.time_limit,
            on_progress=lambda best: goal.publish_feedback(_feedback(best)),
            cancelled=cancelled,
        )
        self._fill_result(result, task, answer)
        if cancelled():
            result.error_code = result.CANCELLED
        elif answer.exists:
            if not self._switch:  # the driver follows the first plan
                mission = Mission(task, answer, self._replanner, goal.request.time_limit)
                self._switch = TaskSwitch(mission, self._send)
                if mission.brief:
                    self._send(Order(Command.BRIEF, "the plan is an assembly", brief=mission.brief))
            self._publish_plan(result.plan, answer)

    def _replace(self, task: Task, goal: ServerGoalHandle, result: PlanTask.Result) -> None:
        if not self._switch:
            raise InputError("no run is under way, so there is no task to replace")
        check_time_limit(goal.request.time_limit)
        self._replacing, deadline = goal, time.monotonic() + _HALT_TIME
        answer = self._switch.submit(task, goal.request.time_limit)
        while not wait([answer], 0.05).done:
            late = time.monotonic() > deadline
            if (late or self._closing or goal.is_cancel_requested) and answer.cancel():
                result.error_code = result.NO_ANSWER if late else result.CANCELLED
                result.message = "the team did not come to a halt in the camera's sight"
                return
        self._fill_result(result, self._switch.mission.task, answer.result())
        if goal.is_cancel_requested and not answer.result().exists:
            result.error_code = result.CANCELLED

    def _fill_result(self, result: PlanTask.Result, task: Task, answer: Plan) -> None:
        conversions.fill_plan(result.plan, msg.Route, answer, task.board)
        conversions.fill_header(result.plan.header, self.now())
        result.plan.min_laps = min_laps(task, answer) if answer.exists else 0
        result.message = answer.reason
        if not answer.exists:
            infeasible = answer.status == "infeasible"
            result.error_code = result.INFEASIBLE if infeasible else result.NO_ANSWER

    def _on_report(self, message: msg.DriverReport) -> None:
        if not self._switch or len(message.x) != len(self._switch.mission.task.robots):
            return  # the driver is following someone else's plan
        report = recovery_conversions.read_report(message)
        self._switch.hear(report)
        self._publish_goals(report.time)
        for event in self._switch.mission.events(report.time):
            self._events.publish(conversions.fill_event(msg.RunEvent(), event))
        self._replanner.warm_up()

    def _publish_goals(self, time: float) -> None:
        assert self._switch
        if self._switch.mission.goals != self._goals:
            self._goals = self._switch.mission.goals
            message = recovery_conversions.fill_goals(msg.TaskProgress(), msg.Goal, self._goals)
            conversions.fill_header(message.header, time)
            self._progress.publish(message)

    def _send(self, order: Order) -> None:
        assert self._switch
        task, message = self._switch.mission.task, msg.DriverOrder()
        recovery_conversions.fill_order(message, msg.Route, order, list(task.robots), task.board)
        if order.brief:
            recovery_conversions.fill_brief(message, msg.PartPlace, msg.Push, order.brief)
        for header in message.header, message.plan.header:
            conversions.fill_header(header, self.now())
        self._orders.publish(message)
        if order.plan:
            self._publish_plan(message.plan, order.plan)

    def _publish_plan(self, message: msg.Plan, answer: Plan) -> None:
        self._scores.publish(conversions.fill_score(msg.PlanScore(header=message.header), answer))
        self._plans.publish(message)

    def _verify(
        self, request: VerifyPlan.Request, response: VerifyPlan.Response
    ) -> VerifyPlan.Response:
        try:
            task = parse_task(request.task, self._rig)
            given = replace(conversions.read_plan(request.plan), cost=None)  # it claims none
            verdict = verify(task, given)
            response.valid, response.message = verdict.valid, verdict.message
        except InputError as error:
            response.message = str(error)
        return response


def _is_cancelled(goal: ServerGoalHandle | None) -> bool:
    return goal is not None and goal.is_cancel_requested


def _feedback(best: Plan) -> PlanTask.Feedback:
    return PlanTask.Feedback(
        best_moves=-1 if best.moves is None else best.moves,
        lower_bound=best.lower_bound or 0,
        elapsed=best.planning_time_s,
    )


def main() -> None:
    base_node.run(PlannerNode)
