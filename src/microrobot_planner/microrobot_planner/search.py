"""A* over a team's states, in slices, so that several searches can take turns."""

import heapq
import math
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

from microrobot_core.plan import TeamState
from microrobot_planner.team_space import State, TeamSpace

_BATCH = 32  # successors made at a time: n robots have up to 5^n


class Path(NamedTuple):
    prefix: tuple[TeamState, ...]
    suffix: tuple[TeamState, ...]
    moves: int


class _Node(NamedTuple):
    state: State
    moves: int
    moves_left: int
    steps: int
    parent: "_Node | None"


_Entry = tuple[float, int, int, int, _Node, int, Iterator[State] | None]


class Search:
    """With weight 1, the first path found is a shortest one. A higher weight finds one sooner.

    A state is expanded in layers: first the steps that cost the bound nothing, and dearer ones only
    when the search has risen to their cost.
    """

    def __init__(self, space: TeamSpace, weight: float = 1) -> None:
        self._space, self._weight = space, weight
        self._open: list[_Entry] = []
        self._fewest: dict[State, int] = {}
        self._order = count()
        if space.is_alive(space.start):
            self._reach(space.start, 0, None)

    @property
    def bound(self) -> float:
        """With weight 1: no path that is not yet found has fewer moves. Infinite when done."""
        return self._open[0][0] if self._open else math.inf

    def advance(self, expansions: int, ceiling: float) -> Path | None:
        """Search on for a path of fewer moves than the ceiling."""
        for _ in range(expansions):
            if not self._open:
                break
            *_, node, excess, successors = heapq.heappop(self._open)
            superseded = node.moves > self._fewest[node.state]
            if superseded or node.moves + node.moves_left + excess >= ceiling:
                continue
            if successors is None and excess == 0:
                if node.moves_left == 0 and self._space.is_goal(node.state):
                    return self._path(node)
                if entry := self._space.lap_entry(node.state):
                    self._reach(entry, node.moves, node)
            self._expand(node, excess, successors or self._space.steps(node.state, excess))
        return None

    def _expand(self, node: _Node, excess: int, successors: Iterator[State]) -> None:
        total = node.moves + node.moves_left + excess
        batch = list(islice(successors, _BATCH))
        for state in batch:
            self._reach(state, total - sum(robot.moves_left for robot in state[0]), node)
        if len(batch) == _BATCH:
            self._push(node, excess, successors)
        elif dearer := self._space.excesses(node.state)[0] >> excess + 1:
            self._push(node, excess + (dearer & -dearer).bit_length(), None)

    def _reach(self, state: State, moves: int, parent: _Node | None) -> None:
        known = self._fewest.get(state)
        # A weighted search proves nothing, so it need not go back over a state.
        if known is None or (moves < known and self._weight == 1):
            self._fewest[state] = moves
            left = sum(robot.moves_left for robot in state[0])
            self._push(
                _Node(state, moves, left, parent.steps + 1 if parent else 0, parent), 0, None
            )

    def _push(self, node: _Node, excess: int, successors: Iterator[State] | None) -> None:
        priority = node.moves + excess + self._weight * node.moves_left
        entry = (priority, node.moves_left, node.steps, next(self._order), node, excess, successors)
        heapq.heappush(self._open, entry)

    def _path(self, goal: _Node) -> Path:
        prefix: list[TeamState] = []
        lap: list[TeamState] = []
        node: _Node | None = goal
        while node:
            robots = node.state[0]
            part = prefix if robots[0].lap_start is None else lap
            part.insert(0, tuple(robot.waypoint for robot in robots))
            node = node.parent
        # The prefix ends where the lap begins, and so does the lap.
        return Path(tuple(prefix[:-1]), tuple(lap[:-1] or prefix[-1:]), goal.moves)
