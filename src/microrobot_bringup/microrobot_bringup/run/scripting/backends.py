"""What a script's bench drives and sees: the simulated rig, or a lab's hardware."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, Protocol

from coil_driver.link.connect import wait_for_controller
from coil_driver.link.port import LinkError, Port
from coil_driver.link.session import Link
from microrobot_bringup.run import hardware_check
from microrobot_bringup.run.loop import MemoryLine
from microrobot_bringup.run.options import RunOptions
from microrobot_bringup.run.sim_calibration import calibrate
from microrobot_core.errors import InputError
from microrobot_core.task import Task
from microrobot_core.values.diagnostics import Level
from microrobot_core.values.state import Image, Poses
from microrobot_sim.rig import Picture, SimulatedRig
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.camera.callback_feed import CallbackFeed
from microrobot_vision.camera.feeds import open_feed
from microrobot_vision.camera.source_names import Kind, identify
from microrobot_vision.camera.sources import Frame
from microrobot_vision.tracking.live import LiveTracker
from microrobot_vision.tracking.tracker import Tracker

_POLL = 0.004  # seconds between looks at a camera


class Sight(NamedTuple):
    """The camera's poses, or else the simulated rig's true ones."""

    poses: Poses
    is_truth: bool = False


class _Feed(Protocol):
    fault: str | None

    def take(self) -> Frame | None: ...

    def close(self) -> None: ...


class Backend(Protocol):
    """If it is not `in_real_time`, time passes only in `look`."""

    port: Port
    in_real_time: bool

    def now(self) -> float: ...

    def look(self, until: float) -> Iterator[Sight]: ...

    def trouble(self) -> str:
        """Why robots are not seen."""

    def close(self) -> None: ...


class Simulated:
    in_real_time = False

    def __init__(self, run: RunOptions) -> None:
        self.rig = SimulatedRig(run.task, run.seed, run.parsed_faults, run.firmware, run.truth)
        self._tracker = Tracker(run.task, calibrate(run.task.rig, self.rig.camera), anywhere=True)
        self.port: Port = MemoryLine(self.rig)

    def now(self) -> float:
        return self.rig.time

    def look(self, until: float) -> Iterator[Sight]:
        for event in self.rig.run_until(until):
            if isinstance(event, Picture):
                yield Sight(self._tracker.track(event.image, event.time))
            else:
                yield Sight(event, is_truth=True)

    def trouble(self) -> str:
        return self._tracker.camera_fault or self._tracker.visibility.describe()

    def close(self) -> None:
        pass


class Hardware:
    """Raises InputError for a controller that does not answer, or a camera that is not live."""

    in_real_time = True

    def __init__(
        self, task: Task, port: str, camera: str | Callable[[], Image], calibration: Calibration
    ) -> None:
        name = "the camera function" if callable(camera) else camera
        self._tracker = LiveTracker(task, calibration, name, convert_stamps=True)
        with ExitStack() as stack:
            serial = stack.enter_context(hardware_check.opened(port, task.rig))
            try:
                wait_for_controller(Link(serial, task.board.coils, task.rig), serial, task.rig)
            except LinkError as error:
                raise InputError(str(error)) from None
            self._feed = _open(camera, calibration)
            stack.callback(self._feed.close)
            self._stack = stack.pop_all()
        self.port: Port = serial

    def now(self) -> float:
        return time.monotonic()

    def look(self, until: float) -> Iterator[Sight]:
        while True:
            frame = self._feed.take()
            if frame and (poses := self._tracker.see(frame.image, frame.time, self.now())):
                yield Sight(poses)
            if (left := until - self.now()) <= 0:
                return
            time.sleep(min(left, _POLL))

    def trouble(self) -> str:
        camera = self._tracker.camera_status(now := self.now())
        status = camera if camera.level == Level.ERROR else self._tracker.robots_status(now)
        return self._feed.fault or status.message

    def close(self) -> None:
        self._stack.close()


def _open(camera: str | Callable[[], Image], calibration: Calibration) -> _Feed:
    if callable(camera):
        return CallbackFeed(camera)
    source = identify(camera)
    if source.kind == Kind.TOPIC:
        try:
            from microrobot_vision.ros.topic_feed import TopicFeed
        except ImportError:
            raise InputError(f"{camera} is a ROS topic, but ROS is not installed here") from None
        return TopicFeed(source.where)
    if source.kind != Kind.CAMERA:
        raise InputError(f"{Path(camera)} is a recording, so it will not show what the coils do")
    height, width = calibration.background.shape[:2]
    return open_feed(source, width, height, calibration.camera)
