"""The planner node: the action `plan_task`, the latched `plan`, and the service `verify_plan`."""

import threading

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import Executor, MultiThreadedExecutor

from microrobot_core.errors import InputError
from microrobot_core.plan import Plan
from microrobot_core.ros import conversions, shell
from microrobot_core.task_file import parse_task
from microrobot_msgs import msg
from microrobot_msgs.action import PlanTask
from microrobot_msgs.srv import VerifyPlan
from microrobot_planner.engine_process import EngineProcess
from microrobot_planner.laps import min_laps
from microrobot_planner.planning import plan
from microrobot_planner.verifier import verify


class PlannerNode(shell.Shell):
    def __init__(self) -> None:
        super().__init__("planner")
        self._rig = self.rig_parameter()
        self._closing = False
        self._busy = threading.Lock()
        self._first_engine = [EngineProcess()]  # it loads while the rest of the graph starts
        self._plans = self.create_publisher(msg.Plan, "plan", shell.LATCHED)
        self.create_service(VerifyPlan, "verify_plan", self._verify)
        self._server = ActionServer(
            self,
            PlanTask,
            "plan_task",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    def make_executor(self) -> Executor:
        return MultiThreadedExecutor(4)  # a cancel must be heard while a goal runs

    def wind_down(self) -> None:
        self._closing = True
        self.spin_until(lambda: not self._busy.locked(), 2)
        for engine in self._first_engine:
            engine.close()

    def _execute(self, goal: ServerGoalHandle) -> PlanTask.Result:
        result = PlanTask.Result()
        if not self._busy.acquire(blocking=False):
            result.error_code, result.message = result.BUSY, "another task is being planned"
            goal.abort()
            return result
        try:
            self._plan(goal, result)
        except InputError as error:
            result.error_code, result.message = result.BAD_INPUT, str(error)
        finally:
            self._busy.release()
        if result.error_code == result.NONE:
            goal.succeed()
        elif goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.abort()
        return result

    def _plan(self, goal: ServerGoalHandle, result: PlanTask.Result) -> None:
        def cancelled() -> bool:
            return self._closing or goal.is_cancel_requested

        task = parse_task(goal.request.task, self._rig)
        answer = plan(
            task,
            engine=self._first_engine.pop() if self._first_engine else "exact",
            time_limit=goal.request.time_limit,
            on_progress=lambda best: goal.publish_feedback(_feedback(best)),
            cancelled=cancelled,
        )
        conversions.fill_plan(result.plan, msg.Route, answer, task.board)
        conversions.fill_header(result.plan.header, self.now())
        result.plan.min_laps = min_laps(task, answer) if answer.exists else 0
        result.message = answer.reason
        if cancelled():
            result.error_code = result.CANCELLED
        elif answer.exists:
            self._plans.publish(result.plan)
        else:
            infeasible = answer.status == "infeasible"
            result.error_code = result.INFEASIBLE if infeasible else result.NO_ANSWER

    def _verify(
        self, request: VerifyPlan.Request, response: VerifyPlan.Response
    ) -> VerifyPlan.Response:
        try:
            task = parse_task(request.task, self._rig)
            verdict = verify(task, conversions.read_plan(request.plan))
            response.valid, response.message = verdict.valid, verdict.message
        except InputError as error:
            response.message = str(error)
        return response


def _feedback(best: Plan) -> PlanTask.Feedback:
    return PlanTask.Feedback(
        best_moves=-1 if best.moves is None else best.moves,
        lower_bound=best.lower_bound or 0,
        elapsed=best.planning_time_s,
    )


def main() -> None:
    shell.run(PlannerNode)
