"""Good motions for any number of robots: route them in turn, then reroute a few at a time.

This is a large-neighbourhood search. It proves nothing, but often meets the bound.
"""

from collections import Counter

import numpy as np

from microrobot_planner.exact import sequence
from microrobot_planner.exact.compaction import compact, spread_out
from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.kernels.gaps import MARK, ROBOT
from microrobot_planner.exact.kernels.jit import Ints, Ints2
from microrobot_planner.exact.kernels.schedule import ROBOT as MOVER
from microrobot_planner.exact.motion import Effort, Incumbent, Motion
from microrobot_planner.exact.problem import Problem
from microrobot_planner.exact.router import Request, Router, Workshop

_FIRST_SLACK = 16  # a first route may take this many moves, and a quarter, beyond the least
_MEAN_ALLOWANCE = 2  # moves
_COMPANIONS = (0,) * 6 + (1,) * 12 + (2, 3)  # how many others are rerouted with a robot


class Fleet:
    def __init__(self, problem: Problem, laps: bool) -> None:
        self._problem, self._grid, self._laps = problem, problem.grid, laps
        self._shop = Workshop()
        self._rng = self._shop.rng
        self._routers = [Router(problem, robot, laps, self._shop) for robot in problem.robots]
        self._least = [problem.solo(robot, laps).least for robot in problem.robots]
        self._crowding = len(problem.robots) * len(self._grid.lattice.disc) / self._grid.size
        self._sequence: Ints2
        self._moves: list[int]
        self._adopt(Motion(np.empty((0, 4), np.int32), 0, int(laps)))

    def search(self, incumbent: Incumbent) -> Effort:
        """Offer motions of ever fewer moves."""
        yield from self._build()
        while True:
            for _ in self._problem.robots:
                if sum(self._moves) < incumbent.ceiling:
                    self._offer(incumbent)
                # Now and then a worse motion is kept, as the way out of a local minimum.
                allowance = int(self._rng.expovariate(1 / _MEAN_ALLOWANCE))
                self._reroute(self._neighbourhood(), allowance, self._paced())
                yield self._spent()
            self._shuffle()

    def hasten(self, motion: Motion, budget: int) -> Motion:
        """A compact motion of no more moves and perhaps fewer steps. It is for the caller to check.

        The given motion's steps are taken apart into single moves, which the task may not allow.
        """
        self._adopt(motion)
        while budget > 0:
            if self._reroute(self._neighbourhood(), paced=True):
                if (candidate := compact(self._problem, self._motion())).steps <= motion.steps:
                    motion = candidate
                self._adopt(motion)
            budget -= self._spent()
        return motion

    def _build(self) -> Effort:
        """A robot that finds no route goes before some that are in its way, and they go again."""
        rng, waiting = self._rng, sorted(self._problem.robots, key=lambda r: -self._least[r])
        failures = Counter[int]()
        while waiting:
            robot, *others = waiting
            router = self._routers[robot]
            slack = (_FIRST_SLACK + self._least[robot] // 4) * (1 + failures[robot])
            ceiling = min(self._least[robot] + slack, NEVER)
            request = Request(set(others), ceiling, daring=1 + min(failures[robot], 10))
            result = self._paced() and router.add(self._sequence, request._replace(paced=True))
            if result := result or router.add(self._sequence, request):
                self._sequence, self._moves[robot] = result
                waiting = sorted(others, key=lambda other: other not in router.partners)
            else:
                failures[robot] += 1
                self._shop.enlarge(failures[robot] // 6)
                present = [other for other in self._in_the_way(robot) if other not in others]
                ousted = present[: rng.randint(failures[robot] > 1, 1 + failures[robot] // 3)]
                self._sequence = self._without(ousted)
                waiting = [robot, *rng.sample(ousted, len(ousted)), *others]
            if not result or len(waiting) % (1 + len(self._least) // 16) == 0:
                self._shuffle()
            yield self._spent()

    def _reroute(self, robots: list[int], allowance: int = 0, paced: bool = False) -> bool:
        """Route a few robots anew, and keep that if it adds no more moves than the allowance."""
        rows, moves = self._without(robots), {}
        lap_begins = np.flatnonzero(self._sequence[:, ROBOT] == MARK)[-1]
        lap_starts = sequence.state_at(self._sequence, lap_begins, self._grid.starts).tolist()
        slack = allowance + sum(self._moves[robot] - self._least[robot] for robot in robots)
        for index, robot in enumerate(robots):
            absent, ceiling = set(robots[index + 1 :]), self._least[robot] + slack + 1
            request = Request(absent, ceiling, paced, lap_starts[robot])
            if not (result := self._routers[robot].add(rows, request)):
                return False
            rows, moves[robot] = result
            slack -= moves[robot] - self._least[robot]
        self._sequence = rows
        for robot, count in moves.items():
            self._moves[robot] = count
        return True

    def _paced(self) -> bool:
        """Paced routes save steps, but on a crowded board they cost too many moves."""
        return self._rng.random() < 1.5 - 1.2 * self._crowding

    def _neighbourhood(self) -> list[int]:
        """A robot, most likely one that makes many detours, and a few that it comes near."""
        rng, movers = self._rng, self._sequence[:, ROBOT]
        weights = [
            moves - least + 0.5 for moves, least in zip(self._moves, self._least, strict=True)
        ]
        (robot,) = rng.choices(self._problem.robots, weights)
        instant = rng.choice(np.flatnonzero((movers == robot) | (movers == MARK)).tolist())
        state = sequence.state_at(self._sequence, instant, self._grid.starts)
        robots = [robot, *self._by_distance(robot, state[robot], state)[: rng.choice(_COMPANIONS)]]
        if rng.random() < 0.5:
            rng.shuffle(robots)
        return robots

    def _in_the_way(self, robot: int) -> list[int]:
        """The other robots, by their distance from a crowded waypoint that this one may need."""
        rng, points = self._rng, self._grid.lattice.points
        state = sequence.state_at(
            self._sequence, rng.randrange(len(self._sequence)), self._grid.starts
        )
        named = np.flatnonzero(self._problem.solo(robot, self._laps).kinds).tolist()
        needed = [self._grid.starts[robot], *rng.sample(named, min(len(named), 8))]
        offsets = points[needed, None] - np.delete(points[state], robot, axis=0)
        room = np.abs(offsets).sum(axis=2).min(axis=1, initial=NEVER)
        crowded = np.argmin([distance * rng.uniform(1, 3) for distance in room])
        return self._by_distance(robot, needed[crowded], state)

    def _by_distance(self, robot: int, waypoint: int, state: Ints) -> list[int]:
        """Roughly, and at times with one of the robot's partners first."""
        rng, points = self._rng, self._grid.lattice.points
        distances = np.hypot(*(points[state] - points[waypoint]).T).tolist()
        scores = [distance * rng.uniform(1, 2) for distance in distances]
        if (partners := self._routers[robot].partners) and rng.random() < 0.5:
            scores[rng.choice(partners)] = -1
        return sorted(set(self._problem.robots) - {robot}, key=scores.__getitem__)

    def _offer(self, incumbent: Incumbent) -> None:
        # An instant has room for one robot's lock, so two that need it can lose it.
        if not self._problem.counts_steps or self._problem.holds(self._motion()):
            incumbent.offer(self._motion())

    def _shuffle(self) -> None:
        """Interleave the robots' moves anew. One that is under way can be waited for."""
        if not self._problem.counts_steps:  # the locks would be lost
            self._adopt(spread_out(self._problem, self._motion(), self._rng))

    def _adopt(self, motion: Motion) -> None:
        self._sequence = sequence.of_motion(motion, self._laps)
        self._moves = np.bincount(motion.moves[:, MOVER], minlength=len(self._least)).tolist()
        self._shop.work += 600 + 2 * len(self._sequence)

    def _motion(self) -> Motion:
        return sequence.to_motion(self._sequence, self._laps)

    def _without(self, robots: list[int]) -> Ints2:
        return sequence.without(self._sequence, robots, len(self._least))

    def _spent(self) -> int:
        work, self._shop.work = self._shop.work, 0
        return work + 250 + len(self._sequence) // 20
