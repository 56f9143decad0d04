"""Runs whose robots are dropped anywhere on the board."""

import math
import random
from itertools import combinations

import numpy as np

from microrobot_core.rig import MM


def places(task, seed):
    """In metres, for each robot: further apart than the separation, and a pitch from the edge."""
    rng, sides = random.Random(seed), (task.board.columns, task.board.rows)
    while True:
        points = [[rng.uniform(1, side - 1) for side in sides] for _ in task.robots]
        if all(math.dist(*pair) > task.separation for pair in combinations(points, 2)):
            return dict(zip(task.robots, np.array(points) * task.rig.coil.pitch, strict=True))


def follows_its_plan(result):
    """By the truth, whether some disc was on each waypoint of each state, in the plan's order."""
    rig, plan, step = result.task.rig, result.plan, 0
    points = np.column_stack((result.truth["x_mm"], result.truth["y_mm"])) * MM
    for discs in points.reshape(-1, len(plan.robots), 2):
        wanted = np.array([rig.metres(waypoint) for waypoint in plan.state(step)])
        step += np.linalg.norm(discs - wanted[:, None], axis=2).min(axis=1).max() < 0.7 * MM
    return step >= plan.steps()
