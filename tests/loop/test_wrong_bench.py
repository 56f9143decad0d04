"""Runs on a bench that is not as their rig file says."""

import numpy as np
import pytest

from microrobot_bringup.run.rig_check import stale_radius
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.rig import parse_rig, shipped_rig
from microrobot_sim.faults import parse_fault
from tests.support import benches
from tests.support.faulty_runs import first_plan

pytestmark = pytest.mark.slow

BAD_COILS = "c10", "c19", "c28", "c36", "c37", "c45", "c55"  # of the miswired bench


def run(true, task="two_robots", rig=None, faults=(), seed=0):
    task = parse_task(task, rig) if ":" in task else load_task(task, rig)
    faults = [parse_fault(fault, task) for fault in faults]
    true = benches.named(true) if isinstance(true, str) else true
    ran = benches.run_on(true, task, seed=seed, faults=faults, plan=first_plan(task))
    assert not ran.loop.rig.controller.currents.any()
    return ran


@pytest.mark.parametrize("start", ["c1", "c9", "c28", "c75", "c105"])
def test_reversed_coils_end_a_run_before_they_throw_a_robot_off(start):
    ran = run("all_reversed", f"robots: {{a: {start}}}\ntask: F a@c46")
    assert (ran.outcome, ran.seconds < 3, ran.inside > 0.001) == ("failed", True, True)
    assert "polarity" in ran.reason
    assert "identify" in ran.reason
    assert np.abs(ran.currents[0]).max() <= 0.3


def test_a_robot_that_is_knocked_during_the_check_is_not_taken_for_reversed():
    knocks = ["nudge:a:0.1:-0.5,0", "nudge:a:0.4:-0.5,0"]
    ran = run(shipped_rig(), "robots: {a: c26}\ntask: F a@c27", faults=knocks)
    assert (ran.outcome, ran.warnings) == ("completed", [])


@pytest.mark.parametrize(
    ("bench", "suspect"),
    [("sticky", "more friction"), ("miswired", "Suspects"), ("gap_0.6", "gap")],
)
def test_moves_that_keep_failing_end_the_run_with_suspects(bench, suspect):
    ran = run(bench)
    assert (ran.outcome, ran.seconds < 90) == ("failed", True)
    assert ran.reason.startswith("the robots do not move as the rig file says")
    assert suspect in ran.reason
    assert "identify" in ran.reason
    assert not [w for w in ran.warnings if "seems dead" in w and w[:3] not in BAD_COILS]


def test_a_run_that_completes_despite_a_bad_coil_has_a_warning():
    ran = run("one_reversed")
    assert ran.outcome == "completed"
    assert any("c18" in warning and "identify" in warning for warning in ran.warnings)


def test_knocks_are_not_held_against_the_bench():
    knocks = [f"nudge:red:{time}:{2 * (-1) ** time},2" for time in (2, 3, 5, 6)]
    ran = run("uneven_coils", faults=knocks, seed=2)
    assert (ran.outcome, ran.warnings) == ("completed", [])
    assert ran.halts


def test_a_coil_that_the_rig_file_calls_dead_gets_no_current_and_no_blame():
    rig = parse_rig("wiring: {coils: {c19: {strength: 0}}}")
    ran = run(rig, "robots: {a: c10}\ntask: F a@c13", rig)
    assert (ran.outcome, ran.warnings) == ("completed", [])
    assert not ran.currents[:, 2, 2].any()


def test_another_magnet_with_the_shipped_radius_gets_a_warning():
    magnet = "robot: {diameter_mm: 4, thickness_mm: 1, polarisation_t: 1.45%s}"
    (warning,) = stale_radius(parse_rig(magnet % ""))
    assert "within 21.8 mm. Set it to auto" in warning
    assert not stale_radius(parse_rig(magnet % ", influence_radius_mm: auto"))
    assert not stale_radius(shipped_rig())
