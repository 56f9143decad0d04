"""Dijkstra's algorithm on P = PTS ⊗ B, for all the states of one cost at once."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from microrobot_planner.paper.buchi import Buchi
from microrobot_planner.paper.separation import Indices
from microrobot_planner.paper.transition_systems import TOO_CLOSE, TeamSystem

UNREACHED = 2**31 - 1

_Steps = tuple[Indices, Indices]
"""Steps under way: the states that they have come to so far, and the states they began in."""


class ShortestPaths:
    """The cheapest paths, of one step or more, from some sources to each state of P.

    The state (q_PTS, q_B) has the number q_PTS * |Q_B| + q_B. `parent` is the state before on the
    path, or ~state where the path begins there. A source has a cost only if a path leads back to
    it, so the same search finds cycles.
    """

    def __init__(self, team: TeamSystem, buchi: Buchi) -> None:
        self._team, self._buchi = team, buchi
        self.cost = np.full(len(team) * buchi.size, UNREACHED, np.int32)
        self.parent = np.zeros(len(self.cost), np.int32)

    def renumber(self, team_states: Indices) -> None:
        """Keep what is known after PTS has grown. These are its old states' new numbers."""
        size = self._buchi.size

        def new(states: Indices) -> Indices:
            return team_states[states // size] * size + states % size

        known = np.flatnonzero(self.cost < UNREACHED)
        cost, parent = self.cost[known], self.parent[known].astype(np.intp)
        before = new(np.maximum(parent, ~parent))
        self.cost = np.full(len(self._team) * size, UNREACHED, np.int32)
        self.parent = np.zeros(len(self.cost), np.int32)
        self.cost[new(known)] = cost
        self.parent[new(known)] = np.where(parent < 0, ~before, before)

    def path(self, state: int) -> list[int]:
        """From a source to this state, both included."""
        states = [state]
        while (state := int(self.parent[state])) >= 0:
            states.append(state)
        return [~state, *reversed(states)]

    def spread(
        self,
        sources: Indices,
        costs: NDArray[np.int32],
        *,
        resume: bool = False,
        below: int = UNREACHED,
        goal: int | None = None,
    ) -> None:
        """Search from sources that start at these costs, up to a cost or until a goal is reached.

        With `resume`, the sources are states reached earlier, and their paths are continued.

        A step is put together robot by robot. `queue[cost][i]` has the steps in which robot i is
        the next to act, and the last list has those in which all have acted.
        """
        robots = len(self._team.robots)
        queue: dict[int, list[list[_Steps]]] = defaultdict(lambda: [[] for _ in range(robots + 1)])
        for cost in np.unique(costs):
            states = sources[costs == cost]
            queue[int(cost)][0].append((states, states if resume else ~states))
        # Unless whole segments must keep apart, it does not matter where a half-made step began.
        merge = not self._team.separation.swept
        seen = np.zeros((robots, len(self.cost) * merge), bool)
        transitions = self._buchi.transitions()
        while queue and (cost := min(queue)) < below:
            stages = queue[cost]
            while any(stages):
                for robot in range(robots):
                    if stages[robot]:
                        steps = self._take(stages[robot], cost, seen[robot] if merge else None)
                        waits, *moves = self._act(robot, *steps)
                        stages[robot + 1] += _some([waits])
                        queue[cost + 1][robot + 1] += _some(moves)
                if stages[robots]:
                    stages[0] += self._arrive(*_drain(stages[robots]), cost, transitions)
            del queue[cost]
            if goal is not None and self.cost[goal] < UNREACHED:
                return

    def _take(self, batches: list[_Steps], cost: int, seen: NDArray[np.bool_] | None) -> _Steps:
        """Empty a list of steps, and return those that may still lead somewhere new."""
        for index, (states, origins) in enumerate(batches):
            if seen is None:
                # From a state that was reached for less, the other robots can act alone.
                (keep,) = (self.cost[states] >= cost).nonzero()
            else:
                (keep,) = (~seen[states]).nonzero()
                seen[states] = True
            batches[index] = states[keep], origins[keep]
        return _drain(batches)

    def _act(self, robot: int, states: Indices, origins: Indices) -> list[_Steps]:
        size = self._buchi.size
        began = np.maximum(origins, ~origins) // size if self._team.separation.swept else origins
        return [
            (states[able] + shift * size, origins[able])
            for able, shift in self._team.actions(robot, states // size, began)
        ]

    def _arrive(
        self, states: Indices, origins: Indices, cost: int, transitions: Indices
    ) -> list[_Steps]:
        """→_P: B reads the letter of the team's new state. Returns the states that improve.

        Only a lower cost replaces a parent, so loops of waiting never get into a path.
        """
        size = self._buchi.size
        team_states = states // size
        letters = self._team.letter[team_states]
        (apart,) = (letters != TOO_CLOSE).nonzero()
        base, origins = team_states[apart] * size, origins[apart]
        entries = letters[apart] * np.intp(size) + (states[apart] - base)
        improved = []
        for choice in transitions:
            next_states = choice.ravel()[entries]
            targets = base + next_states
            (better,) = ((next_states >= 0) & (self.cost[targets] > cost)).nonzero()
            targets, parents = targets[better], origins[better]
            self.cost[targets], self.parent[targets] = cost, parents
            targets = targets[self.parent[targets] == parents]  # each one once
            improved.append((targets, targets))
        return _some(improved)


def _some(batches: list[_Steps]) -> list[_Steps]:
    return [steps for steps in batches if len(steps[0])]


def _drain(batches: list[_Steps]) -> _Steps:
    states, origins = map(np.concatenate, zip(*batches, strict=True))
    batches.clear()
    return states, origins
