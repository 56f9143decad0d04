"""A few images from a ROS topic, for a program that is not a node."""

import time

import rclpy
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import Image as ImageMessage

from microrobot_core.errors import InputError
from microrobot_core.ros import base_node
from microrobot_core.values.state import Image
from microrobot_vision.images import decode_image

_PATIENCE = 10.0  # seconds


def read_message(message: ImageMessage) -> Image:
    return decode_image(
        memoryview(message.data),
        message.encoding,
        message.width,
        message.height,
        message.step,
        bool(message.is_bigendian),
    )


def take_images(topic: str, count: int) -> list[Image]:
    """The next images on a topic, in the ROS domain that the environment names."""
    context, messages = rclpy.Context(), list[ImageMessage]()
    rclpy.init(args=[], context=context)
    try:
        node = rclpy.create_node("calibrate", context=context, enable_rosout=False)
        node.create_subscription(ImageMessage, topic, messages.append, base_node.NEWEST_IMAGE)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        deadline = time.monotonic() + _PATIENCE
        while len(messages) < count and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.1)
        executor.shutdown()
        node.destroy_node()
    finally:
        context.try_shutdown()
    if not messages:
        raise InputError(
            f"no image came on the topic {topic} in {_PATIENCE:g} s. "
            "Is the camera's driver running, with the same ROS_DOMAIN_ID?"
        )
    return [read_message(message) for message in messages]
