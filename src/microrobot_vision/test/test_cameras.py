"""What real cameras do: their encodings, clocks, lenses and settings."""

import cv2
import numpy as np
import pytest

from microrobot_core.errors import InputError
from microrobot_core.rig import MM, shipped_rig
from microrobot_core.values.camera_settings import CameraSettings
from microrobot_vision.calibration.camera_info import Intrinsics, with_lens
from microrobot_vision.calibration.file import load_calibration, save_calibration
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.camera.liveness import Freeze, Stamps
from microrobot_vision.camera.source_names import info_topic
from microrobot_vision.camera.usb import Camera
from microrobot_vision.images import Depth, decode_compressed, decode_image

RED = np.full((8, 8, 3), (0, 0, 254), np.uint8)
Y, U, V = 81, 90, 240


@pytest.mark.parametrize(
    ("encoding", "rows"),
    [
        ("yuv422_yuy2", [[Y, U, Y, V] * 4] * 8),
        ("yuyv", [[Y, U, Y, V] * 4] * 8),
        ("yuv422", [[U, Y, V, Y] * 4] * 8),
        ("nv21", [[Y] * 8] * 8 + [[V, U] * 4] * 4),
    ],
)
def test_yuv_with_padded_rows(encoding, rows):
    data = np.pad(np.uint8(rows), ((0, 0), (0, 4)))
    image = decode_image(memoryview(data.tobytes()), encoding, 8, 8, data.shape[1])
    assert np.abs(image.astype(int) - RED).max() <= 1


@pytest.mark.parametrize("bits", [10, 12, 14, 16])
def test_the_low_bits_of_mono16_and_a_dark_frame_after_them(bits):
    depth = Depth()
    for level in 200, 20:
        pixels = np.full((16, 16), level << bits - 8, "<u2")
        pixels[6, 6] = 65535
        image = decode_image(memoryview(pixels.tobytes()), "mono16", 16, 16, 32, depth=depth)
        assert np.median(image) == level


def test_compressed_images():
    jpeg = memoryview(cv2.imencode(".jpg", RED)[1].tobytes())
    for format, order in (
        ("jpeg", 1),
        ("rgb8; jpeg compressed bgr8", 1),
        ("jpeg compressed rgb8", -1),
    ):
        assert np.abs(decode_compressed(jpeg, format)[..., ::order].astype(int) - RED).max() < 3
    with pytest.raises(InputError, match="damaged"):
        decode_compressed(jpeg[:-9], "jpeg")


@pytest.mark.parametrize("offset", [-1e6, -5, -0.3, -0.05, 0.02, 0.3, 0.55, 0.8, 7, 1e6])
@pytest.mark.parametrize("lag", [lambda t: 0.7, lambda t: 30, lambda t: t, lambda t: 0.7 + t / 999])
def test_any_constant_offset_is_fresh_and_falling_behind_never_is(offset, lag):
    stamps, start = Stamps(0.6, convert=True, latency=0.08), 2e9
    jitter = np.random.default_rng(0).uniform(0, 0.05, 100)
    for now, late in zip(start + np.arange(100) / 10, jitter, strict=True):
        assert 0 <= now - stamps.time_of(now - offset - late, now) < 0.4
    for t in np.arange(0, 100, 0.1):
        now = start + 10 + t
        age = now - stamps.time_of(now - offset - lag(t), now)
        assert age > 0.6 or t < 0.7
    assert "fallen behind" in stamps.fault
    stamps.restart()
    assert now + 1 - stamps.time_of(now - 2, now + 1) < 0.1


def test_one_wild_stamp_and_a_drifting_clock_do_no_lasting_harm():
    stamps = Stamps(0.6, convert=True)
    for now in range(9000):
        stamps.time_of(1e5 + now * (1 - 2e-4) + 50 * (now == 9), now)
        assert stamps.fault is None


def test_a_camera_with_little_noise_freezes_as_soon():
    random, still = np.random.default_rng(0), np.full((400, 400, 3), 100, np.uint8)
    freeze = Freeze(still, 0.6)
    for now in np.arange(8) / 10:
        image = still + (random.random(still.shape) < 0.03)
        assert not freeze.is_frozen(image, now)
    assert freeze.is_frozen(image, now + 0.35)


def test_where_camera_info_is():
    topics = "/a/image_raw", "/a/image_raw/compressed", "/image", "/a/image_rect_color"
    assert list(map(info_topic, topics)) == [*["/a/camera_info"] * 2, "/camera_info", None]


@pytest.mark.parametrize(
    ("model", "terms"),
    [("plumb_bob", [-0.35, 0.15, 0.002, -0.001, -0.03]), ("equidistant", [-0.02, 0.01, 0, 0])],
)
def test_the_lens_from_camera_info(model, terms):
    rig, matrix = shipped_rig(), np.array([[600, 0, 330], [0, 602, 235], [0, 0, 1.0]])
    points = np.array(
        [*np.array(rig.board.outline) * rig.coil.pitch, *map(rig.metres, range(1, 65))]
    )
    project = cv2.fisheye.projectPoints if model == "equidistant" else cv2.projectPoints
    pose = np.array([3.0, 0.1, 0]), np.array([-0.017, 0.017, 0.048])
    pixels = project(np.c_[points, 0 * points[:, 0]][None], *pose, matrix, np.array(terms))[0]
    pixels = pixels.reshape(-1, 2)
    plain = Calibration(rig, np.zeros((480, 640), np.uint8), pixels[:4])
    bent = with_lens(plain, Intrinsics((640, 480), matrix.ravel(), model, terms))
    assert np.abs(plain.to_board(pixels) - points).max() > 0.3 * MM
    assert np.abs(bent.to_board(pixels) - points).max() < 0.02 * MM
    with pytest.raises(InputError, match="1280x720"):
        with_lens(plain, Intrinsics((1280, 720), matrix.ravel(), model, terms))


class Webcam:
    """In place of OpenCV's capture. Only in MJPG is it fast, and a new format resets its rate."""

    def __init__(self, *_, ignores=()):
        self._ignores, self.release, self.isOpened = ignores, lambda: None, lambda: True
        self._values = {3: 640, 4: 480, cv2.CAP_PROP_AUTO_EXPOSURE: 3}
        self.get = lambda key: self._values.get(key, -1)
        self.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"YUYV"))

    def set(self, key, value):
        if key == cv2.CAP_PROP_FOURCC:
            self._values[cv2.CAP_PROP_FPS] = 6
        if key == cv2.CAP_PROP_FPS and self.get(6) != cv2.VideoWriter.fourcc(*"MJPG"):
            value = 6
        if key not in self._ignores:
            self._values[key] = value

    def read(self):
        return True, np.zeros((self.get(4), self.get(3), 3), np.uint8)


@pytest.mark.parametrize(
    ("ignores", "words"),
    [
        ((), []),
        ((cv2.CAP_PROP_FOURCC,), ["the format MJPG", "30 frames a second, but gives 6"]),
        ((cv2.CAP_PROP_FRAME_WIDTH,), ["320x200, but gives 640x200"]),
        ((cv2.CAP_PROP_AUTO_EXPOSURE,), ["8 ms, but gives an exposure of its own"]),
    ],
)
def test_a_calibration_keeps_the_settings_and_disobedience_is_named(
    tmp_path, monkeypatch, ignores, words
):
    settings = CameraSettings((320, 200), 30, "MJPG", 0.008)
    corners, background = [(0, 99), (99, 99), (99, 0), (0, 0)], np.zeros((200, 320), np.uint8)
    made = Calibration(shipped_rig(), background, corners, camera=settings)
    save_calibration(made, tmp_path / "c.yaml")
    assert load_calibration(tmp_path / "c.yaml").camera == settings
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: Webcam(ignores=ignores))
    camera = Camera("/dev/null", settings)
    next(iter(camera))
    for warning, expected in zip(camera.warnings, words, strict=True):
        assert "/dev/null" in warning
        assert expected in warning
