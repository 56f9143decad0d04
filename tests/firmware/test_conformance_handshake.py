"""Both controllers against docs/reference/protocol.md: frames and the handshake."""

import zlib

import pytest
from cobs import cobs

from coil_driver.link.handshake import BoardAddresses, Setup, Wire, encode_wires
from coil_driver.link.protocol import Frame, FrameReader, Kind, Result
from tests.support.firmware.host import LAST, part
from tests.support.firmware.rigs import LAYOUTS

ONE_COIL = part(LAST, (0, [500]))


def framed(body):
    return b"\0" + cobs.encode(body + zlib.crc32(body).to_bytes(4, "little")) + b"\0"


def setup_of(*boards, multiplexer=0x77, coils=16, coil=1000, total=60_000, watchdog=800):
    boards = tuple(map(BoardAddresses._make, boards or [(0, 0x40, 0x3E)]))
    return Setup(coils, coil, total, watchdog, multiplexer, boards).encode()


def wire_frame(first, *wires):
    (payload,) = encode_wires([Wire(board, channel, False, full) for board, channel, full in wires])
    return first.to_bytes(2, "little") + payload[2:]


def test_the_manuals_example(connect):
    host = connect().handshake()
    answer = host.send(bytes.fromhex("00 05 02 07 80 09 0a 02 e8 03 a2 fe 15 90 c4 e8 00"))
    assert answer == framed(b"\x80\x07\x00")
    assert host.carries([0] * 9 + [1000, -350])


def test_every_sequence_is_repeated_in_the_answer(connect):
    host = connect()
    assert {host.ask(Kind.HELLO, b"\1").sequence for _ in range(256)} == set(range(256))


def test_a_frame_may_come_in_pieces_and_after_noise(connect):
    host = connect()
    data = bytes(range(1, 256)) * 3 + Frame(Kind.OFF, 9).encode()
    answers = [host.send(data[:-9]), *(host.send(bytes([byte])) for byte in data[-9:])]
    assert answers == [b""] * 9 + [framed(b"\x80\x09\x00")]


def test_the_longest_frame_is_63_bytes_and_the_shortest_has_a_sequence(connect):
    host = connect()
    assert len(Frame(Kind.OFF, 1, bytes(54)).encode()) == 63
    for filler in b"\0", b"\xff":
        assert host.result(Kind.OFF, filler * 54) == Result.OK
        for size in 55, 56, 248, 256, 260, 512:
            assert host.send(Frame(Kind.OFF, 1, filler * size).encode()) == b""
    assert host.send(framed(b"") + framed(b"\x03") + b"\0\0\0") == b""


def test_no_flipped_bit_and_no_cut_gets_through(connect):
    host = connect().handshake()
    data = Frame(Kind.SET, 200, ONE_COIL).encode()
    for at in range(1, len(data) - 1):
        assert host.send(data[:at] + b"\0") == b""
        for bit in range(8):
            assert host.send(data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :]) == b""
    assert host.is_off
    assert FrameReader().feed(host.send(data)) == [(Kind.ACK, 200, b"\0")]


@pytest.mark.parametrize("kind", [0x00, 0x07, 0x7F, 0x83, 0xFF])
def test_an_unknown_kind_is_malformed_greeted_or_not(connect, kind):
    host = connect()
    assert host.result(kind) == Result.MALFORMED
    host.handshake().switch_on()
    assert host.result(kind) == Result.MALFORMED
    assert host.is_off
    assert host.result(Kind.SET, ONE_COIL) == Result.NOT_GREETED


@pytest.mark.parametrize("kind", [Kind.ACK, Kind.INFO, Kind.CHIPS])
def test_an_echoed_answer_changes_nothing_and_feeds_no_watchdog(connect, kind):
    host = connect().handshake()
    host.switch_on()
    for _ in range(7):
        assert host.send(Frame(kind, host.sequence, b"\0").encode()) == b""
        assert not host.is_off
        host.wait(0.1)
    host.wait(0.12)
    assert host.is_off


def test_info_follows_the_handshake(connect):
    host = connect()
    assert host.ask(Kind.HELLO, b"\1").payload == bytes.fromhex("01 0000 e803 60ea 2003 01")
    setup = host.setup._replace(max_coil_ma=700, max_total_ma=5000, watchdog_ms=300)
    assert host.result(Kind.SETUP, setup.encode()) == Result.OK
    for payload in encode_wires(host.wires):
        assert host.hello() == (1, 0, 700, 5000, 300)
        assert host.result(Kind.WIRE, payload) == Result.OK
    assert host.hello() == (1, 64, 700, 5000, 300)


@pytest.mark.parametrize("payload", [b"", b"\0", b"\2", b"\1\1"])
def test_a_hello_of_another_version_switches_off_and_does_not_greet(connect, payload):
    host = connect().handshake()
    host.switch_on()
    answer = host.ask(Kind.HELLO, payload)
    assert (answer.kind, answer.payload[0]) == (Kind.INFO, 1)
    assert host.is_off
    assert host.result(Kind.SET, ONE_COIL) == Result.NOT_GREETED


def test_only_hello_and_off_need_no_greeting(connect):
    host = connect()
    for kind in Kind.SET, Kind.SETUP, Kind.WIRE, Kind.PROBE:
        assert host.result(kind, b"\xff") == Result.NOT_GREETED
    assert host.result(Kind.OFF) == Result.OK


def test_nothing_is_set_before_the_wiring_is_complete_and_probed(connect):
    host = connect()

    def refusal(kind, payload):
        host.hello()
        return host.result(kind, payload)

    assert refusal(Kind.WIRE, encode_wires(host.wires)[0]) == Result.MALFORMED
    steps = [(Kind.SETUP, host.setup.encode()), *((Kind.WIRE, p) for p in encode_wires(host.wires))]
    for kind, payload in steps:
        assert refusal(Kind.PROBE, b"\1") == Result.NOT_READY
        assert refusal(Kind.SET, b"") == Result.NOT_READY
        assert refusal(kind, payload) == Result.OK
    assert refusal(Kind.PROBE, b"\1") == Result.MALFORMED
    assert refusal(Kind.SET, ONE_COIL) == Result.NOT_READY
    host.hello()
    host.probe()
    host.switch_on()


def test_each_of_these_switches_off_and_only_setup_forgets_the_wiring(connect):
    host = connect().handshake()
    for kind, payload in (Kind.HELLO, b"\1"), (Kind.OFF, b"any"), (Kind.PROBE, b""):
        host.switch_on()
        host.ask(kind, payload)
        assert host.is_off
    host.switch_on()
    assert host.result(Kind.SETUP, setup_of((5, 0x55, 0x3F), multiplexer=0x73)) == Result.OK
    assert host.is_off
    assert host.result(Kind.SET, ONE_COIL) == Result.NOT_READY
    assert host.hello().coils == 0


NINE_BOARDS = [(0, 0x41, 0x3F), *((n, 0x40, 0x3E) for n in range(8))]
SETUPS = {
    Result.OK: [
        setup_of(coils=1, coil=0, total=0, watchdog=1000),
        setup_of((7, 0x7F, 0x70), (0, 0x71, 0x3F), (7, 0x40, 0x71), multiplexer=0x72, coils=48),
        setup_of((0, 0x77, 0x71), multiplexer=0),
        setup_of(*NINE_BOARDS[1:], coils=128, multiplexer=0x71),
    ],
    Result.OVER_LIMIT: [setup_of(coil=1001), setup_of(total=60_001), setup_of(watchdog=1001)],
    Result.MALFORMED: [
        *(setup_of()[:size] for size in (0, 8, 9, 11)),
        setup_of() + b"\0",
        setup_of(*NINE_BOARDS),
        *(setup_of(coils=coils) for coils in (0, 17, 257)),
        setup_of(watchdog=0),
        setup_of(coil=1001, coils=0),
        *(setup_of(multiplexer=address) for address in (0x01, 0x70, 0x78, 0xF7)),
        setup_of((8, 0x40, 0x3E)),
        setup_of((1, 0x40, 0x3E), multiplexer=0),
        *(setup_of((0, address, 0x3E)) for address in (0x3F, 0x70, 0x77, 0x80)),
        *(setup_of((0, 0x40, address)) for address in (0x3D, 0x41, 0x72)),
        setup_of((0, 0x40, 0x71), multiplexer=0x71),
        setup_of((0, 0x71, 0x71)),
        setup_of((2, 0x40, 0x3E), (2, 0x40, 0x3F)),
        setup_of((2, 0x40, 0x3E), (2, 0x41, 0x3E)),
        setup_of((2, 0x71, 0x3E), (2, 0x41, 0x71)),
        setup_of((2, 0x40, 0x71), (2, 0x71, 0x3F)),
    ],
}


@pytest.mark.parametrize("expected", SETUPS, ids=lambda result: result.name)
def test_setups_fields_and_a_refused_one_keeps_the_wiring(connect, expected):
    host = connect().handshake()
    for payload in SETUPS[expected]:
        assert host.result(Kind.SETUP, payload) == expected, payload.hex(" ")
        assert host.hello().coils == (0 if expected == Result.OK else 64)


def test_wires_fields_and_a_refused_one_wires_nothing(connect):
    host = connect()
    host.hello()
    assert host.result(Kind.SETUP, setup_of(coils=3)) == Result.OK
    assert host.result(Kind.WIRE, wire_frame(0, (0, 0, 1000))) == Result.OK
    good = wire_frame(1, (0, 1, 1000), (0, 2, 1000))
    malformed = [
        *(good[:size] for size in (0, 1, 2, 4, 7)),
        wire_frame(1, (0, 1, 1000), (1, 2, 1000)),
        wire_frame(1, (0, 1, 1000), (0, 2, 0)),
        wire_frame(1, (0, 1, 1000), (0, 0, 1000)),
        wire_frame(1, (0, 1, 1000), (0, 1, 1000)),
        good[:5] + b"\x81" + good[6:],
        wire_frame(1, (0, 1, 1000), (0, 2, 1000), (0, 3, 1000)),
        *(wire_frame(first, (0, 1, 1000)) for first in (3, 257, 65535)),
    ]
    for payload in malformed:
        assert host.result(Kind.WIRE, payload) == Result.MALFORMED, payload.hex(" ")
        assert host.hello().coils == 0
    for payload in wire_frame(2, (0, 2, 1000)), wire_frame(0, (0, 0, 1000)):
        assert host.result(Kind.WIRE, payload) == Result.OUT_OF_ORDER
        host.hello()
    assert host.result(Kind.WIRE, good) == Result.OK
    assert host.probe() == (1, 1, 1)
    assert host.update([100, -200, 300]) == Result.OK
    assert host.carries([100, -200, 300])


def test_every_request_of_the_handshake_may_be_repeated(connect):
    host = connect()
    wires = [(Kind.WIRE, payload) for payload in encode_wires(host.wires)]
    for request in (Kind.HELLO, b"\1"), (Kind.SETUP, host.setup.encode()), *wires, (Kind.PROBE,):
        assert host.ask(*request) == host.ask(*request, repeat=True)
    host.switch_on()


def test_setup_makes_the_controller_forget_the_last_frame(connect):
    host = connect()
    host.hello()
    for _ in range(2):
        assert host.result(Kind.SETUP, setup_of(coils=1), repeat=True) == Result.OK
        assert host.result(Kind.WIRE, wire_frame(0, (0, 0, 1000)), repeat=True) == Result.OK
    assert host.hello().coils == 1


def test_an_output_is_what_the_host_says_it_is(connect):
    host = connect()
    host.handshake(host.setup._replace(coils=2), [Wire(1, 3, True, 2000), Wire(0, 1, False, 500)])
    assert host.update([1000, 125]) == Result.OK
    assert host.carries([0, 250] + [0] * 17 + [-500])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_chips_lists_each_chip_that_is_silent(connect, layout):
    host = connect(layout)
    boards = host.setup.boards
    everyone = 2 ** len(boards) - 1
    host.describe()
    for index, board in enumerate(boards):
        others = everyone & ~(1 << index)
        at_allcall = sum(
            1 << n
            for n, other in enumerate(boards)
            if (other.multiplexer_channel, other.sx1509) == (board.multiplexer_channel, 0x70)
        )
        expected = {"pca9685": (1, others, everyone & ~at_allcall), "sx1509": (1, everyone, others)}
        for chip, chips in expected.items():
            host.controller.silence(chip, index)
            assert host.probe() == chips
            assert host.result(Kind.SET, ONE_COIL) == Result.NOT_READY
            host.controller.silence(chip, index, silent=False)
            host.hello()
    host.controller.silence("multiplexer", 0)
    assert host.probe() == ((0, 0, 0) if host.setup.multiplexer else (1, everyone, everyone))


@pytest.mark.parametrize(
    ("layout", "setup", "chips"),
    [
        ("4 boards", setup_of((0, 0x41, 0x3E), (4, 0x40, 0x3E), (1, 0x40, 0x71)), (1, 4, 1)),
        ("4 boards", setup_of(multiplexer=0x76), (0, 0, 0)),
        ("4 boards", setup_of(multiplexer=0), (1, 0, 0)),
        ("4 boards", setup_of((0, 0x77, 0x3F), multiplexer=0), (1, 0, 0)),
        ("1 board", setup_of(multiplexer=0x77), (0, 0, 0)),
    ],
    ids=["addresses", "multiplexer", "none", "multiplexer for PCA9685", "PCA9685 for multiplexer"],
)
def test_chips_that_are_not_where_the_host_says_are_silent(connect, layout, setup, chips):
    host = connect(layout)
    host.describe(Setup.decode(setup))
    assert host.probe() == chips


def test_after_a_reset_it_is_deaf_and_then_knows_no_wiring(connect):
    host = connect().handshake()
    host.switch_on()
    host.controller.reset(host.now)
    host.wait(1.38)
    assert host.send(Frame(Kind.HELLO, 1, b"\1").encode()) == b""
    host.wait(0.04)
    assert host.is_off
    assert host.result(Kind.SET, ONE_COIL) == Result.NOT_GREETED
    assert host.hello() == (1, 0, 1000, 60_000, 800)
    host.handshake().switch_on()
