"""Fitting the bench's physics to where the pulses left the robot."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coil_driver.identification.model import BenchModel, Points
from coil_driver.identification.pulser import Pulse
from microrobot_core.values.state import Floats

# The fit's first numbers, each with how far from the first guess it may well be. The gap and the
# shift are in pitches, the overrun in seconds, and the others are logarithms.
_SPREADS = {
    "gap": 0.08,
    "grip": 2.0,
    "friction": 0.7,
    "drag": 1.5,
    "inertia": 0.3,
    "overrun": 0.004,
    "shift_x": 0.02,
    "shift_y": 0.02,
}
_GAIN_SPREAD, _PATCH_SPREAD = 0.2, 0.2  # logarithms: of a coil's force, and of a corner's friction
_FITTED_COILS = 9  # the nearest; the others hardly tell how strong they are
_LEAST_ERROR, _SHARE_ERROR = 0.004, 0.06  # of a pulse's end: pitches, and a share of the move
_STEP = 0.02  # of a number's spread, for its derivative
_TAILS = 3.0  # standard deviations, beyond which a miss counts less and less


class Fit(NamedTuple):
    """`errors` are standard deviations: of the gap in metres, and of the others as shares.

    `patches` has the friction around each corner, rows by columns, as a share of the usual. It is
    NaN where the robot has not been. `miss` is the median pulse's, in pitches.
    """

    model: BenchModel
    errors: dict[str, float]
    gain_errors: Floats
    patches: Floats
    miss: float


class Fitter:
    """Least squares that shrugs off outliers. Each fit begins where the last one ended.

    Friction has a number of its own at each corner, so that a sticky patch is no weak coil.
    """

    def __init__(self, guess: BenchModel) -> None:
        self._guess, self._coils, board = guess, guess.coils, guess.coils.rig.board
        self._corners = board.rows + 1, board.columns + 1
        self._first_patch = len(_SPREADS) + board.coils
        spreads = [_GAIN_SPREAD] * board.coils + [_PATCH_SPREAD] * math.prod(self._corners)
        self._spreads = np.array([*_SPREADS.values(), *spreads])
        self._values = np.zeros(len(self._spreads))

    def begin_with(self, grip: float) -> BenchModel:
        """Take the friction for this many times the guess's."""
        self._values[1] = math.log(grip)
        return self._model(self._values)

    def fit(self, pulses: Sequence[Pulse], couplings: Floats, noise: float, rounds: int) -> Fit:
        """`pulses` all moved the robot. `couplings` give each coil's amps from the outputs'."""
        self._starts = np.array([pulse.start for pulse in pulses])
        self._ends = np.array([pulse.end for pulse in pulses])
        self._seconds = np.array([pulse.seconds for pulse in pulses])
        middles = (self._starts + self._ends) / 2
        self._near = self._coils.nearest(middles)
        amps = np.array([pulse.amps for pulse in pulses]) @ couplings.T
        self._amps = np.take_along_axis(amps, self._near, axis=1)
        corners = np.rint([middles.imag, middles.real]).astype(int)
        self._patch = np.ravel_multi_index(tuple(corners), self._corners, mode="clip")
        self._errors = np.hypot(
            math.hypot(_LEAST_ERROR, 1.5 * noise), _SHARE_ERROR * np.abs(self._ends - self._starts)
        )
        normal, misses = self._descend(rounds)
        errors = np.sqrt(np.diag(np.linalg.inv(normal))) * self._spreads
        errors[0] *= self._coils.rig.coil.pitch
        patches = np.exp(self._values[self._first_patch :])
        patches[np.bincount(self._patch, minlength=len(patches)) < 3] = np.nan
        return Fit(
            self._model(self._values),
            dict(zip(_SPREADS, errors.tolist(), strict=False)),
            errors[len(_SPREADS) : self._first_patch],
            patches.reshape(self._corners),
            float(np.median(np.abs(misses) * self._errors)),
        )

    def _descend(self, rounds: int) -> tuple[Floats, Points]:
        """Gauss-Newton steps, in units of the spreads. Gives the normal matrix and the misses."""
        misses = self._misses(self._values)
        for _ in range(rounds):
            scale = max(float(np.median(np.abs(misses))) / 1.18, 0.5)
            weights = 1 / (scale**2 + np.abs(misses / _TAILS) ** 2)
            slopes = self._slopes(misses)
            weighted = slopes.conj().T * weights
            normal = (weighted @ slopes).real + np.eye(len(self._values))
            gradient = (weighted @ misses).real + self._values / self._spreads
            step = -np.linalg.solve(normal, gradient)
            step *= self._spreads / max(np.abs(step).max(), 1)
            before = self._cost(self._values, misses, scale)
            for share in (1.0, 0.4, 0.1):
                values = self._values + share * step
                if (cost := self._cost(values, after := self._misses(values), scale)) < before:
                    self._values, misses = values, after
                    break
            if cost > before - 0.5:
                break
        return normal, misses

    def _cost(self, values: Floats, misses: Points, scale: float) -> float:
        misfit = _TAILS**2 * np.log1p(np.abs(misses / (_TAILS * scale)) ** 2).sum()
        return float(misfit + ((values / self._spreads) ** 2).sum())

    def _slopes(self, misses: Points) -> Points:
        """A pulse has few coils and one patch, so one trial serves all pulses at once."""
        slopes, rows = np.zeros((len(misses), len(self._values)), complex), np.arange(len(misses))
        for n in range(len(_SPREADS)):
            values = self._values.copy()
            values[n] += _STEP * self._spreads[n]
            slopes[:, n] = self._misses(values) - misses
        values = self._values.copy()
        values[self._first_patch :] += _STEP * _PATCH_SPREAD
        slopes[rows, self._first_patch + self._patch] = self._misses(values) - misses
        for slot in range(min(_FITTED_COILS, self._near.shape[1])):
            amps = self._amps.copy()
            amps[:, slot] *= 1 + _STEP * _GAIN_SPREAD
            columns = len(_SPREADS) + self._near[:, slot]
            slopes[rows, columns] = self._misses(self._values, amps) - misses
        return np.asarray(slopes / _STEP, complex)

    def _misses(self, values: Floats, amps: Floats | None = None) -> Points:
        grips = np.exp(values[self._first_patch + self._patch])
        amps = self._amps if amps is None else amps
        ends = self._model(values).ends(self._starts, self._near, amps, self._seconds, grips)
        return np.asarray((ends - self._ends) / self._errors, complex)

    def _model(self, values: Floats) -> BenchModel:
        guess, own = self._guess, dict(zip(_SPREADS, values.tolist(), strict=False))
        gap, usual = guess.gap + own["gap"] * self._coils.rig.coil.pitch, float(guess.breakaway())
        # Either kind of friction must be able to grow, even if the guess has none of it.
        friction = max(guess.friction, 0.1 * usual / self._coils.rig.robot.weight)
        return replace(
            guess,
            gap=float(np.clip(gap, *self._coils.gap_range)),
            friction=friction * math.exp(own["grip"] + own["friction"]),
            adhesion=max(guess.adhesion, 0.1 * usual) * math.exp(own["grip"]),
            drag=guess.drag * math.exp(own["drag"]),
            gains=np.exp(values[len(_SPREADS) : self._first_patch]),
            inertia=math.exp(own["inertia"]),
            overrun=own["overrun"],
            shift=complex(own["shift_x"], own["shift_y"]),
        )
