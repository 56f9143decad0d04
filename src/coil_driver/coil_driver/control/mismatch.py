"""Deciding that the bench is not as the rig file says, and naming what may be wrong with it."""

import math
from collections.abc import Collection

from coil_driver.control.evidence import Cause, Evidence, Suspect
from microrobot_core.geometry import Point
from microrobot_core.rig import Rig

ADVICE = "Measure the bench with 'microrobot identify', and use the rig file that it writes"

# Strikes. A stall where the force model says that the robot must move is one. Any other stall is
# half, if the currents were derived from that model. So is being displaced, but anyone may knock a
# robot, so only where a move has failed before.
_SAME_PLACE = 1.5  # pitches
_FORGIVEN = 0.1  # for each step that is finished
_DOUBT, _GIVE_UP = 2.0, 7.0
# In squared standard deviations: what a suspect must explain, and more than any other to be sure.
_RELIEF, _LEAD, _BEYOND_DOUBT = 6.0, 3.0, 30.0
_MOST_SUSPECTS = 5


class Mismatch:
    """It counts the failed moves that speak against the rig file, and weighs the `evidence`."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self.evidence = rig, Evidence(rig)
        self._failed_at: list[Point] = []
        self._strikes = self._recent = 0.0
        self._stalls = self._failures = 0

    @property
    def is_hopeless(self) -> bool:
        return self._recent >= _GIVE_UP

    @property
    def may_be_to_blame(self) -> bool:
        """For a run that fails."""
        return self._strikes >= (1 if self._stalls else _DOUBT)

    def is_evident(self, dead: Collection[int]) -> bool:
        """For a run that completes. These coils are known to be dead."""
        if self._strikes >= _DOUBT:
            return True
        best = self.evidence.ranking(_as_dead(dead))
        least = _RELIEF if self._stalls else _BEYOND_DOUBT
        return any(each.relief > least and each.coil >= 0 for each in best)

    def note_failure(self, robot: int, source: Point, stalled: bool, dead: Collection[int]) -> None:
        """Of a move from `source`, beside which `dead` coils are excuse enough."""
        near = _SAME_PLACE * self._rig.coil.pitch
        if stalled and self.evidence.rests_against_the_model(robot, dead):
            strike = 1.0
        elif any(math.dist(source, self._rig.metres(coil + 1)) < near for coil in dead):
            strike = 0.0
        elif stalled:
            strike = 0.5 * (self._rig.patterns.kind == "derived")
        else:
            strike = 0.5 * any(math.dist(source, at) < near for at in self._failed_at)
        self._stalls += stalled and bool(strike)
        self._failed_at = [*self._failed_at[-200:], source]
        self._failures += bool(strike)
        self._strikes, self._recent = self._strikes + strike, self._recent + strike

    def note_step(self) -> None:
        self._recent = max(self._recent - _FORGIVEN, 0)

    def is_surely_dead(self, coil: int, dead: Collection[int]) -> bool:
        """Whether that explains the whole run so far, and clearly better than anything else."""
        own, friction, rival = self._reliefs(coil, dead)
        return own > max(_RELIEF, rival + _LEAD, friction / 4)

    def is_cleared(self, coil: int, dead: Collection[int]) -> bool:
        """Whether the run shows this coil to work, or something else to be the trouble."""
        own, friction, rival = self._reliefs(coil, dead)
        return own < -1 or (own < _LEAD and max(friction, rival) > _RELIEF)

    def _reliefs(self, coil: int, dead: Collection[int]) -> tuple[float, float, float]:
        """What this coil's death explains, what friction does, and the most that another does."""
        own = friction = rival = 0.0
        for each in self.evidence.ranking(_as_dead(dead)):
            if each.cause == Cause.FRICTION:
                friction = each.relief
            elif each.coil != coil:
                rival = max(rival, each.relief)
            elif each.cause == Cause.DEAD:
                own = each.relief
            else:  # a robot that a reversed coil pins looks much the same
                rival = max(rival, each.relief - 2 * _LEAD)
        return own, friction, rival

    def describe(self, dead: Collection[int]) -> str:
        """What is wrong, the suspects, and what to do. These coils are known to be dead."""
        suspects = _as_dead(dead)
        while len(suspects) < len(dead) + _MOST_SUSPECTS:
            ranking = [each for each in self.evidence.ranking(suspects) if each.relief > _RELIEF]
            if not ranking:
                break
            suspects.append(min(ranking, key=lambda each: each.cause == Cause.FRICTION))
        named = "; ".join(map(_in_words, suspects)) or "the wiring, the gap and friction"
        moves = f"{self._failures} move{'s' * (self._failures > 1)} failed that should not have"
        count = f": {moves}" * bool(self._failures)
        return f"the robots do not move as the rig file says{count}. Suspects: {named}. {ADVICE}"


def _as_dead(coils: Collection[int]) -> list[Suspect]:
    return [Suspect(Cause.DEAD, coil, math.inf) for coil in sorted(coils)]


def _in_words(suspect: Suspect) -> str:
    return {
        Cause.DEAD: f"c{suspect.coil + 1} is dead or on another output",
        Cause.REVERSED: f"c{suspect.coil + 1} has the wrong polarity or output",
        Cause.FRICTION: "more friction, a wider gap, or many coils on other outputs",
    }[suspect.cause]
