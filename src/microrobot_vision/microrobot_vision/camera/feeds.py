"""The newest frame of a camera, or of a recording that plays in real time."""

import threading
import time
from collections.abc import Callable
from contextlib import closing

from microrobot_core.errors import InputError
from microrobot_core.values.camera_settings import CameraSettings
from microrobot_core.values.state import Image
from microrobot_vision.camera.source_names import Kind, SourceName
from microrobot_vision.camera.sources import Camera, Frame, open_source

_RETRY = 1.0  # seconds between attempts to open a camera that has gone
_MAX_SKIPPED = 10


class ThreadedFeed:
    """`read` runs in a thread and keeps each frame, so that none waits in a driver's queue."""

    def __init__(self, read: Callable[[], None]) -> None:
        self.fault: str | None = None
        self._newest: Frame | None = None
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=read, daemon=True)
        self._thread.start()

    def take(self) -> Frame | None:
        """A frame not taken before. Its time is on the clock of `time.monotonic`."""
        with self._lock:
            frame, self._newest = self._newest, None
        return frame

    def close(self) -> None:
        self._closed.set()
        self._thread.join(2)

    def _keep(self, frame: Frame) -> None:
        with self._lock:
            self._newest, self.fault = frame, None


class CameraFeed(ThreadedFeed):
    """It survives an unplug."""

    def __init__(
        self, device: str, width: int, height: int, settings: CameraSettings | None = None
    ) -> None:
        self.warnings: tuple[str, ...] = ()
        asked = (settings or CameraSettings())._replace(size=(width, height))
        super().__init__(lambda: self._read(device, asked))

    def _read(self, device: str, settings: CameraSettings) -> None:
        while not self._closed.is_set():
            try:
                with closing(Camera(device, settings)) as camera:
                    for frame in camera:
                        # It was exposed about one frame before it came.
                        self._keep(Frame(time.monotonic() - 1 / camera.rate, frame.image))
                        self.warnings = camera.warnings
                        if self._closed.is_set():
                            return
            except InputError as error:
                self.fault = str(error)
                self._closed.wait(_RETRY)


class Playback:
    """A recording as a camera would give it: frames that nobody takes in time are lost."""

    def __init__(self, name: SourceName, like: Image | None = None) -> None:
        self.fault: str | None = None
        self._source = open_source(name, like=like)
        self._frames = iter(self._source)
        self._next: Frame | None = next(self._frames)
        self.warnings = self._source.warnings
        self._start: float | None = None

    def take(self) -> Frame | None:
        now, due = time.monotonic(), None
        self._start = self._start or now
        for _ in range(_MAX_SKIPPED):
            if not self._next or self._start + self._next.time > now:
                break
            due, self._next = Frame(self._start + self._next.time, self._next.image), None
            try:
                self._next = next(self._frames)
            except StopIteration:
                self.fault = f"{self._source.name} has ended"
            except InputError as error:
                self.fault = str(error)
        return due

    def close(self) -> None:
        self._source.close()


def open_feed(
    name: SourceName,
    width: int,
    height: int,
    settings: CameraSettings | None = None,
    like: Image | None = None,
) -> CameraFeed | Playback:
    """The last two are as for `open_source`."""
    if name.kind == Kind.CAMERA:
        return CameraFeed(name.where, width, height, settings)
    return Playback(name, like)
