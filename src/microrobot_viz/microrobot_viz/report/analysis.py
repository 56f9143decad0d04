"""What the tables show: how near the robots came, and when each goal was met."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from microrobot_core.task import Task
from microrobot_core.values.recovery import Standing, soft_goal_text
from microrobot_core.values.state import Floats
from microrobot_viz.report.run import Run

_MAX_PAIRS = 6
_MAX_SECONDS_OF_PAIRS = 180


class Approach(NamedTuple):
    time: float
    distance: float
    robots: tuple[str, str]


class Distances(NamedTuple):
    """NaN where a robot is not seen. `pairs` is empty where so many lines could not be read."""

    times: Floats
    nearest: Floats
    pairs: dict[tuple[str, str], Floats]
    closest: Approach


def distances(run: Run) -> Distances | None:
    """By the truth where there is one, as in the summary. None unless two robots were seen."""
    tracks = run.truth or run.robots
    if len(tracks) < 2:
        return None
    times = np.empty(0)
    for rows in tracks.values():
        if not np.array_equal(times, rows[:, 0]):
            times = np.union1d(times, rows[:, 0])
    places = {}
    for name, rows in tracks.items():
        seen = rows[rows[:, 4] != 0]
        places[name] = np.full(len(times), np.nan, complex)
        places[name][np.searchsorted(times, seen[:, 0])] = seen[:, 1] + 1j * seen[:, 2]
    nearest, pairs = np.full(len(times), np.nan), {}
    teams = list(combinations(tracks, 2))
    short = run.duration <= _MAX_SECONDS_OF_PAIRS
    readable = len(teams) <= (_MAX_PAIRS if short else 1)
    for first, second in teams:
        apart = np.abs(places[first] - places[second])
        np.fmin(nearest, apart, out=nearest)
        if readable:
            pairs[first, second] = apart
    if np.isnan(nearest).all():
        return None
    at = int(np.nanargmin(nearest))
    gaps = [abs(places[first][at] - places[second][at]) for first, second in teams]
    closest = Approach(float(times[at]), float(nearest[at]), teams[int(np.nanargmin(gaps))])
    return Distances(times, nearest, pairs, closest)


@dataclass
class History:
    """One goal's standings, each from its time on, and the times at which it was met.

    None stands for a time in which the goal was no part of the task.
    """

    text: str
    changes: list[tuple[float, str | None]] = field(default_factory=list)
    met: list[float] = field(default_factory=list)

    @property
    def standing(self) -> str:
        return self.changes[-1][1] or "replaced"


def goal_histories(run: Run) -> list[History]:
    histories: dict[str, History] = {}
    counts: dict[str, int] = {}
    for time, goal in run.goals:
        history = histories.setdefault(goal.text, History(goal.text))
        # What holds from the start is met, though the monitor has not counted it.
        at_once = not history.changes and goal.standing == Standing.MET
        if at_once or goal.times > counts.get(goal.text, 0):
            history.met.append(time)
        counts[goal.text] = goal.times
        history.changes.append((time, goal.shown_standing))
    for before, stage in zip(run.stages, run.stages[1:], strict=False):
        if stage.task is not before.task:
            old, new = _goal_texts(before.task), _goal_texts(stage.task)
            for history in histories.values():
                if history.text in old and history.text not in new:
                    history.changes.append((stage.start, None))
                    history.changes.sort(key=lambda change: change[0])
    return list(histories.values())


def _goal_texts(task: Task) -> str:
    return "\n".join([*(r.text for r in task.requirements), *map(soft_goal_text, task.soft)])
