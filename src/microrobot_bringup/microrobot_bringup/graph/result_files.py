"""The files in which the nodes leave what the summary needs.

They outlast a node that is killed, and can be written when the disk is full.
"""

import json
from pathlib import Path
from typing import Any

from microrobot_bringup.run.outcome import Exit, Outcome
from microrobot_viz.recording.run_folder import make_room, write_in_place
from microrobot_viz.recording.tables import Measurements


class ResultFiles:
    def __init__(self, folder: Path) -> None:
        self.measurements_file = folder / "measurements.json"
        self._verdict_file = folder / "verdict.json"

    def prepare(self) -> None:
        make_room(self.measurements_file)
        make_room(self._verdict_file)

    def measurements(self) -> Measurements:
        """The recorder's latest figures."""
        return Measurements(**_read(self.measurements_file) or {})

    def give_verdict(self, ending: Outcome) -> None:
        """The first one stands."""
        if not self.verdict():
            write_in_place(self._verdict_file, json.dumps(ending))

    def verdict(self) -> Outcome | None:
        """How the run has ended, if anyone on this host has seen it end."""
        given = _read(self._verdict_file)
        return Outcome(Exit(given[0]), given[1]) if given else None


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):  # nothing has been written yet
        return None
