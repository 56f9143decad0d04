"""The states of the exact search, and the steps between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from microrobot_core.task import Move
from microrobot_planner.problem import Problem
from microrobot_planner.solo import NEVER, Solo
from microrobot_planner.summaries import DEAD, Letter, Summaries, Summary


class Option(NamedTuple):
    """One robot's wait or move. `excess` is what it adds to moves made plus moves left."""

    excess: int
    target: "Situation"
    move: Move
    origin: complex
    direction: complex


@dataclass(eq=False)
class Situation:
    """One robot's share of a state. Each exists once, so they compare by identity."""

    robot: "_Robot"
    summary: Summary
    here: int
    lap_start: int | None

    def __post_init__(self) -> None:
        solo = self.robot.solo
        self.waypoint = solo.waypoints[self.here]
        self.letter = self.robot.letters[self.here]
        self.moves_left = solo.moves_left(self.summary, self.here, self.lap_start)
        self.is_hopeless = self.moves_left >= NEVER

    @cached_property
    def can_end(self) -> bool:
        return self.robot.solo.can_end(self.summary, self.here, self.lap_start)

    @cached_property
    def in_lap(self) -> "Situation":
        """The same robot, had the lap begun here."""
        entry = self.robot.solo.summaries.begin_lap(self.summary)
        return self.robot.situation(entry, self.here, self.here)

    @cached_property
    def options(self) -> list[Option]:
        """Moves come before the wait, so that robots move together where that is as short."""
        solo, points, options = self.robot.solo, self.robot.points, []
        for there in (*solo.neighbours[self.here], self.here):
            target = self.robot.situation(solo.after(self.summary, there), there, self.lap_start)
            if not target.is_hopeless:
                excess = (there != self.here) + target.moves_left - self.moves_left
                origin, move = points[self.here], (self.waypoint, target.waypoint)
                options.append(Option(excess, target, move, origin, points[there] - origin))
        return options

    @cached_property
    def excesses(self) -> set[int]:
        return {option.excess for option in self.options}


class _Robot:
    def __init__(self, solo: Solo, letters: list[Letter], points: list[complex]) -> None:
        self.solo, self.letters, self.points = solo, letters, points
        self._situations: dict[tuple[Summary, int, int | None], Situation] = {}

    def situation(self, summary: Summary, here: int, lap_start: int | None) -> Situation:
        key = (summary, here, lap_start)
        if key not in self._situations:
            self._situations[key] = Situation(self, *key)
        return self._situations[key]


State = tuple[tuple[Situation, ...], Summary]
"""Each robot's situation, and the summary of the conjuncts that no robot's tables cover."""


class TeamSpace:
    """With `laps`, a path ends by closing a lap. Without, it ends where the team can rest."""

    def __init__(self, problem: Problem, laps: bool) -> None:
        self.laps = laps
        self._task = task = problem.task
        solos = [
            Solo(problem.graph, robot, start, problem.duties(robot), laps)
            for robot, start in enumerate(task.robots.values())
        ]
        covered = {duty.formula for solo in solos for duty in solo.duties}
        self._team = Summaries(
            [problem.automaton(c) for c in problem.conjuncts if c not in covered]
        )
        self._apart: dict[tuple[complex, complex, complex], bool] = {}
        starts = []
        for index, solo in enumerate(solos):
            letters = [self._team.letter(index, waypoint) for waypoint in solo.waypoints]
            points = [complex(*task.board.position(waypoint)) for waypoint in solo.waypoints]
            first = solo.after(solo.summaries.empty, solo.start)
            starts.append(_Robot(solo, letters, points).situation(first, solo.start, None))
        letter = sum(start.letter for start in starts)
        self.start: State = tuple(starts), self._team.after(self._team.empty, letter)

    def is_alive(self, state: State) -> bool:
        return state[1] != DEAD and not any(robot.is_hopeless for robot in state[0])

    def is_goal(self, state: State) -> bool:
        robots, summary = state
        if not all(robot.can_end for robot in robots):
            return False
        if self.laps:
            return self._team.can_repeat(summary)
        return self._team.can_rest(summary, sum(robot.letter for robot in robots))

    def lap_entry(self, state: State) -> State | None:
        """The state in which the lap begins here, if it can."""
        robots, summary = state
        if not self.laps or robots[0].lap_start is not None:
            return None
        entry = tuple(robot.in_lap for robot in robots), self._team.begin_lap(summary)
        return entry if self.is_alive(entry) else None

    def excesses(self, state: State) -> list[int]:
        """For the robots from each index on, the total excesses that they can make, as bits."""
        totals = [1]
        for robot in reversed(state[0]):
            total = 0
            for excess in robot.excesses:
                total |= totals[-1] << excess
            totals.append(total)
        return totals[::-1]

    def steps(self, state: State, excess: int) -> Iterator[State]:
        """The states one step on, by the steps that have exactly this total excess."""
        robots, summary = state
        for options in self._combine(robots, self.excesses(state), (), excess):
            targets = tuple(option.target for option in options)
            after = self._team.after(summary, sum(target.letter for target in targets))
            if after != DEAD:
                yield targets, after

    def _combine(
        self,
        robots: tuple[Situation, ...],
        totals: list[int],
        chosen: tuple[Option, ...],
        left: int,
    ) -> Iterator[tuple[Option, ...]]:
        index = len(chosen)
        for option in robots[index].options:
            rest = left - option.excess
            if rest < 0 or not totals[index + 1] >> rest & 1 or not self._fits(option, chosen):
                continue
            if index + 1 == len(robots):
                yield (*chosen, option)
            else:
                yield from self._combine(robots, totals, (*chosen, option), rest)

    def _fits(self, option: Option, chosen: tuple[Option, ...]) -> bool:
        for other in chosen:
            key = (option.origin - other.origin, option.direction, other.direction)
            apart = self._apart.get(key)
            if apart is None:
                apart = self._apart[key] = self._task.apart(option.move, other.move)
            if not apart:
                return False
        return True
