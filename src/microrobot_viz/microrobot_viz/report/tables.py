"""Reading a run's tables. One that is missing has no rows, and a cut last row is left out."""

import csv
import io
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from microrobot_core.csv_text import from_text
from microrobot_core.errors import InputError
from microrobot_core.values.state import Floats

_BLOCK = 1 << 22
_Converters = dict[Any, Callable[[str], int]]


class Tables:
    """`notes` says what was left out."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.notes: list[str] = []

    def words(self, name: str, columns: Sequence[str]) -> list[tuple[float, list[str]]]:
        """A small table's times, in order, each with the rest of its row."""
        path = self._folder / name
        reader = csv.reader(io.StringIO("".join(t for _, t in self._blocks(path, columns))))
        rows = []
        try:
            for row in filter(None, reader):
                if problem := _problem(row, len(columns) + 1, range(1, len(row))):
                    raise InputError(f"{path}:{reader.line_num + 1}: {problem}")
                rows.append((float(row[0]), [from_text(cell) for cell in row[1:]]))
        except csv.Error as error:
            raise InputError(f"{path}:{reader.line_num + 1}: {error}") from None
        return sorted((row for row in rows if np.isfinite(row[0])), key=lambda row: row[0])

    def numbers(self, name: str, columns: Sequence[str]) -> Iterator[Floats]:
        """A table of numbers, some rows at a time. A row of NaN says that they are unknown."""
        return self._numbers(self._folder / name, columns, {})

    def by_name(self, name: str, columns: Sequence[str]) -> dict[str, Floats]:
        """The rows of each name in the first of `columns`, without it, in order of time.

        The names are as written, which differs between versions.
        """
        numbers: dict[str, int] = defaultdict(count().__next__)
        pieces = defaultdict(list)
        for block in self._numbers(self._folder / name, columns, {1: numbers.__getitem__}):
            block = block[np.argsort(block[:, 1], kind="stable")]
            for rows in np.split(block, np.flatnonzero(np.diff(block[:, 1])) + 1):
                pieces[int(rows[0, 1])].append(np.delete(rows, 1, axis=1))
        tracks = {}
        for written, number in numbers.items():
            if pieces[number]:
                rows = np.concatenate(pieces.pop(number))
                tracks[written] = rows[np.unique(rows[:, 0], return_index=True)[1]]
        return tracks

    def _numbers(
        self, path: Path, columns: Sequence[str], converters: _Converters
    ) -> Iterator[Floats]:
        left_out = 0
        for line, text in self._blocks(path, columns):
            if not text.strip():
                continue
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # of empty lines
                    block = np.loadtxt(
                        io.StringIO(text),
                        delimiter=",",
                        quotechar='"',
                        comments=None,
                        converters=converters,
                        ndmin=2,
                        encoding=None,
                    )
                if block.shape[1] != len(columns) + 1:
                    raise ValueError
            except ValueError:
                raise _damage(path, line, text, len(columns) + 1, list(converters)) from None
            unknown = np.isnan(block[:, 1:]).all(axis=1)  # never so with a name's number in it
            sound = (np.abs(block[:, 1:]) < 1e12).all(axis=1) | unknown
            sound &= (block[:, 0] >= 0) & (block[:, 0] < 1e12)
            left_out += len(block) - int(sound.sum())
            if sound.any():
                yield block[sound]
        if left_out:
            self.notes.append(f"Rows of {path.name} with impossible numbers, left out: {left_out}.")

    def _blocks(self, path: Path, columns: Sequence[str]) -> Iterator[tuple[int, str]]:
        """Whole lines after the header, with the number of the first."""
        line = 1
        try:
            with path.open("rb") as file:
                while lines := file.readlines(_BLOCK):
                    if not lines[-1].endswith(b"\n"):
                        lines.pop()
                        self.notes.append(f"The last row of {path.name} is cut, and is left out.")
                    if line == 1 and lines:
                        _check_header(path, lines.pop(0), ["time_s", *columns])
                        line = 2
                    data = b"".join(lines)
                    try:
                        text = data.decode()
                    except UnicodeDecodeError as error:
                        line += data.count(b"\n", 0, error.start)
                        raise InputError(f"{path}:{line}: not UTF-8 text") from None
                    yield line, text
                    line += len(lines)
        except FileNotFoundError:
            return
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None


def _check_header(path: Path, line: bytes, expected: list[str]) -> None:
    found = line.decode("utf-8-sig", "replace").strip().replace('"', "")
    if found.split(",") != expected:
        shown = expected if len(expected) < 8 else [*expected[:3], "...", expected[-1]]
        raise InputError(f"{path}:1: expected the columns {','.join(shown)}, but got {found!r:.80}")


def _problem(row: list[str], width: int, texts: Sequence[int]) -> str:
    if len(row) != width:
        return f"expected {width} values, but got {len(row)}"
    for index, cell in enumerate(row):
        try:
            if index not in texts:
                float(cell)
        except ValueError:
            return f"expected a number, but got {cell!r:.40}"
    return ""


def _damage(path: Path, first: int, text: str, width: int, texts: Sequence[int]) -> InputError:
    for number, line in enumerate(text.split("\n"), first):
        try:
            row = next(csv.reader([line]))
        except csv.Error as error:
            return InputError(f"{path}:{number}: {error}")
        if row and (problem := _problem(row, width, texts)):
            return InputError(f"{path}:{number}: {problem}")
    return InputError(f"{path}: a row from line {first} on is not a row of this table")
