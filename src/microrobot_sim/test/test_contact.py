"""Parts in the simulated rig. The robot is drawn onto a coil, with a part in its way."""

import math

import numpy as np
import pytest

from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import load_task
from microrobot_core.rig import MM, parse_rig, shipped_rig
from microrobot_core.values.state import Poses
from microrobot_sim.contact import ContactMotion
from microrobot_sim.faults import parse_fault
from microrobot_sim.motion import Motion
from microrobot_sim.rig import SimulatedRig

RIG = shipped_rig()
CENTRE = np.array(RIG.metres(28))
START = CENTRE - (1.5 * MM, 0)
SQUARE = "pusher: {outline_mm: [[1.6, 1.6], [-1.6, 1.6], [-1.6, -1.6], [1.6, -1.6]]}"


def pull(motion):
    currents = np.eye(RIG.board.coils)[27]
    for _ in range(400):
        motion.step(currents)
    return motion


def among(*parts, rig=RIG, heading=0.0):
    """Each part is 3 mm across, and given by its mm from the coil's centre and its angle."""
    poses = np.array([(*(CENTRE + np.multiply((x, y), MM)), angle) for x, y, angle in parts])
    return ContactMotion(rig, START[None], np.array([heading]), poses, [3 * MM] * len(parts))


def offsets(motion):
    return (motion.parts[:, :2] - motion.positions[0]) / MM


def test_a_part_is_not_magnetic_and_leaves_a_robot_that_passes_alone():
    motion = among((0, 4.2, 0.3))
    before, alone = motion.parts.copy(), pull(Motion(RIG, START[None]))
    assert (pull(motion).positions == alone.positions).all()
    assert (motion.parts == before).all()


def test_a_robot_slides_the_same_beside_a_part_as_far_from_it():
    alone = pull(Motion(RIG, START[None]))
    assert pull(among((-0.7, 3.3, math.pi / 6))).positions == pytest.approx(
        alone.positions, abs=0.05 * MM
    )


def test_a_square_push_moves_a_row_of_parts_straight():
    motion = pull(among((1.7, 0, 0), (4.8, 0, 0)))
    assert motion.positions[0, 0] > START[0] + 1.2 * MM
    assert offsets(motion) == pytest.approx(np.array([(3.06, 0), (6.06, 0)]), abs=0.06)
    assert abs(motion.parts[:, 2]).max() < 0.02


@pytest.mark.parametrize("side", [1, -1])
def test_a_push_off_centre_turns_the_part_and_lets_it_slip(side):
    motion = pull(among((1.7, 0.6 * side, 0)))
    assert side * motion.parts[0, 2] > math.radians(10)
    assert side * offsets(motion)[0, 1] > 0.8


def test_a_pusher_touches_with_its_outline_and_is_turned_by_the_part():
    rig = parse_rig(SQUARE)
    assert offsets(pull(among((1.7, 0, 0), rig=rig)))[0, 0] == pytest.approx(3.1, abs=0.05)
    assert abs(pull(among((2.2, 0, 0), rig=rig, heading=0.3)).headings[0] - 0.3) > 0.05


def test_a_part_that_sticks_stops_the_robot():
    motion = pull(among((1.7, 0, 0), rig=parse_rig("simulation: {parts: {film: 30}}")))
    assert motion.positions[0, 0] < START[0] + 0.25 * MM


def test_a_nudge_knocks_a_part_and_the_truth_shows_it():
    task = load_task("assembly")
    rig = SimulatedRig(task, 3, [parse_fault("nudge:right:0.1:2,-1", task)])
    rig.controller.currents = np.eye(121)[60]
    first, *_, last = (e for e in rig.run_until(0.3, math.inf) if isinstance(e, Poses))
    moved = np.subtract(last.parts["right"].position, first.parts["right"].position)
    assert moved / MM == pytest.approx((2, -1))
    assert last.parts["left"] == first.parts["left"]
    assert math.dist(first.parts["left"].position, (3.5 * 4.33 * MM,) * 2) <= 0.2 * MM
    with pytest.raises(InputError, match=r"unknown robot or part 'rihgt'.*right"):
        parse_fault("nudge:rihgt:1:1,1", task)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pusher: {diameter_mm: 2}", "enclose"),
        ("pusher: {outline_mm: [[2, 2], [9, 2], [9, 9]]}", "enclose"),
        ("pusher: {outline_mm: [[4, 4], [-4, 4], [-4, -4], [4, -4], [2, 0]]}", "convex"),
        ("pusher: {outline_mm: [[4, 4], [4, 4], [4, 4]]}", "convex"),
        ("pusher: {outline_mm: [[4, 0], [-4, 4], [-4, -4]], diameter_mm: 4}", "round"),
        ("assembly: {aim_mm: 0.9}", "tolerance"),
    ],
)
def test_a_rig_that_makes_no_sense(text, words):
    with pytest.raises(InputError, match=words):
        parse_rig(text)


def test_a_pushers_outline_survives_the_run_folder():
    rig = parse_rig(SQUARE)
    assert parse_rig(rig.to_yaml()) == rig
    assert rig.pusher_reach == pytest.approx((1.6 * MM, 1.6 * MM * math.sqrt(2)))
