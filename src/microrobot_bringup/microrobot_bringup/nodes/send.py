"""A short-lived node that hands a running graph a new task. Run it in that graph's domain."""

import math
import os
import sys

from rclpy.action import ActionClient

from microrobot_bringup.graph.dds import NAMESPACE_VARIABLE
from microrobot_bringup.run.outcome import Exit
from microrobot_bringup.run.progress import describe_plan
from microrobot_core.ros import base_node, conversions
from microrobot_core.values.jobs import JobState
from microrobot_msgs.action import PlanTask, RunTask
from microrobot_msgs.msg import PlanScore

_DISCOVERY = 10.0  # seconds
_SLACK = 60.0  # beyond the time limit, for the team to halt and an engine to load
_ACTION = "/replace_task"


class SendNode(base_node.BaseNode):
    """Reads the task's text from standard input. A bench that is operated runs it to its end."""

    def __init__(self) -> None:
        super().__init__("send")
        time_limit = self.parameter("time_limit", 30.0, "Seconds for planning.", (0.0, 1e9))
        self._request = PlanTask.Goal(task=sys.stdin.buffer.read().decode(), time_limit=time_limit)
        self._client: ActionClient | None = None
        self._goal = self._result = None
        self._dispatcher: tuple[str, str] | None = None
        self._scores: list[PlanScore] = []
        self._deadline = self.now() + _DISCOVERY
        self.create_timer(0.05, self._go_on)

    def wind_down(self) -> None:
        if self.exit_status is None:
            self.exit_status = Exit.INTERRUPTED
            if self._goal and self._goal.done():
                self.spin_until(self._goal.result().cancel_goal_async().done, 2)

    def _go_on(self) -> None:
        if self.now() > self._deadline:
            self._end(Exit.NO, "error: the run's planner does not answer")
        elif not self._client:
            # A run whose settings name no namespace has its domain to itself.
            for name, namespace in self.get_node_names_and_namespaces():
                if os.environ.get(NAMESPACE_VARIABLE) not in (None, namespace):
                    continue
                if name == "dispatcher":
                    self._address_dispatcher(namespace)
                elif name == "planner":
                    self._client = ActionClient(self, PlanTask, namespace.rstrip("/") + _ACTION)
                    topic = f"{namespace.rstrip('/')}/plan_score"
                    self.create_subscription(
                        PlanScore, topic, self._scores.append, base_node.LATCHED
                    )
        elif not self._goal:
            if self._client.server_is_ready():
                patience = math.inf if self._dispatcher else self._request.time_limit + _SLACK
                self._deadline = self.now() + patience
                self._goal = self._client.send_goal_async(self._request)
        elif not self._result:
            self._result = self._goal.done() and self._goal.result().get_result_async()
        elif self._result.done():
            conclude = self._conclude_job if self._dispatcher else self._conclude
            conclude(self._result.result().result)
        if self._dispatcher and self._dispatcher not in self.get_node_names_and_namespaces():
            self._end(Exit.NO, "error: the session has ended")

    def _address_dispatcher(self, namespace: str) -> None:
        self._dispatcher, asked = ("dispatcher", namespace), self._request
        self._client = ActionClient(self, RunTask, f"{namespace.rstrip('/')}/run_task")
        self._request = RunTask.Goal(task=asked.task, time_limit=asked.time_limit, replace=True)
        self._request.name = self.parameter("name", "", "What to call the task.")

    def _conclude_job(self, result: RunTask.Result) -> None:
        if result.outcome == JobState.REFUSED:
            status = Exit.NO_ANSWER if result.plan.status == "unknown" else Exit.NO
            self._end(Exit.BAD_INPUT if result.bad_input else status, f"error: {result.reason}")
            return
        verdict = ": ".join(filter(None, (f"Task {result.outcome}", result.reason)))
        where = result.folder and f"  written to {result.folder}; open {result.folder}/report.html"
        status = Exit.DONE if result.outcome == JobState.COMPLETED else Exit.NO
        self._end(status, "\n".join(filter(None, (result.summary, verdict, where))))

    def _conclude(self, result: PlanTask.Result) -> None:
        if not result.plan.status:
            bad = result.error_code == result.BAD_INPUT
            self._end(Exit.BAD_INPUT if bad else Exit.NO, f"error: {result.message}")
            return
        plan = conversions.read_plan(result.plan)
        for score in self._scores[-1:]:
            plan = conversions.with_score(plan, score)
        verdict = "has taken" if plan.exists else "has not taken"
        self._end(Exit.of(plan), f"{describe_plan(plan)}\nThe run {verdict} the new task.")

    def _end(self, status: Exit, text: str) -> None:
        if self.exit_status is None:
            print(text, file=sys.stderr if text.startswith("error") else sys.stdout)
            self.exit_status = status


if __name__ == "__main__":
    base_node.run(SendNode)
