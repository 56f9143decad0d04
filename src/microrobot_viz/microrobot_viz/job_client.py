"""The live page's way to the dispatcher node."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from rclpy.action import ActionClient
from rclpy.node import Node

from microrobot_core.errors import InputError
from microrobot_core.geometry import Point
from microrobot_core.ros import conversions
from microrobot_msgs.action import GoTo, RunTask
from microrobot_viz.live.buttons import Answer
from microrobot_viz.live.jobs import Reply


class JobClient:
    """For the page's threads. Each call returns once the robots set off, or with a result."""

    def __init__(self, node: Node, cancel: Callable[[], Answer]) -> None:
        self._node, self.cancel = node, cancel
        self._go_to = ActionClient(node, GoTo, "go_to")
        self._run_task = ActionClient(node, RunTask, "run_task")

    def go_to(self, robot: str, place: str, position: Point) -> Reply:
        goal = GoTo.Goal(robot=robot, place=place)
        goal.position.x, goal.position.y = position
        result = self._ask(self._go_to, goal)
        return Reply(result.outcome == "completed", result.reason) if result else Reply(True)

    def send_task(self, text: str, name: str, laps: int | None, start: bool) -> Reply:
        laps = -1 if laps is None else laps
        goal = RunTask.Goal(task=text, name=name, laps=laps, plan_only=not start)
        if not (result := self._ask(self._run_task, goal)):
            return Reply(True)
        if result.outcome not in (result.PLANNED, "completed"):
            return Reply(False, result.reason)
        plan = conversions.read_plan(result.plan)
        return Reply(True, result.summary, tuple(result.warnings), plan)

    def _ask(self, client: ActionClient, goal: Any) -> Any:
        if not client.server_is_ready():
            raise InputError("the dispatcher node cannot be reached")
        answer: Future[Any] = Future()

        def give(result: Any) -> None:
            if not answer.done():
                answer.set_result(result)

        def fetch(sent: Any) -> None:
            outcome = sent.result().get_result_async()
            outcome.add_done_callback(lambda done: give(done.result().result))

        def send() -> None:
            client.send_goal_async(goal, lambda _: give(None)).add_done_callback(fetch)

        self._node.executor.create_task(send)  # an action's client is not safe among threads
        return answer.result()
