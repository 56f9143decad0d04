"""The exact cost of one robot's duties when it is alone. Summed, these guide the team's search."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from microrobot_core.board import Waypoint
from microrobot_planner.automaton import Automaton
from microrobot_planner.summaries import DEAD, Summaries, Summary

NEVER = 30_000  # the cost of the impossible, in 16 bits

_MAX_SUMMARIES = 1000
_MAX_CELLS = 10_000_000

Costs = NDArray[np.int16]


class Solo:
    """Moves left, by summary and waypoint, until the robot can rest or else has closed a lap.

    The tables take as many duties as fit, and `duties` lists those. The others only weaken the
    bound, since the team's search still checks them. Waypoints go by their index in `waypoints`.
    """

    def __init__(
        self, graph: nx.Graph, robot: int, start: Waypoint, duties: list[Automaton], laps: bool
    ) -> None:
        self._robot, self._laps = robot, laps
        self.waypoints: list[Waypoint] = sorted(nx.node_connected_component(graph, start))
        index = {waypoint: i for i, waypoint in enumerate(self.waypoints)}
        self.start = index[start]
        self.neighbours = [[index[n] for n in sorted(graph[w])] for w in self.waypoints]
        self._take([])
        for count in range(1, len(duties) + 1):
            if not self._take(duties[:count]):
                break
        self._solve()

    def after(self, summary: Summary, here: int) -> Summary:
        """The summary on arriving at a waypoint, or on waiting there."""
        return int(self._next[summary, here])

    def moves_left(self, summary: Summary, here: int, lap_start: int | None) -> int:
        if lap_start is None:
            return int(self._prefix_costs[summary, here])
        return int(self._lap_costs[summary, here, lap_start])

    def can_end(self, summary: Summary, here: int, lap_start: int | None) -> bool:
        if self._laps:
            return here == lap_start and self.summaries.can_repeat(summary)
        return self.moves_left(summary, here, None) == 0

    def _take(self, duties: Sequence[Automaton]) -> bool:
        """List every summary of these duties, and adopt them unless there are too many."""
        summaries = Summaries(duties)
        each = [summaries.letter(self._robot, waypoint) for waypoint in self.waypoints]
        letters = list(dict.fromkeys(each))
        width = len(each) ** 2 if self._laps else len(each)
        limit = min(_MAX_SUMMARIES, max(_MAX_CELLS // width, 16))
        rows: list[list[Summary]] = []

        def close() -> None:
            while len(rows) < len(summaries) <= limit:
                rows.append([summaries.after(len(rows), letter) for letter in letters])

        close()
        lap_entries = [summaries.begin_lap(s) for s in range(len(rows))] if self._laps else []
        close()
        if len(summaries) > limit:
            return False
        self.duties, self.summaries, self._lap_entries = duties, summaries, lap_entries
        self._letters, self._kinds = letters, [letters.index(letter) for letter in each]
        # DEAD is -1, so it indexes this last row, here and in the cost tables.
        self._next = np.array([*rows, [DEAD] * len(letters)])[:, self._kinds]
        return True

    def _solve(self) -> None:
        summaries, everywhere = self.summaries, np.arange(len(self.waypoints))
        costs = np.full(self._next.shape, NEVER, np.int16)
        if self._laps:
            laps = np.full((*costs.shape, len(everywhere)), NEVER, np.int16)
            for summary in filter(summaries.can_repeat, range(len(summaries))):
                laps[summary, everywhere, everywhere] = 0
            self._lap_costs = self._spread(laps)
            for summary, entry in enumerate(self._lap_entries):
                costs[summary] = self._lap_costs[entry, everywhere, everywhere]
        else:
            for summary in range(len(summaries)):
                rests = np.array([summaries.can_rest(summary, x) for x in self._letters])
                costs[summary, rests[self._kinds]] = 0
        self._prefix_costs = self._spread(costs)

    def _spread(self, costs: Costs) -> Costs:
        """Bellman-Ford from the cells whose cost is known, over all summaries and lap starts."""
        everywhere = np.arange(len(self.waypoints))
        # A missing neighbour is padded with the waypoint itself: a wait that costs a move.
        around = np.array([(near + [i] * 4)[:4] for i, near in enumerate(self.neighbours)]).T
        while True:
            on_arrival = costs[self._next, everywhere]
            moving = on_arrival[:, around[0]]
            for direction in around[1:]:
                np.minimum(moving, on_arrival[:, direction], out=moving)
            better = np.minimum(np.minimum(costs, on_arrival), moving + 1)
            if np.array_equal(better, costs):
                return costs
            costs = better
