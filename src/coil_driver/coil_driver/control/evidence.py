"""What the robots did under each tick's currents, and which fault of the bench would explain it."""

from collections import deque
from collections.abc import Collection, Iterable, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from microrobot_core.geometry import Point
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats

_MEMORY = 1500  # sightings of one robot each
_REACH = 2.5  # pitches to the coils that matter to a robot
_MOST_SURPRISE = 16.0  # of one sighting, in squared standard deviations: it may have been knocked
_GRIPS = (1.0, 1.3, 1.6, 2.0, 3.0, 5.0)  # times the assumed friction
_MOVED = 0.5  # of the arrival distance


class Cause(Enum):
    """The value is the share of its force that a coil then has."""

    DEAD = 0
    REVERSED = -1
    FRICTION = 1


class Suspect(NamedTuple):
    """`coil` is an index, or -1 for friction. `relief` is the surprise that it explains."""

    cause: Cause
    coil: int
    relief: float


class _Sighting(NamedTuple):
    """A robot rests at `at` under these amps. With a `way`, it has set off from there instead."""

    amps: Floats
    at: Point
    others: Sequence[Point]
    way: Point = (0.0, 0.0)


def surprise(rig: Rig, forces: Floats, parts: Floats, grip: float = 1.0) -> tuple[Floats, Floats]:
    """By how many standard deviations forces exceed friction, and the size of one in newtons.

    `forces` are (sightings, guesses, 3), and `parts` (sightings, coils, 3) each coil's share.
    """
    assumed = rig.patterns
    load = np.maximum(rig.robot.weight - forces[..., 2], 0)
    breakaway = grip * (assumed.friction_coefficient * load + assumed.adhesion)
    from_gains = assumed.coil_gain_error**2 * (parts[..., :2] ** 2).sum(axis=(1, 2))
    error = np.sqrt(
        (max(assumed.friction_error, 0.1) * breakaway / grip) ** 2 + from_gains[:, None]
    )
    return (np.hypot(forces[..., 0], forces[..., 1]) - breakaway) / error, error


def repulsion(forces: ForceModel, at: Point, others: Sequence[Point]) -> Floats:
    """The other robots' force on one that is here."""
    apart = np.subtract(at, np.reshape(others, (-1, 2)))
    distances = np.maximum(np.hypot(*apart.T), 1e-9)
    return np.array([forces.repulsion(d) / d for d in distances]) @ apart


class Evidence:
    """Amps are those of the force model's coils. Nothing is computed until it is asked for."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._forces = rig, ForceModel(rig)
        self._centres = np.array([rig.metres(coil + 1) for coil in range(rig.board.coils)])
        self._sightings = deque[_Sighting](maxlen=_MEMORY)
        self._rests: dict[int, _Sighting] = {}
        self._before: Sequence[Point] = ()

    def note(self, amps: Floats, positions: Sequence[Point], still: Sequence[bool]) -> None:
        """Call at each tick that drives, with a picture that shows what these amps did."""
        amps, before, self._before = amps.ravel(), self._before, positions
        for robot, at in enumerate(positions if amps.any() else ()):
            others = [*positions[:robot], *positions[robot + 1 :]]
            way = np.subtract(at, before[robot]) if before else np.zeros(2)
            moved = np.hypot(*way) > _MOVED * self._rig.control.arrival
            if moved:
                start = before[robot], [*before[:robot], *before[robot + 1 :]]
                self._sightings.append(_Sighting(amps, *start, tuple(way / np.hypot(*way))))
            if still[robot]:
                rest, last = _Sighting(amps, at, others), self._rests.get(robot)
                self._rests[robot] = rest
                # A robot that stays stuck under the same currents is no news.
                if moved or not last or not self._is_alike(rest, last):
                    self._sightings.append(rest)

    def interrupt(self) -> None:
        """The robots may be moved by other things until the next `note`."""
        self._before = ()

    def rests_against_the_model(self, robot: int, dead: Collection[int]) -> bool:
        """Whether its last rest was under more force than friction can be thought to hold."""
        if robot not in self._rests:
            return False
        parts, total = self._forces_in([self._rests[robot]], dict.fromkeys(dead, Cause.DEAD))
        return bool(surprise(self._rig, total, parts)[0][0, 0] > 1)

    def ranking(self, granted: Iterable[Suspect] = ()) -> list[Suspect]:
        """Each single fault beyond those `granted`, by how much it explains, the best first.

        A coil gets no credit for what more friction would explain as well.
        """
        if not (sightings := list(self._sightings)):
            return []
        causes = {each.coil: each.cause for each in granted}
        is_sticky = causes.pop(-1, None)
        parts, total = self._forces_in(sightings, causes)
        ways = np.array([each.way for each in sightings])

        def misfit(forces: Floats, grip: float) -> Floats:
            excess, error = surprise(self._rig, forces, parts, grip)
            backward = np.maximum(-(forces[..., :2] * ways[:, None]).sum(axis=-1), 0) / error
            moved = np.minimum(excess, 0) ** 2 + backward**2
            each = np.where(ways.any(axis=1, keepdims=True), moved, np.maximum(excess, 0) ** 2)
            return np.minimum(each, _MOST_SURPRISE).sum(axis=0)

        plain, usual = float(misfit(total, 1)[0]), min(float(misfit(total, g)[0]) for g in _GRIPS)
        suspects = [] if is_sticky else [Suspect(Cause.FRICTION, -1, plain - usual)]
        coils = np.flatnonzero(parts.any(axis=(0, 2)))
        for cause in Cause.DEAD, Cause.REVERSED:
            forces = total + (cause.value - 1) * parts[:, coils]
            reliefs = usual - np.min([misfit(forces, grip) for grip in _GRIPS], axis=0)
            ranked = zip(coils.tolist(), reliefs.tolist(), strict=True)
            suspects += [
                Suspect(cause, coil, relief) for coil, relief in ranked if coil not in causes
            ]
        return sorted(suspects, key=lambda suspect: -suspect.relief)

    def _is_alike(self, first: _Sighting, second: _Sighting) -> bool:
        near = np.hypot(*(self._centres - first.at).T) < _REACH * self._rig.coil.pitch
        change = np.abs(first.amps - second.amps)[near].max(initial=0)
        return bool(change < 0.2 * self._rig.coil.max_current)

    def _forces_in(
        self, sightings: Sequence[_Sighting], causes: dict[int, Cause]
    ) -> tuple[Floats, Floats]:
        """Each coil's force (sightings, coils, 3), and the whole force (sightings, 1, 3)."""
        amps = np.array([each.amps for each in sightings])
        for coil, cause in causes.items():
            amps[:, coil] *= cause.value
        parts, (rows, coils) = np.zeros((*amps.shape, 3)), np.nonzero(amps)
        offsets = np.array([each.at for each in sightings])[rows] - self._centres[coils]
        parts[rows, coils] = self._forces.per_amp(offsets) * amps[rows, coils, None]
        total = parts.sum(axis=1, keepdims=True)
        total[:, 0, :2] += [repulsion(self._forces, each.at, each.others) for each in sightings]
        return parts, total
