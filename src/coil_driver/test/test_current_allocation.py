import numpy as np
import pytest

from coil_driver.control.current_allocation import CurrentAllocator
from coil_driver.patterns.derived import DerivedPatterns
from coil_driver.safety.current_limits import PulsePeak, strengths
from coil_driver.safety.thermal import HeatBudget
from microrobot_core.rig import parse_rig


def share(rig, *patterns):
    return CurrentAllocator(rig, HeatBudget(rig)).share(patterns, [False] * len(patterns))


def test_a_weak_coil_gets_more_current_and_a_dead_one_none():
    rig = parse_rig("wiring: {coils: {c1: {strength: 0.5}, c2: {strength: 0}, c3: {strength: 2}}}")
    given = share(rig, {(column, 0): 0.4 for column in range(4)}).currents
    assert given[0, :4].tolist() == [0.8, 0, 0.2, 0.4]


def test_derived_patterns_ask_no_more_of_a_weak_coil_than_it_can_give():
    rig = parse_rig("wiring: {coils: {c29: {strength: 0.5}, c36: {strength: 0}}}")
    (pattern,) = DerivedPatterns(rig).each([rig.metres(28)], [105])
    allocation = share(rig, pattern)
    assert not allocation.scaled
    assert (3, 4) not in pattern
    assert (allocation.currents * strengths(rig))[3, 4] == pytest.approx(pattern[4, 3])


def test_the_peak_is_that_of_the_boards_pulses_at_their_worst():
    rig = parse_rig("wiring: {amps_per_duty: 1.5}")
    currents = np.random.default_rng(1).uniform(-1, 1, 64)
    moments = (np.arange(1600)[:, None] + 0.01) / 1600
    on = (moments - np.arange(64) % 16 / 16) % 1 < abs(currents) / 1.5
    worst = 1.5 * on.reshape(-1, 4, 16).sum(axis=2).max(axis=0).sum()
    assert PulsePeak.of(rig).amps(currents) == worst > abs(currents).sum()


def test_robots_take_turns_where_their_pulses_together_are_too_much():
    rig = parse_rig("supply: {peak_current_a: 6}")
    rows = [{(column, row): 0.5 for column in range(4)} for row in (0, 2)]
    assert share(parse_rig("board: 8x8"), *rows).waiting_for_supply == ()
    assert share(rig, *rows).waiting_for_supply == (1,)
    alone = share(rig, rows[0] | rows[1])
    assert alone.scaled == (0,)
    assert 0 < PulsePeak.of(rig).amps(alone.currents) <= 6
