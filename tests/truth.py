"""Judging a run folder by the simulated rig's truth. The tests and the benchmarks share this."""

import csv
import json
from itertools import combinations
from pathlib import Path

import numpy as np

from microrobot_core.plan import load_plan
from microrobot_core.rig import MM, load_rig


def summary(folder: Path) -> dict:
    return json.loads((folder / "summary.json").read_text())


def tracks(folder: Path, table: str = "truth.csv") -> dict[str, np.ndarray]:
    """For each robot, rows of time in seconds, x and y in millimetres."""
    rows: dict[str, list] = {}
    with (folder / table).open(newline="") as file:
        for row in csv.DictReader(file):
            values = [float(row[key]) for key in ("time_s", "x_mm", "y_mm")]
            rows.setdefault(row["robot"], []).append(values)
    return {robot: np.array(values) for robot, values in rows.items()}


def currents(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The times of the control ticks, and the amps in each coil at each."""
    table = np.loadtxt(folder / "currents.csv", delimiter=",", skiprows=1, ndmin=2)
    return table[:, 0], table[:, 1:]


def closest_approach_mm(folder: Path) -> float:
    pairs = combinations(tracks(folder).values(), 2)
    return min((np.hypot(*(a - b)[:, 1:].T).min() for a, b in pairs), default=np.inf)


def steps_reached(folder: Path, steps: int, tolerance_mm: float = 0.5) -> int:
    """How many of the plan's first steps ended, in order, with every robot within the tolerance."""
    plan, rig, truth = (
        load_plan(folder / "plan.json"),
        load_rig(folder / "rig.yaml"),
        tracks(folder),
    )
    positions = np.stack([truth[robot][:, 1:] for robot in plan.robots], axis=1)
    for step in range(steps + 1):
        goals = np.array([rig.metres(waypoint) for waypoint in plan.state(step)]) / MM
        there = np.flatnonzero(np.linalg.norm(positions - goals, axis=-1).max(1) <= tolerance_mm)
        if not there.size:
            return step - 1
        positions = positions[there[0] :]
    return steps


def assert_completed(folder: Path, laps: int) -> None:
    """The run did its whole plan within 0.5 mm, 14 mm apart and inside the current limits."""
    told, steps = summary(folder), load_plan(folder / "plan.json").steps(laps)
    assert (told["outcome"], told["laps"], told["steps"]) == ("completed", laps, steps), told
    assert steps_reached(folder, steps) == steps
    assert closest_approach_mm(folder) > 14
    assert all(np.diff(track[:, 0]).max() <= 0.05 for track in tracks(folder).values())
    amps = np.abs(currents(folder)[1])
    assert 0 < amps.max() <= 1
    assert amps.sum(axis=1).max() <= 60
    assert not amps[-1].any()
