"""What the coils go through between two updates, and what that costs."""

import random

import numpy as np
import pytest

from coil_driver.link.protocol import Frame, Kind, Result
from tests.support.firmware.host import LAST, part
from tests.support.firmware.rigs import LAYOUTS
from tests.support.firmware.traffic import random_currents
from tests.support.firmware.twins import assert_safe_transition


def move(host, milliamps):
    """Gives every state on the way."""
    host.controller.record()
    assert host.update(milliamps) == Result.OK
    assert host.carries(milliamps)
    states = host.controller.history().currents
    assert_safe_transition(states)
    return states


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_coil_and_no_total_passes_beyond_its_old_and_new_value(emulated, layout):
    host, dice = emulated(layout).handshake(), random.Random(1)
    for _ in range(25):
        milliamps = np.array(random_currents(dice, host.coils))
        some_reversed = milliamps * dice.choices([1, -1], [9, 1], k=host.coils)
        for step in milliamps, some_reversed, -milliamps, np.roll(milliamps, 1):
            host.wait(dice.uniform(0, 0.001))  # to meet the PWM cycle anywhere
            move(host, step)
    assert host.controller.counts.all_call_writes == 0


def test_the_whole_supply_moves_to_other_boards_without_overlap(emulated):
    host = emulated("8 boards").handshake()
    first = np.array([1000] * 60 + [0] * 61)
    for milliamps in first, first[::-1], first, -first[::-1]:
        assert 59.9 < np.abs(move(host, milliamps)).sum(axis=1).max() <= 60


@pytest.mark.parametrize("off_between", [False, True])
def test_a_direction_waits_for_a_pulse_that_runs_into_the_next_cycle(emulated, off_between):
    """One board, where no other work fills the time, and frames with no pause between them."""
    host = emulated("1 board").handshake()
    for turn in range(20):
        move(host, [0] * 15 + [990])
        host.wait(turn * 40e-6)
        host.controller.record()
        reverse = Frame(Kind.SET, 0, part(LAST, (15, [-100]))).encode()
        host.send(Frame(Kind.OFF, 0).encode() * off_between + reverse)
        assert host.carries([0] * 15 + [-100])
        assert_safe_transition(host.controller.history().currents)


def test_off_is_acknowledged_only_when_the_last_pulse_is_over(emulated):
    host = emulated("1 board").handshake()
    for turn in range(20):
        move(host, [0] * 15 + [990])
        host.wait(turn * 40e-6)
        assert host.result(Kind.OFF) == Result.OK
        assert host.controller.history().times[-1] < host.controller.answered_at


def test_coils_that_do_not_change_are_left_alone(emulated):
    host = emulated("8 boards").handshake()
    milliamps = host.switch_on()
    changed = milliamps.copy()
    changed[[3, 20, 21, 22, 70]] = [-400, 0, 100, 900, 800]
    states = move(host, changed)
    assert not np.ptp(states[:, changed == milliamps], axis=0).any()


def test_only_what_changed_is_written(emulated):
    host = emulated("8 boards").handshake()
    milliamps = host.switch_on()

    def bus_bytes():
        before = host.controller.counts.bus_bytes
        move(host, milliamps)
        return host.controller.counts.bus_bytes - before

    checking = bus_bytes()
    milliamps[60] += 100
    assert checking == 8 * (2 + 4 + 4)  # the multiplexer, and a register of each chip
    assert bus_bytes() == checking + 2 + 4


def test_the_pwm_runs_at_its_fastest_and_the_channels_come_on_in_turn(emulated):
    host = emulated().handshake()
    host.switch_on()
    registers = host.controller.pca9685_registers(3)
    assert registers[0xFE] == 3
    assert np.frombuffer(registers[0x06:0x46], "<u2")[::2].tolist() == list(range(0, 4096, 256))


def test_outputs_without_a_coil_stay_off(emulated):
    host = emulated("shuffled").handshake()
    host.switch_on()
    assert np.count_nonzero(host.controller.duties) == 121


@pytest.mark.parametrize("reversals", [0, 3, 5, 6, 16])
def test_a_full_update_takes_at_most_30_ms(emulated, reversals):
    """Every coil changes. Rising and falling coils alternate, which makes the most writes."""
    host = emulated("8 boards").handshake()
    channels = np.arange(121) % 16
    reversed_ = np.isin(channels, np.linspace(0, 15, reversals).round())
    move(host, [-400] * 121)
    start = host.now
    move(host, np.where(reversed_, 400, np.where(channels % 2, -300, -500)))
    assert 0.015 < host.controller.answered_at - start <= 0.030
