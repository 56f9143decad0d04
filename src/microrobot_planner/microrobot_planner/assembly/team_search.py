"""Taking a whole team through one robot's push: it gets behind the part, the others make way."""

import heapq
import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from typing import NamedTuple

from microrobot_core.board import Waypoint
from microrobot_core.geometry import TIE
from microrobot_core.plan import TeamState, count_moves
from microrobot_core.push_rules import MOVE, PushRules, StraightPush
from microrobot_core.task import Move
from microrobot_planner.assembly.moves import Roads, Ways, spread
from microrobot_planner.assembly.task_automaton import BROKEN, Duty, TaskAutomaton

_GREED = 1.6  # the weight of the estimate over the moves made


class Course(NamedTuple):
    """The states so far. `before` is the duty that has yet to see the last, and `duty` has."""

    states: tuple[TeamState, ...]
    before: Duty
    duty: Duty

    @property
    def moves(self) -> int:
        return count_moves(self.states[:-1], self.states[-1:])


class Team:
    def __init__(self, roads: Roads, conduct: TaskAutomaton) -> None:
        self.roads, self.conduct = roads, conduct
        self._apart, self._near = cache(roads.task.apart), roads.task.separation + 2 * MOVE

    def step(self, course: Course, state: TeamState) -> Course:
        return Course((*course.states, state), course.duty, self.conduct.after(course.duty, state))

    def in_the_way(self, move: Move, robot: int, state: TeamState) -> list[int]:
        at, there = self.roads.position, self.roads.position(move[1])
        return [
            other
            for other, waypoint in enumerate(state)
            if other != robot
            and math.dist(there, at(waypoint)) < self._near
            and not self._apart(move, (waypoint, waypoint))
        ]

    def push(
        self,
        course: Course,
        floor: PushRules,
        robot: int,
        run: StraightPush,
        room: float,
        budget: int,
    ) -> Course | None:
        """The course that ends with this push, with the others `room` farther off than they must.

        None if it is not found within the budget, which counts the team's states.
        """
        ways, cells = Ways(self.roads, floor.parts), floor.cells(run)
        is_clear = cache(lambda waypoint: floor.clearance(run, waypoint) > room + TIE)
        to_station = spread(run.route[:1], ways.backward)

        def needs(index: int, waypoint: Waypoint) -> float:
            if index == robot:
                return to_station.get(waypoint, math.inf)
            return ways.moves_until(waypoint, is_clear)

        for arrived in self._search(course, ways, cache(needs), budget):
            state = arrived.states[-1]
            states = [(*state[:robot], waypoint, *state[robot + 1 :]) for waypoint in run.route[1:]]
            before = self.conduct.passing(arrived.duty, state, robot, [*cells, *run.route[1:-1]])
            if (duty := self.conduct.after(before, states[-1])) != BROKEN:
                return Course((*arrived.states, *states), before, duty)
        return None

    def disperse(self, course: Course, floor: PushRules, budget: int) -> Course | None:
        """A course after which no robot is within a part's berth."""
        at, ways = self.roads.position, Ways(self.roads, floor.parts)

        def needs(_: int, waypoint: Waypoint) -> float:
            gaps = (math.dist(at(waypoint), p) - floor.berth(n) for n, p in floor.parts.items())
            return math.ceil(max(TIE - min(gaps), 0) / MOVE)

        return next(self._search(course, ways, needs, budget), None)

    def _search(
        self, course: Course, ways: Ways, needs: Callable[[int, Waypoint], float], budget: int
    ) -> Iterator[Course]:
        """Weighted A*, one robot a step, to states in which no robot needs another move.

        Only those robots are moved that need to, or are in the way of one that is.
        """
        order, onward = count(), cache(ways.onward)
        start = course.states[-1], course.duty
        left = sum(map(needs, count(), start[0]))
        queue = [(0.0, left, next(order), 0, start)] if left < math.inf else []
        parents: dict[tuple[TeamState, Duty], tuple[TeamState, Duty] | None] = {start: None}
        while queue and (budget := budget - 1) > 0:
            _, left, _, moves, node = heapq.heappop(queue)
            if not left:
                yield self._retrace(course, parents, node)
            for state, change in self._successors(node, onward, needs):
                then = state, self.conduct.after(node[1], state)
                if then[1] != BROKEN and then not in parents and change < math.inf:
                    parents[then], made = node, moves + (state != node[0])
                    rank = made + _GREED * (left + change)
                    heapq.heappush(queue, (rank, left + change, next(order), made, then))

    def _successors(
        self,
        node: tuple[TeamState, Duty],
        onward: Callable[[Waypoint], list[Waypoint]],
        needs: Callable[[int, Waypoint], float],
    ) -> Iterator[tuple[TeamState, float]]:
        """Each with the change in the moves that are needed."""
        state, duty = node
        yield state, 0
        movers = [robot for robot, here in enumerate(state) if needs(robot, here)]
        for robot in movers:  # which grows
            here = state[robot]
            for there in onward(here):
                blockers = self.in_the_way((here, there), robot, state)
                then = (*state[:robot], there, *state[robot + 1 :])
                if not blockers and self.conduct.after(duty, then) == BROKEN:
                    blockers = list(range(len(state)))  # any robot may be the one to allow it
                elif not blockers:
                    yield then, needs(robot, there) - needs(robot, here)
                movers += [other for other in blockers if other not in movers]

    def _retrace(
        self,
        course: Course,
        parents: dict[tuple[TeamState, Duty], tuple[TeamState, Duty] | None],
        node: tuple[TeamState, Duty],
    ) -> Course:
        states = []
        while parent := parents[node]:
            states.append(node[0])
            node = parent
        for state in reversed(states):
            course = self.step(course, state)
        return course
