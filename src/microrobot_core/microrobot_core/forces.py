"""The force model: tables of the forces in `fields`, computed once for a rig and cached on disk."""

import contextlib
import hashlib
import io
import os
import zipfile
from functools import cache
from pathlib import Path

import numpy as np

from microrobot_core import fields
from microrobot_core.errors import InputError
from microrobot_core.files import write_whole
from microrobot_core.rig import Coil, Rig, Robot
from microrobot_core.run import Floats

_REACH = 5  # pitches; beyond, a coil gives under a ten-thousandth of its peak force
_SAMPLES_PER_PITCH = 48


class ForceModel:
    """Forces on robots, in newtons, at positions in metres. Positive current attracts."""

    def __init__(self, rig: Rig) -> None:
        self._map, self._distances, self._repulsion = _tables(rig.coil, rig.robot)
        self._spacing = rig.coil.pitch / _SAMPLES_PER_PITCH
        self._centres = np.array([rig.metres(coil + 1) for coil in range(rig.board.coils)])

    def per_amp(self, offsets: Floats) -> Floats:
        """One coil's force (..., 3) on a robot at `offsets` (..., 2) from the coil's centre."""
        # The table holds one quadrant and ends in zeros, so far offsets clip to no force.
        last = len(self._map) - 1
        where = np.minimum(np.abs(offsets) / self._spacing, last - 1)
        cell = where.astype(np.intp)
        i, j = cell[..., 0], cell[..., 1]
        rest = where - cell
        u, v = rest[..., :1], rest[..., 1:]
        low = self._map[i, j] * (1 - u) + self._map[i + 1, j] * u
        high = self._map[i, j + 1] * (1 - u) + self._map[i + 1, j + 1] * u
        force = low * (1 - v) + high * v
        force[..., :2] *= np.sign(offsets)
        return force

    def from_coils(self, positions: Floats, currents: Floats) -> Floats:
        """The board's force (n, 3) on robots at `positions` (n, 2), for amps (rows, columns)."""
        on = np.flatnonzero(currents)
        return currents.ravel()[on] @ self.per_amp(positions[:, None] - self._centres[on])

    def between_robots(self, positions: Floats) -> Floats:
        """The other robots' force (n, 2) on each robot at `positions` (n, 2)."""
        apart = positions[:, None] - positions
        distance = np.maximum(np.hypot(apart[..., 0], apart[..., 1]), 1e-9)
        # Force times distance^4 levels off, so the table's last value holds at any distance.
        size = np.interp(distance, self._distances, self._repulsion)
        size /= np.maximum(distance, self._distances[0]) ** 4
        return (apart * (size / distance)[..., None]).sum(axis=1)


def cache_folder() -> Path:
    if folder := os.environ.get("MICROROBOT_CACHE"):
        return Path(folder)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "microrobot"


@cache
def _tables(coil: Coil, robot: Robot) -> tuple[Floats, Floats, Floats]:
    # The key covers the code too, so that a change to the model cannot meet an old table.
    code = Path(fields.__file__).read_bytes() + Path(__file__).read_bytes()
    key = hashlib.sha256(repr((coil, robot)).encode() + code).hexdigest()[:20]
    path = cache_folder() / f"forces-{key}.npz"
    with (
        contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        np.load(io.BytesIO(path.read_bytes())) as saved,
    ):
        return saved["arr_0"], saved["arr_1"], saved["arr_2"]
    tables = _compute(coil, robot)
    with contextlib.suppress(OSError, InputError):  # an unwritable cache costs only time
        path.parent.mkdir(parents=True, exist_ok=True)
        content = io.BytesIO()
        np.savez(content, *tables)
        write_whole(path, content.getvalue())
    return tables


def _compute(coil: Coil, robot: Robot) -> tuple[Floats, Floats, Floats]:
    axis = np.linspace(0, _REACH * coil.pitch, _REACH * _SAMPLES_PER_PITCH + 1)
    offsets = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    force = fields.coil_force(coil, robot, offsets.reshape(-1, 2)).reshape(len(axis), -1, 3)
    distances = robot.diameter * np.geomspace(1.02, 40, 200)
    repulsion = fields.robot_repulsion(robot, distances) * distances**4
    return np.pad(force, ((0, 2), (0, 2), (0, 0))), distances, repulsion
