import numpy as np
import pytest

from microrobot_core.rig import MM, parse_rig
from microrobot_sim.motion import TIME_STEP, Motion
from microrobot_sim.pwm import PulseTrain


def test_pulses_add_up_to_the_mean_currents():
    rig = parse_rig("simulation: {pwm_hz: 1000}\nwiring: {amps_per_duty: 1.5}")
    random = np.random.default_rng(0)
    means, pulses = random.uniform(-1, 1, 64), PulseTrain(rig, np.full(64, 1.1))
    pulses.carry(means)
    stretches = [each for _ in range(20) for each in pulses.stretches(0.00035)]
    assert sum(pulses.levels[n] * s for n, s in stretches) / 0.007 == pytest.approx(means)
    assert np.unique(np.abs(pulses.levels)) == pytest.approx([0, 1.65])


@pytest.mark.parametrize(("rate", "micrometres"), [("none", 0), (1526, 2.4), (60, 54)])
def test_a_weak_current_makes_a_robot_creep_only_in_pulses(rate, micrometres):
    rig = parse_rig(f"robot: {{polarisation_t: 1.45}}\nsimulation: {{pwm_hz: {rate}}}")
    start, currents = np.add([rig.metres(28)], (1.5 * MM, 0)), 0.0025 * (np.arange(64) == 27)
    motion = Motion(rig, start)
    motion.pulses = PulseTrain(rig, np.ones(64)) if rig.simulation.pwm else None
    for _ in range(round(1 / TIME_STEP)):
        motion.step(currents)
    assert (start - motion.positions)[0, 0] * 1e6 == pytest.approx(micrometres, rel=0.1)
