"""Finding the few steps of a long plan that may break a rule of motion, with whole arrays."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from microrobot_core.plan import Plan
from microrobot_core.task import Task

_PAIRS_AT_ONCE = 1_000_000


def suspect_steps(task: Task, plan: Plan) -> Iterator[int]:
    """In order. All that are at fault are among them. The robots are in the task's order."""
    states = (*plan.prefix, *plan.suffix, *plan.suffix[:1])
    used = sorted(set().union(*states))
    if used[0] not in task.board.waypoints or used[-1] not in task.board.waypoints:
        yield from range(1, len(states))
        return
    waypoints = np.array(states)
    indices = np.searchsorted(used, waypoints)
    points = (2 * np.array([task.board.position(w) for w in used])).astype(np.int16)[indices]
    moved = waypoints[1:] != waypoints[:-1]
    is_barred = np.array([bool(task.why_unusable(w)) for w in used])[indices[1:]]
    is_barred |= (np.abs(points[1:] - points[:-1]) != 1).any(axis=2)
    if task.given_up or task.obstacle_boxes:
        moves = list(
            zip(waypoints[:-1][moved].tolist(), waypoints[1:][moved].tolist(), strict=True)
        )
        allowed = {move: task.allows(move) for move in set(moves)}
        is_barred[moved] |= np.array([not allowed[move] for move in moves], bool)
    is_suspect = (moved & is_barred).any(axis=1)
    chunk = max(_PAIRS_AT_ONCE // len(plan.robots) ** 2, 1)
    for first in range(0, len(moved), chunk):
        part = slice(first, first + chunk + 1)
        is_suspect[first + _crowded_steps(task, waypoints[part], points[part])] = True
        yield from (first + 1 + np.flatnonzero(is_suspect[first : first + chunk])).tolist()


def _crowded_steps(
    task: Task, waypoints: NDArray[np.int64], points: NDArray[np.int16]
) -> NDArray[np.int64]:
    """Pairs of moves that lie alike keep the same distance, so one of each kind is measured."""
    x, y = np.ascontiguousarray(points[1:].transpose(2, 0, 1))
    reach = int(min(2 * task.separation, 1000)) + 3  # half pitches; two moves change a gap by 2
    is_near = np.abs(x[:, :, None] - x[:, None]) <= reach
    is_near &= np.abs(y[:, :, None] - y[:, None]) <= reach
    steps, a, b = is_near.nonzero()
    steps, a, b = steps[a < b], a[a < b], b[a < b]
    # A segment lies within half its length of its middle, and a move is 1.42 half pitches long.
    middles = points[steps, a] + points[steps + 1, a] - points[steps, b] - points[steps + 1, b]
    movers = (waypoints[1:] != waypoints[:-1]).astype(float)
    slack = 0.71 * (movers[steps, a] + movers[steps, b]) + 0.01
    is_close = np.hypot(*middles.T.astype(float)) / 2 <= 2 * task.separation + slack
    steps, a, b = steps[is_close], a[is_close], b[is_close]
    kinds, origins = np.zeros(len(steps), np.int64), points[steps + 1, a]
    for offsets in points[steps, a], points[steps, b], points[steps + 1, b]:
        for column in (offsets - origins).T:
            kinds = 1024 * kinds + column + 512
    _, samples, kind_of = np.unique(kinds, return_index=True, return_inverse=True)
    ends = (
        waypoints[steps[samples] + later, robots[samples]].tolist()
        for robots in (a, b)
        for later in (0, 1)
    )
    is_apart = np.array(
        [task.apart((p, q), (r, s)) for p, q, r, s in zip(*ends, strict=True)], bool
    )
    return steps[~is_apart[kind_of]]
