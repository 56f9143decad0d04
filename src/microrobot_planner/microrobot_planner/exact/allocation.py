"""Deciding who meets each goal that any of several robots could, such as `G F any@dock`."""

import math
from collections.abc import Generator
from functools import cache

import numpy as np

from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.problem import Problem
from microrobot_planner.exact.single_robot import SingleRobotCosts
from microrobot_planner.ltl.formula import Atom, Formula, Op, atoms_joined, goal_of, is_op

_CANDIDATES = 3  # the nearest robots, tried for each goal
_ROUNDS = 3
_BUSY = 130  # summaries, beyond which a robot's tables get slow


def allocate(problem: Problem, laps: bool) -> Generator[int, None, Problem]:
    """A stricter problem, with each such goal left to the robot to which it adds the fewest moves.

    Its plans are plans of the given problem, but its bounds say nothing of that one.
    """
    choices = {f: atoms for f in problem.formulas if (atoms := atoms_joined(goal_of(f), "|"))}
    if not choices:
        return problem
    given: dict[Formula, Atom] = {}
    work = 0

    def duties(robot: int, *more: tuple[Formula, Atom]) -> frozenset[Formula]:
        return frozenset(
            _duty(f, atom) for f, atom in (*given.items(), *more) if atom.robot == robot
        )

    @cache
    def cost(robot: int, extra: frozenset[Formula]) -> float:
        nonlocal work
        ordered = [_duty(f, a) for f in choices for a in choices[f] if a.robot == robot]
        asked = [
            *problem.duties(robot),
            *(problem.setting.conjunct(d) for d in ordered if d in extra),
        ]
        solo = SingleRobotCosts(problem.grid, robot, asked, laps)
        work += 1000 + solo.steps.size * problem.grid.size // 40
        left_out = len(asked) - len(solo.duties)
        return solo.least + NEVER / 100 * (left_out + (len(solo.steps) > _BUSY))

    for _ in range(_ROUNDS):
        for formula, atoms in choices.items():
            given.pop(formula, None)
            least = math.inf
            nearest = sorted(atoms, key=lambda atom: _distance(problem, atom, list(given.values())))
            for index, atom in enumerate(nearest):
                if index >= _CANDIDATES and least < NEVER / 200:
                    break
                robot = atom.robot
                added = cost(robot, duties(robot, (formula, atom))) - cost(robot, duties(robot))
                if added < least:
                    least, taker = added, atom
            given[formula] = taker
            yield work + 100
            work = 0
    return Problem(
        problem.setting, [_duty(f, given[f]) if f in given else f for f in problem.formulas]
    )


def _duty(formula: Formula, atom: Atom) -> Formula:
    once = Op("F", (atom,))
    return Op("G", (once,)) if is_op(formula, "G") else once


def _distance(problem: Problem, atom: Atom, given: list[Atom]) -> float:
    """From the atom's place to the nearest one that its robot has to be on anyway, roughly."""
    grid = problem.grid
    goals = [goal_of(duty.formula) for duty in problem.duties(atom.robot)]
    others = [a for a in (*given, *goals) if isinstance(a, Atom) and a.robot == atom.robot]
    known = [grid.starts[atom.robot], *(grid.where(other).argmax() for other in others)]
    offsets = grid.lattice.points[grid.where(atom), None] - grid.lattice.points[known]
    return np.abs(offsets).max(axis=2).min()
