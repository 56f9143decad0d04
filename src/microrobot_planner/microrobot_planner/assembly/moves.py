"""The moves that are open to one robot on a floor."""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache
from itertools import starmap

from microrobot_core.board import Waypoint
from microrobot_core.geometry import Point
from microrobot_core.push_rules import MOVE, PushRules
from microrobot_core.task import Move, Task

Neighbours = Callable[[Waypoint], Iterable[Waypoint]]


class Roads:
    """A task's board without its parts. It is explored only as far as it is asked about."""

    def __init__(self, task: Task) -> None:
        self.task, self.position = task, cache(task.board.position)
        self.usable = cache(lambda waypoint: not task.why_unusable(waypoint))
        self.onward = cache(self._onward)
        self._barred = cache(self._moves_into)

    def around(self, point: Point, distance: float) -> Iterator[Waypoint]:
        """The usable waypoints in the square that reaches this far from a point."""
        spans = (range(math.ceil(2 * (v - distance)), int(2 * (v + distance)) + 1) for v in point)
        xs, ys = spans
        points = ((x / 2, y / 2) for x in xs for y in ys if (x + y) % 2 == 0)
        return filter(self.usable, filter(None, map(self.task.board.waypoint_at, points)))

    def moves_into(self, parts: Mapping[str, Point]) -> frozenset[Move]:
        """The moves that meet parts which lie at these points."""
        return frozenset[Move]().union(*starmap(self._barred, parts.items()))

    def _onward(self, here: Waypoint) -> list[Waypoint]:
        return [w for w in self.task.board.neighbours(here) if self.task.allows((here, w))]

    def _moves_into(self, part: str, at: Point) -> frozenset[Move]:
        floor = PushRules(self.task, {part: at})
        return frozenset(
            (here, there)
            for here in self.around(at, floor.berth(part) + MOVE)
            for there in self.onward(here)
            if floor.meets(part, (self.position(here), self.position(there)))
        )


class Ways:
    """`onward` and `backward` give the waypoints to which, and from which, one move leads."""

    def __init__(
        self, roads: Roads, parts: Mapping[str, Point], shut: Callable[[Move], bool] | None = None
    ) -> None:
        self._roads, self._barred, self._shut = roads, roads.moves_into(parts), shut
        self._beside = {here for here, _ in self._barred}

    def onward(self, here: Waypoint) -> list[Waypoint]:
        if not self._shut and here not in self._beside:
            return self._roads.onward(here)
        return [w for w in self._roads.onward(here) if self._is_open((here, w))]

    def backward(self, there: Waypoint) -> list[Waypoint]:
        return [w for w in self._roads.onward(there) if self._is_open((w, there))]

    def moves_until(self, here: Waypoint, is_goal: Callable[[Waypoint], bool]) -> float:
        known, ring, moves = {here}, {here}, 0
        while ring and not any(map(is_goal, ring)):
            ring = {there for waypoint in ring for there in self.onward(waypoint)} - known
            known |= ring
            moves += 1
        return moves if ring else math.inf

    def _is_open(self, move: Move) -> bool:
        return move not in self._barred and not (self._shut and self._shut(move))


def spread(
    sources: Iterable[Waypoint], neighbours: Neighbours, until: Collection[Waypoint] | None = None
) -> dict[Waypoint, int]:
    """The fewest moves from any source. It may stop once all of `until` are known."""
    moves = dict.fromkeys(sources, 0)
    queue = deque(moves)
    wanted = None if until is None else set(until) - moves.keys()
    while queue and (wanted is None or wanted):
        here = queue.popleft()
        for there in neighbours(here):
            if there not in moves:
                moves[there] = moves[here] + 1
                queue.append(there)
                if wanted:
                    wanted.discard(there)
    return moves
