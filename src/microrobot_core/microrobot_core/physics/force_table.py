"""The force model: tables of `magnetic_force`, computed once for a rig and cached on disk."""

import bisect
import contextlib
import hashlib
import io
import math
import zipfile
from functools import cache
from pathlib import Path

import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.files import cache_folder, write_whole
from microrobot_core.physics import magnetic_force
from microrobot_core.rig import Coil, Rig, Robot
from microrobot_core.values.state import Floats

_REACH = 5  # pitches; beyond, a coil gives under a ten-thousandth of its peak force
_SAMPLES_PER_PITCH = 48  # even, so that coil centres lie on the board's grid of samples
_CELL = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


class ForceModel:
    """Forces on robots, in newtons, at positions in metres. Positive current attracts.

    `table` holds one coil's force per amp, at offsets in x and y from 0 up, `spacing` apart.
    """

    def __init__(self, rig: Rig) -> None:
        self.table, distances, repulsion = _tables(rig.coil, rig.robot, _REACH, _SAMPLES_PER_PITCH)
        self._distances, self._repulsion = distances.tolist(), repulsion.tolist()
        self.spacing = rig.coil.pitch / _SAMPLES_PER_PITCH
        self._centres = np.array([rig.metres(coil + 1) for coil in range(rig.board.coils)])

    def per_amp(self, offsets: Floats) -> Floats:
        """One coil's force (..., 3) on a robot at `offsets` (..., 2) from the coil's centre."""
        return look_up(self.table, self.spacing, offsets)

    def from_coils(self, positions: Floats, currents: Floats) -> Floats:
        """The board's force (n, 3) on robots at `positions` (n, 2), for amps (rows, columns)."""
        on = np.flatnonzero(currents)
        return currents.ravel()[on] @ self.per_amp(positions[:, None] - self._centres[on])

    def repulsion(self, distance: float) -> float:
        """The force with which two robots push each other, with their centres this far apart."""
        # Force times distance^4 levels off, so the table's last value holds at any distance.
        distances, sizes = self._distances, self._repulsion
        distance = max(distance, distances[0])
        above = min(bisect.bisect(distances, distance), len(distances) - 1)
        share = (distance - distances[above - 1]) / (distances[above] - distances[above - 1])
        return (sizes[above - 1] + (sizes[above] - sizes[above - 1]) * min(share, 1)) / distance**4


class BoardForce:
    """`ForceModel.from_coils` for one set of currents, made fast for points near earlier ones.

    Every coil's table lies on one grid, so their sum is bilinear in each cell of it too. The sums
    at a cell's corners are kept, since a robot takes many time steps to cross it.
    """

    def __init__(self, model: ForceModel, currents: Floats) -> None:
        self.currents, self._model = currents, model
        self._cells: dict[tuple[int, int], list[list[float]]] = {}

    def at(self, x: float, y: float) -> list[float]:
        """The force's x, y and z on a robot at this point."""
        spacing = self._model.spacing
        i, j = math.floor(x / spacing), math.floor(y / spacing)
        if (corners := self._cells.get((i, j))) is None:
            points = np.add(_CELL, (i, j)) * spacing
            corners = self._cells[i, j] = self._model.from_coils(points, self.currents).T.tolist()
        u, v = x / spacing - i, y / spacing - j
        return [(a + (b - a) * u) * (1 - v) + (c + (d - c) * u) * v for a, b, c, d in corners]


def look_up(table: Floats, spacing: float, offsets: Floats) -> Floats:
    """A table's force (..., 3) at `offsets` (..., 2), which are in the unit of its spacing."""
    # The table holds one quadrant and ends in zeros, so far offsets clip to no force.
    last = len(table) - 1
    where = np.minimum(np.abs(offsets) / spacing, last - 1)
    cell = where.astype(np.intp)
    i, j = cell[..., 0], cell[..., 1]
    rest = where - cell
    u, v = rest[..., :1], rest[..., 1:]
    low = table[i, j] * (1 - u) + table[i + 1, j] * u
    high = table[i, j + 1] * (1 - u) + table[i + 1, j + 1] * u
    force = low * (1 - v) + high * v
    force[..., :2] *= np.sign(offsets)
    return force


def coarse_table(coil: Coil, robot: Robot, reach: float, samples: int) -> Floats:
    """Like `ForceModel.table`, but out to `reach` pitches, with so many samples in each."""
    return _tables(coil, robot, reach, samples)[0]


@cache
def _tables(coil: Coil, robot: Robot, reach: float, samples: int) -> tuple[Floats, Floats, Floats]:
    # The key covers the code too, so that a change to the model cannot meet an old table.
    code = Path(magnetic_force.__file__).read_bytes() + Path(__file__).read_bytes()
    shapes = (
        coil.model_dump(exclude={"max_current"}),
        robot.model_dump(exclude={"density", "influence_radius"}),
        (reach, samples),
    )
    key = hashlib.sha256(repr(shapes).encode() + code).hexdigest()[:20]
    path = cache_folder() / f"forces-{key}.npz"
    with (
        contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        np.load(io.BytesIO(path.read_bytes())) as saved,
    ):
        return saved["arr_0"], saved["arr_1"], saved["arr_2"]
    tables = _compute(coil, robot, reach, samples)
    with contextlib.suppress(OSError, InputError):  # an unwritable cache costs only time
        path.parent.mkdir(parents=True, exist_ok=True)
        content = io.BytesIO()
        np.savez(content, *tables)
        write_whole(path, content.getvalue())
    return tables


def _compute(coil: Coil, robot: Robot, reach: float, samples: int) -> tuple[Floats, Floats, Floats]:
    axis = np.linspace(0, reach * coil.pitch, round(reach * samples) + 1)
    force, (i, j) = np.empty((len(axis), len(axis), 3)), np.triu_indices(len(axis))
    half = magnetic_force.coil_force(coil, robot, np.c_[axis[i], axis[j]])
    force[j, i], force[i, j] = half[:, (1, 0, 2)], half  # a square coil is its own mirror image
    distances = robot.diameter * np.geomspace(1.02, 40, 200)
    repulsion = magnetic_force.robot_repulsion(robot, distances) * distances**4
    return np.pad(force, ((0, 2), (0, 2), (0, 0))), distances, repulsion
