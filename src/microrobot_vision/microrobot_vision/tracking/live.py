"""Tracking a live camera, and saying how that goes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from microrobot_core.errors import InputError
from microrobot_core.task import Task
from microrobot_core.values.diagnostics import Level
from microrobot_core.values.state import Image, PartPose, Pose, Poses
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.camera.liveness import Freeze, Stamps
from microrobot_vision.detection.foreground import describe_things
from microrobot_vision.tracking.tracker import Tracker
from microrobot_vision.tracking.visibility import describe_parts

_SILENCE = 1.0  # seconds without an image, at the least, before that is reported
_FROZEN = "the camera repeats one frozen image"


class Status(NamedTuple):
    level: Level
    message: str


class LiveTracker:
    """`source` names the camera in messages. Times are seconds on one clock."""

    def __init__(
        self,
        task: Task,
        calibration: Calibration,
        source: str,
        convert_stamps: bool = False,
        detect_freeze: bool = True,
    ) -> None:
        max_age = task.rig.control.max_pose_age
        self._task, self._tracker, self._source = (
            task,
            Tracker(task, calibration, anywhere=True),
            source,
        )
        self._stamps = Stamps(max_age, convert_stamps, task.rig.simulation.camera.latency)
        self._freeze = Freeze(calibration.background, max_age) if detect_freeze else None
        self._silence = max(_SILENCE, max_age)
        self._arrived: float | None = None
        self._parts: Mapping[str, PartPose] = {}
        self.fault: str | None = None
        """Why the last image was of no use."""
        self.images = 0
        self._image: Image | None = None

    def see(self, image: Image, stamp: float, now: float) -> Poses | None:
        """The poses in an image that has just come, or None if it cannot be tracked."""
        try:
            poses = self._tracker.track(image, self._stamps.time_of(stamp, now))
        except InputError as error:
            self.refuse(str(error), now)
            return None
        self._arrived, self.fault = now, self._tracker.camera_fault
        self._image = image
        self.images, self._parts = self.images + 1, poses.parts
        if self._freeze and self._freeze.is_frozen(image, now):
            self.fault = _FROZEN
            robots = {name: Pose(pose.position, False) for name, pose in poses.robots.items()}
            parts = {name: replace(pose, seen=False) for name, pose in poses.parts.items()}
            return Poses(poses.time, robots, parts)
        return poses

    def recalibrate(self, calibration: Calibration) -> None:
        """Begin again, with the robots at their starts."""
        self._tracker = Tracker(self._task, calibration, anywhere=True)

    def restart_clock(self) -> None:
        """The camera's driver has started again."""
        self._stamps.restart()

    def refuse(self, reason: str, now: float) -> None:
        """An image has come that cannot be read."""
        self._arrived, self.fault = now, reason

    def camera_status(self, now: float) -> Status:
        if self._arrived is None:
            return Status(Level.ERROR, f"no image has arrived from {self._source}")
        if self._is_silent(now):
            silence = now - self._arrived
            return Status(
                Level.ERROR, f"no image has arrived from {self._source} for {silence:.0f} s"
            )
        if fault := self.fault or self._stamps.fault:
            return Status(Level.ERROR, fault)
        if self._stamps.note:
            return Status(Level.WARN, self._stamps.note)
        return Status(Level.OK, "images arrive")

    def robots_status(self, now: float) -> Status:
        if self._is_silent(now) or self.fault:
            return Status(Level.STALE, "there is no image to find the robots in")
        visibility = self._tracker.visibility
        level = (
            Level.ERROR if visibility.missing else Level.WARN if visibility.strangers else Level.OK
        )
        if self._image is None or visibility.seen or visibility.strangers:
            return Status(level, visibility.describe())
        things, diameter = self._tracker.things_in(self._image), self._task.rig.robot.diameter
        return Status(level, f"{visibility.describe()}. {describe_things(things, diameter)}")

    def parts_status(self, now: float) -> Status:
        if self._is_silent(now) or self.fault:
            return Status(Level.STALE, "there is no image to find the parts in")
        seen = all(pose.seen for pose in self._parts.values())
        return Status(Level.OK if seen else Level.ERROR, describe_parts(self._parts))

    def _is_silent(self, now: float) -> bool:
        return self._arrived is None or now - self._arrived > self._silence
