"""The derived and the paper's patterns, checked against the force model."""

import numpy as np
import pytest

from coil_driver.patterns.fixed import FixedPatterns
from coil_driver.patterns.kinds import patterns_for
from coil_driver.safety.current_limits import ceilings
from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import MM, shipped_rig

RIG = shipped_rig()


def force(rig, position, pattern):
    currents = np.zeros((rig.board.rows, rig.board.columns))
    for (column, row), amps in pattern.items():
        currents[row, column] = amps
    return ForceModel(rig).from_coils(np.array([position]), currents)[0]


def test_every_move_breaks_away_toward_its_goal_without_lifting_the_robot():
    patterns, board = patterns_for(RIG), RIG.board
    inner = [w for w in board.waypoints if not board.on_border(w)]
    for start, goal in ((a, b) for a in inner for b in board.neighbours(a) if b in inner):
        here = RIG.metres(start)
        *sideways, lift = force(RIG, here, *patterns.each([here], [goal]))
        heading = np.subtract(RIG.metres(goal), here)
        along = sideways @ heading / np.hypot(*heading)
        assert along > 1.3 * RIG.patterns.breakaway(RIG.robot.weight - lift)
        assert along > 0.7 * np.hypot(*sideways)
        assert lift < RIG.robot.weight + 0.7 * RIG.patterns.adhesion


@pytest.mark.parametrize("goal", [28, 105])
def test_a_hold_is_gentle_and_leans_against_a_neighbour(goal):
    here, patterns = np.array(RIG.metres(goal)), patterns_for(RIG)
    (alone,), (fixed,) = patterns.each([here], [goal]), FixedPatterns(RIG).each([here], [goal])
    assert 0 < sum(map(abs, alone.values())) < 0.7 * sum(map(abs, fixed.values()))
    neighbour = goal - 3
    beside, _ = patterns.each([here, RIG.metres(neighbour)], [goal, neighbour])
    edge = here + np.array([RIG.control.arrival, 0])
    repulsion = ForceModel(RIG).repulsion(3 * RIG.coil.pitch)
    assert force(RIG, edge, alone)[0] > -repulsion > force(RIG, edge, beside)[0]


@pytest.mark.parametrize("board", [Board(1, 1), Board(5, 1), Board(2, 2), Board(8, 8)], ids=str)
@pytest.mark.parametrize("kind", ["derived", "paper"])
def test_any_positions_give_currents_within_the_ceilings_and_the_same_again(
    custom_rig, board, kind
):
    rig = custom_rig(
        f"{{board: {board}, patterns: {{kind: {kind}}}, coil: {{max_current_a: 0.8}}}}"
    )
    patterns, random = patterns_for(rig), np.random.default_rng(0)
    assert patterns.each([], []) == []
    for _ in range(30):
        positions = random.uniform(-30, 60, (4, 2)) * MM
        positions[1] = positions[0]
        goals = random.choice(board.waypoints, 4).tolist()
        each = patterns.each(positions, goals)
        assert each == patterns.each(positions, goals)
        for (column, row), amps in (entry for pattern in each for entry in pattern.items()):
            assert min(column, row) >= 0
            assert abs(amps) <= ceilings(rig)[row, column]


def test_a_weak_coil_and_a_small_supply_are_allowed_for(custom_rig):
    rig = custom_rig("{wiring: {coils: {c29: {amps_per_duty: 0.3}}}, supply: {max_current_a: 4}}")
    (pattern,) = patterns_for(rig).each([rig.metres(28)], [105])
    assert abs(pattern.get((4, 3), 0)) <= 0.3
    assert sum(map(abs, pattern.values())) < 4.2
    assert force(rig, rig.metres(28), pattern)[:2].min() > rig.patterns.adhesion


def test_the_simulated_rigs_truth_changes_nothing(custom_rig):
    other = custom_rig("simulation: {adhesion_un: 5, friction_coefficient: 1, coil_gain_error: 0}")
    told = custom_rig("patterns: {adhesion_un: 400}")
    first, second, third = (
        patterns_for(rig).each([RIG.metres(105)], [28]) for rig in (RIG, other, told)
    )
    assert first == second != third


def test_the_papers_patterns_have_equal_currents(custom_rig):
    patterns = patterns_for(custom_rig("patterns: {kind: paper}"))
    starts = [RIG.metres(waypoint) for waypoint in (28, 105, 105)]
    launch, trap, pull = patterns.each(starts, [105, 105, 28])
    assert trap == dict.fromkeys([(3, 3), (3, 4), (4, 3), (4, 4)], -1)
    assert launch == {(i, j): 1 for i in (2, 3, 4) for j in (2, 3, 4)} | trap
    assert pull == {(3, 3): 1}
    assert isinstance(patterns_for(custom_rig("patterns: {kind: fixed}")), FixedPatterns)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("kind: equal", "derived"),
        ("friction_error: 1", "friction_error"),
        ("adhesion_un: 0, friction_coefficient: 0", "cannot both be 0"),
    ],
)
def test_bad_settings_are_named(custom_rig, text, words):
    with pytest.raises(InputError, match=words):
        custom_rig(f"patterns: {{{text}}}")
