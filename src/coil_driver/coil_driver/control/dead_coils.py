"""Finding a dead coil from the camera: a robot rests where the force model says that it cannot."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from coil_driver.control.evidence import repulsion, surprise
from microrobot_core.geometry import Point
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats

_MEMORY = 60  # ticks
_SURPRISE = 4.0  # in squared standard deviations, summed; less is no evidence of anything
_EXPLAINED = 0.6  # of the surprise must go when a coil is left out


class DeadCoils:
    """`found` holds the suspects, each as its column and row.

    Those that the rig file calls dead are there from the start.
    One that is found during a step may be replaced by a better one, until that step ends.
    """

    def __init__(self, rig: Rig) -> None:
        self._rig, self._forces = rig, ForceModel(rig)
        self._seen: deque[tuple[Floats, Sequence[Point], Sequence[bool]]] = deque(maxlen=_MEMORY)
        dead = (coil for coil, strength in enumerate(rig.strengths) if not strength)
        self._settled = {divmod(coil, rig.board.columns)[::-1] for coil in dead}
        self._suspects: dict[int, tuple[int, int]] = {}

    @property
    def found(self) -> frozenset[tuple[int, int]]:
        return frozenset({*self._settled, *self._suspects.values()})

    def note(self, currents: Floats, positions: Sequence[Point], still: Sequence[bool]) -> None:
        """Where the robots are under these amps (rows, columns), and which of them rest."""
        self._seen.append((currents, positions, still))

    def end_step(self) -> None:
        self._settled, self._suspects = set(self.found), {}
        self._seen.clear()

    def clear(self, coil: tuple[int, int]) -> None:
        """Other evidence has shown that it is not dead."""
        self._settled.discard(coil)
        self._suspects = {robot: own for robot, own in self._suspects.items() if own != coil}

    def examine(self, robot: int) -> bool:
        """Look for the one coil whose death explains why this robot failed. True if it is new."""
        rests = [(amps, at) for amps, at, still in self._seen if still[robot] and amps.any()]
        if not rests:
            return False
        amps = np.array([amps for amps, _ in rests])
        for column, row in self._settled:
            amps[:, row, column] = 0
        rows, columns = np.nonzero(amps.any(axis=0))
        centres = (np.column_stack([columns, rows]) + 0.5) * self._rig.coil.pitch
        positions = np.array([at for _, at in rests])
        # Ticks by coils by axes.
        parts = self._forces.per_amp(positions[:, robot, None] - centres)
        parts *= amps[:, rows, columns, None]
        total = parts.sum(axis=1, keepdims=True)
        others = np.delete(positions, robot, axis=1).tolist()
        total[:, 0, :2] += [
            repulsion(self._forces, at[robot], team)
            for (_, at), team in zip(rests, others, strict=True)
        ]
        (healthy,), without = (
            (np.maximum(surprise(self._rig, forces, parts)[0], 0) ** 2).sum(axis=0)
            for forces in (total, total - parts)
        )
        if healthy < _SURPRISE or without.min() > (1 - _EXPLAINED) * healthy:
            return False
        before, best = self.found, int(without.argmin())
        self._suspects[robot] = int(columns[best]), int(rows[best])
        return self.found != before
