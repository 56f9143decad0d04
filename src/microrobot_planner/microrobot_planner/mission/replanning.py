"""Planning while a team stands and waits."""

from collections.abc import Callable
from dataclasses import replace

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.engine_process import EngineProcess, close_kept
from microrobot_planner.planning import plan

_GOOD_ENOUGH = 1.0  # seconds after which any plan will do


class Replanner:
    """Keeps an engine loaded, since loading one takes longer than most searches."""

    def __init__(self, cancelled: Callable[[], object] = lambda: False) -> None:
        self._cancelled = cancelled
        self._is_warm = False

    def warm_up(self) -> None:
        if not self._is_warm:
            with EngineProcess.take():
                self._is_warm = True

    def take_engine(self) -> EngineProcess:
        """It is kept again once a plan has been made with it."""
        return EngineProcess.take()

    def __call__(self, task: Task, time_limit: float) -> Plan:
        best: list[Plan] = []

        def enough() -> bool:
            return bool(best) and best[-1].exists and best[-1].planning_time_s >= _GOOD_ENOUGH

        answer = plan(
            task,
            engine=self.take_engine(),
            time_limit=time_limit,
            on_progress=best.append,
            cancelled=lambda: enough() or self._cancelled(),
        )
        if self._is_warm:  # in case that one had to be killed
            self._is_warm = False
            self.warm_up()
        if answer.status == "feasible" and enough():
            return replace(answer, reason="the team was waiting, so the search was cut short")
        return answer

    def close(self) -> None:
        if self._is_warm:
            close_kept()
