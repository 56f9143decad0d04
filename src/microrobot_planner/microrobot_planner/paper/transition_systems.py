"""wTS_i, where one robot can go, and their product PTS, where the team can."""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from microrobot_core.board import Board, Waypoint
from microrobot_core.plan import TeamState
from microrobot_core.task import Task
from microrobot_planner.paper.buchi import Buchi
from microrobot_planner.paper.separation import ACTIONS, Indices, Separation

TOO_CLOSE = -1
"""In place of a letter, for a team state that breaks the separation."""

_BATCH = 1 << 18


class RobotSystem:
    """wTS_i on some of the roadmap's waypoints. A move has the weight 1, and waiting 0.

    `waypoints` is Q_i, with the start first. `after[action, state]` is →_i, and -1 where the
    action leads out of Q_i.
    """

    def __init__(self, board: Board, roadmap: nx.Graph, waypoints: Iterable[Waypoint]) -> None:
        self.waypoints = list(waypoints)
        state_of = {waypoint: state for state, waypoint in enumerate(self.waypoints)}
        self.after = np.full((len(ACTIONS), len(state_of)), -1)
        for waypoint, state in state_of.items():
            x, y = board.position(waypoint)
            for target in (waypoint, *roadmap[waypoint]):
                to_x, to_y = board.position(target)
                self.after[ACTIONS.index((to_x - x, to_y - y)), state] = state_of.get(target, -1)

    def __len__(self) -> int:
        return len(self.waypoints)


class TeamSystem:
    """PTS. A state is a number whose digits are the robots' states, so 0 is the start.

    `letter[state]` is L_PTS. Transitions follow from the robots' own and are never stored: five
    robots would have hundreds for each state.
    """

    def __init__(self, task: Task, roadmap: nx.Graph, buchi: Buchi) -> None:
        self._task, self._roadmap, self._buchi = task, roadmap, buchi
        self.separation = Separation(task)
        self._set_robots([[start] for start in task.robots.values()])
        self.letter = self._label(np.zeros(1, np.intp))

    def __len__(self) -> int:
        return math.prod(map(len, self.robots))

    def add(self, new: list[list[Waypoint]]) -> Indices:
        """Add waypoints to each Q_i, and with them every combination that has a new one.

        Returns the numbers that the earlier states have from now on.
        """
        old = self.robots
        self._set_robots([robot.waypoints + more for robot, more in zip(old, new, strict=True)])
        renumbered = np.zeros(1, np.intp)
        for before, now in zip(old, self.robots, strict=True):
            renumbered = np.add.outer(renumbered * len(now), np.arange(len(before))).ravel()
        letter, is_new = np.empty(len(self), np.int32), np.ones(len(self), bool)
        letter[renumbered], is_new[renumbered] = self.letter, False
        for first in range(0, len(self), _BATCH):
            states = first + np.flatnonzero(is_new[first : first + _BATCH])
            letter[states] = self._label(states)
        self.letter = letter
        return renumbered

    def digit(self, states: Indices, robot: int) -> Indices:
        """One robot's part of these states."""
        higher, count = states // self._strides[robot], len(self.robots[robot])
        return higher - higher // count * count  # NumPy's // is several times faster than its %

    def waypoints(self, state: int) -> TeamState:
        pairs = zip(self.robots, self._strides, strict=True)
        return tuple(robot.waypoints[state // stride % len(robot)] for robot, stride in pairs)

    def actions(
        self, robot: int, states: Indices, origins: Indices
    ) -> Iterator[tuple[Indices, Indices]]:
        """For each of a robot's actions: which of the states allow it, and what it adds to them.

        The robots before this one have taken their actions, from `origins` to `states`.
        """
        here = self.digit(states, robot)
        allowed = self._available[robot][here]
        if self.separation.swept:
            at = self._keys[robot][here]
            for other, keys in enumerate(self._keys[:robot]):
                move = keys[self.digit(origins, other)], keys[self.digit(states, other)]
                allowed &= self.separation.allowed(at, *move)
        for action, shifts in enumerate(self._shifts[robot]):
            (able,) = ((allowed & (1 << action)) != 0).nonzero()
            yield able, shifts[here[able]]

    def _set_robots(self, waypoints: list[list[Waypoint]]) -> None:
        self.robots = [RobotSystem(self._task.board, self._roadmap, each) for each in waypoints]
        counts = list(map(len, waypoints))
        self._strides = [math.prod(counts[i + 1 :]) for i in range(len(counts))]
        self._keys = list(map(self.separation.keys, waypoints))
        self._available = [np.packbits(r.after >= 0, 0, "little")[0] for r in self.robots]
        self._shifts = [
            (robot.after - np.arange(len(robot))) * stride
            for robot, stride in zip(self.robots, self._strides, strict=True)
        ]
        self._truth = {
            atom: np.array([waypoint in atom.waypoints for waypoint in waypoints[atom.robot]])
            for atom in self._buchi.atoms
        }

    def _label(self, states: Indices) -> NDArray[np.int32]:
        digits = [self.digit(states, robot) for robot in range(len(self.robots))]
        apart = np.ones(len(states), bool)
        places = [keys[digit] for keys, digit in zip(self._keys, digits, strict=True)]
        for first, second in combinations(places, 2):
            apart &= self.separation.apart(first, second)
        digits = [digit[apart] for digit in digits]
        # States in which the same atoms hold have the same letter, so one stands for them all.
        kind = np.zeros(np.count_nonzero(apart), np.intp)
        for robot, digit in enumerate(digits):
            if own := [truth for atom, truth in self._truth.items() if atom.robot == robot]:
                kinds = np.unique(own, axis=1, return_inverse=True)[1].ravel()
                kind = kind * (kinds.max() + 1) + kinds[digit]
        _, samples, sample_of = np.unique(kind, return_index=True, return_inverse=True)
        truth = {atom: holds[digits[atom.robot][samples]] for atom, holds in self._truth.items()}
        letters = np.full(len(states), TOO_CLOSE, np.int32)
        letters[apart] = self._buchi.letters(truth, len(samples))[sample_of]
        return letters
