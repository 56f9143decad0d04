import pytest

from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import load_task
from microrobot_core.rig import MM, parse_rig
from microrobot_sim.rig import SimulatedRig
from microrobot_sim.truth import Truth

TASK = load_task("two_robots")
FIRST, SECOND = TASK.robots


def test_the_rig_is_built_from_the_truth_alone():
    rig = parse_rig("coil: {pitch_mm: 5}\nsimulation: {placement_error_mm: 0}")
    sim = SimulatedRig(TASK, 0, truth=Truth.of(TASK, rig))
    assert sim.motion.positions.tolist() == [list(rig.metres(w)) for w in TASK.robots.values()]


def test_a_placed_robot_begins_exactly_there_and_the_others_as_before():
    placed = SimulatedRig(TASK, 0, truth=Truth.of(TASK, None, [f"{FIRST}:7,6.5"])).motion.positions
    assert placed[0].tolist() == [7 * MM, 6.5 * MM]
    assert placed[1].tolist() == SimulatedRig(TASK, 0).motion.positions[1].tolist()


@pytest.mark.parametrize(
    ("places", "cause"),
    [
        ([f"{FIRST}:7"], "expected ROBOT:X,Y"),
        (["7,7"], "expected ROBOT:X,Y"),
        (["nobody:7,7"], "unknown robot 'nobody'"),
        ([f"{FIRST}:70,7"], "reaches from 0,0 to 34.64,34.64 mm"),
        ([f"{FIRST}:nan,7"], "reaches from"),
        ([f"{FIRST}:7,7", f"{FIRST}:8,8"], "placed twice"),
        ([f"{FIRST}:7,7", f"{SECOND}:8,8"], "lie on each other"),
    ],
)
def test_a_bad_place_is_refused(places, cause):
    with pytest.raises(InputError, match=cause):
        Truth.of(TASK, None, places)


def test_a_true_rig_of_another_size_is_refused():
    with pytest.raises(InputError, match="write 'board: 8x8' in it"):
        Truth.of(TASK, parse_rig("board: 11x11"))
