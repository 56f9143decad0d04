from hypothesis import given
from hypothesis import strategies as st

from coil_driver.link.protocol import (
    MAX_WIRE_BYTES,
    Frame,
    FrameReader,
    Kind,
    UpdatePart,
    encode_update,
)

frames = st.builds(Frame, st.integers(0, 255), st.integers(0, 255), st.binary(max_size=54))


def test_the_example_in_the_docs():
    (payload,) = encode_update([0] * 9 + [1000, -350])
    assert payload.hex(" ") == "80 09 00 02 e8 03 a2 fe"
    assert (
        Frame(Kind.SET, 7, payload).encode().hex(" ")
        == "00 05 02 07 80 09 0a 02 e8 03 a2 fe 15 90 c4 e8 00"
    )


@given(st.lists(st.just(0) | st.integers(-1000, 1000), max_size=300))
def test_an_update_fits_the_unos_buffer_and_reads_back(milliamps):
    payloads = encode_update(milliamps)
    assert all(len(Frame(Kind.SET, 1, p).encode()) <= MAX_WIRE_BYTES for p in payloads)
    parts = [UpdatePart.decode(payload) for payload in payloads]
    assert [(p.number, p.last) for p in parts] == [(i, p is parts[-1]) for i, p in enumerate(parts)]
    named = {coil: value for part in parts for coil, value in part.milliamps.items()}
    assert [named.get(coil, 0) for coil in range(len(milliamps))] == milliamps


def test_all_121_coils_take_five_frames():
    assert len(encode_update([400] * 121)) == 5


@given(frames, st.binary(max_size=200), st.integers(1, 20))
def test_a_frame_is_found_after_noise_however_it_is_cut_up(frame, noise, size):
    stream, reader = noise + frame.encode(), FrameReader()
    found = [f for i in range(0, len(stream), size) for f in reader.feed(stream[i : i + size])]
    assert found == [frame]


@given(frames, st.data())
def test_a_damaged_frame_is_dropped(frame, data):
    wire = bytearray(frame.encode())
    wire[data.draw(st.integers(1, len(wire) - 2))] ^= data.draw(st.integers(1, 255))
    assert FrameReader().feed(bytes(wire)) == []
