"""The go-tos and whole tasks that a bench takes, one after another, while it is operated."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_core.values.events import RunEvent
from microrobot_core.values.recovery import Order
from microrobot_core.values.state import Poses

EMERGENCY = "the emergency stop was pressed"
"""It ends a job for good, so that nothing moves on Reset."""


class JobKind(StrEnum):
    GO_TO = "go_to"
    TASK = "task"


class JobState(StrEnum):
    RUNNING = "running"
    COMPLETED = "completed"
    STOPPED = "stopped"
    FAILED = "failed"
    REFUSED = "refused"  # it never began


@dataclass(frozen=True)
class Job:
    """`robots` has the bench's name for each of the task's robots. `folder` is a task's own.

    A running job has the `laps` to drive, and an `order` with its task and plan. An ended one has
    its `steps` and `laps_done`.
    """

    kind: JobKind
    name: str
    state: JobState
    reason: str = ""
    number: int = 0
    robots: Mapping[str, str] = field(default_factory=dict)
    folder: str = ""
    warnings: tuple[str, ...] = ()
    steps: int = 0
    laps_done: int = 0
    laps: int = 1
    order: Order | None = None

    @property
    def is_running(self) -> bool:
        return self.state == JobState.RUNNING

    @property
    def subject(self) -> str:
        return f"{'Task' if self.kind == JobKind.TASK else 'Go-to'} {self.name}"

    @property
    def headline(self) -> str:
        subject = self.subject
        if self.is_running:
            return ", where ".join(filter(None, (f"{subject} begins", casting(self.robots))))
        return ": ".join(filter(None, (f"{subject} {self.state}", self.reason)))

    def event(self, time: float) -> RunEvent:
        """Its kind as it begins, and afterwards one such as job_failed."""
        return RunEvent(time, self.kind if self.is_running else f"job_{self.state}", self.headline)

    def in_task_names(self, poses: Poses) -> Poses:
        seen = poses.robots
        return replace(poses, robots={a: seen[b] for a, b in self.robots.items() if b in seen})

    def in_bench_names(self, plan: Plan) -> Plan:
        pushes = tuple(replace(push, robot=self.robots[push.robot]) for push in plan.pushes)
        return replace(plan, robots=tuple(self.robots[name] for name in plan.robots), pushes=pushes)


def layout_after(session: Task, task: Task) -> Task:
    """What go-tos keep to after a task: the session's rules, with that task's obstacles as well."""
    return replace(
        session,
        places={**session.places, **task.places},
        obstacle_waypoints=session.obstacle_waypoints | task.obstacle_waypoints,
        obstacle_boxes=tuple(dict.fromkeys((*session.obstacle_boxes, *task.obstacle_boxes))),
    )


def casting(robots: Mapping[str, str]) -> str:
    """Which of the bench's robots take other names in a task, in words."""
    return ", ".join(f"{bench} is {own}" for own, bench in robots.items() if own != bench)
