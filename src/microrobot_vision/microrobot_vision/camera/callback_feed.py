"""The newest frame of a camera that has a library of its own."""

import time
from collections.abc import Callable

import numpy as np

from microrobot_core.values.state import Image
from microrobot_vision.camera.feeds import ThreadedFeed
from microrobot_vision.camera.sources import Frame


class CallbackFeed(ThreadedFeed):
    """`grab` waits for the next picture, and may hang or fail. A frame is timed as it arrives."""

    def __init__(self, grab: Callable[[], Image]) -> None:
        super().__init__(lambda: self._read(grab))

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
                self._keep(Frame(time.monotonic(), image))
