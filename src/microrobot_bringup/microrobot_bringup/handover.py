"""The files in which the nodes leave what the summary needs. They outlast a node that is killed."""

import json
from pathlib import Path

from microrobot_bringup.ending import Ending, Exit
from microrobot_core.files import write_whole
from microrobot_viz.recorder import Measurements


class Handover:
    def __init__(self, folder: Path) -> None:
        self.measurements_file = folder / "measurements.json"
        self._verdict_file = folder / "verdict.json"

    def measurements(self) -> Measurements:
        """The recorder's latest figures."""
        if not self.measurements_file.exists():
            return Measurements()
        return Measurements(**json.loads(self.measurements_file.read_bytes()))

    def give_verdict(self, ending: Ending) -> None:
        write_whole(self._verdict_file, json.dumps(ending))

    def verdict(self) -> Ending | None:
        """How the conductor saw the run end, if it did."""
        if not self._verdict_file.exists():
            return None
        status, reason = json.loads(self._verdict_file.read_bytes())
        return Ending(Exit(status), reason)
