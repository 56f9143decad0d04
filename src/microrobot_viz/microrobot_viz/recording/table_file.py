"""A CSV file that only ever ends after a whole row."""

import contextlib
import csv
import io
from collections.abc import Iterable
from pathlib import Path

_BLOCK = 1 << 16


class TableFile:
    """With `live`, rows reach the disk at once. With `append`, the file may exist already."""

    def __init__(
        self, path: Path, columns: Iterable[str], live: bool = True, append: bool = False
    ) -> None:
        self._path, self._file = path, path.open("ab" if append else "xb", buffering=0)
        self._live, self._pending = live, io.StringIO(newline="")
        self._writer = csv.writer(self._pending, lineterminator="\n")
        if not self._file.tell():
            self._writer.writerow(["time_s", *columns])

    def add(self, time: float, rows: Iterable[Iterable[str]]) -> None:
        stamp = f"{time:.4f}"
        self._writer.writerows([stamp, *row] for row in rows)
        if self._live or self._pending.tell() > _BLOCK:
            self.flush()

    def flush(self) -> None:
        """On a full disk it raises OSError, and takes back what it had written of these rows."""
        data, whole = self._pending.getvalue().encode(errors="replace"), self._file.tell()
        self._pending.seek(0)
        self._pending.truncate()
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError:
            with contextlib.suppress(OSError):
                self._file.truncate(whole)
                if not whole:  # it would have no header
                    self._path.unlink()
            raise

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self.flush()
