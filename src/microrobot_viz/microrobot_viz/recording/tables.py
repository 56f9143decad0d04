"""A run's tables, written as it goes, and the figures for its summary."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

from microrobot_core.csv_text import as_text
from microrobot_core.errors import InputError
from microrobot_core.files import write_whole
from microrobot_core.geometry import Point
from microrobot_core.plan import Plan
from microrobot_core.rig import MM, Rig
from microrobot_core.values.events import WARNINGS, EventKind, RunEvent
from microrobot_core.values.jobs import Job
from microrobot_core.values.recovery import Command, Goal, Order
from microrobot_core.values.state import ExecutionStatus, Floats, Poses
from microrobot_viz.recording.columns import COLUMNS, current_columns
from microrobot_viz.recording.table_file import TableFile

_MAX_WARNINGS = 50


@dataclass
class Measurements:
    """The closest approach is by the truth where there is one, else by the camera.

    `warnings` are those that the run itself has given.
    """

    laps: int = 0
    steps: int = 0
    replans: int = 0
    duration_s: float = 0.0
    closest_approach_mm: float | None = None
    peak_total_current_a: float = 0.0
    warnings: list[str] = field(default_factory=list)


def _millimetres(position: Point) -> list[str]:
    return [f"{value / MM:.4f}" for value in position]


class Recorder:
    """Times are written as seconds after `origin`, and earlier poses and currents are left out.

    Earlier goals, orders and events are put at 0: a recording that begins late still gets them.
    Each row of a `live` run reaches the disk at once, so a killed run keeps its tables. When the
    disk is full the tables end after a whole row, `fault` says why, and the measurements go on.
    In currents.csv, a row of nan begins a time in which the currents are unknown. Given the `rig`,
    a silence that outlasts its watchdog is such a time too.
    """

    def __init__(
        self, folder: Path, origin: float = 0.0, live: bool = True, rig: Rig | None = None
    ) -> None:
        self._folder, self._origin, self._live = folder, origin, live
        self._files: dict[str, TableFile] = {}
        self.fault = ""
        self._rig = rig
        self._currents: tuple[float, Floats] | None = None  # the last, while they are known
        self._closest: dict[str, float] = {}
        self._goals: set[Goal] = set()
        self._replan: Plan | None = None
        self._scored: Callable[[Plan], Plan] = lambda plan: plan
        self.measurements = Measurements()
        self.has_jobs = False
        self._table("poses.csv")

    def add_poses(self, poses: Poses) -> None:
        self._add_robots("poses.csv", poses, with_seen=True)
        self._add_parts("parts.csv", poses)

    def add_truth(self, poses: Poses) -> None:
        self._table("truth.csv")
        self._add_robots("truth.csv", poses, with_seen=False)
        rows = [[as_text(name), *_millimetres(p.position)] for name, p in poses.parts.items()]
        self._write("truth.csv", poses.time, rows)
        self._add_parts("parts_truth.csv", poses)

    def add_currents(self, time: float, currents: Floats) -> None:
        self._table("currents.csv", current_columns(currents.size))
        if self._rig and self._currents and self._currents[1].any():  # else they are off still
            last = self._currents[0]
            if time - last > self._rig.controller.watchdog:  # the driver has been silent
                self._lose_currents(last + 1 / self._rig.control.rate)
        self._currents = time, currents
        self._write("currents.csv", time, [[f"{amps:g}" for amps in currents.ravel()]])
        peak = max(self.measurements.peak_total_current_a, float(abs(currents).sum()))
        self.measurements.peak_total_current_a = round(peak, 3)

    def add_status(self, status: ExecutionStatus) -> None:
        self.measurements.steps, self.measurements.laps = status.steps, status.laps

    def add_goals(self, time: float, goals: Sequence[Goal]) -> None:
        """Only those that have changed get a row."""
        self._table("goals.csv")
        changed = [goal for goal in goals if goal not in self._goals]
        self._goals = set(goals)
        rows = [[as_text(goal.text), goal.standing.value, str(goal.times)] for goal in changed]
        self._write("goals.csv", max(time, self._origin), rows)

    def add_order(self, time: float, order: Order) -> None:
        """New plans, and their tasks if those are new too, are numbered from 2."""
        if order.command == Command.COMPLETE:  # which the last event says
            return
        time = max(time, self._origin)
        self._table("orders.csv")
        self._write("orders.csv", time, [[order.command.value, as_text(order.reason)]])
        if order.plan:
            self.measurements.replans += 1
            number = self.measurements.replans + 1
            self._replan = order.plan
            self.add_score(self._scored)
            if order.task:
                self.save(f"task_{number}.yaml", order.task)

    def add_score(self, scored: Callable[[Plan], Plan]) -> None:
        """On the graph, a plan's objective and bound come apart from it, before it or after."""
        self._scored = scored
        if self._replan:
            self._replan = scored(self._replan)
            self.save(f"plan_{self.measurements.replans + 1}.json", self._replan.to_json())

    def add_event(self, event: RunEvent) -> None:
        time = max(event.time, self._origin)
        self._table("events.csv")
        self._write("events.csv", time, [[as_text(event.event), as_text(event.detail)]])
        if event.event == EventKind.CONTROLLER_LOST and self._currents and time > self._currents[0]:
            self._lose_currents(time)
        known = self.measurements.warnings
        if event.event in WARNINGS and event.detail not in known and len(known) < _MAX_WARNINGS:
            known.append(event.detail)

    def add_job(self, time: float, job: Job) -> None:
        """A session has its jobs as events, and the sums of their steps and laps."""
        self.has_jobs = True
        self.add_event(job.event(time))
        self.measurements.steps += job.steps
        self.measurements.laps += job.laps_done * bool(job.folder)

    def note_loss(self, cause: str) -> None:
        """For the summary: some of the record cannot be written."""
        self.measurements.warnings.append(f"the recording stopped early: {cause}")

    def close(self) -> None:
        for name, file in self._files.items():
            with self._writing(name):
                file.close()

    def save(self, name: str, text: str) -> None:
        """A whole file of the run's, such as a plan."""
        with self._writing(name):
            write_whole(self._folder / name, text)

    @contextlib.contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except FileExistsError:
            raise
        except (OSError, InputError) as error:
            if not self.fault:
                cause = getattr(error, "strerror", None)
                self.fault = f"cannot write {self._folder / name}: {cause}" if cause else str(error)
                self.note_loss(self.fault)

    def _lose_currents(self, time: float) -> None:
        if self._currents:
            self._write("currents.csv", time, [["nan"] * self._currents[1].size])
        self._currents = None

    def _add_robots(self, table: str, poses: Poses, with_seen: bool) -> None:
        rows = [
            [as_text(name), *_millimetres(pose.position)] + [f"{pose.seen:d}"] * with_seen
            for name, pose in poses.robots.items()
        ]
        self._write(table, poses.time, rows)
        seen = [pose.position for pose in poses.robots.values() if pose.seen]
        if distances := [math.dist(a, b) / MM for a, b in combinations(seen, 2)]:
            self._closest[table] = min(*distances, self._closest.get(table, math.inf))
            closest = self._closest.get("truth.csv", self._closest[table])
            self.measurements.closest_approach_mm = round(closest, 3)

    def _add_parts(self, table: str, poses: Poses) -> None:
        if poses.parts:
            self._table(table)
            rows = [
                [
                    as_text(name),
                    *_millimetres(p.position),
                    f"{math.degrees(p.angle):.2f}",
                    f"{p.seen:d}",
                ]
                for name, p in poses.parts.items()
            ]
            self._write(table, poses.time, rows)

    def _table(self, name: str, columns: Sequence[str] = ()) -> None:
        if name not in self._files and not self.fault:
            with self._writing(name):
                path = self._folder / name
                self._files[name] = TableFile(path, columns or COLUMNS[name], self._live)
                self._files[name].flush()

    def _write(self, table: str, time: float, rows: list[list[str]]) -> None:
        if (elapsed := time - self._origin) < 0:
            return
        self.measurements.duration_s = max(self.measurements.duration_s, round(elapsed, 3))
        if rows and not self.fault:
            with self._writing(table):
                self._files[table].add(elapsed, rows)
