"""From a survey to a rig, and to words for what differs from the guess."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from coil_driver.identification.fit import Fit
from coil_driver.identification.survey import Survey
from coil_driver.identification.wiring_belief import Feed, turns_of
from microrobot_core.rig import MM, Rig
from microrobot_core.rig_auto import RELEASED_INFLUENCE_MM
from microrobot_core.values.findings import CoilFinding, Findings

_UN = 1e-6
_ENOUGH_COILS = 4  # before the surface and the gap are told
_NOTABLE = 0.2  # the share by which a coil, the gap or friction must differ to be named
_MOST_NAMED = 12
_LEAST_LAG = 0.02  # seconds that the driver's own wait covers
_MOST_POSE_AGE = 0.9  # seconds; any more would leave the coils on for over 1 s without a camera
_NEVER_MEASURED = (
    "The magnet and amps_per_duty, since only the ratio of force to friction shows. A stronger "
    "magnet appears as less friction.",
    "sliding_ratio, the coils' heat, the supply's limit and the OE line. They are the guess's.",
    "The radius of influence, which takes two robots.",
)


def findings_of(survey: Survey, unfinished: str = "") -> Findings:
    guess, known = survey.guess, survey.belief.known
    keys, notes, feeds = guess.model_dump(by_alias=True), dict[str, str](), _feeds(survey)
    fit = survey.fit if sum(map(bool, known.values())) >= _ENOUGH_COILS else None
    coils = tuple(_finding(survey, fit, coil, feed) for coil, feed in enumerate(feeds))
    _write_wiring(keys["wiring"], survey, feeds, coils)
    differences, unmeasured = _wiring_in_words(guess, coils), _missed_in_words(coils)
    if fit:
        differences += _write_physics(keys, notes, guess, fit)
    else:
        unmeasured.append("The coils' strengths, the gap and friction. They are the guess's.")
    if survey.pulser.delay.total is None:
        unmeasured.append("The camera's delay.")
    else:
        differences += _write_camera(keys, notes, survey)
    corners = guess.board.rows + 1, guess.board.columns + 1
    return Findings(
        rig=Rig.model_validate(keys),
        coils=coils,
        notes=notes,
        differences=tuple(differences),
        unmeasured=(*unmeasured, *_NEVER_MEASURED),
        patches=fit.patches if fit else np.full(corners, np.nan),
        seconds=survey.seconds,
        unfinished=unfinished,
    )


def _feeds(survey: Survey) -> list[Feed]:
    """Coils that are dead or were not tried share the outputs that are left, as is likeliest."""
    belief, outputs = survey.belief, len(survey.pulser.outputs)
    feeds = {coil: feed for coil, feed in belief.known.items() if feed}
    rest = [coil for coil in range(survey.guess.board.coils) if coil not in feeds]
    free = np.flatnonzero(belief.free)
    chances = belief.expected[rest, :-1].reshape(len(rest), 2, outputs)[:, :, free]
    for row, column in zip(*linear_sum_assignment(-chances.sum(axis=1)), strict=True):
        plus, minus = chances[row, :, column]
        feeds[rest[row]] = Feed(int(free[column]), -1 if minus > 2 * plus else 1)
    return [feeds[coil] for coil in sorted(feeds)]


def _finding(survey: Survey, fit: Fit | None, coil: int, feed: Feed) -> CoilFinding:
    known, guess = survey.belief.known, survey.guess
    if coil in known and not known[coil]:
        strength = 0.0
    elif coil in known and fit:
        strength = min(round(float(fit.model.gains[coil]), 2), 4.0)
    else:
        strength = guess.strengths[coil] if coil not in known else guess.strengths[coil] or 1.0
    took_from = feed.output if feed.output < guess.board.coils else None
    return CoilFinding(coil in known, took_from, feed.sign < 0, strength)


def _write_wiring(
    wiring: dict[str, Any], survey: Survey, feeds: Sequence[Feed], coils: Sequence[CoilFinding]
) -> None:
    numbers, wires = survey.guess.layout().numbers, [survey.pulser.outputs[f.output] for f in feeds]
    polarities = [f.sign * (-1 if w.inverted else 1) for f, w in zip(feeds, wires, strict=True)]
    if sum(polarities):
        wiring["polarity"] = 1 if sum(polarities) > 0 else -1
    wiring["coils"] = {}
    for n, (wire, polarity, coil) in enumerate(zip(wires, polarities, coils, strict=True)):
        own: dict[str, float] = {"board": numbers[wire.board], "channel": wire.channel}
        if polarity != wiring["polarity"]:
            own["polarity"] = polarity
        if wire.full_ma != round(wiring["amps_per_duty"] * 1000):
            own["amps_per_duty"] = wire.full_ma / 1000
        wiring["coils"][f"c{n + 1}"] = own | {"strength": coil.strength}


def _write_physics(keys: dict[str, Any], notes: dict[str, str], guess: Rig, fit: Fit) -> list[str]:
    model, robot, assumed, differences = fit.model, keys["robot"], keys["patterns"], []
    robot["gap_mm"] = max(float(f"{model.gap / MM:.2g}"), 0.001)
    notes["robot.gap_mm"] = f"from the force's shape; the guess was {guess.robot.gap / MM:g}"
    if abs(model.gap - guess.robot.gap) > max(_NOTABLE * guess.robot.gap, 0.015 * guess.coil.pitch):
        differences.append(f"The gap is {model.gap / MM:.2g} mm, not {guess.robot.gap / MM:g}.")
    surface = {
        "friction_coefficient": min(_figure(model.friction), 10),
        "adhesion_un": _figure(model.adhesion / _UN),
        "drag_n_s_m": _figure(model.drag),
    }
    for key, value in surface.items():
        notes[f"patterns.{key}"] = f"fitted to the moves; the guess was {assumed[key]:g}"
        notes[f"simulation.{key}"] = "the same, so that `simulate` stands in for this bench"
        assumed[key] = keys["simulation"][key] = value
    friction, guessed = float(model.breakaway()), guess.patterns.breakaway(guess.robot.weight)
    if abs(math.log(friction / guessed)) > _NOTABLE:
        differences.append(
            f"A robot slides at {friction / _UN:.0f} µN, not {guessed / _UN:.0f}, if the magnet "
            "and the currents are as guessed."
        )
    patches = fit.patches[np.isfinite(fit.patches)]
    if (spread := min(round(2 * float(patches.std()), 2), 0.6) if patches.size else 0) > assumed[
        "friction_error"
    ]:
        assumed["friction_error"] = spread
        notes["patterns.friction_error"] = "twice the standard deviation over the board"
        differences.append(
            f"Friction varies over the board, by {spread:.0%} either way.".replace("%", " %")
        )
    if robot["influence_radius_mm"] in (
        RELEASED_INFLUENCE_MM,
        round(guess.computed_influence_radius / MM, 9),
    ):
        robot["influence_radius_mm"] = "auto"
        notes["robot.influence_radius_mm"] = "computed from the magnet and the friction below"
    return differences


def _write_camera(keys: dict[str, Any], notes: dict[str, str], survey: Survey) -> list[str]:
    delay, control, camera = survey.pulser.delay, keys["control"], keys["simulation"]["camera"]
    total, differences = round(delay.total or 0.0, 3), []
    if abs(total - camera["latency_s"]) > 0.05:
        differences.append(f"The camera's delay is {total:.2f} s, not {camera['latency_s']:g}.")
    camera["latency_s"], camera["rate_hz"] = total, min(round(1 / delay.period, 1), 200)
    notes["simulation.camera.latency_s"] = "from a picture's taking until its poses are known"
    notes["simulation.camera.rate_hz"] = "of the pictures that were tracked"
    control["stamp_lag_s"] = min(round(delay.lag, 2), 2) if delay.lag > _LEAST_LAG else 0
    notes["control.stamp_lag_s"] = "the part of the camera's delay that its time stamps hide"
    if (age := min(round(delay.age + 2 * delay.period, 2), _MOST_POSE_AGE)) > control[
        "max_pose_age_s"
    ]:
        control["max_pose_age_s"] = age
        notes["control.max_pose_age_s"] = "the camera's delay and two pictures"
    return differences


def _wiring_in_words(guess: Rig, coils: Sequence[CoilFinding]) -> list[str]:
    alive = {n: coil for n, coil in enumerate(coils) if coil.tried and coil.strength}
    turns, words = turns_of(guess.board), []
    misses = {
        name: [n for n, coil in alive.items() if coil.took_from != turned[n]]
        for name, turned in turns.items()
    }
    turn = min(misses, key=lambda name: len(misses[name]))
    if turn and len(misses[turn]) < len(alive) / 2 and len(alive) >= _ENOUGH_COILS:
        words.append(
            f"The camera sees the wiring {turn}. This file follows the camera, so c1 is at the "
            "lower left of the calibrated picture."
        )
    else:
        turn = ""
    if moved := misses[turn]:
        words.append(f"On other outputs than guessed: {_names(moved)}.")
    opposite = [n for n, coil in alive.items() if coil.is_reversed]
    if len(opposite) > 0.9 * len(alive):
        others = _names(n for n in alive if n not in opposite)
        words.append(
            f"Every coil{f' but {others}' * bool(others)} is reversed, or the robot lies upside "
            "down. In a run, all robots must lie as this one did."
        )
    elif opposite:
        words.append(f"Reversed: {_names(opposite)}.")
    for label, chosen in (
        ("Dead", (n for n, coil in enumerate(coils) if coil.tried and not coil.strength)),
        ("Weak", (n for n, coil in alive.items() if coil.strength < 1 - _NOTABLE)),
        ("Strong", (n for n, coil in alive.items() if coil.strength > 1 + _NOTABLE)),
    ):
        if names := _names(chosen):
            words.append(f"{label}: {names}.")
    return words


def _missed_in_words(coils: Sequence[CoilFinding]) -> list[str]:
    words = []
    if untried := _names(n for n, coil in enumerate(coils) if not coil.tried):
        words.append(f"The coils {untried}. Their outputs are guesses, so do not run a task yet.")
    if dead := _names(n for n, coil in enumerate(coils) if coil.tried and not coil.strength):
        words.append(f"The outputs of the dead {dead}, which got those that were left.")
    return words


def _names(coils: Iterable[int]) -> str:
    names = [f"c{coil + 1}" for coil in coils]
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _figure(value: float) -> float:
    return float(f"{value:.3g}")
