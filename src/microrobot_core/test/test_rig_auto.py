import numpy as np
import pytest

from microrobot_core.errors import InputError
from microrobot_core.physics.magnetic_force import robot_repulsion
from microrobot_core.rig import MM, parse_rig, shipped_rig

LARGE_MAGNET = "robot: {diameter_mm: 4, thickness_mm: 1, polarisation_t: 1.45%s}"


@pytest.mark.parametrize("magnet", [(4, 1, 1.45), (3.125, 0.79, 1.3), (2, 2, 1.2), (1, 0.25, 0.4)])
def test_at_the_automatic_radius_repulsion_just_equals_friction(magnet):
    keys = "diameter_mm: {}, thickness_mm: {}, polarisation_t: {}".format(*magnet)
    rig = parse_rig(f"defaults: auto\nrobot: {{{keys}}}")
    force = robot_repulsion(rig.robot, np.array([rig.robot.influence_radius]))[0]
    assert force == pytest.approx(rig.patterns.breakaway(rig.robot.weight), rel=0.04)


def test_a_file_keeps_the_released_radius_unless_it_asks():
    given = ("", ", influence_radius_mm: Auto", ", influence_radius_mm: 18")
    radii = [parse_rig(LARGE_MAGNET % text).robot.influence_radius / MM for text in given]
    assert radii == pytest.approx([15, 21.8, 18])


def test_the_shipped_rig_is_what_its_own_pitch_gives():
    followed = parse_rig("defaults: auto")
    assert followed.model_copy(update={"defaults": "shipped"}) == shipped_rig()


def test_lengths_follow_the_pitch_only_where_the_file_asks():
    small = "coil: {pitch_mm: 0.433}\nrobot: {gap_mm: 0.05}\n"
    rig = parse_rig(small + "defaults: auto")
    assert (rig.robot.diameter, rig.robot.gap) == pytest.approx((0.3125 * MM, 0.05 * MM))
    assert (rig.control.arrival, rig.coil.max_current) == pytest.approx((0.04 * MM, 0.1))
    assert rig.simulation.adhesion == rig.patterns.adhesion == pytest.approx(1.97e-6)
    assert parse_rig(rig.to_yaml()) == rig
    one = parse_rig("coil: {pitch_mm: 8.66}\ncontrol: {arrival_mm: auto}")
    assert (one.control.arrival, one.robot.diameter) == pytest.approx((0.8 * MM, 3.125 * MM))


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("wiring:\n  oe_line: true\n  multiplexer: ", "rig:3: wiring.multiplexer: this is empty"),
        ("defaults: auto\ncoil: {pitch_mm: 0}", "rig:2: coil.pitch_mm: expected greater"),
        ("defaults: auto\nrobot: {diameter_mm: big}", "rig:2: robot.diameter_mm: expected a num"),
        ("defaults: auto\nrobot: 3", "rig:2: robot: expected 'key: value' pairs"),
        ("wiring: {boards: [{multiplexer_channel: 0, pca9685: 0x40, sx1509: 0x3e}]}", "c17 is on"),
    ],
)
def test_one_slip_gives_one_error(text, error):
    with pytest.raises(InputError) as caught:
        parse_rig(text)
    said = str(caught.value)
    assert error in said
    assert "\n" not in said
    assert said.count("board ") <= 1
