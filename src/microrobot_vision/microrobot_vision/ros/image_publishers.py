"""The pictures that the vision node gives out. Each is made only while someone listens."""

import array
import time

from rclpy.node import Node
from sensor_msgs.msg import CompressedImage, Image

from microrobot_core.ros import conversions
from microrobot_core.task import Task
from microrobot_core.values import state
from microrobot_msgs.msg import RobotPoses
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.images import as_bgr, encode_jpeg
from microrobot_vision.tracking.overlay import annotate

_RECORD_QUALITY = 90  # a replay tracks these again
_PREVIEW_QUALITY, _PREVIEW_WIDTH = 75, 800
_PREVIEW_PERIOD = 0.2  # seconds


class PictureTopics:
    def __init__(self, node: Node, task: Task, calibration: Calibration) -> None:
        self._task, self.calibration = task, calibration
        self._annotated = node.create_publisher(Image, "camera/image_annotated", 1)
        self._record = node.create_publisher(CompressedImage, "camera/image_compressed", 10)
        self._preview = node.create_publisher(
            CompressedImage, "camera/image_annotated/compressed", 1
        )
        self._preview_due = 0.0

    def publish(
        self, image: state.Image, source: Image, poses: state.Poses, sent: RobotPoses, note: str
    ) -> None:
        """`source` and `sent` are the messages of the image and of its poses."""
        if self._record.get_subscription_count():
            self._record.publish(_compressed(sent, encode_jpeg(as_bgr(image), _RECORD_QUALITY)))
        whole = self._annotated.get_subscription_count()
        preview = self._preview.get_subscription_count() and time.monotonic() >= self._preview_due
        if not (whole or preview):
            return
        diameter = self._task.rig.robot.diameter
        picture = annotate(image, poses, self.calibration, diameter, note, self._task.parts)
        if whole:
            self._annotated.publish(conversions.fill_image(Image(header=source.header), picture))
        if preview:
            self._preview_due = time.monotonic() + _PREVIEW_PERIOD
            data = encode_jpeg(picture, _PREVIEW_QUALITY, _PREVIEW_WIDTH)
            self._preview.publish(_compressed(sent, data))


def _compressed(sent: RobotPoses, jpeg: bytes) -> CompressedImage:
    message = CompressedImage(format="bgr8; jpeg compressed bgr8")
    message.header.stamp, message.header.frame_id = sent.header.stamp, "camera"
    message.data = array.array("B", jpeg)
    return message
