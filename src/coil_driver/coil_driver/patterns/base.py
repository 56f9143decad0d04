"""What a pattern is: the currents that take a robot to a waypoint, and hold it there."""

from collections.abc import Sequence
from typing import Protocol

from microrobot_core.board import Waypoint
from microrobot_core.geometry import Point

CoilIndex = tuple[int, int]  # column, row
Pattern = dict[CoilIndex, float]  # amps


class PatternSource(Protocol):
    def each(self, positions: Sequence[Point], goals: Sequence[Waypoint]) -> list[Pattern]:
        """Every robot's own pattern, for robots at these positions, in metres. Keeps no state."""
