"""The same moves in fewer steps: each is made as early as the other robots and the task allow."""

import random
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from microrobot_planner.exact.kernels.jit import Ints, Ints2
from microrobot_planner.exact.kernels.schedule import (
    ROBOT,
    SOURCE,
    STEP,
    TARGET,
    delay,
    spatial_order,
)
from microrobot_planner.exact.motion import Motion
from microrobot_planner.exact.problem import Problem
from microrobot_planner.ltl.formula import Formula, atoms, atoms_joined, goal_of, next_depth

_Order = tuple[int, int, int]
"""An event, another, and the least number of steps by which the second follows the first."""


def compact(problem: Problem, motion: Motion, delays: Ints | int = 0) -> Motion:
    """The events to be timed are the moves, then the start, the lap's beginning and the end."""
    moves, count = motion.moves, len(motion.moves)
    start, lap, end = count, count + 1, count + 2
    times = np.append(moves[:, STEP], [0, motion.lap_begins, motion.steps])
    rows = [(lap, end, int(motion.steps > motion.lap_begins))]
    for formula in problem.formulas:
        rows += _formula_order(problem, formula, moves, times.tolist())
    each, in_lap = np.arange(count), moves[:, STEP] > motion.lap_begins
    order = np.concatenate(
        (
            np.column_stack((np.where(in_lap, lap, start), each, np.ones_like(each) + delays)),
            spatial_order(problem.grid.lattice, moves, len(problem.robots)),
            np.column_stack((each, np.where(in_lap, end, lap), np.zeros_like(each))),
            rows,
        )
    )
    order = order[np.argsort(times[order[:, 1]], kind="stable")].astype(np.int32)
    steps = np.zeros(count + 3, np.int32)
    delay(steps, order)
    timed = np.column_stack((steps[:count], moves[:, ROBOT:]))
    timed = timed[np.argsort(steps[:count], kind="stable")]
    return Motion(
        timed, int(steps[lap if motion.steps > motion.lap_begins else end]), int(steps[end])
    )


def spread_out(problem: Problem, motion: Motion, rng: random.Random) -> Motion:
    """The same moves at a leisurely pace. At random, some robots start fast and others slowly."""
    lanes = 2 * motion.moves[:, ROBOT] + (motion.moves[:, STEP] > motion.lap_begins)
    counts = np.bincount(lanes, minlength=2 * len(problem.robots))
    ranks = np.argsort(np.argsort(lanes, kind="stable")) - (counts.cumsum() - counts)[lanes]
    powers = np.array([2 ** rng.uniform(-1, 1) for _ in counts])
    spans = 1.5 * counts.reshape(-1, 2).max(axis=0)  # of the prefix and of the lap
    delays = ((ranks + 0.5) / counts[lanes]) ** powers[lanes] * spans[lanes % 2]
    return compact(problem, motion, delays.astype(np.int32))


def _formula_order(
    problem: Problem, formula: Formula, moves: Ints2, times: list[int]
) -> Iterator[_Order]:
    depth, goal = next_depth(formula), goal_of(formula)
    anyone = atoms_joined(goal, "|")
    if not depth and (len(problem.named[formula]) < 2 or anyone):
        return
    gains, losses = set(), set()
    for atom in atoms(formula):
        own, where = np.flatnonzero(moves[:, ROBOT] == atom.robot), problem.grid.where(atom)
        before, after = where[moves[own, SOURCE]], where[moves[own, TARGET]]
        gains.update(own[after & ~before].tolist())
        losses.update(own[before & ~after].tolist())
    if depth:
        # Keep every letter, and as many of its repeats as X can count.
        marks = range(len(moves), len(times))
        for a, b in pairwise(sorted([*sorted(gains | losses), *marks], key=times.__getitem__)):
            gap = times[b] - times[a]
            yield a, b, min(gap, depth + 1)
            if gap <= depth:
                yield b, a, -gap
        return
    # A normal formula has no negation, so an atom may turn true sooner, or false later.
    latest: dict[int, int] = {}
    events = [(times[m], False, m) for m in gains] + [(times[m], True, m) for m in losses]
    earlier: dict[int, int] = {}
    for time, is_loss, move in sorted(events):
        if is_loss:
            for gain in (*latest.values(), *earlier.values()):
                yield gain, move, int(times[gain] < time)
        else:
            robot = int(moves[move, ROBOT])
            if robot in latest:
                earlier[robot] = latest[robot]
            latest[robot] = move
