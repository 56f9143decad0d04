"""Taking one robot to every coil, to find what feeds it and how hard it pulls."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coil_driver.identification.designs import Design, Designer
from coil_driver.identification.fit import Fit, Fitter
from coil_driver.identification.model import BenchModel, Coils
from coil_driver.identification.pulser import Bench, Pulse, Pulser, SurveyEndedError
from coil_driver.identification.route import Routes
from coil_driver.identification.wiring_belief import Feed, WiringBelief
from microrobot_core.rig import MM, Rig

# Lengths in pitches. A coil cannot move a robot that is at its centre, or beyond its reach.
_AT_CENTRE, _REACH = 0.13, 0.77
_INNER, _OUTER, _MIDDLE = 0.3, 0.68, 0.46  # between which a coil takes the robot to and fro
_MOVED, _STILL = 0.02, 0.008
_LEAST_INSIDE = 0.24  # from the board's edge, where the robot begins
_FIRST_GRIP, _GRIP_STEP = 1 / 10, 1.2  # times the guess's friction, for the first and weakest pulse
_TRUE_GRIP = 1.7  # times that for which the first pulse to move the robot was chosen
_LIKELY, _SURE = 0.5, 0.95  # the probability at which an output is tried alone, and is believed
_DOMINANT = 2.5  # times the force of any other coil
_MOVES_ALONE = 2  # that measure a coil
_SILENCES = 4  # pulses at full current that a dead coil must have ignored
_TRIES_A_COIL, _TRIES_A_CROSSING, _MOST_IDLE, _MOST_STUCK = 70, 20, 400, 60  # pulses


class Progress(NamedTuple):
    found: int
    coils: int
    seconds: float


class Survey:
    """`run` measures. What it has found is in `belief`, `fit` and `pulser`, however it ends."""

    def __init__(self, guess: Rig, bench: Bench, stopped: Callable[[], str] = str) -> None:
        self.guess, self._bench, self._coils = guess, bench, Coils(guess)
        self.pulser = Pulser(guess, bench, stopped)
        self.belief = WiringBelief(guess.board, len(self.pulser.outputs))
        self._fitter, self._routes = Fitter(BenchModel.guessed(self._coils)), Routes(self._coils)
        self._grip = _FIRST_GRIP
        self._designer = Designer(self._fitter.begin_with(self._grip), self.belief, self.pulser)
        self.fit: Fit | None = None
        self.seconds = 0.0
        self._moves: list[Pulse] = []
        self._moves_alone, self._silences = Counter[int](), Counter[int]()
        self._tries, self._crossing_tries = Counter[int](), Counter[int]()
        self._idle, self._next_fit = 0, 1

    def run(self, show: Callable[[Progress], None] = lambda progress: None) -> str:
        """Gives the reason if it could not try every coil. The coils are off afterwards."""
        began = self._bench.now()
        try:
            self.pulser.find_robot()
            self._check_place(_LEAST_INSIDE)
            for _ in range(2):  # coils that were given up may be easier with the others known
                self._tries.clear()
                while self._wanted() and self._step():
                    known, coils = len(self.belief.known), self.guess.board.coils
                    show(Progress(known, coils, self._bench.now() - began))
        except SurveyEndedError as error:
            return str(error)
        finally:
            self.pulser.switch_off()
            self.seconds = self._bench.now() - began
            self._refit(rounds=25)
        missed = self.guess.board.coils - len(self.belief.known)
        return f"the robot could not be made to show {missed} of the coils" * bool(missed)

    def _wanted(self) -> list[int]:
        known = self.belief.known
        return [
            coil
            for coil in range(self.guess.board.coils)
            if self._tries[coil] < _TRIES_A_COIL
            and (coil not in known or (known[coil] and self._moves_alone[coil] < _MOVES_ALONE))
        ]

    def _step(self) -> bool:
        """One pulse. False if no wanted coil can be reached."""
        at, wanted = self.pulser.prepare(), self._wanted()
        self._check_place(-_AT_CENTRE)
        corner = self._routes.corner_near(at)
        if here := [coil for coil in self._routes.coils_at(corner) if coil in wanted]:
            self._try(at, corner, min(here, key=lambda c: abs(at - self._coils.centres[c])))
        elif not self._travel(at, corner, wanted):
            return False
        self._idle += 1
        if self._idle > _MOST_IDLE or self._designer.stuck > _MOST_STUCK:
            raise SurveyEndedError(self._why_stuck())
        if sum(map(bool, self._moves_alone.values())) >= self._next_fit and self._refit(rounds=4):
            self._next_fit = 2 * len(self.belief.known)
        return True

    def _try(self, at: complex, corner: complex, coil: int) -> None:
        designer, centre = self._designer, complex(self._coils.centres[coil])
        radius, (feed, chance) = abs(at - centre), self.belief.likeliest(coil)
        self._tries[coil] += bool(self._moves)
        if radius < _AT_CENTRE and designer.stuck % 4 < 3:
            self._fire(designer.push(at, corner))
        elif self._is_outside(at, corner, centre) and (own := self.belief.known.get(coil)):
            self._fire(designer.to_centre(at, coil, own))
        elif radius > _REACH or (self._silences[coil] % 3 == 2 and radius > _MIDDLE):
            self._silences[coil] += self._silences[coil] % 3 == 2
            self._approach(at, corner, centre)
        elif chance > _LIKELY and (designer.stuck % 6 < 4 if self._moves else self._idle % 2 == 0):
            outward = radius < _MIDDLE and not self._is_outside(at, corner, centre)
            design = designer.alone(
                at, coil, feed, _OUTER if outward else min(_INNER, radius - 0.1)
            )
            if pulse := self._fire(design):
                self._judge_alone(pulse, coil, feed)
        elif coil in self.belief.known:
            self._fire(designer.push(at, (corner + centre) / 2))
        else:
            design = designer.search(at, coil)
            if self._fire(design) and design.at_most and designer.stuck:
                self._judge_silence(at, coil)

    def _is_outside(self, at: complex, corner: complex, centre: complex) -> bool:
        """Whether the robot is on the outer side of a border coil, where that must not repel."""
        off, inward = at - centre, corner - centre
        return min(off.real * inward.real, off.imag * inward.imag) < -0.02

    def _approach(self, at: complex, corner: complex, centre: complex) -> None:
        """Bring the robot over the corner, into the reach of the coil with this centre."""
        own = int(self._coils.nearest(at, 1)[0])
        under, feed = complex(self._coils.centres[own]), self.belief.known.get(own)
        astray = self._is_outside(at, corner, under) or self._designer.stuck % 6 == 5
        if feed and astray and abs(at - under) > _AT_CENTRE:
            self._fire(self._designer.to_centre(at, own, feed))
        else:
            inward = 0.1 if abs(at - corner) > 0.25 else 0.3
            self._fire(self._designer.push(at, corner + inward * (centre - corner)))

    def _travel(self, at: complex, corner: complex, wanted: list[int]) -> bool:
        feeds = {coil: feed for coil, feed in self.belief.known.items() if feed}
        if not (crossing := self._routes.first_crossing(at, wanted, feeds)):
            return False
        coil, centre = crossing.coil, complex(self._coils.centres[crossing.coil])
        self._crossing_tries[coil] += 1
        self._routes.costs[coil] = 2.0 * (self._crossing_tries[coil] // _TRIES_A_CROSSING)
        radius = abs(at - centre)
        if radius > _REACH:
            self._approach(at, corner, centre)
        elif radius > _AT_CENTRE or (radius > _AT_CENTRE / 3 and self._designer.stuck % 3 == 1):
            self._fire(self._designer.to_centre(at, coil, feeds[coil]), counts=radius > _AT_CENTRE)
        else:
            self._fire(self._designer.push(at, crossing.to))
        return True

    def _fire(self, design: Design, counts: bool = True) -> Pulse | None:
        """Unless it `counts`, a pulse that moves the robot does not show it to be unstuck."""
        designer, noise = self._designer, self.pulser.noise
        if not (pulse := self.pulser.pulse(design.amps, design.seconds)):
            return None
        distance = abs(pulse.end - pulse.start)
        if distance > max(_MOVED, 5 * noise):
            if not self._moves:
                designer.model = self._fitter.begin_with(self._grip * _TRUE_GRIP)
            self._moves.append(pulse)
            self.belief.learn(pulse, designer.model, True, noise)
            if design.distance and not designer.stuck:
                change = np.clip(design.distance / distance, 0.3, 3) ** 0.2
                designer.pace = float(np.clip(designer.pace * change, 0.3, 4))
            designer.stuck = 0 if counts else designer.stuck + 1
        elif not self._moves and self._grip < 1:
            self._grip *= _GRIP_STEP
            designer.model = self._fitter.begin_with(self._grip)
        else:
            if distance < max(_STILL, 3 * noise):
                self.belief.learn(pulse, designer.model, False, noise)
            designer.stuck += 1
        return pulse

    def _judge_alone(self, pulse: Pulse, coil: int, feed: Feed) -> None:
        """An output is settled once it has moved the robot as only this coil could."""
        if not self._moves or self._moves[-1] is not pulse:
            return
        pulls = self._designer.model.per_amp(pulse.start)[0]
        force = pulls[coil] * feed.sign * pulse.amps[feed.output]
        if abs(np.angle((pulse.end - pulse.start) / force)) > 0.6:
            return
        self._moves_alone[coil] += 1
        likeliest, chance = self.belief.likeliest(coil)
        is_dominant = abs(pulls[coil]) > _DOMINANT * np.abs(np.delete(pulls, coil)).max()
        if is_dominant and likeliest == feed and chance > _SURE:
            self._settle(coil, feed)

    def _judge_silence(self, at: complex, coil: int) -> None:
        """A coil is dead if no output, at full current, moves a robot that is well in its reach."""
        model = self._designer.model
        self._silences[coil] += 1
        force = abs(model.per_amp(at)[0][coil]) * self.pulser.ceilings.min()
        is_clear = self.fit and force > 2 * model.breakaway()
        if is_clear and self._silences[coil] > _SILENCES and self.belief.chances[coil, -1] > _SURE:
            self._settle(coil, None)
            self._designer.stuck = 0

    def _settle(self, coil: int, feed: Feed | None) -> None:
        self.belief.settle(coil, feed)
        self._idle = 0
        self._crossing_tries.clear()

    def _refit(self, rounds: int) -> bool:
        """By the pulses in which it is known what the coils near the robot carried."""
        chances, usable = self.belief.chances, []
        for pulse in self._moves:
            near = self._coils.nearest((pulse.start + pulse.end) / 2, 9)
            currents = np.r_[pulse.amps, -pulse.amps, 0]
            doubts = chances[near] @ currents**2 - (chances[near] @ currents) ** 2
            if doubts.max() < 0.05 * (currents**2).max():
                usable.append(pulse)
        if len(usable) < 3 or not any(self.belief.known.values()):
            return False
        self.fit = self._fitter.fit(usable, self.belief.couplings, self.pulser.noise, rounds)
        self._designer.model, self._designer.pace = self.fit.model, 1.0
        return True

    def _check_place(self, least: float) -> None:
        if self._coils.inside(self.pulser.at) < least:
            raise SurveyEndedError(
                f"the robot is at {self._place}, too near the board's edge to be tried safely. "
                "Put it near the middle, where four coils meet"
            )

    @property
    def _place(self) -> str:
        at = self.pulser.at * self.guess.coil.pitch / MM
        return f"({at.real:.1f}, {at.imag:.1f}) mm"

    def _why_stuck(self) -> str:
        if not self._moves:
            return (
                "no output moves the robot. Check that the coils' supply is on, that the OE line "
                "lets it through, and that the robot lies flat where four coils meet"
            )
        return (
            f"the coils cannot steer the robot on from {self._place}. Clean the board there, or "
            "narrow the gap"
        )
