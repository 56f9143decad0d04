"""A run's tables, written as it goes, and the figures for its summary."""

import contextlib
import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any, TextIO

from microrobot_core.csv_text import as_text
from microrobot_core.errors import InputError
from microrobot_core.files import write_whole
from microrobot_core.geometry import Point
from microrobot_core.rig import MM
from microrobot_core.values.recovery import Goal, Order
from microrobot_core.values.state import ExecutionStatus, Floats, Poses
from microrobot_viz.recording.columns import COLUMNS, current_columns


@dataclass
class Measurements:
    """The closest approach is by the truth where there is one, else by the camera."""

    laps: int = 0
    steps: int = 0
    replans: int = 0
    duration_s: float = 0.0
    closest_approach_mm: float | None = None
    peak_total_current_a: float = 0.0


def _millimetres(position: Point) -> list[str]:
    return [f"{value / MM:.4f}" for value in position]


class Recorder:
    """Times are written as seconds after `origin`, and anything earlier is left out.

    Each row of a `live` run reaches the disk at once, so a killed run keeps its tables. When the
    disk is full the tables end, `fault` says why, and the measurements go on.
    """

    def __init__(self, folder: Path, origin: float = 0.0, live: bool = True) -> None:
        self._folder, self._origin, self._buffering = folder, origin, 1 if live else -1
        self._files: dict[str, TextIO] = {}
        self.fault = ""
        self._writers: dict[str, Any] = {}
        self._closest: dict[str, float] = {}
        self._goals: set[Goal] = set()
        self.measurements = Measurements()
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
        self._write("goals.csv", time, rows)

    def add_order(self, time: float, order: Order) -> None:
        """New plans, and their tasks if those are new too, are numbered from 2."""
        self._table("orders.csv")
        self._write("orders.csv", time, [[order.command.value, as_text(order.reason)]])
        if order.plan:
            self.measurements.replans += 1
            number = self.measurements.replans + 1
            self._save(f"plan_{number}.json", order.plan.to_json())
            if order.task:
                self._save(f"task_{number}.yaml", order.task)

    def close(self) -> None:
        for name, file in self._files.items():
            with self._writing(name):
                file.close()

    def _save(self, name: str, text: str) -> None:
        with self._writing(name):
            write_whole(self._folder / name, text)

    @contextlib.contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except FileExistsError:
            raise
        except OSError as error:
            self.fault = self.fault or f"cannot write {self._folder / name}: {error.strerror}"
        except InputError as error:
            self.fault = self.fault or str(error)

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
        if name in self._writers or self.fault:
            return
        with self._writing(name):
            path = self._folder / name
            self._files[name] = file = path.open("x", self._buffering, "utf-8", newline="")
            self._writers[name] = csv.writer(file, lineterminator="\n")
            self._writers[name].writerow(["time_s", *(columns or COLUMNS[name])])

    def _write(self, table: str, time: float, rows: list[list[str]]) -> None:
        if (elapsed := time - self._origin) < 0:
            return
        self.measurements.duration_s = max(self.measurements.duration_s, round(elapsed, 3))
        if rows and not self.fault:
            stamp = f"{elapsed:.4f}"
            with self._writing(table):
                self._writers[table].writerows([stamp, *row] for row in rows)
