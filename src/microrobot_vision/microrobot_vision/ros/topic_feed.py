"""The newest frame on a camera's topic, for a program that is no node."""

import os
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from microrobot_core.errors import InputError
from microrobot_core.files import CONFIG
from microrobot_vision.camera.sources import Frame
from microrobot_vision.images import Depth
from microrobot_vision.ros.topic_source import CameraTopics, read_message

_PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"


class TopicFeed:
    """In the ROS domain that the environment names, and on loopback unless that names a profile."""

    def __init__(self, topic: str) -> None:
        self.fault: str | None = None
        self._context, self._messages, self._depth = rclpy.Context(), list[Any](), Depth()
        if not os.environ.get(_PROFILE):
            os.environ[_PROFILE] = str((CONFIG / "dds/loopback.xml").resolve())
            os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"  # the profile's
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self._node = rclpy.create_node("bench_script", context=self._context, enable_rosout=False)
        CameraTopics(self._node, topic, self._messages.append)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)

    def take(self) -> Frame | None:
        """Its time is its stamp, on whatever clock the camera has."""
        self._executor.spin_once(timeout_sec=0)
        if not self._messages:
            return None
        message, self.fault = self._messages.pop(), None
        stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        try:
            return Frame(stamp, read_message(message, self._depth))
        except InputError as error:
            self.fault = str(error)
            return None

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()
