"""The friction that the simulated surface has, beside what the driver assumes."""

from microrobot_core.rig import Rig


def simulates_less_than_assumed(rig: Rig) -> bool:
    """Whether a simulated robot slides more easily than the patterns allow for at the least."""
    assumed, surface, weight = rig.patterns, rig.simulation, rig.robot.weight
    breakaway = surface.friction_coefficient * weight + surface.adhesion
    return breakaway <= 0.99 * (1 - assumed.friction_error) * assumed.breakaway(weight)
