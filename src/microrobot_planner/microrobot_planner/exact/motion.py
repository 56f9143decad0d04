"""A team's motion as the searches hand it in, and the best that they have come up with."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from microrobot_planner.exact.kernels.jit import Ints, Ints2
from microrobot_planner.exact.kernels.schedule import ROBOT, STEP, TARGET

Effort = Iterator[int]
"""A search that pauses now and then to tell how much work it has done since the last time.

Work is counted, not timed, so that a search is repeatable. A unit is about a microsecond.
"""


@dataclass(frozen=True)
class Motion:
    """`moves` has a row of step, robot, source and target for each move, in step order.

    The first step is 1. The lap runs from the state after `lap_begins` steps to that after `steps`.
    If those are equal, the team rests.
    """

    moves: Ints2
    lap_begins: int
    steps: int

    @classmethod
    def from_states(cls, states: Ints2, lap_begins: int) -> Self:
        steps, robots = np.nonzero(states[1:] != states[:-1])
        ends = states[steps, robots], states[steps + 1, robots]
        moves = np.column_stack((steps + 1, robots, *ends)).astype(np.int32)
        return cls(moves, lap_begins, len(states) - 1)

    def states(self, starts: Ints) -> Ints2:
        """Every robot's waypoint at the start and after each step."""
        latest = np.tile(np.arange(len(starts)), (self.steps + 1, 1))
        latest[self.moves[:, STEP], self.moves[:, ROBOT]] = len(starts) + np.arange(len(self.moves))
        return np.concatenate((starts, self.moves[:, TARGET]))[np.maximum.accumulate(latest)]


@dataclass
class Incumbent:
    """No motion has fewer moves than `bound`. It is infinite once there is proven to be none."""

    best: Motion | None = None
    bound: float = 0

    @property
    def ceiling(self) -> float:
        return len(self.best.moves) if self.best else math.inf

    @property
    def is_settled(self) -> bool:
        return self.bound >= self.ceiling

    def offer(self, motion: Motion) -> None:
        if len(motion.moves) < self.ceiling:
            self.best = motion

    def prove(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self.ceiling)
