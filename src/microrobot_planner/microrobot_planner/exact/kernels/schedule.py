"""The earliest step for each move, given which moves must keep their order."""

import numpy as np

from microrobot_planner.exact.kernels.basics import Lattice, waypoint_at
from microrobot_planner.exact.kernels.jit import Ints, Ints2, kernel

STEP, ROBOT, SOURCE, TARGET = range(4)


@kernel
def spatial_order(lattice: Lattice, moves: Ints2, robots: int) -> Ints2:
    """Rows (a, b, gap): move b comes at least `gap` steps after move a. Moves are in step order.

    A robot makes its own moves in turn, and arrives only once the others have left the vicinity.
    """
    points, at, _, disc, _, swept = lattice
    order = np.empty((len(moves) * min(robots, len(disc) + 1), 3), np.int32)
    left = np.full(len(points), -1, np.int32)
    own, latest = np.full(robots, -1, np.int32), np.full(robots, -1, np.int32)
    count = gone = 0
    for move in range(len(moves)):
        while gone < len(moves) and moves[gone, STEP] == moves[move, STEP]:
            left[moves[gone, SOURCE]] = gone
            gone += 1
        robot, target = moves[move, ROBOT], moves[move, TARGET]
        for cell in range(len(disc)):
            x, y = points[target, 0] + disc[cell, 0], points[target, 1] + disc[cell, 1]
            near = waypoint_at(at, x, y)
            if near >= 0 and left[near] >= 0:
                other = moves[left[near], ROBOT]
                latest[other] = max(latest[other], left[near])
        latest[robot], own[robot] = own[robot], move
        for other in range(robots):
            if latest[other] >= 0:
                order[count, 0], order[count, 1] = latest[other], move
                order[count, 2] = swept or other == robot
                latest[other] = -1
                count += 1
    return order[:count]


@kernel
def delay(steps: Ints, order: Ints2) -> None:
    """Raise the steps as little as makes every row (a, b, gap) hold. Some schedule must exist."""
    changed = True
    while changed:
        changed = False
        for row in range(len(order)):
            earliest = steps[order[row, 0]] + order[row, 2]
            if steps[order[row, 1]] < earliest:
                steps[order[row, 1]] = earliest
                changed = True
