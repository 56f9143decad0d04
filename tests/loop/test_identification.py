"""Surveys of benches that differ from the guess, judged by the truth. The boards are small."""

import numpy as np
import pytest

from coil_driver.identification.findings import findings_of
from coil_driver.identification.rig_text import rig_text
from coil_driver.identification.survey import Survey
from coil_driver.identification.wiring_belief import turns_of
from coil_driver.safety.current_limits import PulsePeak
from microrobot_core.board import Board
from microrobot_core.rig import MM, parse_rig
from microrobot_core.values.state import Poses
from microrobot_sim.faults import Blind, Nudge, Unplug
from tests.support import benches

pytestmark = pytest.mark.slow

SMALL = "board: 3x3\n"


def survey_of(true, guess=SMALL, stopped=str, **options):
    guess = parse_rig(guess)
    bench = benches.bench_for(parse_rig(true), guess=guess, **options)
    return bench, Survey(guess, bench, stopped)


def test_a_shuffled_bench_with_foreign_physics_and_a_dead_coil():
    true = benches.shuffled(0, "5x4", dead=1)
    found = benches.identify(true, foreign=True)
    assert found.findings.unfinished == ""
    assert benches.miswired_coils(found.rig, true) == []
    assert found.rig.strengths == pytest.approx(found.bench.rig._gains, abs=0.12)
    assert found.rig.robot.gap == pytest.approx(true.robot.gap, abs=0.05 * MM)
    assert found.rig.patterns.adhesion == pytest.approx(true.simulation.adhesion, rel=0.3)
    assert found.bench.inside > 0
    assert not found.bench.rig.controller.currents.any()
    assert f"Dead: c{true.strengths.index(0) + 1}." in found.findings.differences


def test_a_turned_camera_is_told_as_such_and_needs_no_search():
    board = Board(4, 4)
    turned = enumerate(turns_of(board)["turned 90 degrees clockwise"], 1)
    coils = ", ".join(f"c{n}: {{channel: {output}}}" for n, output in turned)
    true = parse_rig(f"board: 4x4\nwiring: {{polarity: -1, coils: {{{coils}}}}}")
    assert true.layout().coils[12].channel == 0  # the lower left has gone to the upper left
    found = benches.identify(true)
    assert benches.miswired_coils(found.rig, true) == []
    turn, polarity = found.findings.differences
    assert "turned 90 degrees clockwise" in turn
    assert polarity.startswith("Every coil is reversed")
    assert found.rig.wiring.polarity == -1
    assert found.survey.pulser.count < 10 * board.coils


def test_a_delay_that_the_stamps_hide_is_measured():
    bench, survey = survey_of(SMALL + "simulation: {camera: {latency_s: 0.3}}")
    track = bench.tracker.track
    bench.tracker.track = lambda image, _: Poses(bench.now(), track(image, 0).robots)
    rig = findings_of(survey, survey.run()).rig
    assert rig.control.stamp_lag == pytest.approx(0.3, abs=0.03)
    assert rig.simulation.camera.latency == pytest.approx(0.3, abs=0.03)
    assert benches.miswired_coils(rig, parse_rig(SMALL)) == []


def test_the_limits_hold_and_no_coil_is_on_without_a_fresh_picture():
    limits = SMALL + "supply: {max_current_a: 3, peak_current_a: 4}\ncoil: {max_current_a: 0.9}\n"
    true = limits + "wiring: {coils: {c1: {channel: 12}, c5: {polarity: -1}}}"
    bench, survey = survey_of(true, limits)
    bench.rig._faults.extend([Blind(12, 3), Unplug(18, 1), Nudge(24, 0, (MM, -MM))])
    step, peak, spells = bench.rig.motion.step, PulsePeak.of(parse_rig(true)), []

    def watched(flowing):
        if (amps := bench.rig.controller.currents).any():
            assert abs(amps).max() <= 0.9
            assert abs(amps).sum() <= 3
            assert peak.amps(amps) <= 4
            spells.append(bench.now() - bench.rig._first_step)
        step(flowing)

    bench.rig.motion.step = watched
    findings = findings_of(survey, survey.run())
    assert (findings.unfinished, benches.miswired_coils(findings.rig, parse_rig(true))) == ("", [])
    assert max(spells) > 24
    assert not [time for time in spells if 13 < time < 15]


def test_an_interrupted_survey_keeps_what_it_has_found():
    true = benches.shuffled(1, "4x4")
    stopped = lambda: "enough" * (len(survey.belief.known) >= 6)  # noqa: E731
    bench, survey = survey_of(true.to_yaml(), "board: 4x4", stopped)
    findings = findings_of(survey, survey.run())
    text = rig_text(findings, "A name\nwith: a new line")
    tried = {f"c{n}" for n, coil in enumerate(findings.coils, 1) if coil.tried}
    assert len(tried) == 6
    assert not tried & set(benches.miswired_coils(parse_rig(text), true))
    assert (text.count("NOT TRIED"), text.count("# UNFINISHED: enough.")) == (10, 1)
    assert not bench.rig.controller.currents.any()


@pytest.mark.parametrize(
    ("true", "place", "cause"),
    [
        ("simulation: {adhesion_un: 1e6}", None, "no output moves the robot"),
        ("simulation: {camera: {latency_s: 0.8}}", None, "control.max_pose_age_s is 0.6"),
        ("", "0.3,6", "too near the board's edge"),
    ],
)
def test_a_survey_that_cannot_be_made_says_why(true, place, cause):
    bench, survey = survey_of(SMALL + true, place=place)
    start = bench.rig.motion.positions
    assert cause in survey.run()
    assert not survey.belief.known
    assert np.array_equal(bench.rig.motion.positions, start)
    assert not bench.rig.controller.currents.any()
