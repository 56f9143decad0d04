"""The player node: a bag's messages again, with their clock, in the replay's own namespace."""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CompressedImage, Image

from microrobot_core.errors import InputError
from microrobot_core.ros import base_node, conversions
from microrobot_core.values.names import REPLAY_NAMESPACE
from microrobot_msgs.msg import RunOutcome
from microrobot_viz.bag import topics
from microrobot_viz.bag.reader import Bag
from microrobot_viz.bag.topics import Topic
from microrobot_viz.drawing.svg import printable
from microrobot_viz.recording.from_messages import tabulate
from microrobot_viz.recording.tables import Recorder
from microrobot_viz.recording.topic_types import deep_qos, message_class
from microrobot_viz.report.run import read_summary

_CLOCK_PERIOD = 0.02
_START_UP = 120.0  # seconds, which a tracker that must be compiled may need
_DISCOVERY = 1.0  # for subscribers that were there first to find the publishers
_TRACKING_TIME = 2.0
_TRACKED = (topics.POSES, topics.PARTS)


class PlayerNode(base_node.BaseNode):
    def __init__(self) -> None:
        super().__init__("player")
        if not f"{self.get_namespace()}/".startswith(f"{REPLAY_NAMESPACE}/"):
            raise InputError(
                f"a replay runs only in the namespace {REPLAY_NAMESPACE}, where no driver hears it"
            )
        path = self.parameter("bag", "", "A run's folder, a bag's folder or one of its files.")
        chosen = self.parameter("bag_namespace", "", "Which run, if the bag holds several.")
        self._bag = bag = Bag(path, chosen or None)
        self._rate = self.parameter("rate", 1.0, "Times the recorded speed.", (1e-6, 1e9))
        start = self.parameter("start", 0.0, "Seconds to skip.", (0.0, 1e9))
        self._start = self._time = bag.start + round(start * 1e9)
        self._delay = self.parameter("delay", 0.0, "Seconds to wait at first.", (0.0, 1e9))
        self._loop = self.parameter("loop", False, "Begin again at the end.")
        self._hold = self.parameter("hold", False, "Stay at the end.")
        self._retrack = self.parameter("retrack", False, "Leave the poses to a vision node.")
        self._nodes = self.parameter("nodes", [""], "The nodes to wait for.")
        out = self.parameter("out", "", "With retrack, a folder for the new poses' tables.")
        summary = self.parameter("summary", "", "The run's summary, for a bag with no outcome.")
        self._outcome = _summarised(Path(summary)) if summary else None
        self._lead = bag.clock_lead()
        self._recorder = Recorder(Path(out), (bag.start - self._lead) / 1e9) if out else None
        self._outlets = {
            topic: self.create_publisher(message_class(topic), topic.name.lstrip("/"), _qos(topic))
            for topic in dict.fromkeys([*bag.topics, *[topics.OUTCOME] * bool(self._outcome)])
            if not (self._retrack and topic in _TRACKED)
        }
        self._raw = self.create_publisher(Image, "camera/image_raw", 1)
        self._jpeg = self.create_publisher(CompressedImage, topics.IMAGES.name, 1)
        self._clock_topic, self._ticked = self.create_publisher(Clock, "/clock", 1), math.inf
        self._answers = 0
        for topic in _TRACKED * self._retrack:
            self.create_subscription(
                message_class(topic),
                topic.name,
                lambda m, t=topic: self._hear(t, m),
                base_node.STREAM,
            )
        self._work = self._run()

    def spin_once(self) -> None:
        """The work gives way after each message, and with the seconds that it has to wait."""
        try:
            wait = next(self._work)
            if time.monotonic() - self._ticked >= _CLOCK_PERIOD:
                self._tick()
        except StopIteration:
            self.exit_status = 0
        except InputError as error:
            self.fail(error)
        else:
            if wait > 0:
                self.executor.spin_once(timeout_sec=min(wait, _CLOCK_PERIOD))

    def wind_down(self) -> None:
        if self._recorder:
            self._recorder.close()

    def _run(self) -> Iterator[float]:
        deadline = time.monotonic() + _START_UP
        while missing := self._missing():
            if time.monotonic() > deadline:
                raise InputError(f"the replay did not start: no sign of {', '.join(missing)}")
            yield _CLOCK_PERIOD
        yield from self._wait(_DISCOVERY + self._delay)
        self._tick()
        self.say(f"Playing {(self._bag.end - self._start) / 1e9:.1f} s")
        for _ in itertools.count() if self._loop else [0]:
            yield from self._play()
            yield from self._wait(0.5)
        self._tick()
        for outlet in self._outlets.values():
            outlet.wait_for_all_acked(Duration(seconds=1))
        if self._recorder and self._recorder.fault:
            raise InputError(self._recorder.fault)
        if self._hold:
            self.say("The end. Ctrl-C closes the replay.")
            yield from itertools.repeat(_CLOCK_PERIOD)

    def _missing(self) -> list[str]:
        listening = {
            info.node_name
            for topic in (topics.POSES.name, "camera/image_raw")
            for info in self.get_subscriptions_info_by_topic(self.resolve_topic_name(topic))
        }
        return [name for name in self._nodes if name and name not in listening]

    def _wait(self, seconds: float) -> Iterator[float]:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            yield left

    def _play(self) -> Iterator[float]:
        bag, began = self._bag, None
        for topic, stamp, data in bag.messages([*self._outlets, *filter(None, [bag.images])]):
            if stamp >= self._start:
                began = began or time.monotonic()
                due = began + (stamp - self._start) / 1e9 / self._rate
                for left in self._wait(due - time.monotonic()):
                    self._time = max(stamp - round(left * self._rate * 1e9), self._start)
                    yield left
                self._time = stamp
            if topic == bag.images and stamp >= self._start:
                yield from self._show(topic, stamp, data)
            elif topic.latched or stamp >= self._start:
                bag.decode(topic, stamp, data)  # bytes that make no message go to nobody
                self._outlets[topic].publish(data)
                if topic == topics.OUTCOME:
                    self._outcome = None
            yield 0
        self._time = bag.end
        if self._outcome:
            conversions.fill_header(self._outcome.header, (bag.end - self._lead) / 1e9, "")
            self._outlets[topics.OUTCOME].publish(self._outcome)

    def _show(self, topic: Topic, stamp: int, data: bytes) -> Iterator[float]:
        is_raw = topic.type != topics.IMAGES.type
        if not is_raw and self._jpeg.get_subscription_count():
            self._jpeg.publish(data)
        if not self._raw.get_subscription_count():
            return
        message, answers = self._bag.decode(topic, stamp, data), self._answers
        self._tick()
        self._raw.publish(data if is_raw else self._decompress(topic, stamp, message))
        for left in self._wait(_TRACKING_TIME * self._retrack):  # so that no image is skipped
            if self._answers > answers:
                return
            yield left

    def _decompress(self, topic: Topic, stamp: int, message: Any) -> Image:
        import cv2

        pixels: Any = cv2.imdecode(message.data, cv2.IMREAD_COLOR) if len(message.data) else None
        if pixels is None:
            raise self._bag.damage(topic, stamp, "is no image")
        image = conversions.fill_image(Image(), pixels)
        image.header.frame_id, taken = message.header.frame_id, message.header.stamp
        image.header.stamp.sec, image.header.stamp.nanosec = taken.sec, taken.nanosec
        return image

    def _hear(self, topic: Topic, message: Any) -> None:
        self._answers += topic == topics.POSES
        if self._recorder:
            tabulate(self._recorder, topic, message)

    def _tick(self) -> None:
        """The clock is the one topic outside the namespace, and a driver judges poses by it."""
        if "coil_driver" in self.get_node_names():
            raise InputError(
                "a coil_driver node runs in this ROS domain, and could take the replay's clock. "
                "Give the replay another ROS_DOMAIN_ID."
            )
        tick = Clock()
        tick.clock.sec, tick.clock.nanosec = divmod(max(self._time - self._lead, 0), 10**9)
        self._clock_topic.publish(tick)
        self._ticked = time.monotonic()


def _summarised(path: Path) -> RunOutcome | None:
    """A recorder that died did not hear the outcome. A damaged summary spoils no replay."""
    with contextlib.suppress(InputError):
        if summary := read_summary(path):
            reason = printable(str(summary.get("reason") or ""))
            return RunOutcome(outcome=printable(str(summary["outcome"])), reason=reason)
    return None


def _qos(topic: Topic) -> QoSProfile:
    """A late subscriber gets of a latched topic what it would have got in the run."""
    qos = deep_qos(topic)
    qos.depth = topic.depth if topic.latched else qos.depth
    return qos


def main() -> None:
    base_node.run(PlayerNode)
