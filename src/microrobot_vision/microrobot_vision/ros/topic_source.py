"""A ROS camera's topics: its images, raw or compressed, and its `camera_info`."""

import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, CompressedImage
from sensor_msgs.msg import Image as ImageMessage

from microrobot_core.errors import InputError
from microrobot_core.ros import base_node
from microrobot_core.values.state import Image
from microrobot_vision.calibration.camera_info import Intrinsics
from microrobot_vision.camera.source_names import COMPRESSED, info_topic, is_compressed
from microrobot_vision.images import Depth, decode_compressed, decode_image

_PATIENCE = 10.0  # seconds
_INFO_PATIENCE = 1.5


def read_message(message: ImageMessage | CompressedImage, depth: Depth | None = None) -> Image:
    """Pass the same `depth` for all of a camera's images."""
    if isinstance(message, CompressedImage):
        return decode_compressed(memoryview(message.data), message.format, depth)
    return decode_image(
        memoryview(message.data),
        message.encoding,
        message.width,
        message.height,
        message.step,
        bool(message.is_bigendian),
        depth,
    )


class CameraTopics:
    """Passes each image message to `on_image`, and keeps the lens that comes with them."""

    def __init__(self, node: Node, topic: str, on_image: Callable[[Any], object]) -> None:
        self._node, self._topic = node, node.resolve_topic_name(topic)
        self._info = info_topic(self._topic)
        self._publishers: set[bytes] = set()
        self.intrinsics: Intrinsics | None = None
        compressed = is_compressed(topic) or is_compressed(self._topic)
        kind = CompressedImage if compressed else ImageMessage
        node.create_subscription(kind, topic, on_image, base_node.NEWEST_IMAGE)
        if self._info:
            node.create_subscription(CameraInfo, self._info, self._on_info, base_node.NEWEST_IMAGE)

    def awaits_info(self) -> bool:
        return bool(self._info and not self.intrinsics and self._node.count_publishers(self._info))

    def has_restarted(self) -> bool:
        """Whether another publisher has taken the place of all, since this was last asked."""
        found = self._node.get_publishers_info_by_topic(self._topic)
        known, present = self._publishers, {bytes(info.endpoint_gid) for info in found}
        if is_new := bool(present) and present.isdisjoint(known):
            self._publishers = present
        return is_new and bool(known)

    def advice(self) -> str:
        """For when no image comes: a sentence that begins with a space, or nothing."""
        count, other = self._node.count_publishers, self._topic + COMPRESSED
        if count(other) and not count(self._topic):
            return f" The camera sends only compressed images: give topic:{other}."
        return ""

    def _on_info(self, info: CameraInfo) -> None:
        self.intrinsics = Intrinsics(
            (info.roi.width or info.width, info.roi.height or info.height),
            list(info.k),
            info.distortion_model,
            list(info.d),
            (info.binning_x or 1, info.binning_y or 1),
            (info.roi.x_offset, info.roi.y_offset),
        )


def take_images(topic: str, count: int) -> list[Image]:
    """The next images on a topic, in the ROS domain that the environment names."""
    return listen(topic, count)[0]


def listen(topic: str, count: int) -> tuple[list[Image], Intrinsics | None]:
    """Likewise, with the camera's `camera_info` if it sends one."""
    context, messages = rclpy.Context(), list[Any]()
    rclpy.init(args=[], context=context)
    try:
        node = rclpy.create_node("calibrate", context=context, enable_rosout=False)
        camera = CameraTopics(node, topic, messages.append)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        deadline = time.monotonic() + _PATIENCE
        while len(messages) < count and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.1)
        deadline = time.monotonic() + _INFO_PATIENCE
        while camera.awaits_info() and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.1)
        advice = camera.advice() or " Is the camera's driver running, with the same ROS_DOMAIN_ID?"
        executor.shutdown()
        node.destroy_node()
    finally:
        context.try_shutdown()
    if not messages:
        raise InputError(f"no image came on the topic {topic} in {_PATIENCE:g} s.{advice}")
    depth = Depth()
    return [read_message(message, depth) for message in messages[:count]], camera.intrinsics
