"""Making a run's folder, and writing its summary."""

import contextlib
import json
import os
import shutil
import tempfile
import time
from collections import deque
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import IO

from microrobot_core.csv_text import as_text
from microrobot_core.errors import InputError
from microrobot_core.files import write_whole
from microrobot_core.rig import load_rig
from microrobot_core.task import Task
from microrobot_core.values.events import Provenance
from microrobot_core.values.state import State
from microrobot_viz.recording.columns import COLUMNS
from microrobot_viz.recording.table_file import TableFile
from microrobot_viz.recording.tables import Measurements

_RESERVE = 1_000_000  # bytes
_SUMMARY_ROOM = ".summary"


def create_run_folder(task: Task, out: str | Path | None = None) -> Path:
    """A folder that holds the task and the rig: `out`, if new or empty, or else one in runs/."""
    try:
        folder = Path(out) if out else _next_free(Path("runs"))
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise FileExistsError
        # Of two runs that are given one folder at the same moment, only one can make this file.
        (folder / "task.yaml").touch(exist_ok=False)
    except FileExistsError:
        raise InputError(f"{out or 'runs'} is taken, and a run never overwrites anything") from None
    except OSError as error:
        raise InputError(f"cannot make the run folder {error.filename}: {error.strerror}") from None
    write_whole(folder / "task.yaml", task.text)
    write_whole(folder / "rig.yaml", task.rig.to_yaml())
    return folder


def _next_free(parent: Path) -> Path:
    parent.mkdir(exist_ok=True)
    stamp = time.strftime("%Y-%m-%d_%H-%M-%S")
    for number in count(1):
        folder = parent / (stamp if number == 1 else f"{stamp}_{number}")
        try:
            folder.mkdir()
            break
        except FileExistsError:
            continue
    return folder


def write_in_place(path: Path, text: str) -> None:
    """Over a file that `make_room` made, which works on a full disk. Spaces fill the rest."""
    with path.open("r+b" if path.exists() else "wb", buffering=0) as file:
        file.write(text.encode().ljust(path.stat().st_size))


def make_room(path: Path) -> None:
    write_whole(path, " " * 65536)


def reserve_space(folder: Path) -> IO[bytes]:
    """Holds some of the disk back until it is closed, for the report.

    The summary gets a file of its own at once, which no other writer on the disk can take.
    """
    with contextlib.suppress(InputError):
        write_whole(folder / _SUMMARY_ROOM, " " * 16384)
    reserve = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
    with contextlib.suppress(OSError):
        reserve.write(bytes(min(_RESERVE, shutil.disk_usage(folder).free // 2)))
    return reserve


def write_summary(
    folder: Path,
    outcome: State,
    reason: str,
    measurements: Measurements,
    provenance: Provenance | None = None,
) -> None:
    """Ends the tables too. A provenance with no version is that of a run which recorded none."""
    provenance = provenance or Provenance()
    summary = {"format": 1, "outcome": outcome.value, "reason": reason, **asdict(measurements)}
    summary |= provenance._asdict() | {"warnings": [*provenance.warnings, *measurements.warnings]}
    if not provenance.version:
        summary = {key: value for key, value in summary.items() if key not in provenance._fields}
    text, room = json.dumps(summary, indent=1) + "\n", folder / _SUMMARY_ROOM
    if room.exists():
        write_in_place(room, text)
        os.truncate(room, len(text))
        room.replace(folder / "summary.json")
    else:
        write_whole(folder / "summary.json", text)
    table = TableFile(folder / "events.csv", COLUMNS["events.csv"], append=True)
    with contextlib.closing(table):
        table.add(measurements.duration_s, [[outcome.value, as_text(reason)]])
    _end_currents(folder)


def _end_currents(folder: Path) -> None:
    """If the record ends with coils on, as when a node dies, what followed is unknown."""
    path, rig = folder / "currents.csv", folder / "rig.yaml"
    if not (path.exists() and rig.exists()):
        return
    with path.open("rb") as file:
        last = b"".join(deque(file, 1))
    time, *amps = last.decode(errors="replace").strip().split(",")
    if time != "time_s" and set(amps) - {"0", "-0", "nan"}:
        tick = 1 / load_rig(rig).control.rate
        with contextlib.closing(TableFile(path, (), append=True)) as table:
            table.add(float(time) + tick, [["nan"] * len(amps)])
