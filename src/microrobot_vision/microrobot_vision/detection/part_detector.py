"""Finding the parts in one image, among robots that are known."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from microrobot_core.geometry import Point
from microrobot_core.rig import MM, Rig
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection.false_positives import FalsePositiveTest
from microrobot_vision.detection.hexagon import Hexagon, Sighting
from microrobot_vision.detection.hexagon_fit import fit_hexagon
from microrobot_vision.detection.hexagon_hough import HexagonSearch

_JUMP = 2.5 * MM  # around a part's last place, which is searched before the whole image is
_PATIENCE = 5  # candidates in a row that may fail before a search ends
_TOUCHING = 0.2  # apothems
# Shares of the outline. What does not show must mostly lie against a robot or a part.
_MIN_EXPLAINED, _WHOLE = 0.7, 0.92


class PartFinder:
    """`background` is the calibration's, in grey if the image is. `found` grows as it is asked."""

    def __init__(
        self,
        rig: Rig,
        calibration: Calibration,
        image: Image,
        background: Image,
        robots: Sequence[Point] = (),
    ) -> None:
        self._images, self._calibration, self._robots = (image, background), calibration, robots
        self._radius, self._pusher = rig.robot.diameter / 2, rig.pusher_reach[1]
        self.found: list[Sighting] = []

    def follow(self, last: Sequence[Sighting]) -> None:
        """Add those of the last image's parts that have hardly moved."""
        for seen in last:
            self._take(seen.hexagon, _others(seen, last), seen.blur)

    def search(self, votes: HexagonSearch, most: int, around: Point | None = None) -> None:
        """Add parts from the whole image, or from near a place."""
        failures = 0
        for guess in votes.find(*self._images, around, _JUMP) if most > 0 else ():
            if self._has_room(guess):
                taken = self._take(guess, self.found)
                most, failures = most - taken, 0 if taken else failures + 1
            if failures == _PATIENCE or not most:
                break

    def near(self, votes: HexagonSearch, place: Point, reach: float) -> Iterator[Hexagon]:
        """Whatever has a part's flats here, though it may not be a whole part."""
        guesses = votes.find(*self._images, place, reach)
        for guess in [g for g in guesses if math.dist(g.position, place) < reach][:_PATIENCE]:
            if seen := self._fit(guess, []):
                yield seen.hexagon

    def refit(self, index: int) -> None:
        """Measure one again, now that it is known where its neighbours are."""
        seen = self.found[index]
        self.found[index] = self._fit(seen.hexagon, _others(seen, self.found)) or seen

    def prune(self) -> None:
        """Drop what is a piece of a part or a finger, and then what leaned on that."""
        while len(sound := list(filter(self.is_sound, self.found))) < len(self.found):
            self.found = sound

    def is_whole(self, seen: Sighting) -> bool:
        return self._explained(seen) >= _WHOLE

    def is_sound(self, seen: Sighting) -> bool:
        if not _MIN_EXPLAINED <= (explained := self._explained(seen)) < _WHOLE:
            return explained >= _WHOLE
        place, _, apothem = seen.hexagon
        bodies = [other.hexagon for other in _others(seen, self.found)]
        bodies += [Hexagon(at, 0, self._pusher) for at in self._robots]
        return not FalsePositiveTest(*self._images, self._calibration, place, apothem).is_finger(
            bodies
        )

    def _explained(self, seen: Sighting) -> float:
        """The share of an outline that shows, or that something known lies against."""
        if seen.clear.all():
            return 1.0
        gaps = self._gaps(seen.outline, self._pusher, _others(seen, self.found))
        return float(np.mean(seen.clear | (gaps < _TOUCHING * seen.hexagon.apothem)))

    def _take(self, guess: Hexagon, others: Sequence[Sighting], blur: float | None = None) -> bool:
        seen = self._fit(guess, others, blur)
        if seen is None or not self._has_room(seen.hexagon):
            return False
        self.found.append(seen)
        return True

    def _fit(
        self, guess: Hexagon, others: Sequence[Sighting], blur: float | None = None
    ) -> Sighting | None:
        def taken(points: Floats) -> NDArray[np.bool_]:
            return self._gaps(points, self._radius, others) < 0

        return fit_hexagon(*self._images, self._calibration, guess, taken, blur)

    def _has_room(self, new: Hexagon) -> bool:
        bodies = [(at, self._radius) for at in self._robots]
        bodies += [(seen.hexagon.position, seen.hexagon.apothem) for seen in self.found]
        return all(math.dist(new.position, at) > 0.85 * (new.apothem + size) for at, size in bodies)

    def _gaps(self, points: Floats, radius: float, parts: Sequence[Sighting]) -> Floats:
        """From each point to the nearest part, or robot of this radius."""
        offsets = points[:, None] - np.reshape(self._robots, (-1, 2))
        gaps = np.hypot(offsets[..., 0], offsets[..., 1]).min(axis=1, initial=np.inf) - radius
        for part in parts:
            gaps = np.minimum(gaps, part.hexagon.gap(points))
        return np.asarray(gaps, float)


def _others(seen: Sighting, among: Sequence[Sighting]) -> list[Sighting]:
    return [other for other in among if other is not seen]
