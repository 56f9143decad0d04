import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from hypothesis.strategies import floats

from coil_driver.patterns.fixed import FixedPatterns
from coil_driver.safety.current_limits import to_milliamps
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import MM, shipped_rig

RIG = shipped_rig()


@given(arrays(float, (11, 11), elements=floats(-3, 3) | floats()))
def test_limits_hold_whatever_is_asked(currents):
    milliamps = np.abs(to_milliamps(currents, RIG))
    assert milliamps.max() <= 1000
    assert milliamps.sum() <= 60_000


def test_too_much_in_all_is_scaled_evenly_and_less_is_left_alone():
    currents = np.tile([1.0, -0.5], 60)
    assert to_milliamps(currents, RIG).tolist() == [666, -333] * 60
    assert to_milliamps(currents[:40], RIG).tolist() == [1000, -500] * 20


def test_every_move_starts_toward_its_goal_without_lifting_the_robot():
    patterns, model, board = FixedPatterns(RIG), ForceModel(RIG), RIG.board
    inner = [w for w in board.waypoints if not board.on_border(w)]
    for start, goal in ((a, b) for a in inner for b in board.neighbours(a) if b in inner):
        here = np.array([RIG.metres(start)])
        force = model.from_coils(here, patterns.currents(here.tolist(), [goal]))[0]
        heading = np.subtract(RIG.metres(goal), here[0])
        along = force[:2] @ heading / np.hypot(*heading)
        assert along > RIG.simulation.adhesion
        assert along > 0.9 * np.hypot(*force[:2])
        assert force[2] < RIG.robot.weight + RIG.simulation.adhesion


def test_holding_patterns():
    patterns = FixedPatterns(RIG)
    assert patterns.currents([RIG.metres(10)], [10]).ravel().tolist() == [0] * 9 + [0.3] + [0] * 54
    corner = patterns.currents([RIG.metres(75)], [75])
    assert corner[:2, :2] == pytest.approx(-1)
    assert np.count_nonzero(corner) == 4


def test_a_robot_short_of_a_corner_gets_more_than_equal_currents_give():
    here = np.array([RIG.metres(105)]) + np.array([0.42 * MM, 0])
    trimmed = FixedPatterns(RIG).currents(here.tolist(), [105])
    push, equal = (ForceModel(RIG).from_coils(here, c)[0, 0] for c in (trimmed, np.sign(trimmed)))
    assert push < 1.25 * equal < 0
