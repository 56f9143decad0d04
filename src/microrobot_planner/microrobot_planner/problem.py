"""A task, taken apart for the search: small automata, and what they imply for each robot."""

import math
from functools import cache

from microrobot_core.task import Task
from microrobot_planner.automaton import Automaton
from microrobot_planner.formula import Atom, Formula, Op, atoms
from microrobot_planner.normal_form import NormalForm, split
from microrobot_planner.parser import parse_task_formulas
from microrobot_planner.roadmap import roadmap

_MAX_PREMISES = 5  # conjuncts translated together when looking for an implied goal


class Problem:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.graph = roadmap(task)
        self.normal = NormalForm(task)
        self.automaton = cache(lambda formula: Automaton(formula, self.normal))
        written = parse_task_formulas(task)
        parts = (part for formula in written for part in split(self.normal.of(formula)))
        self.conjuncts = list(dict.fromkeys(parts))

    def duties(self, robot: int) -> list[Automaton]:
        """What every valid plan makes this robot do, most telling first."""
        duties: list[Formula] = []
        for conjunct in self.conjuncts:
            mentioned = atoms(conjunct)
            own = [atom for atom in mentioned if atom.robot == robot]
            if own:
                duties += split(self.normal.for_robot(conjunct, robot))
            if len(own) < len(mentioned):
                duties += (goal for atom in own for goal in self._implied_goal(atom, conjunct))
        spread = self._spread_out(list(dict.fromkeys(duties)), robot)
        return sorted(map(self.automaton, spread), key=lambda automaton: automaton.size)

    def _implied_goal(self, atom: Atom, conjunct: Formula) -> list[Formula]:
        """`G F atom` or `F atom`, if the conjunct and those that share its atoms imply it.

        `G F red@a` and `G(red@a -> F blue@b)` send blue to b for ever, though neither does alone.
        """
        shared = {form for a in atoms(conjunct) for form in (a, self.normal.of(a, False))}
        related = [c for c in self.conjuncts if c != conjunct and shared.intersection(atoms(c))]
        premises = [conjunct, *related][:_MAX_PREMISES]
        once = Op("F", (atom,))
        for goal in (Op("G", (once,)), once):
            if self.automaton(Op("&", (*premises, self.normal.of(goal, False)))).is_empty:
                return [goal]
        return []

    def _spread_out(self, duties: list[Formula], robot: int) -> list[Formula]:
        """Farthest first, so that a bound from the first few duties covers the whole route."""
        at = self.task.board.position
        points = {duty: [at(min(a.waypoints)) for a in atoms(duty)] for duty in duties}
        covered, ordered = [at(list(self.task.robots.values())[robot])], []
        gap = dict.fromkeys(duties, math.inf)
        while gap:
            for duty in gap:
                distances = [math.dist(p, q) for p in points[duty] for q in covered]
                gap[duty] = min([gap[duty], *distances])
            ordered.append(max(gap, key=gap.__getitem__))
            covered = points[ordered[-1]]
            del gap[ordered[-1]]
        return ordered
