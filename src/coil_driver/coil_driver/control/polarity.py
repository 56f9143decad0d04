"""Making sure that the coils push the right way, with no more force than just moves a robot."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coil_driver.control.sightings import STILL
from coil_driver.patterns.base import Pattern
from coil_driver.safety.current_limits import model_ceilings
from microrobot_core.geometry import Point
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import Rig

# Tick by tick: the force, over the assumed friction, and the share of its ceiling for any coil.
_LEVELS = ((1.2, 0.3), (1.6, 0.6), (2.2, 1.0), (3.5, 1.0))
# Pitches from a coil's centre. It cannot move a robot within the first. Within the second it may
# attract, and within the third repel: either stops short of another waypoint.
_CENTRED, _ITS_OWN, _NEAR = 0.15, 0.35, 0.85
_REACH, _KEEP_CLEAR = 2.3, 1.5  # pitches to a robot's coils, and from those to other robots
_FAINT = 0.1  # of the best coil's force; a coil that gives less stays off
_ALIGNED = 0.4  # the cosine from which a move or a force counts as along the way


@dataclass
class _Trial:
    """One robot's. It was last pushed from `start` along `way`."""

    start: complex
    way: complex
    level: int = 0
    went_back: bool = False
    has_just_turned: bool = False


class PolarityCheck:
    """A robot is `against` the currents if it went the wrong way, and again when they were turned.

    One that drifts or is knocked does not do that. One that never moves is let through.
    """

    def __init__(self, rig: Rig) -> None:
        self._rig, self._forces, self._ceilings = rig, ForceModel(rig), model_ceilings(rig).ravel()
        self._centres = np.array(
            [complex(*rig.board.position(n + 1)) for n in range(rig.board.coils)]
        )
        self._trials: dict[int, _Trial] | None = None
        self.against: list[int] = []
        self._has_proof = False

    @property
    def has_begun(self) -> bool:
        return self._trials is not None

    @property
    def is_over(self) -> bool:
        return self._trials == {} or bool(self.against)

    def patterns(self, positions: Sequence[Point], driven: Sequence[bool]) -> list[Pattern]:
        """The next tick's. `driven` says whose last pattern is still on, and has had its effect."""
        robots = [complex(*at) / self._rig.coil.pitch for at in positions]
        if self._trials is None:
            self._trials = {n: _Trial(at, self._first_way(at)) for n, at in enumerate(robots)}
        else:
            trials = self._trials.items()
            # A push that a blind spell cut short has still shown its way.
            tried = [driven[n] or self._has_moved(t, robots[n]) for n, t in trials]
            self._trials = {
                n: t
                for (n, t), is_tried in zip(trials, tried, strict=True)
                if not is_tried or self._judge(n, t, robots[n])
            }
        for n, trial in self._trials.items():
            trial.start = robots[n]
        return [
            self._pattern(self._trials[n], robots[:n] + robots[n + 1 :])
            if n in self._trials
            else {}
            for n in range(len(robots))
        ]

    def _has_moved(self, trial: _Trial, at: complex) -> bool:
        """By as much as a weak push could do."""
        return STILL * self._rig.control.arrival / self._rig.coil.pitch < abs(at - trial.start) < 1

    def _judge(self, robot: int, trial: _Trial, at: complex) -> bool:
        """Whether the trial goes on."""
        move = (at - trial.start) / trial.way
        has_just_turned, trial.has_just_turned = trial.has_just_turned, False
        if self._has_moved(trial, at):
            # Just after a turn, a picture also shows the end of the slide before it.
            if move.real > _ALIGNED * abs(move) and not has_just_turned:
                self._has_proof = True
                return False
            if move.real < -_ALIGNED * abs(move):
                self.against += [robot] * trial.went_back
                trial.went_back = trial.has_just_turned = True
                trial.way *= -1
                return True
        trial.level += 1
        if trial.level == len(_LEVELS) and trial.went_back and not self._has_proof:
            self.against.append(robot)  # it has gone where the coils are too weak to fetch it
        return trial.level < len(_LEVELS)

    def _first_way(self, at: complex) -> complex:
        """One that is safe whichever way the robot then goes."""
        board = self._rig.board
        offset = at - complex(self._centres[np.abs(at - self._centres).argmin()])
        if abs(offset) >= _ITS_OWN:
            way = offset
        elif abs(offset) > _CENTRED and self._has_room(at, offset):
            way = -offset
        else:
            way = complex(board.columns, board.rows) / 2 - at
        return cmath.rect(1, cmath.phase(way))

    def _has_room(self, at: complex, offset: complex) -> bool:
        """For a robot that its own coil repels."""
        end, board = at - offset + _NEAR * offset / abs(offset), self._rig.board
        return 0 < end.real < board.columns and 0 < end.imag < board.rows

    def _pattern(self, trial: _Trial, others: Sequence[complex]) -> Pattern:
        rig = self._rig
        coils = np.flatnonzero(
            (np.abs(trial.start - self._centres) < _REACH) & (self._ceilings > 0)
        )
        offsets = trial.start - self._centres[coils]
        forces = self._forces.per_amp(np.c_[offsets.real, offsets.imag] * rig.coil.pitch)
        along, distances = ((forces[:, 0] + 1j * forces[:, 1]) / trial.way).real, np.abs(offsets)
        crowded = (np.abs(self._centres[coils, None] - np.array(others)) < _KEEP_CLEAR).any(axis=1)
        usable = np.where(along < 0, distances >= _ITS_OWN, distances >= _NEAR) & ~crowded
        usable &= np.abs(along) > _ALIGNED * np.hypot(forces[:, 0], forces[:, 1])
        for own in np.flatnonzero((along > 0) & (distances > _CENTRED) & (distances < _ITS_OWN)):
            usable[own] = self._has_room(trial.start, offsets[own])
        usable &= np.abs(along) > _FAINT * np.abs(along * usable).max(initial=0)
        force, share = _LEVELS[trial.level]
        size = force * rig.patterns.breakaway(rig.robot.weight) / max(np.abs(along) @ usable, 1e-15)
        amps = np.sign(along) * np.minimum(size, share * self._ceilings[coils])
        chosen = zip(coils[usable].tolist(), amps[usable].tolist(), strict=True)
        return {divmod(coil, rig.board.columns)[::-1]: current for coil, current in chosen}
