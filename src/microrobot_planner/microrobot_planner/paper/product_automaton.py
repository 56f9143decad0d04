"""P = PTS ⊗ B, and Algorithm 2, which updates it."""

import networkx as nx
import numpy as np

from microrobot_core.board import Waypoint
from microrobot_core.plan import TeamState
from microrobot_core.task import Task
from microrobot_planner.paper.buchi import Buchi
from microrobot_planner.paper.dijkstra import UNREACHED, ShortestPaths
from microrobot_planner.paper.separation import Indices
from microrobot_planner.paper.transition_systems import TeamSystem


class ProductAutomaton:
    """It begins with every robot confined to its start, and grows by `update`.

    In a state (q_PTS, q_B), B has already read the letter of q_PTS. `prefixes` holds the states
    that Q_P^0 leads to, each with its cheapest path.
    """

    def __init__(self, task: Task, roadmap: nx.Graph, buchi: Buchi) -> None:
        self.buchi = buchi
        self.team = TeamSystem(task, roadmap, buchi)
        self.prefixes = ShortestPaths(self.team, buchi)
        # Q_P^0: the team's start is its state 0, and is the first letter.
        initial = buchi.transitions()[:, self.team.letter[0], buchi.initial]
        initial = initial[initial >= 0]
        self.prefixes.cost[initial], self.prefixes.parent[initial] = 0, ~buchi.initial
        self.prefixes.spread(initial, self.prefixes.cost[initial], resume=True)

    def update(self, new: list[list[Waypoint]]) -> None:
        """UpdatePBA (Algorithm 2), for every q_PTS^new in which some robot is on a new waypoint."""
        old = list(map(len, self.team.robots))
        # Line 1: P_{m+1} starts as P_m.
        self.prefixes.renumber(self.team.add(new))
        # Lines 2 and 3: the states of P_m from which one step leads to a q_PTS^new.
        states = self.reachable()
        team_states, borders = states // self.buchi.size, np.zeros(len(states), bool)
        for i, robot in enumerate(self.team.robots):
            next_to_new = robot.after.max(axis=0) >= old[i]
            borders |= next_to_new[self.team.digit(team_states, i)]
        # The rest: follow the transitions into the new states, and those out of them.
        self.prefixes.spread(states[borders], self.prefixes.cost[states[borders]], resume=True)

    def reachable(self) -> Indices:
        return np.flatnonzero(self.prefixes.cost < UNREACHED)

    def final(self) -> Indices:
        """The reachable part of Q_P^F."""
        states = self.reachable()
        return states[self.buchi.final[states % self.buchi.size]]

    def resting(self) -> Indices:
        """The reachable states in which the team may stand still for ever."""
        states = self.reachable()
        team_states, buchi_states = np.divmod(states, self.buchi.size)
        return states[self.buchi.resting()[self.team.letter[team_states], buchi_states]]

    def prefix(self, state: int) -> tuple[TeamState, ...]:
        """τ^pre: the team's states on the cheapest way to this state, which is left out."""
        return self.project(self.prefixes.path(state)[1:-1])  # the first is B before any letter

    def project(self, states: list[int]) -> tuple[TeamState, ...]:
        """Π|_PTS: the team's part of these states."""
        return tuple(self.team.waypoints(state // self.buchi.size) for state in states)
