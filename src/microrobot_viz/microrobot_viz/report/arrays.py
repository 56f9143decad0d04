"""A run's tables as NumPy structured arrays, with the columns of their files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microrobot_core.errors import InputError
from microrobot_viz.recording.columns import COLUMNS, current_columns
from microrobot_viz.report.tables import Tables

Table = NDArray[np.void]

_WHOLE_NUMBERS = {"seen": bool, "times": int}
_MEASURES = ("_mm", "_deg")


def read_arrays(folder: Path, coils: int) -> dict[str, Table]:
    """Each table by its file's stem. One that the run did not write has no rows."""
    tables = Tables(folder)
    arrays = {}
    for name, columns in COLUMNS.items():
        try:
            arrays[Path(name).stem] = _structured(tables.words(name, columns), columns)
        except ValueError as error:
            raise InputError(f"{folder / name}: {error}") from None
    names = current_columns(coils)
    amps = np.concatenate([np.empty((0, coils + 1)), *tables.numbers("currents.csv", names)])
    arrays["currents"] = amps.view([(name, float) for name in ("time_s", *names)])[:, 0]
    return arrays


def _structured(rows: list[tuple[float, list[str]]], columns: Sequence[str]) -> Table:
    fields = {"time_s": np.array([time for time, _ in rows], float)}
    for index, name in enumerate(columns):
        cells = np.array([row[index] for _, row in rows], str)
        if name in _WHOLE_NUMBERS:
            cells = cells.astype(int).astype(_WHOLE_NUMBERS[name])
        fields[name] = cells.astype(float) if name.endswith(_MEASURES) else cells
    table = np.empty(len(rows), [(name, cells.dtype) for name, cells in fields.items()])
    for name, cells in fields.items():
        table[name] = cells
    return table
