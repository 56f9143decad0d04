"""The newest frame of a camera that has a library of its own."""

import threading
import time
from collections.abc import Callable

import numpy as np

from microrobot_core.values.state import Image
from microrobot_vision.camera.sources import Frame


class CallbackFeed:
    """`grab` waits for the next picture. It has a thread to itself, so it may hang or fail."""

    def __init__(self, grab: Callable[[], Image]) -> None:
        self.fault: str | None = None
        self._newest: Frame | None = None
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._read, args=(grab,), daemon=True)
        self._thread.start()

    def take(self) -> Frame | None:
        """A frame not taken before. Its time is that of its arrival, by `time.monotonic`."""
        with self._lock:
            frame, self._newest = self._newest, None
        return frame

    def close(self) -> None:
        self._closed.set()
        self._thread.join(2)

    def _read(self, grab: Callable[[], Image]) -> None:
        while not self._closed.wait(0.001):
            try:
                image = np.array(grab())  # a copy, since the library may reuse its memory
                if image.dtype != np.uint8 or image.ndim not in (2, 3):
                    raise TypeError("it must return an array of uint8, grey or BGR")
            except Exception as error:  # the user's own code
                self.fault = f"the camera function failed with {type(error).__name__}: {error}"
                self._closed.wait(0.1)
            else:
                with self._lock:
                    self._newest, self.fault = Frame(time.monotonic(), image), None
