"""Sequences: motions in which one robot moves at a time, a row for each move."""

from collections.abc import Sequence

import numpy as np

from microrobot_planner.exact.kernels.gaps import LOCK, MARK, ROBOT, SOURCE, TARGET, TICK
from microrobot_planner.exact.kernels.jit import Ints, Ints2
from microrobot_planner.exact.kernels.schedule import STEP
from microrobot_planner.exact.motion import Motion


def of_motion(motion: Motion, laps: bool) -> Ints2:
    """Each step's moves in turn, with a tick after them."""
    moves = np.column_stack((motion.moves[:, STEP + 1 :], np.full(len(motion.moves), -1)))
    marks = [0, motion.lap_begins] if laps else [0]
    rows = np.concatenate(
        (moves, [[TICK, 0, 0, -1]] * motion.steps + [[MARK, 0, 0, -1]] * len(marks))
    )
    steps = np.concatenate((motion.moves[:, STEP], np.arange(motion.steps) + 1, marks))
    return rows[np.argsort(steps, kind="stable")].astype(np.int32)


def to_motion(sequence: Ints2, laps: bool) -> Motion:
    """A step for each row that a robot made. Such a row may be a wait."""
    steps = np.cumsum(sequence[:, ROBOT] >= 0)
    moves = np.column_stack((steps, sequence[:, :LOCK]))[sequence[:, SOURCE] != sequence[:, TARGET]]
    lap_begins = steps[sequence[:, ROBOT] == MARK][-1] if laps else steps[-1]
    return Motion(moves.astype(np.int32), int(lap_begins), int(steps[-1]))


def without(sequence: Ints2, robots: Sequence[int], team: int) -> Ints2:
    gone = np.zeros(team - TICK, bool)  # TICK and MARK are negative, so they index the last two
    gone[robots] = True
    rest = sequence[~gone[sequence[:, ROBOT]]]
    rest[gone[rest[:, LOCK]], LOCK] = -1
    return rest


def state_at(sequence: Ints2, instant: int, starts: Ints) -> Ints:
    past = sequence[: instant + 1]
    latest = np.full(len(starts) - TICK, -1)
    np.maximum.at(latest, past[:, ROBOT], np.arange(len(past)))
    return np.where(latest[:TICK] < 0, starts, past[latest[:TICK], TARGET])
