"""The vision node: camera images in, poses of robots and parts out."""

import re
import time

import numpy as np
from rclpy.clock import Clock, ClockType
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CompressedImage, Image

from microrobot_core.errors import InputError
from microrobot_core.rig import Rig
from microrobot_core.ros import base_node, conversions
from microrobot_core.ros.diagnostics import Diagnostics
from microrobot_core.values import state
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.events import EventKind, RunEvent
from microrobot_msgs import msg
from microrobot_vision.calibration.camera_info import with_lens
from microrobot_vision.calibration.file import load_calibration
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.camera.feeds import CameraFeed, Playback, open_feed
from microrobot_vision.camera.source_names import DEFAULT_TOPIC, Kind, identify
from microrobot_vision.images import Depth, read_image
from microrobot_vision.ros.image_publishers import PictureTopics
from microrobot_vision.ros.topic_source import CameraTopics, read_message
from microrobot_vision.tracking.live import LiveTracker, Status

_POLL = 0.004  # seconds between looks at a camera that the node reads itself
_REPEAT = 10.0  # seconds before a lasting trouble is logged again
_EARLY = 30  # images within which the lens may still change


class VisionNode(base_node.BaseNode):
    def __init__(self) -> None:
        super().__init__("vision")
        task = self.task_parameter()
        self._calibration = self._calibration_parameters(task.rig)
        camera = self.parameter(
            "camera",
            "",
            f"A camera's device, a video, a folder of images or topic:NAME. Empty for the topic "
            f"{DEFAULT_TOPIC}.",
        )
        convert = self.parameter(
            "convert_stamps", False, "Shift stamps that are off by a constant amount to this clock."
        )
        freeze = self.parameter(
            "detect_freeze", True, "See no robot while the camera repeats one image exactly."
        )
        source = identify(camera)
        is_topic = source.kind == Kind.TOPIC
        self._source = self.resolve_topic_name(source.where) if is_topic else source.where
        freeze = freeze and source.kind in (Kind.TOPIC, Kind.CAMERA)
        self._tracker = LiveTracker(task, self._calibration, self._source, convert, freeze)
        self._poses = self.create_publisher(msg.RobotPoses, "robot_poses", base_node.STREAM)
        self._parts = (
            self.create_publisher(msg.PartPoses, "part_poses", base_node.STREAM)
            if task.parts
            else None
        )
        self._events = self.create_publisher(msg.RunEvent, "run_events", base_node.DIALOGUE)
        self._pictures = PictureTopics(self, task, self._calibration)
        self._diagnostics = Diagnostics(self, self._source)
        self._logged: dict[str, tuple[str, float]] = {}
        self._feed: CameraFeed | Playback | None = None
        self._topics: CameraTopics | None = None
        self._depth, self._warned = Depth(), set[str]()
        self._wants_lens = not self._calibration.knows_lens
        if is_topic:
            self._topics = CameraTopics(self, source.where, self._on_image)
        else:
            settings, background = self._calibration.camera, self._calibration.background
            height, width = background.shape[:2]
            self._feed = open_feed(source, width, height, settings, background)
            self._raw = self.create_publisher(Image, DEFAULT_TOPIC, qos_profile_sensor_data)
        # On the wall's clock, since simulated time stands still when its camera does.
        self.create_timer(1.0, self._diagnose, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def spin_once(self) -> None:
        if not self._feed:
            super().spin_once()
            return
        if frame := self._feed.take():
            message = Image()
            taken = max(self.now() - (time.monotonic() - frame.time), 0)
            conversions.fill_header(message.header, taken, "camera")
            self._track(frame.image, message)
            for warning in self._feed.warnings:
                self._warn_once(warning)
            if self._raw.get_subscription_count():
                self._raw.publish(conversions.fill_image(message, frame.image))
        self.executor.spin_once(timeout_sec=_POLL)

    def wind_down(self) -> None:
        if self._feed:
            self._feed.close()

    def _calibration_parameters(self, rig: Rig) -> Calibration:
        saved = self.parameter(
            "calibration", "", "A file from 'microrobot calibrate', in place of the next two."
        )
        background = self.parameter("background", "", "An image of the empty board.")
        corners = self.parameter(
            "corners",
            [0.0] * 8,
            "x, y in pixels of the board's lower left, lower right, upper right and upper left.",
        )
        if saved:
            return load_calibration(saved, rig)
        if not background or len(corners) != 8:
            raise InputError(
                "the parameters 'background' and 'corners' (8 numbers) are needed, or 'calibration'"
            )
        return Calibration(rig, read_image(background), np.reshape(corners, (4, 2)))

    def _on_image(self, message: Image | CompressedImage) -> None:
        if self._wants_lens and self._tracker.images < _EARLY:
            self._take_lens()
        try:
            image = read_message(message, self._depth)
        except InputError as error:
            self._tracker.refuse(str(error), self.now())
        else:
            self._track(image, message)

    def _take_lens(self) -> None:
        """From `camera_info`, for a calibration that has not measured it."""
        if not self._topics or not (intrinsics := self._topics.intrinsics):
            return
        self._wants_lens = False
        if not intrinsics.distorts:
            return
        try:
            self._calibration = with_lens(self._calibration, intrinsics)
        except InputError as error:
            self._warn_once(f"the camera's camera_info is not used: {error}")
            return
        self._tracker.recalibrate(self._calibration)
        self._pictures.calibration = self._calibration
        self.get_logger().info("the lens's distortion is taken from camera_info")

    def _warn_once(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            event = RunEvent(self.now(), EventKind.WARNING, warning)
            self._events.publish(conversions.fill_event(msg.RunEvent(), event))

    def _track(self, image: state.Image, message: Image | CompressedImage) -> None:
        stamp = conversions.read_time(message.header)
        if not (poses := self._tracker.see(image, stamp, self.now())):
            return
        found = conversions.fill_poses(msg.RobotPoses(), msg.RobotPose, poses)
        if poses.time == stamp:  # to the nanosecond, which a float does not hold
            found.header.stamp = message.header.stamp
        if self._parts:
            parts = conversions.fill_parts(msg.PartPoses(), msg.PartPose, poses)
            parts.header.stamp = found.header.stamp
            self._parts.publish(parts)
        self._poses.publish(found)
        for warning in poses.warnings:
            event = RunEvent(poses.time, EventKind.WARNING, warning)
            self._events.publish(conversions.fill_event(msg.RunEvent(), event))
        note = self._tracker.fault or ""
        self._pictures.publish(image, message, poses, found, note)

    def _diagnose(self) -> None:
        now = self.now()
        camera = self._tracker.camera_status(now)
        if self._feed and self._feed.fault:
            camera = Status(Level.ERROR, f"no image arrives: {self._feed.fault}")
        if self._topics and self._topics.has_restarted():
            self._tracker.restart_clock()
        if self._topics and not self._tracker.images and (advice := self._topics.advice()):
            camera = Status(camera.level, f"{camera.message}.{advice}")
        statuses = {"camera": camera, "robots": self._tracker.robots_status(now)}
        if self._parts:
            statuses["parts"] = self._tracker.parts_status(now)
        for name, status in statuses.items():
            self._log(name, status)
        values = {"images": str(self._tracker.images)}
        self._diagnostics.publish(Check(name, *status, values) for name, status in statuses.items())

    def _log(self, name: str, status: Status) -> None:
        """Say when a trouble begins, now and then while it lasts, and when it ends."""
        kind = re.sub(r"[-0-9.]+", "", status.message)
        before, when = self._logged.get(name, ("", 0.0))
        if status.level in (Level.WARN, Level.ERROR):
            if kind != before or time.monotonic() - when > _REPEAT:
                self._logged[name] = kind, time.monotonic()
                self.get_logger().warning(status.message)
        elif status.level == Level.OK and before:
            del self._logged[name]
            self.get_logger().info(status.message)


def main() -> None:
    base_node.run(VisionNode)
