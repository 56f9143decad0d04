"""Giving each task of a session its own run folder and report."""

import math
import threading
import time
from collections.abc import Callable
from pathlib import Path

from microrobot_core.errors import InputError
from microrobot_core.rig import Rig
from microrobot_core.values.events import Provenance
from microrobot_core.values.jobs import Job
from microrobot_viz.recording.task_record import TaskRecord

_AFTERMATH = 0.4  # seconds for a task's last goals, and the coils going off, to be heard


class TaskReports:
    """`record` is the task's that is under way, and the caller fills it.

    `written` gets each job with its folder, or with None and the reason. It is called from another
    thread, so that a long report loses no message.
    """

    def __init__(
        self, session: Path, rig: Rig, written: Callable[[Job, Path | None, str], None]
    ) -> None:
        self._session, self._rig, self._written = session, rig, written
        self.provenance = Provenance()
        self.record: TaskRecord | None = None
        self._due, self._fault = math.inf, ""
        self._writers: list[threading.Thread] = []

    def hear(self, stamp: float, job: Job) -> None:
        if job.is_running:
            self._conclude()
            try:
                if job.folder:
                    self.record = TaskRecord(self._session, self._rig, job, stamp)
            except (InputError, OSError) as error:
                self._fault = str(error)
        elif job.folder:
            if self.record:
                self.record.job, self._due = job, time.monotonic() + _AFTERMATH
            else:
                self._written(job, None, self._fault)

    def attend(self) -> None:
        """Call often."""
        if time.monotonic() >= self._due:
            self._conclude()

    def close(self) -> None:
        self._conclude()
        for writer in self._writers:
            writer.join()

    def _conclude(self) -> None:
        record, self.record, self._due = self.record, None, math.inf
        if record:
            writer = threading.Thread(target=self._write, args=(record,))
            self._writers = [*filter(threading.Thread.is_alive, self._writers), writer]
            writer.start()

    def _write(self, record: TaskRecord) -> None:
        try:
            record.conclude(self.provenance)
            from microrobot_viz.report import write_report  # an ordinary run's recorder needs none

            write_report(record.folder)
        except (InputError, OSError) as error:
            self._written(record.job, None, str(error))
        else:
            self._written(record.job, record.folder, "")
