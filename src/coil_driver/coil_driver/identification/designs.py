"""Choosing a pulse: one that tries a coil, or one that moves the robot."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from coil_driver.identification.model import BenchModel
from coil_driver.identification.pulser import Pulser
from coil_driver.identification.wiring_belief import Feed, WiringBelief
from microrobot_core.values.state import Floats

_PUSH, _LEAST_PUSH = 2.4, 1.4  # times the friction
_SPEED = 2.0  # pitches a second, for which there is force where friction is slight
_MOST_AMPS = 20.0  # of the outputs that are tried at once
_SHORTEST = 0.012  # seconds; a controller takes about as long to set its coils
_TEST_MOVE, _LOOK_AHEAD = 0.11, 0.12  # pitches
_RING = (0.27, 0.5)  # pitches from a coil's centre, between which it far outdoes the others
_RING_AT_THE_EDGE = (0.17, 0.32)
_MARGIN = 0.2  # pitches from the board's edge that no pulse is meant to pass
_TRUSTED = 0.7  # the probability from which a coil is steered with
_FORCE_DOUBT, _PLACE_DOUBT = 0.1, 0.015  # a share, and pitches


class Design(NamedTuple):
    """`amps` are by output. They should move the robot by `distance`, or by 0 if that is unknown.

    It is `at_most` if no more current could be given.
    """

    amps: Floats
    seconds: float
    distance: float
    at_most: bool = False


class Designer:
    """`stuck` counts the last pulses that moved nothing, and makes the next stronger and longer.

    `pace` scales the model's durations.
    """

    def __init__(self, model: BenchModel, belief: WiringBelief, pulser: Pulser) -> None:
        self.model, self._belief, self._pulser = model, belief, pulser
        self._coils, self._ceiling = model.coils, float(pulser.ceilings.min())
        self._durations = np.geomspace(_SHORTEST / 4, pulser.longest, 24)
        self._random = np.random.default_rng(1)
        self.stuck, self.pace = 0, 1.0

    def alone(self, at: complex, coil: int, feed: Feed, radius: float) -> Design:
        """One output, to take the robot to this distance from its coil's centre."""
        offset = at - complex(self._coils.centres[coil])
        distance, sign = abs(radius - abs(offset)), 1 if radius < abs(offset) else -1
        if sign < 0 or coil not in self._belief.known:
            distance = min(distance, self._room(at, offset))
        size, at_most = self._size(at, coil, sign)
        amps = sign * size * (np.arange(len(self._coils.centres)) == coil)
        outputs = np.zeros(len(self._pulser.outputs))
        outputs[feed.output] = feed.sign * sign * size
        may_repel = sign > 0 and coil not in self._belief.known and abs(offset) < _RING[1]
        return self._timed(at, [amps, -amps][: 1 + may_repel], outputs, distance, at_most)

    def to_centre(self, at: complex, coil: int, feed: Feed) -> Design:
        """The harder a coil pulls, the nearer to its centre the robot stops."""
        design = self.alone(at, coil, feed, 0.0)
        centre = complex(self._coils.centres[coil])
        offset, way = abs(at - centre), np.linspace(at, centre, 8).tolist()
        lift = max(self.model.per_amp(point)[1][coil] for point in way)
        hard = min(0.7 * self._ceiling, self._most_lift() / max(lift, 1e-15))
        amps = design.amps * max(hard / np.abs(design.amps).max(), 1)
        seconds = self._timed(at, [self._belief.couplings @ amps], amps, offset - 0.06).seconds
        return Design(amps, 1.5 * seconds, 0.0, design.at_most)

    def search(self, at: complex, coil: int) -> Design:
        """All the unknown outputs, each either way, so that the coil's answer halves the doubt.

        A robot that is too near the coil or too far is sent back, by what is known so far.
        """
        offset = at - complex(self._coils.centres[coil])
        leanings = self._belief.couplings[coil]
        room = self._room(at, offset)
        inner, outer = _RING if room > 2 * _TEST_MOVE else _RING_AT_THE_EDGE
        if abs(offset) < inner:
            signs = self._signs(-leanings)
        elif abs(offset) > outer:
            signs = self._signs(leanings)
        else:
            signs = self._halving(leanings)
        size, at_most = self._size(at, coil)
        outputs = self._affordable(size * signs * self._belief.free, np.abs(leanings))
        amps = size * (np.arange(len(self._coils.centres)) == coil)
        distance = min(_TEST_MOVE + max(abs(offset) - _RING[1], 0) / 2, room)
        return self._timed(at, [amps, -amps], outputs, distance, at_most)

    def push(self, at: complex, target: complex) -> Design:
        """The coils that are known well enough push. If they cannot, the others join at random."""
        way, distance = (target - at) / abs(target - at), abs(target - at)
        likeliest = {c: self._belief.likeliest(c) for c in self._coils.nearest(at, 21).tolist()}
        feeds = {c: feed for c, (feed, chance) in likeliest.items() if chance > _TRUSTED}
        amps, surplus = self._solve(at, way, min(distance, _LOOK_AHEAD), list(feeds))
        outputs = np.zeros(len(self._pulser.outputs))
        for coil, feed in feeds.items():
            outputs[feed.output] = feed.sign * amps[coil]
        unknown = [c for c in list(likeliest)[:9] if c not in feeds and c not in self._belief.known]
        friction = float(self.model.breakaway())
        if unknown and (self.stuck or surplus < 0.25 * friction):
            pulls = self.model.per_amp(at)[0]
            along = (pulls / way).real * np.isin(np.arange(len(amps)), unknown)
            size = min(self._size(at, c)[0] for c in unknown)
            free = self._belief.free.copy()
            free[[feed.output for feed in feeds.values()]] = False
            leanings = along @ self._belief.couplings / np.abs(along).max()
            extra = size * self._signs(leanings, doubt=0.05 * self.stuck) * free
            outputs += self._affordable(extra, np.abs(leanings), outputs)
            cases = [amps + sign * size * np.sign(along) for sign in (1, -1)]
            distance = min(distance, 2 * _TEST_MOVE)
            seconds = self._timed(at, cases, outputs, distance).seconds
            if (under := next(iter(likeliest))) not in self._belief.known:  # so it may repel
                away = complex(self._coils.centres[under]) + _RING[0] * way
                repelled = [-size * (np.arange(len(amps)) == under)]
                seconds = min(seconds, self._timed(away, repelled, outputs, _TEST_MOVE).seconds)
            return Design(outputs, seconds, 0.0)
        if any(amps[coil] and coil not in self._belief.known for coil in feeds):
            distance = min(distance, 3 * _TEST_MOVE)
        return self._timed(at, [amps], outputs, distance)

    @property
    def _effort(self) -> float:
        return 1.3 ** min(self.stuck, 20)

    @property
    def _force(self) -> float:
        """That a pulse aims for."""
        friction, drag = float(self.model.breakaway()), self.model.drag * self._coils.rig.coil.pitch
        brisk = friction + _SPEED * drag if self._belief.known else 0.0
        return max(_PUSH * friction, brisk) * self._effort

    def _most_lift(self) -> float:
        return self._coils.rig.robot.weight + 0.4 * self.model.adhesion

    def _size(self, at: complex, coil: int, sign: int = 0) -> tuple[float, bool]:
        """The amps with which this coil moves the robot, and whether they are all that it has.

        With no `sign`, every unknown coil may carry as much, either way. Only a robot that will
        not move otherwise is lifted.
        """
        pulls, lifts = self.model.per_amp(at)
        pull, lift = max(abs(pulls[coil]), 1e-15), sign * lifts[coil]
        if not sign:
            lift = np.abs(np.delete(lifts, list(self._belief.known))).sum()
        least = _LEAST_PUSH * self.model.adhesion / pull if pull > 0.4 * lift else 0.0
        flat = max(self._most_lift() / max(lift, 1e-15), least) * max(self._effort / 1.3, 1)
        size = min(self._force / pull, flat)
        return min(size, self._ceiling), size >= self._ceiling

    def _room(self, at: complex, way: complex) -> float:
        """How far the robot may go this way. At the edge that is just enough to see."""
        steps = np.linspace(0.05, 1, 20)
        inside = [self._coils.inside(at + step * way / abs(way)) > _MARGIN for step in steps]
        return float(steps[max([*inside, False].index(False) - 1, 0)])

    def _timed(
        self,
        at: complex,
        cases: list[Floats],
        outputs: Floats,
        distance: float,
        at_most: bool = False,
    ) -> Design:
        """With the duration that takes the robot so far, or nearly as far as it would go.

        `cases` are what the coils may carry for these `outputs`. The quickest counts.
        """
        grip, patience = min(self._effort, 2.0), 1.2 ** min(self.stuck, 10)
        paths = np.array([self.model.path(at, amps, self._durations, grip) for amps in cases])
        gone = np.maximum.accumulate(np.abs(paths - at).max(axis=0))
        if gone[-1] < 1e-3:
            return Design(outputs, self._pulser.longest / 4 * patience, 0.0, at_most)
        distance = min(distance, 0.9 * gone[-1])
        seconds = float(np.interp(distance, gone, self._durations)) * self.pace * patience
        if seconds < _SHORTEST and not self.stuck:
            outputs = outputs * max(seconds / _SHORTEST, 0.6)
        return Design(outputs, max(seconds, _SHORTEST), distance, at_most)

    def _signs(self, leanings: Floats, doubt: float = 0.0) -> Floats:
        return np.sign(leanings + self._random.normal(0, 1e-3 + doubt, len(leanings)))

    def _halving(self, leanings: Floats) -> Floats:
        """Signs with which the coil is as likely to attract as to repel."""
        signs, balance = self._random.choice([-1.0, 1.0], len(leanings)), 0.0
        for n in np.argsort(-np.abs(leanings))[:16].tolist():
            if signs[n] * leanings[n] * balance > 0:
                signs[n] *= -1
            balance += signs[n] * leanings[n]
        return signs

    def _affordable(self, amps: Floats, merits: Floats, besides: Floats | float = 0.0) -> Floats:
        """As many of these outputs as the supply can feed: the likeliest, and others at random."""
        amps = amps.copy()
        for n in np.argsort(merits + self._random.uniform(0, 0.05, len(amps))).tolist():
            if np.abs(amps).sum() <= _MOST_AMPS and self._pulser.allows(amps + besides):
                break
            amps[n] = 0
        return amps

    def _solve(
        self, at: complex, way: complex, ahead: float, coils: list[int]
    ) -> tuple[Floats, float]:
        """Amps by coil that push this way, here and ahead, and their force beyond friction."""
        model, amps, unit = (
            self.model,
            np.zeros(len(self._coils.centres)),
            float(self.model.breakaway()),
        )
        if not coils:
            return amps, -unit
        rows, bounds, weight = [], [], self._coils.rig.robot.weight
        # The variables are each coil's attracting and repelling amps, the surplus, and the drift.
        for point in at, at + ahead * way:
            pulls, lifts = (each[coils] / unit for each in model.per_amp(point))
            beside = model.per_amp(point + _PLACE_DOUBT)[0][coils] / unit
            doubt = np.tile(_FORCE_DOUBT * np.abs(pulls) + np.abs(beside - pulls), 2)
            pulls, lifts = np.r_[pulls, -pulls] / way, np.r_[lifts, -lifts]
            rows += [
                [*(doubt - pulls.real), 1, 0],
                [*(doubt - pulls.real - model.friction * lifts), 1, 0],
                [*pulls.imag, 0, -1],
                [*-pulls.imag, 0, -1],
                [*lifts, 0, 0],
            ]
            bounds += [-model.adhesion / unit, -1, 0, 0, (weight + 0.3 * model.adhesion) / unit]
            if point != at:  # once it slides, less will do
                bounds[-5:-3] = [bound + 0.8 for bound in bounds[-5:-3]]
        rows.append([1] * 2 * len(coils) + [0, 0])
        bounds.append(self._coils.rig.supply.max_current)
        most = self._force / unit - 1
        limits = [(0, self._ceiling)] * 2 * len(coils) + [(None, most), (0, None)]
        price = 0.01 / self._ceiling
        answer = linprog([price] * 2 * len(coils) + [-1, 0.5], rows, bounds, bounds=limits).x
        amps[coils] = answer[: len(coils)] - answer[len(coils) : -2]
        return amps, float(answer[-2]) * unit
