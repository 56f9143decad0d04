"""From the text of a task that was sent, to a task and a plan that this bench can run."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from microrobot_bringup.operation.bench_state import BenchState
from microrobot_bringup.run.rig_check import check_rig
from microrobot_core.errors import InputError
from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.explanation.doubts import formula_warnings
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.mission.go_to import among_obstacles, match_robots
from microrobot_planner.planning import check_time_limit, plan
from microrobot_planner.reading import parse_task, with_objective

_MAX_NAME = 80


class SentTask(NamedTuple):
    """The `name` is only for messages. Laps and time limit are by default the session's."""

    text: str
    name: str = ""
    laps: int | None = None
    time_limit: float | None = None

    @property
    def label(self) -> str:
        return "".join(filter(str.isprintable, self.name))[:_MAX_NAME].strip() or "task.yaml"


class Planned(NamedTuple):
    task: Task
    plan: Plan
    warnings: tuple[str, ...]


class TaskIntake:
    """It keeps the last plan, so that a task runs by the plan that was shown for it.

    `objective` overrides every task's. `simulated` is as for `check_rig`.
    """

    def __init__(
        self, session: Task, bench: BenchState, objective: str = "", simulated: bool = False
    ) -> None:
        self._session, self._bench = session, bench
        self._objective, self._simulated = objective, simulated
        self._last: tuple[float, Planned] | None = None

    def read(self, sent: SentTask) -> Task:
        """Raises InputError for a fault in the text, or for a task that is for another bench."""
        task = parse_task(sent.text, self._session.rig, name=sent.label)
        task = with_objective(task, self._objective) if self._objective else task
        parse_task_formulas(task)
        match_robots(task, dict.fromkeys(self._session.robots, (0.0, 0.0)))
        task = among_obstacles(task, self._session)
        lying = self._bench.lying_parts()
        for name, part in task.parts.items():
            if name not in lying or not math.isclose(part.size, lying[name].size):
                raise InputError(
                    f"the camera tracks no part {name} of {task.describe_length(part.size)}. "
                    "Start operate with a task file that has the parts."
                )
        return replace(task, parts={**lying, **task.parts})  # the others are still in the way

    def plan(self, task: Task, time_limit: float, cancelled: Callable[[], object]) -> Planned:
        """Raises InputError if the rig cannot do the task."""
        check_time_limit(time_limit)
        if (last := self._last) and (last[0], last[1].task) == (time_limit, task):
            return last[1]
        warnings = *formula_warnings(task), *check_rig(task, time_limit, self._simulated)
        planned = Planned(task, plan(task, time_limit=time_limit, cancelled=cancelled), warnings)
        if planned.plan.exists and not cancelled():
            self._last = time_limit, planned
        return planned
