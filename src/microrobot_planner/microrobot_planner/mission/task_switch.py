"""A mission that hears reports on one thread, and is handed new tasks on another."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_core.values.recovery import Command, Event, Order, Report
from microrobot_planner.mission.mission import Mission

_HALT = Order(Command.HALT, "a new task has come")


class _Request(NamedTuple):
    task: Task
    time_limit: float
    answer: Future[Plan]


class TaskSwitch:
    """`send` takes orders to the driver."""

    def __init__(self, mission: Mission, send: Callable[[Order], None]) -> None:
        self.mission, self._send = mission, send
        self._lock = threading.Lock()
        self._request: _Request | None = None

    def submit(self, task: Task, time_limit: float) -> Future[Plan]:
        """Halt the team, and plan the task from there. It can be cancelled until the team halts."""
        request = _Request(self.mission.check_new_task(task), time_limit, Future())
        with self._lock:
            self._request = request
            self._send(_HALT)
        return request.answer

    def hear(self, report: Report) -> None:
        request = self._take_request() if report.event in (Event.HALTED, Event.FINISHED) else None
        if request:
            plan, order = self.mission.take_new_task(request.task, report, request.time_limit)
            self._answer(order)
            request.answer.set_result(plan)
        elif other_order := self.mission.hear(report):
            self._answer(other_order)

    def _take_request(self) -> _Request | None:
        with self._lock:
            request, self._request = self._request, None
        return request if request and request.answer.set_running_or_notify_cancel() else None

    def _answer(self, order: Order) -> None:
        with self._lock:
            self._send(order)
            if self._request:  # its halt came while the team was halted, and this has ended that
                self._send(_HALT)
