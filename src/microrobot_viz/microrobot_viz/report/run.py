"""All that a run folder holds, in seconds, millimetres and amps."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microrobot_core.csv_text import as_text
from microrobot_core.errors import InputError
from microrobot_core.files import read_text
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_core.rig import Rig, load_rig
from microrobot_core.task import Task
from microrobot_core.values.events import WARNINGS, RunEvent
from microrobot_core.values.recovery import Command, Goal, Standing
from microrobot_core.values.state import Floats
from microrobot_viz.drawing import timeline
from microrobot_viz.drawing.frame import Stage, parts_of
from microrobot_viz.recording.columns import COLUMNS, current_columns
from microrobot_viz.report.tables import Tables

Tracks = Mapping[str, Floats]
"""For each name, rows of time, x, y, angle in degrees, and 1 if seen."""


class Currents(NamedTuple):
    """`shares` (times, coils) are of the coils' limit, in 127ths, and 0 only for no current.

    From a row whose `total` and `strongest` are NaN, the currents are unknown. Its shares are 0.
    """

    times: Floats
    total: Floats
    strongest: Floats
    shares: NDArray[np.int8]

    @property
    def peak(self) -> tuple[float, float] | None:
        """The time and the size of the largest total, if any is known."""
        if np.isnan(self.total).all():
            return None
        row = np.nanargmax(self.total)
        return float(self.times[row]), float(self.total[row])


class Event(NamedTuple):
    """A row of orders.csv."""

    time: float
    order: str
    reason: str


@dataclass(frozen=True)
class Run:
    """`robots` and `parts` are by the camera. `summary` is empty if the run was killed.

    `events` are the planner's orders, and `timeline` is all that interrupted the run, and its end.
    """

    summary: Mapping[str, object]
    stages: list[Stage]
    robots: Tracks
    parts: Tracks
    truth: Tracks
    currents: Currents
    goals: list[tuple[float, Goal]]
    events: list[Event]
    duration: float
    notes: list[str]
    timeline: list[RunEvent] = field(default_factory=list)

    @property
    def task(self) -> Task:
        return self.stages[0].task

    @property
    def warnings(self) -> list[str]:
        """The summary's, and the events' too, since a killed run has no summary."""
        listed = self.summary.get("warnings")
        later = (event.detail for event in self.timeline if event.event in WARNINGS)
        return [*dict.fromkeys([*map(str, listed if isinstance(listed, list) else ()), *later])]


def read_run(folder: Path) -> Run:
    if not folder.is_dir():
        raise InputError(f"there is no run folder {folder}")
    for name in ("task.yaml", "rig.yaml"):
        if not (folder / name).exists():
            raise InputError(f"{folder} is not a run folder: it has no {name}")
    tables = Tables(folder)
    events = [Event(time, *row) for time, row in tables.words("orders.csv", COLUMNS["orders.csv"])]
    stages = _stages(folder, load_rig(folder / "rig.yaml"), events, tables.notes)
    task, part_names = stages[0].task, parts_of(stages)

    def tracks(table: str, names: Iterable[str]) -> Tracks:
        found = tables.by_name(table, COLUMNS[table])
        # Earlier versions put a ' only in front, and before fewer names.
        written = {
            name: next((s for s in (as_text(name), name, f"'{name}") if s in found), None)
            for name in (*task.robots, *part_names)
        }
        if strangers := set(found) - set(written.values()):
            listed = ", ".join(sorted(strangers)[:5])
            tables.notes.append(f"{table} has names that the task lacks, left out: {listed}.")
        return {name: _filled(found[cell]) for name in names if (cell := written[name])}

    robots = tracks("poses.csv", task.robots)
    truth = tracks("truth.csv", task.robots)
    parts = tracks("parts.csv", part_names)
    if not parts and (parts := tracks("parts_truth.csv", part_names)):
        tables.notes.append("The camera reported no part, so parts are drawn by the truth.")
    if truth and not robots:
        tables.notes.append("The camera reported no robot, so robots are drawn by the truth.")
    currents, goals = _currents(tables, task.rig), _goals(tables, folder)
    ends = [rows[-1, 0] for table in (robots, truth, parts) for rows in table.values()]
    happened = _timeline(tables, events)
    ends += [*currents.times[-1:], *(rows[-1][0] for rows in (goals, events, happened) if rows)]
    duration, summary = float(max(ends, default=0.0)), read_summary(folder / "summary.json")
    if summary and not (happened and happened[-1].event in timeline.OUTCOMES):
        happened.append(RunEvent(duration, str(summary["outcome"]), str(summary.get("reason", ""))))
    return Run(
        summary=summary,
        stages=stages,
        robots=robots or truth,
        parts=parts,
        truth=truth,
        currents=_with_silences(currents, task.rig, duration),
        goals=goals,
        events=[event for event in events if event.order != Command.BRIEF],
        duration=duration,
        notes=tables.notes,
        timeline=happened,
    )


def _timeline(tables: Tables, orders: list[Event]) -> list[RunEvent]:
    """A run that was recorded without events has only its orders to tell. The end comes last."""
    rows = [RunEvent(time, *row) for time, row in tables.words("events.csv", COLUMNS["events.csv"])]
    if all(row.event in timeline.OUTCOMES for row in rows):
        rows += [event for order in orders for event in timeline.of_order(*order)]
    return sorted(rows, key=lambda row: row.event in timeline.OUTCOMES)


def _filled(rows: Floats) -> Floats:
    """With the angle and `seen` that a table leaves out."""
    if rows.shape[1] == 3:
        rows = np.insert(rows, 3, 1, axis=1)
    return np.insert(rows, 3, 0, axis=1) if rows.shape[1] == 4 else rows


def _stages(folder: Path, rig: Rig, events: list[Event], notes: list[str]) -> list[Stage]:
    starts = [0.0, *(event.time for event in events if event.order == Command.PLAN)]
    stages: list[Stage] = []
    for number, start in enumerate(starts, 1):
        ending = f"_{number}" if stages else ""
        task_file, plan_file = folder / f"task{ending}.yaml", folder / f"plan{ending}.json"
        if task_file.exists():
            task = parse_task(read_text(task_file, "task file"), rig, name=str(task_file))
        plan = _plan(plan_file, task) if plan_file.exists() else None
        if stages and not plan:
            notes.append(f"{plan_file.name} is missing, so that plan is not drawn.")
        stages.append(Stage(start, task, plan))
    return stages


def _plan(path: Path, task: Task) -> Plan:
    plan = load_plan(path)
    if plan.exists and sorted(plan.robots) != sorted(task.robots):
        raise InputError(f"{path}: its robots are not those of the task")
    for state in (*plan.prefix, *plan.suffix):
        if len(state) != len(plan.robots):
            raise InputError(f"{path}: a state does not have one waypoint for each robot")
        if not 1 <= min(state, default=1) <= max(state, default=1) <= task.board.waypoints[-1]:
            raise InputError(f"{path}: it has a waypoint that is not on the {task.board} board")
    return plan


def _currents(tables: Tables, rig: Rig) -> Currents:
    names = current_columns(rig.board.coils)
    figures, shares = [np.empty((0, 3))], [np.empty((0, len(names)), np.int8)]
    for block in tables.numbers("currents.csv", names):
        sizes = np.abs(block[:, 1:])
        figures.append(np.column_stack([block[:, 0], sizes.sum(axis=1), sizes.max(axis=1)]))
        steps = np.clip(np.round(sizes / rig.coil.max_current * 127), 1, 127)
        shares.append(np.nan_to_num(np.sign(block[:, 1:]) * steps).astype(np.int8))
    rows = np.concatenate(figures)
    order = np.argsort(rows[:, 0], kind="stable")
    times, total, strongest = rows[order].T
    return Currents(times, total, strongest, np.concatenate(shares)[order])


def _with_silences(currents: Currents, rig: Rig, duration: float) -> Currents:
    """Currents that nothing renewed within the watchdog's time are unknown from the next tick."""
    times, total, strongest, shares = currents
    silent = np.diff(times, append=duration) > rig.controller.watchdog
    after = np.flatnonzero(silent & (total > 0)) + 1
    return Currents(
        np.insert(times, after, times[after - 1] + 1 / rig.control.rate),
        np.insert(total, after, np.nan),
        np.insert(strongest, after, np.nan),
        np.insert(shares, after, 0, axis=0),
    )


def _goals(tables: Tables, folder: Path) -> list[tuple[float, Goal]]:
    goals = []
    for time, (text, standing, times) in tables.words("goals.csv", COLUMNS["goals.csv"]):
        try:
            goals.append((time, Goal(text, Standing(standing), int(times))))
        except ValueError:
            raise InputError(
                f"{folder / 'goals.csv'}: expected a standing and a count at {time:g} s, "
                f"but got {standing!r:.40} and {times!r:.40}"
            ) from None
    return goals


def read_summary(path: Path) -> dict[str, object]:
    if not path.exists():
        return {}
    text = read_text(path, "summary")
    try:
        summary = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(summary, dict) or not isinstance(summary.get("outcome"), str):
        raise InputError(f"{path}: it is not a run's summary, since it has no outcome")
    if summary.get("format", 1) != 1:
        raise InputError(f"{path}: this version reads format 1, but got {summary['format']!r:.40}")
    return summary
