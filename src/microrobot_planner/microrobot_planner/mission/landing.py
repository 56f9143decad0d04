"""Choosing the waypoints onto which to bring robots that may be anywhere."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product

from microrobot_core.board import Waypoint
from microrobot_core.geometry import TIE, Point
from microrobot_core.plan import TeamState
from microrobot_core.push_rules import PushRules
from microrobot_core.task import Task
from microrobot_core.values.recovery import LANDING_REACH

_MAX_TRIES = 2000
_MAX_LISTED = 30_000  # which four robots stay under


def within_reach(task: Task, point: Point) -> list[tuple[float, Waypoint]]:
    """The usable waypoints to which a robot here can be brought, nearest first. In pitches."""
    span = range(-math.ceil(2 * LANDING_REACH), math.ceil(2 * LANDING_REACH) + 1)
    x, y = (round(2 * value) for value in point)
    around = (((x + i) / 2, (y + j) / 2) for i in span for j in span)
    usable = sorted(
        (distance, waypoint)
        for at in around
        if (distance := math.dist(point, at)) <= LANDING_REACH
        and (waypoint := task.board.waypoint_at(at))
        and not task.why_unusable(waypoint)
    )
    return _clear_of_parts(task, point, usable) if task.parts else usable


def _clear_of_parts(
    task: Task, point: Point, choices: list[tuple[float, Waypoint]]
) -> list[tuple[float, Waypoint]]:
    """Those that are beyond every part's berth by a free way, or else the least that will do."""
    floor, at = PushRules(task), task.board.position

    def beyond(limit: Callable[[str], float]) -> list[tuple[float, Waypoint]]:
        return [
            choice
            for choice in choices
            if all(math.dist(at(choice[1]), p) > limit(name) for name, p in floor.parts.items())
        ]

    clear = beyond(floor.berth)
    free = [c for c in clear if not any(floor.meets(p, (point, at(c[1]))) for p in floor.parts)]
    return free or clear or beyond(floor.touch) or choices


def landings(
    task: Task, choices: Sequence[Sequence[tuple[float, Waypoint]]]
) -> Iterator[TeamState]:
    """The states, one of each robot's choices, in which the robots are apart. The nearest first."""
    start = (0,) * len(choices)
    queue, known = [(0.0, start)], {start}
    for _ in range(_MAX_TRIES):
        if not queue:
            return
        cost, picks = heapq.heappop(queue)
        state = tuple(own[pick][1] for own, pick in zip(choices, picks, strict=True))
        if not (clash := _clash(task, state)):
            yield state
        for robot in clash or range(len(choices)):
            own, pick = choices[robot], picks[robot]
            other = (*picks[:robot], pick + 1, *picks[robot + 1 :])
            if pick + 1 < len(own) and other not in known:
                known.add(other)
                heapq.heappush(queue, (cost + own[pick + 1][0] - own[pick][0], other))


def every_landing(
    task: Task, choices: Sequence[Sequence[tuple[float, Waypoint]]]
) -> list[TeamState] | None:
    """The same with none left out, or None if there are too many to list."""
    if math.prod(map(len, choices)) > _MAX_LISTED:
        return None
    picks = sorted(product(*choices), key=lambda each: sum(distance for distance, _ in each))
    states = (tuple(waypoint for _, waypoint in each) for each in picks)
    return [state for state in states if not _clash(task, state)]


def _clash(task: Task, state: TeamState) -> tuple[int, int] | None:
    points = [task.board.position(waypoint) for waypoint in state]
    pairs = combinations(range(len(state)), 2)
    limit = task.separation + TIE
    return next(((a, b) for a, b in pairs if math.dist(points[a], points[b]) <= limit), None)
