"""The recorder node: the run's tables and its bag. It alone listens to the simulated truth."""

import contextlib
import json
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.serialization import deserialize_message

from microrobot_core.errors import InputError
from microrobot_core.rig import load_rig
from microrobot_core.ros import base_node, conversions, job_conversions
from microrobot_core.ros.diagnostics import Diagnostics, is_of_another_run
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.jobs import Job
from microrobot_core.values.state import State
from microrobot_msgs import msg
from microrobot_viz.bag import topics
from microrobot_viz.bag.topics import Topic
from microrobot_viz.recording.from_messages import TABULATED, tabulate
from microrobot_viz.recording.live_bag import Recording
from microrobot_viz.recording.run_folder import write_in_place
from microrobot_viz.recording.tables import Recorder
from microrobot_viz.recording.topic_types import deep_qos, message_class
from microrobot_viz.task_reports import TaskReports

_FLUSH_PERIOD = 1.0


class RecorderNode(base_node.BaseNode):
    def __init__(self) -> None:
        super().__init__("recorder")
        folder = self.parameter("folder", "", "The run folder, which gets the tables and the bag.")
        self._measurements = self.parameter(
            "measurements", "", "A JSON file to keep up to date with the summary's figures."
        )
        self._verdict = self.parameter(
            "verdict", "", "A JSON file with the run's outcome, to publish if nobody else has."
        )
        images = self.parameter("images", False, "Record the camera's images too, as JPEG.")
        operate = self.parameter("operate", False, "Give each task of a session its own folder.")
        if not folder:
            raise InputError("the parameter 'folder' must name the run folder")
        wanted = [*topics.OF_A_RUN, topics.MARKERS, *[topics.IMAGES, topics.PREVIEW] * images]
        recorded = {self.resolve_topic_name(topic.name): topic for topic in wanted}
        start = self.get_clock().now().nanoseconds
        rig = load_rig(path) if (path := Path(folder, "rig.yaml")).exists() else None
        self._recorder = Recorder(Path(folder), start / 1e9, rig=rig)
        self._bag = Recording(Path(folder, "bag"), recorded, start)
        self._owed = {topics.STATUS, topics.OUTCOME}  # a last word on each
        self._warned = False
        self._tasks = TaskReports(Path(folder), rig, self._on_written) if operate and rig else None
        if self._tasks:
            self._recorder.has_jobs = True
            self._written = self.create_publisher(msg.Job, "task_reports", base_node.DIALOGUE)
        for name, topic in recorded.items():
            kind = message_class(topic)
            hear = partial(self._hear, name, topic, kind)
            self.create_subscription(kind, name, hear, deep_qos(topic), raw=True)
        self._outcome = self.create_publisher(msg.RunOutcome, "run_outcome", base_node.LATCHED)
        self._diagnostics = Diagnostics(self, folder)
        self.create_timer(_FLUSH_PERIOD, self._flush, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def wind_down(self) -> None:
        self.spin_until(lambda: not self._owed, 1.0)
        if topics.OUTCOME in self._owed:
            self._publish_verdict()
        self.spin_until(lambda: False, 0.2)
        self._recorder.close()
        self._bag.close()
        self._warn()
        self._save_measurements()
        if self._tasks:
            self._tasks.close()

    def _publish_verdict(self) -> None:
        """The conductor does so, unless it is its death that has ended the run."""
        with contextlib.suppress(OSError, ValueError):
            verdict = json.loads(Path(self._verdict).read_bytes())
            message = msg.RunOutcome(outcome=verdict["outcome"], reason=verdict["reason"])
            conversions.fill_header(message.header, self.now(), "")
            self._outcome.publish(message)

    def _hear(self, name: str, topic: Topic, kind: type, data: bytes) -> None:
        if topic == topics.DIAGNOSTICS and is_of_another_run(deserialize_message(data, kind), self):
            return
        self._bag.write(name, self.get_clock().now().nanoseconds, data)
        if topic == topics.OUTCOME:
            self._owed.discard(topic)
        elif topic == topics.PROVENANCE and self._tasks:
            self._tasks.provenance = conversions.read_provenance(deserialize_message(data, kind))
        elif topic in TABULATED:
            tabulate(self._recorder, topic, message := deserialize_message(data, kind))
            if self._tasks:
                self._record_task(self._tasks, topic, message)
            if topic == topics.STATUS:
                self._save_measurements()
                self._owed.add(topic)  # a session's driver goes on after a job's end
                if State(message.state).ended:
                    self._owed.discard(topic)

    def _record_task(self, tasks: TaskReports, topic: Topic, message: Any) -> None:
        if topic == topics.JOBS:
            with contextlib.suppress(InputError):
                tasks.hear(conversions.read_time(message.header), job_conversions.read_job(message))
        elif tasks.record:
            tabulate(tasks.record, topic, message)
        tasks.attend()

    def _on_written(self, job: Job, folder: Path | None, fault: str) -> None:
        if folder:
            self.say(f"  written to {folder}; open {folder / 'report.html'}")
        else:
            self.say(f"  warning: the folder {job.folder} is incomplete: {fault}")
        message = job_conversions.fill_job(msg.Job(), job)
        message.folder = str(folder.absolute()) if folder else ""
        conversions.fill_header(message.header, self.now(), "")
        self._written.publish(message)

    def _flush(self) -> None:
        self._bag.flush()
        fault = self._warn()
        level = Level.WARN if fault else Level.OK
        self._diagnostics.publish([Check("recording", level, fault or "under way", {})])

    def _warn(self) -> str:
        if not (cause := self._bag.fault or self._recorder.fault):
            return ""
        fault = f"the recording has stopped, and the run goes on: {cause}"
        if not self._warned:
            self._warned = True
            if not self._recorder.fault:  # which it has noted itself
                self._recorder.note_loss(cause)
            self.say(f"warning: {fault}")
        return fault

    def _save_measurements(self) -> None:
        if self._measurements:
            with contextlib.suppress(OSError):
                text = json.dumps(asdict(self._recorder.measurements))
                write_in_place(Path(self._measurements), text)


def main() -> None:
    base_node.run(RecorderNode)
