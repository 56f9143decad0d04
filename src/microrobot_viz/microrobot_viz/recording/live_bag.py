"""The bag of a live run. A disk that is full ends the recording, and nothing else."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from microrobot_core.errors import InputError
from microrobot_core.values.names import BOARD_FRAME, MAP_FRAME
from microrobot_viz.bag import topics
from microrobot_viz.bag.topics import Topic
from microrobot_viz.bag.writer import BagWriter


class Recording:
    """As `BagWriter`, but `fault` says why it has stopped, if it has."""

    def __init__(self, folder: Path, recorded: Mapping[str, Topic], start: int) -> None:
        self._folder, self.fault = folder, ""
        self._bag: BagWriter | None = None
        with self._guarded():
            every = {topics.TRANSFORMS.name: topics.TRANSFORMS, **recorded}
            self._bag = BagWriter(folder, every, start)
            self._bag.write(topics.TRANSFORMS.name, start, _board_on_map(self._bag))

    def write(self, topic: str, time: int, data: bytes) -> None:
        with self._guarded():
            if self._bag:
                self._bag.write(topic, time, data)

    def flush(self) -> None:
        with self._guarded():
            if self._bag:
                self._bag.flush()

    def close(self) -> None:
        with self._guarded():
            if self._bag:
                self._bag.close()
        self._bag = None

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._stop(f"cannot write {self._folder}: {error.strerror}")
        except InputError as error:
            self._stop(str(error))

    def _stop(self, fault: str) -> None:
        if self._bag:
            self._bag.abandon()
        self._bag, self.fault = None, fault


def _board_on_map(bag: BagWriter) -> bytes:
    """Made here, and not heard, since the ROS wheels have no tf2_msgs to publish it with."""
    make = bag.types.types
    header = make["std_msgs/msg/Header"](make["builtin_interfaces/msg/Time"](0, 0), MAP_FRAME)
    identity = make["geometry_msgs/msg/Transform"](
        make["geometry_msgs/msg/Vector3"](0.0, 0.0, 0.0),
        make["geometry_msgs/msg/Quaternion"](0.0, 0.0, 0.0, 1.0),
    )
    transform = make["geometry_msgs/msg/TransformStamped"](header, BOARD_FRAME, identity)
    kind = topics.TRANSFORMS.type
    return bytes(bag.types.serialize_cdr(make[kind]([transform]), kind))
