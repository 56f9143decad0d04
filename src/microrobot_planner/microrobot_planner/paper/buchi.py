"""B: one Büchi automaton for the whole task, with accepting states, translated by Spot."""

from collections.abc import Mapping

import networkx as nx
import numpy as np
import spot
from numpy.typing import NDArray
from spot import buddy

from microrobot_core.task import Task
from microrobot_planner.ltl.formula import Atom, Op, atoms, holds_if
from microrobot_planner.ltl.normal_form import NormalForm
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.ltl.translation import Shape, letter_of, variables_of


class Buchi:
    """Q_B is range(size). Of the alphabet, only the letters that the team produces are numbered."""

    def __init__(self, task: Task) -> None:
        normal = NormalForm(task)
        formula = normal.of(Op("&", tuple(parse_task_formulas(task))))
        self.atoms = atoms(formula)
        shape = Shape(formula, normal)
        self._propositions = shape.propositions
        self._spot = spot.translate(shape.formula, "Buchi", "SBAcc", "small")
        self._variables = variables_of(self._spot, len(self._propositions))
        self.size: int = self._spot.num_states()
        self.initial: int = self._spot.get_init_state_number()
        self.final = np.array([self._spot.state_is_accepting(q) for q in range(self.size)])
        self._letters: dict[bytes, int] = {}
        self._graphs: list[nx.DiGraph] = []
        self._resting: list[list[bool]] = []

    def letters(self, truth: Mapping[Atom, NDArray[np.bool_]], count: int) -> NDArray[np.int32]:
        """L: the letters of `count` team states, from the truth of each atom in each of them."""
        values = np.ones((count, len(self._propositions)), bool)
        for column, proposition in enumerate(self._propositions):
            values[:, column] = holds_if(proposition, truth.__getitem__)
        return np.array([self._letter(row) for row in values], np.int32)

    def transitions(self) -> NDArray[np.intp]:
        """→_B as a table [choice, letter, q_B] of next states, filled up with -1."""
        choices = max((degree for g in self._graphs for _, degree in g.out_degree), default=0)
        table = np.full((choices, len(self._graphs), self.size), -1)
        for letter, graph in enumerate(self._graphs):
            for state in graph:
                table[: len(graph[state]), letter, state] = list(graph[state])
        return table

    def resting(self) -> NDArray[np.bool_]:
        """[letter, q_B]: whether B accepts from that state if that letter repeats for ever."""
        return np.array(self._resting)

    def _letter(self, values: NDArray[np.bool_]) -> int:
        if (key := values.tobytes()) not in self._letters:
            self._letters[key] = len(self._letters)
            letter = letter_of(self._variables, values)
            graph = nx.DiGraph(
                (e.src, e.dst) for e in self._spot.edges() if buddy.bdd_implies(letter, e.cond)
            )
            self._graphs.append(graph)
            self._resting.append(self._leads_to_accepting_cycle(graph))
        return self._letters[key]

    def _leads_to_accepting_cycle(self, graph: nx.DiGraph) -> list[bool]:
        found: set[int] = set()
        for state in graph:
            if self.final[state] and state not in found:
                before = nx.ancestors(graph, state) | {state}
                if not before.isdisjoint(graph[state]):
                    found |= before
        return [state in found for state in range(self.size)]
