"""The task's formulas, as a small automaton that is built as the search asks for it."""

from collections.abc import Iterable
from functools import cache

from microrobot_core.board import Waypoint
from microrobot_core.plan import TeamState
from microrobot_core.task import Task
from microrobot_planner.ltl.formula import atoms
from microrobot_planner.ltl.monitor import Monitor
from microrobot_planner.ltl.parser import parse_task_formulas

Duty = int
"""What the task still asks for. BROKEN if that can no longer be had."""

BROKEN = -1


class TaskAutomaton:
    def __init__(self, task: Task) -> None:
        self._atoms = [atom for formula in parse_task_formulas(task) for atom in atoms(formula)]
        self._monitors: list[Monitor] = []
        self._numbers: dict[object, Duty] = {}
        self._next: dict[object, Duty] = {}
        self._kind = cache(self._kind_of)
        self.first = self._number(Monitor(task))

    def monitor(self, duty: Duty) -> Monitor:
        return self._monitors[duty]

    def after(self, duty: Duty, state: TeamState) -> Duty:
        return self._follow(duty, state, passing=False)

    def passing(self, duty: Duty, state: TeamState, robot: int, cells: Iterable[Waypoint]) -> Duty:
        """A pushing robot stops on no waypoint. So it meets no goal there, but can break a rule."""
        for cell in cells:
            duty = self._follow(duty, (*state[:robot], cell, *state[robot + 1 :]), passing=True)
        return duty

    def _follow(self, duty: Duty, state: TeamState, passing: bool) -> Duty:
        if duty == BROKEN:
            return duty
        key = duty, passing, *map(self._kind, range(len(state)), state)
        if key not in self._next:
            monitor = self._monitors[duty]
            then = monitor.burdened_by(state) if passing else monitor.after(state)
            self._next[key] = self._number(then)
        return self._next[key]

    def _kind_of(self, robot: int, at: Waypoint) -> tuple[bool, ...]:
        return tuple(at in atom.waypoints for atom in self._atoms if atom.robot == robot)

    def _number(self, monitor: Monitor) -> Duty:
        if monitor.broken:
            return BROKEN
        if monitor.debts not in self._numbers:
            self._numbers[monitor.debts] = len(self._monitors)
            self._monitors.append(monitor)
        return self._numbers[monitor.debts]
