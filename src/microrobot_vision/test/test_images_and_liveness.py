import numpy as np
import pytest

from microrobot_vision.camera.liveness import Freeze, Stamps
from microrobot_vision.images import decode_image

LEVELS = {"b": 30, "g": 120, "r": 210, "a": 255}
LAYOUTS = ["mono", "rgb", "bgr", "rgba", "bgra"]
LAYOUTS += [f"bayer_{order}" for order in ("rggb", "bggr", "gbrg", "grbg")]


@pytest.mark.parametrize("depth", ["u1", "<u2", ">u2"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_encoding_with_padded_rows(layout, depth):
    levels = [LEVELS[letter] for letter in layout.removeprefix("bayer_").replace("mono", "g")]
    cell = np.reshape(levels, (2, 2)) if "bayer" in layout else np.array([levels] * 2)
    pixels = np.tile(cell, (3, 4 if "bayer" in layout else 8))
    rows = (pixels if depth == "u1" else pixels * 256 + 7).astype(depth).view(np.uint8)
    padded = np.pad(rows, ((0, 0), (0, 3)))
    encoding = f"{layout}{8 * np.dtype(depth).itemsize}"
    image = decode_image(memoryview(padded.tobytes()), encoding, 8, 6, len(padded[0]), ">" in depth)
    assert image.shape == (6, 8, 3)
    assert (image == (120 if layout == "mono" else (30, 120, 210))).all()


def test_good_and_late_stamps_are_kept():
    stamps = Stamps(0.6, convert=True)
    assert (stamps.time_of(999.9, 1000), stamps.fault) == (999.9, None)
    assert stamps.time_of(1000, 1002) == 1000
    assert "2.0 s old" in stamps.fault


def test_zero_stamps_give_way_to_the_time_of_arrival():
    stamps = Stamps(0.6, convert=False)
    assert [stamps.time_of(0, now) for now in (1000, 1001, 1002)] == [0, 1001, 1002]
    assert "no stamps" in stamps.note


def test_another_clock_is_converted_only_on_request_and_keeps_its_delays():
    plain, converted = Stamps(0.6, convert=False), Stamps(0.6, convert=True)
    assert plain.time_of(5, 1000) == 5
    assert "convert_stamps" in plain.fault
    arrivals = [(5, 1000), (6, 1001), (7, 1004), (7, 1005), (11, 1006), (1, 1007)]
    times = [converted.time_of(stamp, now) for stamp, now in arrivals]
    assert times == [1000, 1001, 1002, 1002, 1006, 1007]


def noisy(seed):
    return np.random.default_rng(seed).integers(100, 106, (64, 64, 3), np.uint8)


def test_a_noisy_camera_that_repeats_itself_is_frozen_until_it_goes_on():
    freeze = Freeze(noisy(99), 0.6)
    seeds = [*range(8), 7, 7, 7, 7, 7, 8]
    frozen = [freeze.is_frozen(noisy(seed), i * 0.09) for i, seed in enumerate(seeds)]
    assert frozen == [False] * 11 + [True] * 2 + [False]


def test_a_camera_frozen_from_the_start_is_told_from_a_drawing_without_noise():
    drawing = noisy(99)
    drawing[:10, :10] = 255
    for image, frozen in (noisy(1), True), (drawing, False):
        freeze = Freeze(noisy(99), 0.6)
        assert [freeze.is_frozen(image, now) for now in (0, 1, 60)] == [False, False, frozen]


def test_a_camera_that_hands_out_two_stale_buffers_in_turn_is_frozen():
    frames = np.random.default_rng(0).integers(100, 110, (10, 70, 70, 3), np.uint8)
    freeze, shown = Freeze(frames[0], 0.6), [*frames, *[frames[8], frames[9]] * 8]
    frozen = [freeze.is_frozen(image, index / 30) for index, image in enumerate(shown)]
    assert not any(frozen[:10])
    assert frozen[-1]
