"""Which output feeds each coil, and which way, as probabilities that each pulse sharpens."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from coil_driver.identification.model import BenchModel
from coil_driver.identification.pulser import Pulse
from microrobot_core.board import Board
from microrobot_core.values.state import Floats

_JOINT = 4  # unknown coils whose currents are weighed together; the others count as noise
_FORCE_ERROR, _FRICTION_ERROR, _LEAST_ANGLE = 0.25, 0.35, 0.15  # shares, and radians
_OUTLIERS = 0.03  # the share of pulses that no model explains
_MOST_EVIDENCE = 14.0  # natural logarithms of odds; so what was ruled out can come back
_DEAD = 0.02  # the share of coils, before any is tried
_AS_GUESSED = 0.85  # the share of coils, on a bench that follows the guess at all


class Feed(NamedTuple):
    """A coil attracts when `sign` times its output's current is positive."""

    output: int
    sign: int


def turns_of(board: Board) -> dict[str, list[int]]:
    """For each way in which a camera can see the board, the guess's coil that is at each place."""
    grid = np.arange(board.coils).reshape(board.rows, board.columns)
    on_its_side = np.arange(board.coils).reshape(board.columns, board.rows)
    turns = {
        "": grid,
        "turned by 180 degrees": grid[::-1, ::-1],
        "mirrored left to right": grid[:, ::-1],
        "mirrored top to bottom": grid[::-1],
        "turned 90 degrees anticlockwise": on_its_side.T[:, ::-1],
        "turned 90 degrees clockwise": on_its_side.T[::-1],
        "mirrored in the rising diagonal": on_its_side.T,
        "mirrored in the falling diagonal": on_its_side.T[::-1, ::-1],
    }
    return {name: turned.ravel().tolist() for name, turned in turns.items()}


class WiringBelief:
    """`known` has the coils that are settled, with None for a dead one.

    A coil's hypotheses are each output with sign 1, each with sign -1, and last that it is dead.
    The guess, its turns and its mirror images begin likely, and stay so while they are borne out.
    """

    def __init__(self, board: Board, outputs: int) -> None:
        self._outputs = outputs
        self.known: dict[int, Feed | None] = {}
        self._evidence = np.zeros((board.coils, 2 * outputs + 1))
        turns = np.array(list(turns_of(board).values()))
        self._schemes = np.concatenate([turns, turns + outputs])
        self._scheme_odds = np.array([40.0, *[0.5] * 7, 3.0, *[0.1] * 7]) / 4  # against no order
        self._reconsider()

    def settle(self, coil: int, feed: Feed | None) -> None:
        self.known[coil] = feed
        self._reconsider()

    def forget(self, coil: int) -> None:
        self.known.pop(coil, None)
        self._evidence[coil] = 0
        self._reconsider()

    def likeliest(self, coil: int) -> tuple[Feed, float]:
        """The best feed, and its probability."""
        best = int(self.chances[coil, :-1].argmax())
        feed = Feed(best % self._outputs, 1 if best < self._outputs else -1)
        return feed, float(self.chances[coil, best])

    @property
    def couplings(self) -> Floats:
        """The current to expect in each coil, for an amp on each output."""
        return self.chances[:, : self._outputs] - self.chances[:, self._outputs : -1]

    def learn(self, pulse: Pulse, model: BenchModel, moved: bool, noise: float) -> None:
        """Weigh each hypothesis by the way that the robot went, or by its not moving.

        How far it went depends on too much that is not known yet, and so does not count.
        """
        currents = np.concatenate([pulse.amps, -pulse.amps, [0.0]])
        means = self.chances @ currents
        spreads = np.maximum(self.chances @ currents**2 - means**2, 0)
        on_the_way = pulse.start + 0.6 * (pulse.end - pulse.start)
        pulls, lifts = map(
            np.array, zip(*map(model.per_amp, (pulse.start, on_the_way)), strict=True)
        )
        strongest = np.abs(pulls).max(axis=0)
        unknown = [c for c in np.argsort(-strongest).tolist() if c not in self.known][:_JOINT]
        if not unknown or not pulse.amps.any():
            return
        kinds = np.sign(currents).astype(int) + 1
        masses = self.chances[unknown] @ np.eye(3)[kinds] + 1e-300
        levels = (self.chances[unknown] * currents) @ np.eye(3)[kinds] / masses
        cases, own = np.array(list(product(range(3), repeat=len(unknown)))), range(len(unknown))
        amps = np.tile(means, (len(cases), 1))
        amps[:, unknown], spreads[unknown] = levels[own, cases], 0
        errors = np.sqrt((_FORCE_ERROR**2 * amps**2 + spreads / 2) @ strongest**2)
        way = pulse.end - pulse.start if moved else 0j
        friction = model.breakaway(amps @ lifts[0])
        likelihoods = _likelihoods(amps @ pulls.T, errors, friction, way, noise)
        weights = masses[own, cases]
        for n, coil in enumerate(unknown):
            others = np.delete(weights, n, axis=1).prod(axis=1)
            evidence = self._evidence[coil]
            evidence += np.log(np.bincount(cases[:, n], others * likelihoods, 3))[kinds]
            evidence[:] = np.maximum(evidence - evidence.max(), -_MOST_EVIDENCE)
        self._combine()

    def _reconsider(self) -> None:
        hypotheses = 2 * self._outputs
        prior, odds = np.zeros(self._evidence.shape), np.log(self._scheme_odds)
        settled = {coil: self._index(feed) for coil, feed in self.known.items()}
        for coil, index in settled.items():
            if index < hypotheses:
                hits = self._schemes[:, coil] == index
                odds += np.log(1 - _AS_GUESSED + _AS_GUESSED * hypotheses * hits)
        odds = np.append(odds, 0.0)
        weights = np.exp(odds - np.logaddexp.reduce(odds))[:-1] * _AS_GUESSED
        for scheme, weight in zip(self._schemes, weights, strict=True):
            prior[np.arange(len(scheme)), scheme] += weight
        self.free = np.ones(self._outputs, bool)
        self.free[[feed.output for feed in self.known.values() if feed]] = False
        prior[:, :-1] += (1 - weights.sum()) / max(2 * self.free.sum(), 1)
        prior[:, :-1] *= np.tile(self.free, 2)
        prior[:, -1] = _DEAD
        self.expected: Floats = prior.copy()  # by the other coils alone
        for coil, index in settled.items():
            prior[coil] = np.arange(hypotheses + 1) == index
        self._prior = prior
        self._combine()

    def _combine(self) -> None:
        chances = self._prior * np.exp(self._evidence)
        self.chances: Floats = chances / chances.sum(axis=1, keepdims=True)

    def _index(self, feed: Feed | None) -> int:
        return feed.output + self._outputs * (feed.sign < 0) if feed else 2 * self._outputs


def _likelihoods(
    forces: Floats, errors: Floats, friction: Floats, way: complex, noise: float
) -> Floats:
    """Of each case, whose `forces` are at the start and on the way. `way` is 0 for no move."""
    errors = np.hypot(errors, _FRICTION_ERROR * friction)
    starts = ndtr((np.abs(forces[:, 0]) - friction) / errors)
    if not way:
        return 1 - starts + _OUTLIERS
    along, mean = (forces[:, 1] * abs(way) / way).real, forces.mean(axis=1)
    goes_on = ndtr((along - 0.6 * friction) / errors)
    spread = np.hypot(errors / np.maximum(np.abs(mean), errors / 2), 2 * noise / abs(way))
    spread = np.hypot(0.7 * spread, _LEAST_ANGLE)
    heading = np.exp(-0.5 * (np.angle(mean / way) / spread) ** 2) / spread
    return starts * goes_on * heading + _OUTLIERS
