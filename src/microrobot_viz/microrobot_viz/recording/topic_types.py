"""A recorded topic's message class and QoS."""

import importlib

from rclpy.qos import DurabilityPolicy, QoSProfile

from microrobot_viz.bag.topics import Topic


def message_class(topic: Topic) -> type:
    package, _, name = topic.type.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def deep_qos(topic: Topic) -> QoSProfile:
    """With room for the messages of many seconds, so that a busy moment loses none."""
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=10 * max(topic.depth, 5), durability=durability)
