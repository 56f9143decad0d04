"""Files as cameras and phones write them."""

import struct
from contextlib import closing
from fractions import Fraction

import av
import cv2
import numpy as np
import PIL.Image
import pytest
import tifffile

from microrobot_core.errors import InputError
from microrobot_vision.camera.source_names import identify
from microrobot_vision.camera.sources import open_source
from microrobot_vision.images import orient, read_image

COUNT = 12
NOISE = np.random.default_rng(0).integers(0, 20, (COUNT, 48, 64), np.uint8)
GREY = NOISE + (40 + 10 * np.arange(COUNT, dtype=np.uint8))[:, None, None]
GREY[:, :12, :16] = 230  # marks the top left


def read(path, **keys):
    """The numbers that the frames show, their times and the warnings."""
    with closing(open_source(identify(str(path)), **keys)) as source:
        frames = list(source)
    assert all(frame.image[:10, :14].mean() > 200 for frame in frames)
    numbers = [round((frame.image[20:].mean() - 49.5) / 10) for frame in frames]
    return numbers, [round(frame.time, 3) for frame in frames], " ".join(source.warnings)


def film(path, codec="mpeg4", ticks=range(COUNT), sound=0, frames=GREY, **options):
    """A tick is 0.1 s."""
    deep = frames.dtype == np.uint16
    with av.open(str(path), "w", options=options) as file:
        stream = file.add_stream(codec, rate=10)
        stream.height, stream.width = frames.shape[1:]
        stream.pix_fmt, stream.bit_rate = "gray16le" if deep else "yuv420p", 10**6
        audio = sound and file.add_stream("pcm_s16le", rate=8000, layout="mono")
        for tick, pixels in zip(ticks, frames, strict=True):
            frame = av.VideoFrame.from_ndarray(pixels, "gray16le" if deep else "gray")
            frame.pts, frame.time_base = tick, Fraction(1, 10)
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
        if audio:
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * sound), "i2"), "s16", "mono")
            silence.sample_rate, silence.pts = 8000, 0
            file.mux(audio.encode(silence))
    return path


FILMS = {
    "sound.mkv": {"sound": 3},
    "fragments.mp4": {"movflags": "frag_every_frame+empty_moov"},
    "index_first.mp4": {"movflags": "faststart"},
    "h264.avi": {"codec": "libx264"},
    "ten_bits.mkv": {"codec": "ffv1", "frames": 4 * GREY.astype(np.uint16)},
}


@pytest.mark.parametrize("name", FILMS)
def test_a_whole_film_is_read_and_a_cut_one_is_damaged(tmp_path, name):
    path = film(tmp_path / name, **FILMS[name])
    assert read(path) == (list(range(COUNT)), [i / 10 for i in range(COUNT)], "")
    with av.open(str(path)) as file:
        packet = [packet for packet in file.demux(video=0) if packet.size][8]
    path.write_bytes(path.read_bytes()[: packet.pos + packet.size // 2])
    kept = []
    with closing(open_source(identify(str(path)))) as source, pytest.raises(InputError) as error:
        kept.extend(source)
    assert "is damaged at frame" in str(error.value)
    assert 4 <= len(kept) <= 8


def test_a_film_keeps_its_uneven_times_and_a_bare_stream_has_none(tmp_path):
    ticks = [0, 1, 2, 5, 6, 7, 11, 12, 13, 14, 20, 21]
    assert read(film(tmp_path / "a.mkv", ticks=ticks))[1] == [tick / 10 for tick in ticks]
    _, times, warning = read(film(tmp_path / "a.h264", "libx264"))
    assert times[1] == 0.1
    assert "10 frames a second is a guess" in warning
    assert read(tmp_path / "a.h264", rate=4)[1:] == ([i / 4 for i in range(COUNT)], "")


def test_an_edit_hides_frames(tmp_path):
    path = film(tmp_path / "a.mp4")
    data = bytearray(path.read_bytes())
    at, (scale,) = (
        data.rindex(b"elst") + 12,
        struct.unpack_from(">I", data, data.rindex(b"mdhd") + 16),
    )
    struct.pack_into(
        ">Ii", data, at, struct.unpack_from(">I", data, at)[0] * 7 // COUNT, scale // 2
    )
    path.write_bytes(data)
    assert read(path)[0] == list(range(5, COUNT))


@pytest.mark.parametrize("truly", [True, False])
def test_a_rotation_tag_is_obeyed_unless_the_background_says_otherwise(tmp_path, truly):
    path = film(tmp_path / "a.mp4", frames=np.rot90(GREY, truly, (1, 2)).copy())
    data = bytearray(path.read_bytes())
    struct.pack_into(">9i", data, data.rindex(b"tkhd") + 44, 0, 65536, 0, -65536, 0, 0, 0, 0, 2**30)
    path.write_bytes(data)
    numbers, _, warning = read(path, like=None if truly else GREY[0])
    assert numbers == list(range(COUNT))
    assert ("rotation tag" in warning) != truly


@pytest.mark.parametrize(
    ("name", "warns"),
    [
        (lambda t: f"t_{t * 0.25}s", False),
        (lambda t: f"t{t * 0.5:g}", False),
        (lambda t: f"run1.{t}", False),
        (lambda t: f"24.12.2026_{t}", False),
        (lambda t: f"{900 * t:04}", False),
        (lambda t: f"DSC_{(9994 + t) % 9999 + 1:04}", True),
    ],
)
def test_the_order_of_names(tmp_path, name, warns):
    for t, image in enumerate(GREY):
        cv2.imwrite(str(tmp_path / f"{name(t)}.png"), image)
    numbers, _, warning = read(tmp_path)
    assert numbers == list(range(COUNT))
    assert ("order" in warning) == warns


@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_orientation_means_what_it_does_to_a_viewer(tmp_path, orientation):
    tags = PIL.Image.Exif()
    tags[0x112] = orientation
    PIL.Image.fromarray(GREY[0]).save(tmp_path / "a.jpg", exif=tags)
    assert (read_image(tmp_path / "a.jpg") == cv2.imread(str(tmp_path / "a.jpg"))).all()


@pytest.mark.parametrize(("stored", "first", "later"), [(1, 1, 3), (1, 6, 1), (8, 6, 3)])
def test_a_fixed_cameras_orientation_tag_may_flip(tmp_path, stored, first, later):
    for t, image in enumerate(GREY):
        tags = PIL.Image.Exif()
        tags[0x112] = first if t < 5 else later
        PIL.Image.fromarray(orient(image, stored)).save(tmp_path / f"{t}.jpg", exif=tags)
    numbers, _, warning = read(tmp_path, like=GREY[0])
    assert numbers == list(range(COUNT))
    assert "orientation tag" in warning


def test_anything_may_follow_a_jpeg(tmp_path):
    data = cv2.imencode(".jpg", GREY[0])[1].tobytes()
    (tmp_path / "a.jpg").write_bytes(data + b"a clip \xff\xda and no end")
    assert read(tmp_path / "a.jpg")[0] == [0]


def hot(frames):
    frames[:, 21, 21] = 65535
    return frames


STACKS = {
    "lzw": lambda path: cv2.imwritemulti(str(path), list(GREY)),
    "fractions": lambda path: tifffile.imwrite(path, GREY.astype("f4") / 255),
    "hot pixel": lambda path: tifffile.imwrite(path, hot(4 * GREY.astype("u2"))),
    "one header": lambda path: tifffile.imwrite(path, GREY, imagej=True, truncate=True),
    "planes": lambda path: tifffile.imwrite(
        path, np.stack([GREY] * 3, 1), photometric="rgb", planarconfig="separate"
    ),
    "channels": lambda path: tifffile.imwrite(
        path, np.stack([GREY, 0 * GREY], 1), imagej=True, metadata={"axes": "TCYX"}
    ),
}


@pytest.mark.parametrize("kind", STACKS)
def test_a_whole_stack_is_read_and_a_cut_one_is_damaged(tmp_path, kind):
    STACKS[kind](path := tmp_path / "a.tif")
    assert read(path)[0] == list(range(COUNT))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged"):
        read(path)
