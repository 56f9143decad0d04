"""A camera that OpenCV opens, with a stand-in for OpenCV's capture."""

import queue
import time

import cv2
import numpy as np
import pytest

from microrobot_core.errors import InputError
from microrobot_vision.camera.feeds import CameraFeed
from microrobot_vision.camera.source_names import identify
from microrobot_vision.camera.sources import open_source


class Capture:
    def __init__(self):
        self.levels, self.settings = queue.Queue(), {cv2.CAP_PROP_FPS: 20}
        self.get, self.set = self.settings.get, self.settings.__setitem__
        self.isOpened, self.release = lambda: True, lambda: None

    def read(self):
        level = self.levels.get()
        return level is not None, np.full((4, 4, 3), level or 0, np.uint8)


def wait_for(condition):
    for _ in range(6000):
        if found := condition():
            return found
        time.sleep(0.01)
    raise AssertionError("it never happened")


@pytest.mark.slow
def test_only_the_newest_frame_is_given_and_an_unplug_is_survived(monkeypatch):
    capture = Capture()
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: capture)
    feed = CameraFeed("/dev/null", 640, 480)
    for level in (1, 2, 3, None):
        capture.levels.put(level)
    assert "gives no images" in wait_for(lambda: feed.fault)
    assert feed.take().image.max() == 3
    assert feed.take() is None
    capture.levels.put(4)
    assert wait_for(feed.take).image.max() == 4
    assert capture.settings[cv2.CAP_PROP_FRAME_WIDTH] == 640
    capture.levels.put(None)
    feed.close()


def test_a_device_that_is_no_camera_is_named():
    with pytest.raises(InputError, match="/dev/null: it is not a camera"):
        open_source(identify("/dev/null"))
