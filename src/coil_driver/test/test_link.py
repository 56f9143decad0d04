"""The link against both controllers, over a line that misbehaves."""

import random

import numpy as np
import pytest

from coil_driver.link.port import LinkError
from coil_driver.link.protocol import Frame, FrameReader, Info, Kind
from coil_driver.link.session import Link, NoAnswerError
from microrobot_core.board import Board
from microrobot_core.rig import shipped_rig
from microrobot_sim.controller.emulator import EmulatedController
from microrobot_sim.controller.virtual import BOOT_TIME, VirtualController

RIG = shipped_rig(Board(11, 11))


class Line:
    """In each direction, `trouble` is the chance that a frame is lost, damaged or repeated."""

    def __init__(self, controller, trouble=0.0):
        self.controller, self.trouble, self.now = controller, trouble, 0.0
        self.random, self.answers, self.late = random.Random(4), b"", b""

    def write(self, data):
        answer = self._disturb(self.controller.receive(self._disturb(data), self.now))
        self.answers, self.late = self.answers + self.late, b""
        if self.random.random() < self.trouble / 4:
            self.late = answer
        else:
            self.answers += answer

    def read(self):
        answers, self.answers = self.answers, b""
        return answers

    def _disturb(self, data):
        if not data or self.random.random() >= self.trouble:
            return data
        at, noise = self.random.randrange(len(data)), self.random.randbytes(20)
        flipped = data[:at] + bytes([data[at] ^ 1 << self.random.randrange(8)]) + data[at + 1 :]
        return self.random.choice([b"", data[:at], flipped, data * 2, noise + data + noise])


class Canned:
    """A controller that gives one INFO, and acknowledges all else."""

    def __init__(self, info):
        self.info, self.kinds = info, []

    def receive(self, data, now):
        (frame,) = FrameReader().feed(data)
        self.kinds.append(frame.kind)
        answer = (Kind.INFO, self.info) if frame.kind == Kind.HELLO else (Kind.ACK, b"\0")
        return Frame(answer[0], frame.sequence, answer[1]).encode()


@pytest.fixture(params=["virtual", "firmware"])
def controller(request, firmware_build):
    if request.param == "virtual":
        return VirtualController(RIG)
    return EmulatedController(RIG, firmware_build)


def link_to(line, rig=RIG):
    return Link(line, rig.board.coils, rig)


def test_on_a_bad_line_the_coils_have_what_was_confirmed_and_never_anything_unasked(controller):
    link, choose = link_to(Line(controller, trouble=0.25)), np.random.default_rng(0)
    before, confirmed = controller.currents, 0
    for _ in range(80):
        asked = choose.integers(-900, 900, 121) * (choose.random(121) < 0.3)
        allowed = [asked / 1000]
        try:
            link.update(asked.tolist())
            confirmed += 1
        except LinkError:
            allowed += [before, 0 * before]
        assert any(np.abs(controller.currents - amps).max() < 0.001 for amps in allowed)
        before = controller.currents
    assert confirmed > 30
    assert link.repeats > 20
    assert link.handshakes > 1


def test_a_reset_is_waited_out_and_the_wiring_told_again(controller):
    line = Line(controller)
    link = link_to(line)
    link.update([500])
    line.now = 0.2
    controller.reset(line.now)
    for line.now in 0.3, 1.5:
        with pytest.raises(NoAnswerError):
            link.update([500])
    line.now = 0.3 + BOOT_TIME
    link.update([0, -250])
    assert controller.currents[:2] == pytest.approx([0, -0.25], abs=0.001)


def test_the_handshake_lists_the_chips_and_names_the_silent(controller):
    link = link_to(Line(controller))
    link.greet()
    assert list(link.chips.values()) == [True] * 17
    controller.silence("sx1509", 2)
    with pytest.raises(LinkError, match=r"no answer from the SX1509 of board 3 \(0x3e on mul"):
        link.greet()
    assert sum(link.chips.values()) == 16
    controller.silence("multiplexer")
    with pytest.raises(LinkError, match=r"no answer from the multiplexer \(0x77\)$"):
        link.update([500])
    assert not controller.currents.any()


def test_another_version_is_refused():
    link = link_to(Line(Canned(Info(2, 121, 1000, 60_000, 800).encode())))
    with pytest.raises(LinkError, match=r"version 1 .* flash"):
        link.update([500])


def test_a_controller_of_revision_0_is_not_told_the_wiring():
    old = Canned(Info(1, 121, 1000, 60_000, 800).encode())
    link_to(Line(old)).update([500])
    assert old.kinds == [Kind.HELLO, Kind.SET]
    with pytest.raises(LinkError, match="drives 121 coils, but the rig has 128"):
        link_to(Line(old), shipped_rig(Board(16, 8))).update([500])


def test_a_board_too_large_for_the_firmware_is_driven_only_when_simulated(firmware_build):
    large = shipped_rig(Board(20, 20))
    virtual = VirtualController(large)
    link_to(Line(virtual), large).update([0] * 399 + [-500])
    assert virtual.currents[399] == -0.5
    with pytest.raises(LinkError, match="drives 0 coils"):
        link_to(Line(EmulatedController(RIG, firmware_build)), large).update([500])
