"""Paths for a crowd, one move at a time: each robot in turn pushes aside those in its way.

They are long, but are found where routing one robot after another has too little room. Pushes pass
from robot to robot as in priority inheritance.
"""

import random
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.kernels.formulas import ALWAYS, EVENTUALLY, Formulas
from microrobot_planner.exact.kernels.jit import Bytes2
from microrobot_planner.exact.kernels.schedule import Schedule
from microrobot_planner.exact.search.capacities import Capacities
from microrobot_planner.exact.search.tables import Tables

Mask = NDArray[np.bool_]
"""By waypoint."""

_PUSHES = 150  # tried for one move
_DETOURS = 12  # of one robot, round those that will not give way
_RETRIES = 12  # of one formation
_MOVE_WORK, _WAY_WORK = 25_000, 60  # in nanoseconds or so; the second is for each waypoint


class _StuckError(Exception):
    """A robot found no way."""


class Crowd:
    """For one attempt. Each robot may be pushed about within its `_allowed` waypoints."""

    def __init__(
        self, grid: Grid, tables: Tables, capacities: Capacities, rng: random.Random
    ) -> None:
        self._grid, self._tables, self._capacities, self._rng = grid, tables, capacities, rng
        self._points, self._at = grid.lattice.points, grid.starts.copy()
        self._states = [self._at.copy()]
        self._allowed: Mask = np.ones((len(self._at), grid.size), bool)
        self._limits = capacities.all
        self._pushes = self._work = 0
        self.schedule: Schedule | None = None

    def follow(self, needs: Bytes2, lap_begins: int, laps: bool) -> Iterator[int]:
        """Meet a witness's needs in their order. It yields its work, and may leave a `schedule`.

        Whether that meets the formulas is yet to be checked.
        """
        own = needs * ~self._capacities.is_shared[:, None]
        own[_matter_only_in_the_end(self._tables.formulas), :lap_begins] = 0
        gains = np.flatnonzero((own[:, 1:] > own[:, :-1]).any(axis=0)) + 1
        start = 0
        try:
            for time in sorted({*gains.tolist(), lap_begins} - {0}):
                self._limits = [c for c in self._capacities.all if needs[c.leaves, time - 1].any()]
                yield from self._form(self._masks(own[:, time - 1]), self._masks(own[:, time]))
                start = len(self._states) - 1 if time == lap_begins else start
            if laps:
                home = self._states[start][:, None] == np.arange(self._grid.size)
                yield from self._form(self._masks(own[:, -1]), home)
        except _StuckError:
            yield self._work
            return
        states = self._states + self._states[-1:] * (len(self._states) == start + 1)
        self.schedule = Schedule(np.ascontiguousarray(np.transpose(states)), start)

    def _masks(self, is_needed: NDArray[np.integer]) -> Mask:
        masks = np.ones_like(self._allowed)
        for leaf in self._tables.formulas.leaves[is_needed != 0]:
            masks[leaf["robot"]] &= self._tables.regions.labels[leaf["region"]] >= 0
        return masks

    def _form(self, meanwhile: Mask, goals: Mask) -> Iterator[int]:
        """Bring every robot into its goal. The goals farthest from the crowd are filled first."""
        if goals[np.arange(len(self._at)), self._at].all():
            return
        is_wide, away = 2 * goals.sum(axis=1) > self._grid.size, self._ways(self._at)
        depths = np.where(is_wide, -1, np.where(goals, away, NEVER).min(axis=1))
        order = np.argsort(-depths, kind="stable").tolist()
        for _ in range(_RETRIES):
            self._allowed = meanwhile | goals
            for robot in order:
                if not self._drive(robot, goals[robot]):
                    order.insert(0, order.pop(order.index(robot)))
                    break
                self._allowed[robot] = goals[robot]
                work, self._work = self._work, 0
                yield from [work] * bool(work)
            else:
                return
        raise _StuckError

    def _drive(self, robot: int, goal: Mask, may_evict: bool = True) -> bool:
        """A robot that takes up needed room, or cannot be pushed, is driven away if it may be."""
        if goal[self._at[robot]]:
            return True
        fixed = set(np.flatnonzero(self._allowed.sum(axis=1) == 1).tolist()) - {robot}
        for _ in range(_DETOURS):
            for _, robots, place, room in self._limits if may_evict else ():
                for other in robots[place[self._at[robots]] & (robots != robot)].tolist():
                    if place[self._at[robots[robots != robot]]].sum() >= room:
                        self._evict(other, place)
            costs = self._costs_to(robot, goal, fixed)
            while 0 < costs[here := self._at[robot]] < NEVER:
                ways = (w for w in self._grid.lattice.neighbours[here].tolist() if w >= 0)
                there, self._pushes = min(ways, key=costs.item), _PUSHES
                if costs[there] >= costs[here] or not self._move(robot, there, []):
                    break
            else:
                return bool(goal[here])
            around = self._ways(np.array([there])) <= 2 * self._grid.reach
            for other in self._near(robot, there):
                if not (may_evict and self._evict(other, around)):
                    fixed.add(other)
        return False

    def _evict(self, robot: int, place: Mask) -> bool:
        """To a spot with room around it if there is one, so that the evicted form no wall."""
        goal = self._allowed[robot] & ~place
        room = self._ways(np.delete(self._at, robot))
        for mask in (
            *(~limit.place for limit in self._limits),
            room > self._grid.reach + 2,
            room >= self._grid.reach,
        ):
            goal = goal & mask if (goal & mask).any() else goal
        return self._drive(robot, goal, may_evict=False)

    def _crowding(self, robot: int) -> Mask:
        """By other robot and waypoint, whether the two are too close."""
        self._work += _WAY_WORK * self._grid.size * len(self._at) // 8
        is_near = ~self._grid.apart(self._at, np.arange(self._grid.size, dtype=np.int32))
        is_near[robot] = False
        return is_near

    def _costs_to(self, robot: int, goal: Mask, fixed: set[int]) -> NDArray[np.int16]:
        """Round the fixed robots, and if it is not much longer, round the others."""
        is_near = self._crowding(robot)
        is_open = self._allowed[robot] & ~is_near[list(fixed)].any(axis=0)
        for _, robots, place, room in self._limits:
            if robot in robots and place[self._at[robots[robots != robot]]].sum() >= room:
                is_open &= ~place
        prices = (1 + 3 * is_near.sum(axis=0)).astype(np.int32)
        return self._grid.moves_from(np.flatnonzero(goal & is_open), is_open, prices)

    def _ways(self, sources: NDArray[np.integer]) -> NDArray[np.int16]:
        self._work += _WAY_WORK * self._grid.size
        return self._grid.moves_from(sources)

    def _move(self, robot: int, there: int, pushers: list[int]) -> bool:
        """One move, after those in its way have given way. Its pushers stay where they are."""
        self._pushes, self._work = self._pushes - 1, self._work + _MOVE_WORK
        while near := self._near(robot, there):
            if self._pushes <= 0 or not set(near).isdisjoint(pushers):
                return False
            if not self._give_way(near[0], there, [*pushers, robot]):
                return False
        self._at[robot] = there
        self._states.append(self._at.copy())
        return True

    def _give_way(self, robot: int, waypoint: int, pushers: list[int]) -> bool:
        """One move away from it."""
        here = self._at[robot]
        barred = [c.place for c in self._limits if robot in c.robots and not c.place[here]]

        def gap(own: int) -> int:
            return int(((self._points[own] - self._points[waypoint]) ** 2).sum())

        choices = [
            there
            for there in self._grid.lattice.neighbours[here].tolist()
            if there >= 0 and self._allowed[robot, there] and gap(there) > gap(here)
            if not any(place[there] for place in barred)
        ]
        choices.sort(key=lambda there: len(self._near(robot, there)) + self._rng.random())
        return any(self._move(robot, there, pushers) for there in choices)

    def _near(self, robot: int, waypoint: int) -> list[int]:
        offsets = self._points[self._at] - self._points[waypoint]
        near = np.flatnonzero((offsets * offsets).sum(axis=1) <= self._grid.lattice.too_close)
        return [other for other in near.tolist() if other != robot]


def _matter_only_in_the_end(formulas: Formulas) -> NDArray[np.bool_]:
    """By leaf, whether its conjunct is `F G p`. Those who arrive first then need not stay."""
    roots, operators = formulas.first_node[1:] - 1, formulas.nodes["operator"]
    is_final = (operators[roots] == EVENTUALLY) & (operators[roots - 1] == ALWAYS)
    return np.repeat(is_final, np.diff(formulas.first_leaf))
