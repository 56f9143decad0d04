"""Both controllers against docs/reference/protocol.md: updates and faults."""

import numpy as np
import pytest

from coil_driver.link.handshake import encode_wires
from coil_driver.link.protocol import Kind, Result, encode_update
from tests.support.firmware.host import LAST, part
from tests.support.firmware.rigs import LAYOUTS

ONE_COIL = part(LAST, (0, [500]))
CHIPS = ["pca9685", "sx1509", "multiplexer"]


def assert_refused(host, payload, expected):
    assert host.result(Kind.SET, payload) == expected, payload.hex(" ")
    assert host.is_off
    assert host.result(Kind.SET, ONE_COIL) == Result.NOT_GREETED
    host.hello()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_coil_gets_its_own_current_and_those_not_named_are_off(connect, layout):
    host = connect(layout).handshake()
    coils = np.arange(host.coils)
    ramp = (100 + 3 * coils) * (-1) ** coils
    for milliamps in ramp, -ramp, ramp[::-1], 1000 * (coils % 3 == 0), [-1000, 1, -1], []:
        assert host.update(milliamps) == Result.OK
        assert host.carries(milliamps)
    assert host.is_off


def test_nothing_changes_until_the_last_frame(connect):
    host = connect("8 boards").handshake()
    before = host.switch_on()
    payloads = encode_update([-200] * 121)
    assert len(payloads) == 5
    for payload in payloads:
        assert host.carries(before)
        assert host.result(Kind.SET, payload) == Result.OK
    assert host.carries([-200] * 121)


def test_the_later_value_counts_also_for_the_limits_and_empty_runs_are_allowed(connect):
    host = connect().handshake()
    assert host.result(Kind.SET, part(0, (0, [30_000, 7, 8]), (9999, []))) == Result.OK
    assert host.result(Kind.SET, part(LAST | 1, (0, [100, 0]), (0, [-200]))) == Result.OK
    assert host.carries([-200, 0, 8])


def test_parts_count_modulo_128(connect):
    host = connect().handshake()
    for number in range(130):
        assert host.result(Kind.SET, part(number % 128, (number % 64, [number]))) == Result.OK
    assert host.result(Kind.SET, part(LAST | 2)) == Result.OK
    assert host.carries([128, 129, *range(66, 128)])


def test_a_malformed_update(connect):
    host = connect().handshake()
    for payload in [
        b"",
        *(part(LAST, (0, [1, 2]))[:size] for size in (2, 3, 4, 5, 6, 7)),
        ONE_COIL + b"\0",
        *(part(LAST, (first, [1])) for first in (64, 256, 65535)),
        part(LAST, (63, [1, 0])),
        bytes([LAST, 0, 0, 128]),
        part(LAST | 5, (64, [2000])),
    ]:
        host.switch_on()
        assert_refused(host, payload, Result.MALFORMED)


def test_a_missing_frame(connect):
    host = connect().handshake()
    host.switch_on()
    assert_refused(host, part(LAST | 1, (0, [2000])), Result.OUT_OF_ORDER)
    for number in 0, 2, LAST | 2:
        assert host.result(Kind.SET, part(0, (5, [100]))) == Result.OK
        assert_refused(host, part(number, (0, [100])), Result.OUT_OF_ORDER)
    assert host.result(Kind.SET, ONE_COIL) == Result.OK
    assert host.carries([500])


@pytest.mark.parametrize(("kind", "payload"), [(Kind.OFF, b""), (Kind.HELLO, b"\1"), (6, b"")])
def test_switching_off_drops_an_unfinished_update(connect, kind, payload):
    host = connect().handshake()
    assert host.result(Kind.SET, part(0, (5, [100]))) == Result.OK
    host.ask(kind, payload)
    assert host.result(Kind.SET, ONE_COIL) == Result.OK
    assert host.carries([500])


@pytest.mark.parametrize("sign", [1, -1])
def test_the_limits_hold_to_the_milliamp(connect, sign):
    host = connect("8 boards")
    weak = [host.wires[0]._replace(full_ma=600), *host.wires[1:]]
    strong = [wire._replace(full_ma=65535, inverted=True) for wire in host.wires]
    for setup, wires, most, too_much in [
        (host.setup, strong, [1000], [[1001], [32767], [1000] * 66]),
        (host.setup, None, [1000, -1000] * 30, [[1000, -1000] * 30 + [1], [1000] * 121]),
        (host.setup._replace(max_coil_ma=700), None, [700, -700], [[0, 701]]),
        (host.setup._replace(max_total_ma=1500), None, [900, -600], [[900, -601]]),
        (host.setup, weak, [600, 1000], [[601]]),
    ]:
        host.handshake(setup, wires)
        for milliamps in [*(sign * np.array(values) for values in too_much), [-32768]]:
            assert host.update(sign * np.array(most)) == Result.OK
            assert not host.is_off
            assert host.update(milliamps) == Result.OVER_LIMIT
            assert_refused(host, ONE_COIL, Result.NOT_GREETED)


def test_a_repeated_frame_is_acknowledged_and_has_no_effect(connect):
    host = connect().handshake()
    for payload in part(0, (0, [100])), part(LAST | 1, (1, [200])):
        assert host.result(Kind.SET, payload) == Result.OK
        assert host.result(Kind.SET, payload, repeat=True) == Result.OK
    assert host.carries([100, 200])
    assert host.result(Kind.SET, ONE_COIL, repeat=True) == Result.OK  # the same sequence, but new
    assert host.carries([500])
    assert host.result(Kind.OFF, repeat=True) == Result.OK
    assert host.result(Kind.SET, ONE_COIL, repeat=True) == Result.OK
    assert host.is_off
    host.ask(Kind.HELLO, b"\1", repeat=True)
    assert host.result(Kind.SET, ONE_COIL, repeat=True) == Result.OK
    assert host.carries([500])


def test_a_repeated_frame_is_refused_once_the_controller_is_not_ready(connect):
    host = connect(oe_line=True).handshake()
    assert host.result(Kind.SET, part(0), repeat=True) == Result.OK
    host.controller.silence("sx1509", 0)
    host.ask(Kind.PROBE, repeat=True)
    assert host.result(Kind.SET, part(0), repeat=True) == Result.NOT_READY


@pytest.mark.parametrize("watchdog_ms", [100, 800, 1000])
def test_the_watchdog_runs_out_on_time(connect, watchdog_ms):
    host = connect()
    host.handshake(host.setup._replace(watchdog_ms=watchdog_ms))
    for _ in range(2):
        milliamps = host.switch_on()
        host.wait(watchdog_ms / 1000 - 0.02)
        assert host.carries(milliamps)
    host.wait(0.025)
    assert host.is_off
    assert_refused(host, ONE_COIL, Result.NOT_GREETED)
    host.switch_on()


def test_what_feeds_the_watchdog_in_a_handshake(connect):
    host = connect()
    setup = host.setup._replace(watchdog_ms=100)
    wires = [(Kind.WIRE, payload) for payload in encode_wires(host.wires)]
    host.hello()
    host.wait(0.7)
    for request in (Kind.SETUP, setup.encode()), *wires, (Kind.PROBE,):
        assert host.ask(*request).payload != bytes([Result.NOT_GREETED])
        host.wait(0.08)
    host.switch_on()


@pytest.mark.parametrize("traffic", ["repeat", "unfinished", "off", "noise"])
def test_what_does_not_feed_the_watchdog(connect, traffic):
    host = connect().handshake()
    assert host.result(Kind.SET, ONE_COIL) == Result.OK
    host.wait(0.5)
    if traffic == "noise":
        assert host.send(b"\x05\x02\0" * 20) == b""
    else:
        requests = {"repeat": (2, ONE_COIL, True), "unfinished": (2, part(0)), "off": (3,)}
        assert host.result(*requests[traffic]) == Result.OK
    host.wait(0.31)
    assert host.is_off
    assert host.result(Kind.SET, part(1)) == Result.NOT_GREETED


@pytest.mark.parametrize("chip", CHIPS)
def test_a_chip_that_fails_under_load_is_a_bus_fault_until_a_good_probe(connect, chip):
    host = connect(oe_line=True).handshake()
    host.switch_on()
    host.controller.silence(chip, 2)
    host.wait(0.1)
    assert host.is_off
    assert host.result(Kind.PROBE) == Result.NOT_GREETED
    assert host.result(Kind.SET, b"") == Result.BUS_FAULT
    assert host.result(Kind.OFF) == (Result.OK if chip == "sx1509" else Result.BUS_FAULT)
    host.hello()
    assert host.probe() != (1, 15, 15)
    assert host.result(Kind.SET, ONE_COIL) == Result.BUS_FAULT
    host.controller.silence(chip, 2, silent=False)
    assert host.result(Kind.OFF) == Result.OK
    host.hello()
    assert host.result(Kind.SET, ONE_COIL) == Result.BUS_FAULT
    host.hello()
    assert host.probe() == (1, 15, 15)
    assert host.is_off
    host.switch_on()


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("request_", [(Kind.SET, ONE_COIL), (Kind.SET, part(LAST)), (Kind.OFF,)])
def test_every_update_and_every_off_asks_every_chip(connect, chip, request_):
    host = connect().handshake()
    host.controller.silence(chip, 3)
    host.wait(0.1)
    assert host.result(*request_) == Result.BUS_FAULT
    assert host.is_off
    host.describe()
    assert host.result(Kind.SET, ONE_COIL) == Result.NOT_READY


def test_a_board_that_may_be_on_is_not_forgotten_with_its_wiring(connect):
    host = connect(oe_line=True).handshake()
    host.switch_on()
    host.controller.silence("pca9685", 3)
    host.wait(0.1)
    host.handshake(host.setup._replace(coils=48, boards=host.setup.boards[:3]))
    assert_refused(host, ONE_COIL, Result.BUS_FAULT)
    assert host.result(Kind.OFF) == Result.BUS_FAULT
    host.controller.silence("pca9685", 3, silent=False)
    host.hello()
    assert host.result(Kind.SET, ONE_COIL) == Result.OK
    assert host.carries([500])
