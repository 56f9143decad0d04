"""The robot's way over the board: from corner to corner, across the centres of known coils."""

import heapq
from collections.abc import Collection, Mapping
from itertools import count
from typing import NamedTuple

from coil_driver.identification.model import Coils

_BORDER_COST = 8.0  # crossings; a robot is hard to start from a border coil's centre
_DIAGONALS = (0.5 + 0.5j, -0.5 + 0.5j, -0.5 - 0.5j, 0.5 - 0.5j)


class Crossing(NamedTuple):
    coil: int
    to: complex


class Routes:
    """Only corners with four coils count. `costs` are added for crossings that have failed."""

    def __init__(self, coils: Coils) -> None:
        self._coils, self._board = coils, coils.rig.board
        self.costs = [0.0] * len(coils.centres)

    def corner_near(self, at: complex) -> complex:
        x = min(max(round(at.real), 1), self._board.columns - 1)
        return complex(x, min(max(round(at.imag), 1), self._board.rows - 1))

    def coils_at(self, corner: complex) -> list[int]:
        centres = (corner + diagonal for diagonal in _DIAGONALS)
        return [int(centre.imag) * self._board.columns + int(centre.real) for centre in centres]

    def corners_of(self, coil: int) -> list[complex]:
        corners = (complex(self._coils.centres[coil]) + diagonal for diagonal in _DIAGONALS)
        return [corner for corner in corners if self._coils.inside(corner) > 0.5]

    def first_crossing(
        self, at: complex, wanted: Collection[int], usable: Collection[int]
    ) -> Crossing | None:
        """Toward the best corner of a wanted coil. None if the usable coils lead to none."""
        distances = self._distances(wanted, usable)
        own = self.corner_near(at)
        ways = [
            (distances[to] + self._cost(coil) + 0.5 * abs(at - self._coils.centres[coil]), coil, to)
            for coil in self.coils_at(own)
            if coil in usable
            for to in self.corners_of(coil)
            if to != own and to in distances
        ]
        return Crossing(*min(ways, key=lambda way: way[0])[1:]) if ways else None

    def _cost(self, coil: int) -> float:
        return 1 + self.costs[coil] + _BORDER_COST * (len(self.corners_of(coil)) < 4)

    def _distances(
        self, wanted: Collection[int], usable: Collection[int]
    ) -> Mapping[complex, float]:
        """Corners near the edge count as nearer, so that few are left for a second trip."""
        order, distances = count(), dict[complex, float]()
        goals = {corner for coil in wanted for corner in self.corners_of(coil)}
        queue = [(0.2 * self._coils.inside(goal), next(order), goal) for goal in goals]
        heapq.heapify(queue)
        while queue:
            distance, _, corner = heapq.heappop(queue)
            if corner not in distances:
                distances[corner] = distance
                for coil in filter(usable.__contains__, self.coils_at(corner)):
                    for onward in self.corners_of(coil):
                        heapq.heappush(queue, (distance + self._cost(coil), next(order), onward))
        return distances
