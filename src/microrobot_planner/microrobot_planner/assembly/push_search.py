"""The pushes that deliver one part, for a robot that has the board to itself."""

import heapq
import math
from collections.abc import Callable, Collection, Iterator
from functools import cache
from itertools import count
from typing import NamedTuple

from microrobot_core.board import Waypoint
from microrobot_core.geometry import Point
from microrobot_core.push_rules import PushRules, StraightPush
from microrobot_core.task import Delivery, Move
from microrobot_planner.assembly.moves import Roads, Ways, spread


class PushState(NamedTuple):
    """`moves` counts the pushes and the ways to them."""

    runs: tuple[StraightPush, ...]
    moves: int


class _Node(NamedTuple):
    """The robot is at `station` to begin a push, or else it has just ended the last of `runs`.

    Most pushes are never looked at again, so each is checked only when its turn comes.
    """

    solo: PushState
    station: Waypoint | None = None
    is_checked: bool = True


class Errand:
    """One delivery, on the floor as the deliveries before it leave it. `others` lacks its part."""

    def __init__(self, roads: Roads, floor: PushRules, delivery: Delivery) -> None:
        self.roads, self.floor, self.delivery = roads, floor, delivery
        self.others = floor.without(delivery.part)
        self.fault, self._runs_from = cache(self.others.fault), cache(self._runs)
        self._firsts = cache(self._first_moves)

    @property
    def robots(self) -> list[str]:
        named = self.delivery.robot
        return [named] if named else list(self.floor.task.robots)

    def search(
        self,
        starts: Collection[Waypoint],
        shut: Callable[[Move], bool] | None = None,
        surcharge: Callable[[StraightPush], float] = lambda run: 0,
        greed: float = 1.0,
    ) -> PushState | None:
        """A* over where the part lies and the robot stands. A push may cost a surcharge, in moves.

        With a `greed` of 1 the answer is the cheapest. With any, None proves that there is none.
        """
        if not self._has_last_push(surcharge):
            return None
        order, origin = count(), self.floor.parts[self.delivery.part]
        queue = [(0.0, 0.0, 0, _Node(PushState((), 0)))]
        ended: set[tuple[Point, Waypoint]] = set()
        begun: set[tuple[Point, Waypoint]] = set()

        def add(cost: float, at: Point, node: _Node) -> None:
            heapq.heappush(queue, (cost + greed * self._least(at), cost, next(order), node))

        while queue:
            _, cost, _, (solo, station, is_checked) = heapq.heappop(queue)
            last = solo.runs[-1] if solo.runs else None
            at, sources = (last.end, last.route[-1:]) if last else (origin, starts)
            if station:
                if (at, station) not in begun:
                    begun.add((at, station))
                    for run in self._runs_from(at, station):
                        if (run.end, run.route[-1]) not in ended:
                            then = PushState((*solo.runs, run), solo.moves + run.moves)
                            add(cost + run.moves, run.end, _Node(then, None, False))
                continue
            if last:
                if (at, last.route[-1]) in ended:
                    continue
                extra = 0 if is_checked else math.inf if self.fault(last) else surcharge(last)
                if extra:
                    if extra < math.inf:
                        add(cost + extra, at, _Node(solo))
                    continue
                if last.delivers:
                    return solo
                ended.add((at, last.route[-1]))
            wanted = [here for here in self._firsts(at) if (at, here) not in begun]
            for here, walk in self._walks(at, sources, wanted, shut):
                add(cost + walk, at, _Node(solo._replace(moves=solo.moves + walk), here))
        return None

    def first_pushes(self, starts: Collection[Waypoint]) -> list[StraightPush]:
        """Those that a robot can get to. They have yet to pass `fault`."""
        at = self.floor.parts[self.delivery.part]
        walks = self._walks(at, starts, self._firsts(at), None)
        return [run for station, _ in walks for run in self._runs_from(at, station)]

    def _has_last_push(self, surcharge: Callable[[StraightPush], float]) -> bool:
        """A quick look from the other end: from somewhere, one push must reach the target."""
        board, (x, y) = self.floor.task.board, self.delivery.to
        lines = (
            (px, py)
            for px, py in map(board.position, board.waypoints)
            if min(abs(px - x), abs(py - y), abs(abs(px - x) - abs(py - y))) <= 1
        )
        starts = sorted(lines, key=lambda at: math.dist(at, (x, y)))
        return any(
            run.delivers and not self.fault(run) and surcharge(run) < math.inf
            for at in (self.floor.parts[self.delivery.part], *starts)
            for station in self._firsts(at)
            for run in self._runs_from(at, station)
        )

    def _walks(
        self,
        at: Point,
        sources: Collection[Waypoint],
        stations: Collection[Waypoint],
        shut: Callable[[Move], bool] | None,
    ) -> Iterator[tuple[Waypoint, int]]:
        if stations:
            ways = Ways(self.roads, {**self.others.parts, self.delivery.part: at}, shut)
            walks = spread(sources, ways.onward, stations)
            yield from ((station, walks[station]) for station in stations if station in walks)

    def _least(self, at: Point) -> float:
        """No more than the moves still needed: one takes the part half a pitch along each axis."""
        (x, y), (to_x, to_y) = at, self.delivery.to
        return max(2 * max(abs(x - to_x), abs(y - to_y)) - 1, 0)

    def _first_moves(self, at: Point) -> dict[Waypoint, list[Move]]:
        """By their stations. Only a robot that starts within the berth can push from there."""
        part, position = self.delivery.part, self.roads.position
        berth, starts = self.floor.berth(part), self.floor.task.robots.values()
        firsts: dict[Waypoint, list[Move]] = {}
        for move in sorted(self.roads.moves_into({part: at})):
            is_clear = math.dist(position(move[0]), at) > berth
            if is_clear or (at == self.floor.parts[part] and self._may_be_at(move[0], starts)):
                firsts.setdefault(move[0], []).append(move)
        return firsts

    def _may_be_at(self, waypoint: Waypoint, starts: Collection[Waypoint]) -> bool:
        at, reach = self.roads.position, 2 * self.floor.berth(self.delivery.part)
        return any(math.dist(at(waypoint), at(start)) <= reach for start in starts)

    def _runs(self, at: Point, station: Waypoint) -> list[StraightPush]:
        part, target = self.delivery.part, self.delivery.to
        return [
            run
            for first in self._firsts(at)[station]
            for turn in (0, 1, -1)
            for run in self.others.runs(part, at, target, first, turn)
        ]
