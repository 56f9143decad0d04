from pathlib import Path

import numpy as np
import pytest

from microrobot_core.physics import force_table
from microrobot_core.physics.force_table import BoardForce, ForceModel
from microrobot_core.rig import MM, shipped_rig

REFERENCE = np.loadtxt(
    Path(__file__).parent / "data/force_reference.csv", delimiter=",", comments=["#", "gap_mm"]
)


@pytest.mark.slow
@pytest.mark.parametrize("gap", np.unique(REFERENCE[:, 0]))
def test_coil_force_agrees_with_the_reference(custom_rig, gap):
    rows = REFERENCE[REFERENCE[:, 0] == gap]
    model = ForceModel(custom_rig(f"robot: {{gap_mm: {gap}, polarisation_t: 1.45}}"))
    error = model.per_amp(rows[:, 1:3] * MM) * 1e6 - rows[:, 3:]
    peak_sideways = np.hypot(rows[:, 3], rows[:, 4]).max()
    assert np.abs(error).max() < 0.005 * peak_sideways


def test_coil_force_has_the_symmetry_of_a_square():
    model = ForceModel(shipped_rig())
    fx, fy, fz = model.per_amp(np.array([2.0, 0.7]) * MM)
    assert model.per_amp(np.array([-0.7, 2.0]) * MM) == pytest.approx([-fy, fx, fz])
    assert not model.per_amp(np.array([0.1, 0.0])).any()


@pytest.mark.parametrize(("distance", "micronewtons"), [(15, 242), (13, 434)])
def test_robots_repel(distance, micronewtons):
    force = ForceModel(shipped_rig()).repulsion(distance * MM)
    assert force * 1e6 == pytest.approx(micronewtons, abs=1)


def test_far_robots_repel_as_dipoles():
    rig = shipped_rig()
    moment = rig.robot.polarisation / (4e-7 * np.pi) * rig.robot.mass / rig.robot.density
    assert ForceModel(rig).repulsion(0.2) == pytest.approx(3e-7 * moment**2 / 0.2**4, rel=0.002)


def test_the_fast_sum_over_coils_equals_the_plain_one():
    model, random = ForceModel(shipped_rig()), np.random.default_rng(0)
    currents = random.uniform(-1, 1, (8, 8))
    points = random.uniform(-5, 40, (100, 2)) * MM
    points = np.concatenate([points, points + 0.01 * MM])  # these mostly meet a known cell
    board = BoardForce(model, currents)
    fast = np.array([board.at(x, y) for x, y in points])
    assert fast == pytest.approx(model.from_coils(points, currents), rel=0, abs=1e-12)


def test_centre_and_corner_are_stable_and_the_corner_is_weaker():
    rig = shipped_rig()
    model, centre, corner = ForceModel(rig), np.zeros((8, 8)), np.zeros((8, 8))
    centre[3, 3], corner[3:5, 3:5] = 1, -1

    def stiffness(currents, x, y):
        pushed = np.array([[x, y]]) * rig.coil.pitch + [0.2 * MM, 0]
        return -model.from_coils(pushed, currents)[0, 0] / (0.2 * MM)

    assert 0.4 < stiffness(corner, 4, 4) / stiffness(centre, 3.5, 3.5) < 0.6
    assert stiffness(centre, 3.5, 3.5) > 0


@pytest.mark.slow
def test_a_damaged_cache_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setenv("MICROROBOT_CACHE", str(tmp_path))
    rig, load = shipped_rig(), force_table._tables.__wrapped__
    first = load(rig.coil, rig.robot, 3.0, 8)
    (cached,) = tmp_path.iterdir()
    cached.write_bytes(cached.read_bytes()[:1000])
    assert np.array_equal(load(rig.coil, rig.robot, 3.0, 8)[0], first[0])
    assert cached.stat().st_size > 1000
