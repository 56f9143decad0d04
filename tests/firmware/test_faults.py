"""The firmware switches the coils off by itself, and some faults need the OE line for that."""

import math

import numpy as np
import pytest

from coil_driver.link.protocol import Frame, FrameReader, Kind, Result, encode_update
from tests.support.firmware.faults import FAULTS, time_to_off
from tests.support.firmware.rigs import LAYOUTS

# The seconds within which the coils are off: with no line, with D8 on OE, and with D7's transistor.
NEVER = math.inf
OFF_WITHIN = {
    "host silent": (0.81, 0.81, 0.81),
    "host sends only noise": (0.81, 0.81, 0.81),
    "firmware hangs": (0.14, 0.14, 0.14),
    "Uno reset": (1.41, 0, 0),
    "Uno loses power": (NEVER, NEVER, 0),
    "PCA9685 silent": (NEVER, 0.06, 0.06),
    "SX1509 silent": (0.06, 0.06, 0.06),
    "multiplexer silent": (NEVER, 0.06, 0.06),
    "PCA9685 browns out": (0.06, 0.06, 0.06),
    "SX1509 browns out": (0.06, 0.06, 0.06),
    "bus held low by a chip": (0.06, 0.06, 0.06),
    "bus shorted": (NEVER, 0.06, 0.06),
}


def begin_reversing(host):
    """Puts the last frame of an update that reverses every coil on the line."""
    *early, last = encode_update((-host.handshake().switch_on()).tolist())
    for payload in early:
        assert host.result(Kind.SET, payload) == Result.OK
    host.controller.send(Frame(Kind.SET, 0, last).encode(), host.now)


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("line", ["none", "direct", "transistor"])
def test_the_time_until_every_coil_is_off(emulated, fault, line):
    limit = OFF_WITHIN[fault][["none", "direct", "transistor"].index(line)]
    host = emulated("8 boards", line != "none", line)
    time = time_to_off(host, fault)
    assert time <= limit
    assert (time > 1) == (limit > 1)
    assert host.controller.counts.restarts == (fault == "firmware hangs")


@pytest.mark.parametrize("layout", ["8 boards", "2 a channel", "no multiplexer"])
@pytest.mark.parametrize("chip", ["pca9685", "sx1509"])
def test_each_chip_is_watched_and_the_other_boards_go_off_without_the_line(emulated, layout, chip):
    host = emulated(layout)
    for board in range(len(host.setup.boards)):
        host.handshake().switch_on()
        host.controller.silence(chip, board)
        host.wait(0.06)
        still_on = np.flatnonzero(host.controller.duties.any(axis=1)).tolist()
        assert still_on == ([board] if chip == "pca9685" else [])
        host.controller.silence(chip, board, silent=False)
        host.wait(0.06)
        assert host.is_off


@pytest.mark.parametrize("oe_line", [False, True])
@pytest.mark.parametrize("fault", ["PCA9685 silent", "multiplexer silent", "bus shorted"])
@pytest.mark.parametrize("reset", [False, True])
def test_it_goes_on_switching_off_until_the_fault_ends(emulated, fault, oe_line, reset):
    host = emulated(oe_line=oe_line).handshake()
    host.switch_on()
    FAULTS[fault](host)
    if reset:
        host.controller.reset(host.now)
    host.wait(1.6)
    assert host.is_off == oe_line
    if fault == "bus shorted" or not reset:
        assert host.result(Kind.OFF) == Result.BUS_FAULT
    host.controller.silence("pca9685", 1, silent=False)
    host.controller.silence("multiplexer", silent=False)
    host.controller.set_bus("free")
    host.wait(0.06)
    assert host.is_off
    assert host.result(Kind.OFF) == Result.OK
    host.handshake()
    assert host.update([100]) == Result.OK
    assert host.carries([100])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_start_up_switches_off_without_knowing_the_wiring(emulated, layout):
    host = emulated(layout).handshake()
    host.switch_on()
    host.controller.record()
    host.controller.reset(host.now)
    host.wait(1.39)
    assert host.controller.currents.all()
    host.wait(0.015)
    assert host.is_off
    states = host.controller.history().currents
    assert ((states == states[0]) | (states == 0)).all()
    assert host.controller.counts.all_call_writes == 0


@pytest.mark.parametrize("line", ["direct", "transistor"])
def test_the_line_allows_current_only_while_a_coil_should_be_on(emulated, line):
    host = emulated(oe_line=True, oe_form=line).handshake()
    for end in lambda: host.update([]), lambda: host.result(Kind.OFF), lambda: host.wait(0.81):
        assert host.controller.oe_is_high
        host.switch_on()
        assert not host.controller.oe_is_high
        end()
    assert host.controller.oe_is_high


def test_the_line_stays_off_until_the_old_currents_are_gone(emulated):
    host = emulated(oe_line=True).handshake()
    host.switch_on()
    host.controller.power(False)
    host.controller.record()
    host.wait(0.1)
    host.controller.power(True)
    host.wait(0.1)
    assert host.handshake().update([100]) == Result.OK
    assert not host.controller.history().currents[:, 1:].any()
    assert host.carries([100])


@pytest.mark.parametrize("layout", ["no multiplexer", "2 a channel"])
def test_nothing_is_written_to_0x70_while_a_pca9685_answers_it_again(emulated, layout):
    """It browns out before an update, or just after that has checked the chips."""
    host = emulated(layout)
    for board, midway in (1, False), (3, False), (3, True):
        begin_reversing(host)
        if midway:
            host.wait(0.0035)
        host.controller.brown_out("pca9685", board)
        host.wait(0.1)
        assert host.is_off
        assert FrameReader().feed(host.controller.read()) == [(Kind.ACK, 0, b"\5")]
        assert host.controller.counts.all_call_writes == 0


def test_no_current_rises_on_a_board_whose_sx1509_browned_out_while_off(emulated):
    host = emulated().handshake()
    assert host.update([-500]) == host.update([]) == Result.OK
    host.controller.brown_out("sx1509", 0)
    host.wait(0.01)
    host.controller.record()
    assert host.update([-500]) == Result.BUS_FAULT
    assert not host.controller.history().currents.any()


def test_a_multiplexer_that_browns_out_between_uses_does_no_harm(emulated):
    host = emulated().handshake()
    milliamps = host.switch_on()
    host.controller.brown_out("multiplexer")
    host.wait(0.2)
    assert host.carries(milliamps)
    assert host.update(-milliamps) == Result.OK
    assert host.carries(-milliamps)


@pytest.mark.parametrize("state", ["shorted", "held low"])
def test_a_bus_that_sticks_anywhere_in_an_update_ends_it_at_once(emulated, state):
    host = emulated(oe_line=state == "shorted")
    for moment in np.arange(0, 0.009, 0.00037):
        begin_reversing(host)
        host.wait(moment)
        host.controller.set_bus(state)
        host.wait(0.006)
        assert host.is_off
        assert FrameReader().feed(host.controller.read()) == [(Kind.ACK, 0, b"\5")]
        host.controller.set_bus("free")


def test_a_flood_of_requests_does_not_keep_the_coils_on(emulated):
    host = emulated().handshake()
    host.switch_on()
    flood = b"".join(Frame(Kind.SET, n, bytes([n])).encode() * 35 for n in range(128))
    host.controller.send(flood, host.now)
    host.wait(0.81)
    assert host.is_off
    assert host.controller.counts.restarts == 0
