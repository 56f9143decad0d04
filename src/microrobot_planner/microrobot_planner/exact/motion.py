"""A team's motion as the searches hand it in, and the best that they have come up with."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from microrobot_core.plan import Objective
from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels.jit import Ints, Ints2
from microrobot_planner.exact.kernels.schedule import Schedule

Effort = Iterator[int]
"""A search that pauses now and then to tell how much work it has done since the last time.

Work is counted, not timed, so that a search is repeatable. A unit is about a microsecond.
"""

FIRST = 1 << 32
"""A score is one number for an objective's two figures: FIRST times the first, plus the second.

That of `cost` is just the cost.
"""


@dataclass(frozen=True, eq=False)
class Motion:
    """Every robot's waypoint, by step. The last state is the return to that of `lap_begins`.

    `move_costs` are the board's, by the waypoint where a move ends.
    """

    states: Ints2
    lap_begins: int
    move_costs: Ints

    @classmethod
    def from_states(cls, states: Ints2, lap_begins: int, grid: Grid) -> Self:
        """With the shortest prefix for that endless run. A lap with no move has one step."""
        if (states[lap_begins:] == states[lap_begins]).all():
            states = states[[*range(lap_begins + 1), lap_begins]]
        while lap_begins and (states[lap_begins - 1] == states[-2]).all():
            states, lap_begins = states[:-1], lap_begins - 1
        return cls(states, lap_begins, grid.lattice.costs)

    @classmethod
    def from_schedule(cls, schedule: Schedule, grid: Grid) -> Self:
        return cls.from_states(schedule.paths.T, schedule.lap_begins, grid)

    @property
    def schedule(self) -> Schedule:
        return Schedule(np.ascontiguousarray(self.states.T, np.int32), self.lap_begins)

    @property
    def steps(self) -> int:
        return len(self.states) - 1

    @property
    def rests(self) -> bool:
        return self.steps == self.lap_begins + 1

    @cached_property
    def moves(self) -> int:
        return int(np.count_nonzero(self.states[1:] != self.states[:-1]))

    @cached_property
    def cost(self) -> int:
        """Of all its moves. Penalties are not a motion's concern."""
        return self._cost_from(0)

    @cached_property
    def lap_cost(self) -> int:
        return self._cost_from(self.lap_begins)

    def _cost_from(self, step: int) -> int:
        before, after = self.states[step:-1], self.states[step + 1 :]
        return int(self.move_costs[after[after != before]].sum())

    def score(self, objective: Objective) -> int:
        if objective == "time":
            return FIRST * self.steps + self.cost
        return self.cost + (FIRST - 1) * self.lap_cost if objective == "lap" else self.cost

    def rank(self, objective: Objective) -> tuple[bool, int, int]:
        """Less is better. A motion that ends at rest beats any that does not."""
        return not self.rests, self.score(objective), self.steps


@dataclass
class Incumbent:
    """No motion has a score under `bound`, which is infinite once there is proven to be none.

    Nor do the moves of any cost less than `least_cost`.
    """

    objective: Objective = "cost"
    best: Motion | None = None
    bound: float = 0
    least_cost: int = 0

    @property
    def ceiling(self) -> float:
        return self.best.score(self.objective) if self.best else math.inf

    @property
    def is_settled(self) -> bool:
        return self.bound >= self.ceiling

    def offer(self, motion: Motion) -> None:
        if not self.best or motion.rank(self.objective)[1:] < self.best.rank(self.objective)[1:]:
            self.best = motion

    def prove(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self.ceiling)
        if self.objective == "cost" and self.bound < math.inf:
            self.least_cost = int(self.bound)

    def prove_floors(self, cost: int = 0, first: int = 0) -> None:
        """Floors on the cost, and on the first figure of `time` or `lap`, that hold each alone."""
        self.least_cost = cost = max(self.least_cost, cost)
        if self.objective == "cost":
            self.prove(cost)
        elif self.bound < math.inf:
            first = max(first, int(self.bound) // FIRST)
            self.prove(FIRST * first + max(cost - first * (self.objective == "lap"), 0))
