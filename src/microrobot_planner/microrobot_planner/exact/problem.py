"""A task, taken apart for the search: small conjuncts, and what they imply for each robot."""

import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.exact.automaton import Conjunct, is_contradiction
from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.motion import Motion
from microrobot_planner.exact.search.tables import Tables
from microrobot_planner.exact.single_robot import SingleRobotCosts
from microrobot_planner.ltl.formula import (
    FALSE,
    Atom,
    Count,
    Formula,
    Op,
    Timed,
    atoms,
    goal_of,
    is_timed,
    robots_of,
    rule_of,
)
from microrobot_planner.ltl.normal_form import NormalForm, split
from microrobot_planner.ltl.simplification import can_stop, simplified

_MAX_PREMISES = 5  # conjuncts translated together when looking for an implied goal
_LARGE = 10_000  # robots times waypoints; a team search then spends its time in kernels


class Setting:
    """What stays the same whichever of a task's requirements are asked for."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.normal = NormalForm(task)
        self.grid = Grid(task, self.normal.usable)
        # What bounds are worked out with. One on `time` must count moves, whatever they cost.
        self.move_costs = (
            self.grid.unit_costs if task.objective == "time" else self.grid.lattice.costs
        )
        self.conjunct = cache(lambda formula: Conjunct(formula, self.normal))
        self.parts = cache(lambda written: split(simplified(self.normal.of(written), self.normal)))


class Problem:
    def __init__(self, setting: Setting, written: Sequence[Formula]) -> None:
        self.setting, self.grid, self.normal = setting, setting.grid, setting.normal
        self.robots = range(len(setting.task.robots))
        self.too_far: list[tuple[Atom, int, int]] = []  # with the moves needed, and the steps left
        self.formulas = self._within_reach([p for f in written for p in setting.parts(f)])
        self.named = {formula: robots_of(formula) for formula in self.formulas}
        self.about: list[list[Formula]] = [[] for _ in self.robots]
        for formula, robots in self.named.items():
            for robot in robots:
                self.about[robot].append(formula)
        self.duties = cache(self._duties)
        self.solo = cache(
            lambda robot, laps: SingleRobotCosts(
                self.grid, robot, self.duties(robot), laps, setting.move_costs
            )
        )
        self.is_large = len(self.robots) * self.grid.size > _LARGE
        self.tables = Tables(self.grid, self.formulas)
        self.can_stop = all(map(can_stop, self.formulas))

    @cached_property
    def untimed(self) -> "Problem":
        """An easier problem without the time bounds, or this one if it has none."""
        if not any(map(is_timed, self.formulas)):
            return self
        return Problem(self.setting, list(map(self.normal.untimed, self.formulas)))

    def plan_of(self, motion: Motion) -> Plan:
        states = tuple(map(tuple, self.grid.waypoints[motion.states].tolist()))
        return Plan(
            status="feasible",
            engine="exact",
            robots=tuple(self.setting.task.robots),
            prefix=states[: motion.lap_begins],
            suffix=states[motion.lap_begins : -1],
            moves=motion.moves,
            objective=self.setting.task.objective,
            cost=motion.cost,
            lap_cost=motion.lap_cost,
        )

    def is_contradictory(self) -> bool:
        return any(self.setting.conjunct(f).automaton.is_empty for f in self.untimed.formulas)

    def asked_of(self, robots: Sequence[int]) -> list[Formula]:
        """What the task asks of these robots, if the others could be anywhere at once."""
        formulas = dict.fromkeys(formula for robot in robots for formula in self.about[robot])
        parts = (p for formula in formulas for p in split(self.normal.for_robots(formula, robots)))
        return list(dict.fromkeys(parts))

    def partners(self, robot: int) -> list[int]:
        """The other robots that a conjunct names together with this one."""
        return sorted({r for formula in self.about[robot] for r in self.named[formula]} - {robot})

    def _within_reach(self, formulas: list[Formula]) -> list[Formula]:
        """Atoms are false where obstacles, or a robot's own `G atom`, keep it from getting to.

        Under time bounds, so are those that it cannot get to in time.
        """
        grid = self.grid
        allowed = np.ones((len(self.robots), grid.size), bool)
        for rule in map(rule_of, formulas):
            if isinstance(rule, Atom):
                allowed[rule.robot] &= grid.where(rule)
        moves = [grid.moves_from(grid.starts[[robot]], allowed[robot]) for robot in self.robots]

        def settle(formula: Formula, latest: float) -> Formula:
            if isinstance(formula, Atom):
                needed = int(moves[formula.robot][grid.where(formula)].min(initial=NEVER))
                if latest < needed < NEVER:
                    self.too_far.append((formula, needed, int(latest)))
                return formula if needed <= min(latest, NEVER - 1) else FALSE
            if isinstance(formula, Timed):
                latest += formula.last
            elif not (isinstance(formula, Count) or formula.name in ("&", "|")):
                latest = math.inf
            return self.normal.remake(formula, [settle(arg, latest) for arg in formula.args])

        parts = (p for f in formulas for p in split(settle(f, 0 if is_timed(f) else math.inf)))
        return list(dict.fromkeys(parts))

    def _duties(self, robot: int) -> list[Conjunct]:
        """What every valid plan makes this robot do, most telling first."""
        duties = self.asked_of([robot])
        if self.untimed is not self:
            duties += (duty.formula for duty in self.untimed.duties(robot))
        for formula in self.about[robot]:
            if len(self.named[formula]) > 1 and not (goal_of(formula) or is_timed(formula)):
                # Where another robot could stand in for it, a goal is seldom implied.
                shared = {
                    a.waypoints for a in atoms(formula) if a.robot != robot and not rule_of(formula)
                }
                own = (a for a in atoms(formula) if a.robot == robot and a.waypoints not in shared)
                duties += (goal for atom in own for goal in self._implied_goal(atom, formula))
        spread = self._spread_out(list(dict.fromkeys(duties)), robot)
        return sorted(map(self.setting.conjunct, spread), key=lambda duty: duty.automaton.size)

    def _implied_goal(self, atom: Atom, formula: Formula) -> list[Formula]:
        """`G F atom` or `F atom`, if the formula and those that share its atoms imply it.

        `G F red@a` and `G(red@a -> F blue@b)` send blue to b for ever, though neither does alone.
        """
        shared = {form for a in atoms(formula) for form in (a, self.normal.of(a, False))}
        near = dict.fromkeys(other for robot in self.named[formula] for other in self.about[robot])
        related = [
            other for other in near if other != formula and shared.intersection(atoms(other))
        ]
        premises = [formula, *related][:_MAX_PREMISES]
        once = Op("F", (atom,))
        for goal in (Op("G", (once,)), once):
            denial = Op("&", (*premises, self.normal.of(goal, False)))
            if is_contradiction(denial, self.normal):
                return [goal]
        return []

    def _spread_out(self, duties: list[Formula], robot: int) -> list[Formula]:
        """Farthest first, so that a bound from the first few duties covers the whole route."""
        task = self.setting.task
        at = task.board.position
        points = {duty: [at(min(a.waypoints)) for a in atoms(duty)] for duty in duties}
        covered, ordered = [at(list(task.robots.values())[robot])], []
        gap = dict.fromkeys(duties, math.inf)
        while gap:
            for duty in gap:
                distances = [math.dist(p, q) for p in points[duty] for q in covered]
                gap[duty] = min([gap[duty], *distances])
            ordered.append(max(gap, key=gap.__getitem__))
            covered = points[ordered[-1]]
            del gap[ordered[-1]]
        return ordered
