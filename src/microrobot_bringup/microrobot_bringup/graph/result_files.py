"""The files in which the nodes leave what the summary needs.

They outlast a node that is killed, and can be written when the disk is full.
"""

import contextlib
import fcntl
import json
import time
from pathlib import Path
from typing import Any

from microrobot_bringup.run.outcome import SHUT_DOWN, Exit, Outcome
from microrobot_core.files import write_whole
from microrobot_core.values.events import Provenance
from microrobot_viz.recording.run_folder import make_room, write_in_place
from microrobot_viz.recording.tables import Measurements

_VERDICT_TIME = 0.5  # seconds


class ResultFiles:
    def __init__(self, folder: Path) -> None:
        self.measurements_file = folder / "measurements.json"
        self.verdict_file = folder / "verdict.json"
        self._provenance_file = folder / "provenance.json"

    def prepare(self) -> None:
        make_room(self.measurements_file)
        make_room(self.verdict_file)

    def measurements(self) -> Measurements:
        """The recorder's latest figures."""
        return Measurements(**_read(self.measurements_file) or {})

    def give_provenance(self, provenance: Provenance) -> None:
        write_whole(self._provenance_file, json.dumps(provenance._asdict()))

    def provenance(self) -> Provenance:
        return Provenance(**_read(self._provenance_file) or {})

    def give_verdict(self, ending: Outcome) -> None:
        """The first one stands, so the summary, the bag and the live page all get the same."""
        with self.verdict_file.open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not self.verdict():
                verdict = {**ending._asdict(), "outcome": ending.outcome}
                write_in_place(self.verdict_file, json.dumps(verdict))

    def verdict(self) -> Outcome | None:
        """How the run has ended, if anyone on this host has seen it end."""
        given = _read(self.verdict_file)
        return Outcome(Exit(given["exit"]), given["reason"]) if given else None

    def await_verdict(self) -> Outcome:
        """For a node that is told to stop. Under launch, Ctrl-C reaches it before the verdict."""
        deadline = time.monotonic() + _VERDICT_TIME
        while not self.verdict() and time.monotonic() < deadline:
            time.sleep(0.01)
        with contextlib.suppress(OSError):
            self.give_verdict(SHUT_DOWN)
        return self.verdict() or SHUT_DOWN


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):  # nothing has been written yet
        return None
