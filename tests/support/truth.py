"""Judging a run folder by the simulated rig's truth. The tests and the benchmarks share this."""

import csv
import json
from dataclasses import replace
from itertools import combinations, groupby
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from microrobot_core.formats.plan_file import load_plan
from microrobot_core.formats.task_file import load_task
from microrobot_core.plan import Plan
from microrobot_core.rig import MM, load_rig
from microrobot_planner.ltl.formula import goal_of, rule_of
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.ltl.semantics import truth as holds


def summary(folder: Path) -> dict:
    return json.loads((folder / "summary.json").read_text())


def events(folder: Path) -> list[tuple[float, str, str]]:
    with (folder / "events.csv").open(newline="") as file:
        return [(float(r["time_s"]), r["event"], r["detail"]) for r in csv.DictReader(file)]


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
    assert not amps[-1].any()
    amps = amps[~np.isnan(amps).all(axis=1)]  # unknown, as in an unplug
    assert 0 < amps.max() <= 1
    assert amps.sum(axis=1).max() <= 60


def last_plan(folder: Path):
    replans = summary(folder)["replans"]
    return load_plan(folder / (f"plan_{replans + 1}.json" if replans else "plan.json"))


def states(folder: Path, robots, tolerance_mm: float = 0.5) -> list[tuple]:
    """The team's waypoints, each time that all robots stay within the tolerance of new ones.

    A stay is 0.1 s or more, so a robot that flies over a waypoint has not been there.
    """
    rig, truth = load_rig(folder / "rig.yaml"), tracks(folder)
    positions = np.stack([truth[robot][:, 1:] for robot in robots], axis=1)
    waypoints = np.array([rig.metres(waypoint) for waypoint in rig.board.waypoints]) / MM
    distances, nearest = KDTree(waypoints).query(positions)
    there = np.where(distances <= tolerance_mm, nearest + 1, 0).tolist()
    stays = (tuple(state) for state, rows in groupby(there) if all(state) and len([*rows]) > 5)
    return [state for state, _ in groupby(stays)]


def broken_rules(folder: Path) -> list[str]:
    """The task's `G p` that were ever false, with each robot on its nearest waypoint."""
    task = load_task(folder / "task.yaml", load_rig(folder / "rig.yaml"))
    word = _word(task, states(folder, task.robots, np.inf))
    rules = (formula for formula in parse_task_formulas(task) if rule_of(formula))
    return [formula.text for formula in rules if not holds(formula, word)[0]]


def unmet(folder: Path) -> list[str]:
    """The task's conjuncts that the truth does not bear out, if the last plan's lap followed it.

    It knows nothing of the monitor. It cannot tell waiting steps, so it does not suit `X`.
    """
    task = load_task(folder / "task.yaml", load_rig(folder / "rig.yaml"))
    seen = _word(task, states(folder, task.robots))
    for_ever = replace(seen, suffix=last_plan(folder).suffix)
    missed = [
        formula.text
        for formula in parse_task_formulas(task)
        if not holds(formula, for_ever)[0]
        or ((goal := goal_of(formula)) and not any(holds(goal, seen)))
    ]
    return list(dict.fromkeys(broken_rules(folder) + missed))


def _word(task, word) -> Plan:
    return Plan(
        status="feasible",
        engine="",
        robots=tuple(task.robots),
        prefix=tuple(word),
        suffix=(word[-1],),
    )
