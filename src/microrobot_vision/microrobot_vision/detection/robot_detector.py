"""Finding discs in an image: background subtraction, Hough circles, then a fit to each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.geometry import Point
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection import outlines
from microrobot_vision.detection.disc import NO_PRIOR, Disc, Prior
from microrobot_vision.detection.false_positives import FalsePositiveTest
from microrobot_vision.detection.hexagon import Hexagon
from microrobot_vision.images import as_bgr

if TYPE_CHECKING:
    from microrobot_vision.kernels.silhouette import Silhouette

_MIN_RADIUS = 4  # pixels
_DEEPER = 4  # candidates beyond those
_NEARBY = 3  # candidates that are tried around a robot's last place
_PATIENCE = 6  # candidates in a row that may fail before a search ends, and one for each disc
_FIRST_PATIENCE = 40  # in the first image, when robots are missing

_UNBROKEN_MERIT = 0.85  # more than a rim with a finger's width missing can have


class KnownParts(Protocol):
    """What the detector must know of a task's parts, so as not to take one for a robot."""

    def lies_at(self, image: Image, background: Image, disc: Point) -> bool:
        """Whether what passes for a robot here has the straight flats of a part."""

    def beside(self, image: Image, background: Image, disc: Point) -> list[Hexagon]:
        """The parts that may touch a robot here."""


class Detector:
    """The robots' size comes from the rig and the calibration, and thresholds from the noise.

    Making one is cheap. The compiled kernels are loaded with the first image.
    """

    def __init__(self, rig: Rig, calibration: Calibration, parts: KnownParts | None = None) -> None:
        self._calibration, self._parts = calibration, parts
        self._radius = rig.robot.diameter / 2
        # A robot of its collar's colour has no rim but the collar's.
        collar = rig.pusher.diameter if parts and not rig.pusher.outline else None
        self._collar = collar / 2 if collar and collar > 1.05 * rig.robot.diameter else None
        pixels = self._radius * calibration.pixels_per_metre
        if pixels < _MIN_RADIUS:
            raise InputError(
                f"a robot is {2 * pixels:.1f} pixels across in the camera's image, "
                f"and tracking needs {2 * _MIN_RADIUS}"
            )
        self._background = calibration.background
        self._in_colour = _has_colour(self._background)
        self._loaded = False
        self._searches = 0

    @property
    def background(self) -> Image:
        """The calibration's, in grey if the images are."""
        return self._background

    def detect(self, image: Image) -> Floats:
        """The centres (n, 2) of the robot-sized discs, in metres on the board."""
        discs = self.search(self.accept(image))
        return np.array([disc.position for disc in discs]).reshape(-1, 2)

    def accept(self, image: Image) -> Image:
        """The image as the other methods need it. Refuses one of another size."""
        image = as_bgr(image)
        self._calibration.check_size(image)
        if self._in_colour and not _has_colour(image) and image[::64, ::64].std() > 5:
            grey = np.asarray(cv2.cvtColor(self._background, cv2.COLOR_BGR2GRAY), np.uint8)
            self._background, self._in_colour = as_bgr(grey), False
            self._loaded = False
        if not self._loaded:
            self._load()
        return image

    def fit(self, image: Image, guess: Point, hint: Prior = NO_PRIOR) -> Disc | None:
        """The disc whose centre is within half a radius of a guess."""
        return self._fitter.fit(image, guess, hint, [])

    def silhouette(self, image: Image, guess: Point, radius: float | None = None) -> Silhouette:
        """Of whatever lies near a guess. `radius` is a robot's, unless it is given."""
        return self._fitter.silhouette(image, guess, radius)

    def search(
        self,
        image: Image,
        known: Sequence[Disc] = (),
        around: Point | None = None,
        reach: float = 0.0,
        hint: Prior = NO_PRIOR,
        wanted: int = 0,
    ) -> list[Disc]:
        """The plain discs besides those known: in the whole image, or the best around a point.

        It looks harder while there are fewer than `wanted` in all.
        """
        discs = list(known)
        self._searches += around is None
        for votes in self._votes:
            if around is None:
                self._take_all(image, votes.everywhere(image).tolist(), discs, hint, wanted)
            elif len(discs) == len(known):
                nearby = votes.around(image, np.array(around), reach).tolist()
                open_ones = list["Silhouette"]()
                if not any(
                    self._take(image, at, discs, hint, open_ones) for at in nearby[:_NEARBY]
                ):
                    self._take_touching(image, open_ones, discs)
        return discs[len(known) :]

    def _take_all(
        self, image: Image, candidates: list[Point], discs: list[Disc], hint: Prior, wanted: int
    ) -> None:
        failures, open_ones = 0, list["Silhouette"]()
        first = self._searches == 1
        while candidates:
            patience = _FIRST_PATIENCE if first and len(discs) < wanted else _PATIENCE
            if failures >= patience + len(discs) * (len(discs) < wanted or not wanted):
                break
            if not self.overlaps(point := candidates.pop(0), discs):
                taken = self._take(image, point, discs, hint, open_ones)
                failures = 0 if taken else failures + 1
        # A faint robot may rank below much clutter, so each search tries some more of the rest.
        turns = max(len(candidates) // _DEEPER, 1)
        for point in candidates[self._searches % turns :: turns] if len(discs) < wanted else ():
            self._take(image, point, discs, hint, open_ones)
        self._take_touching(image, open_ones, discs)

    def _take(
        self,
        image: Image,
        guess: Point,
        discs: list[Disc],
        hint: Prior,
        open_ones: list[Silhouette],
    ) -> bool:
        disc = (
            None if self.overlaps(guess, discs) else self._fitter.fit(image, guess, hint, open_ones)
        )
        if disc is None or not disc.plain or self.overlaps(disc.position, discs):
            return False
        if self.is_impostor(image, disc):
            return False
        discs.append(disc)
        return True

    def _take_touching(self, image: Image, open_ones: list[Silhouette], discs: list[Disc]) -> None:
        """Add those whose outlines are open only where they touch each other, or a disc."""
        cluster: dict[Disc, Silhouette] = {}
        for found in sorted(open_ones, key=lambda found: -found.outline.bit_count()):
            disc = self._fitter.from_silhouette(found)
            if not self.overlaps(disc.position, [*discs, *cluster]):
                cluster[disc] = found
        while cluster:
            centres, count = [disc.position for disc in (*discs, *cluster)], len(cluster)
            for disc, found in list(cluster.items()):
                touched = outlines.touched_by(centres, disc.position, self._radius)
                if not outlines.stands_alone(found, touched):
                    del cluster[disc]
            if len(cluster) == count:
                break
        discs += [disc for disc in cluster if not self._is_part(image, disc)]

    def is_impostor(self, image: Image, disc: Disc) -> bool:
        """Whether it is a fingertip, a part or a gap. This is too slow to ask of every disc."""
        if disc.round and disc.merit > _UNBROKEN_MERIT:
            return False
        background, at, parts = self._background, disc.position, self._parts
        found = self.silhouette(image, at)
        if outlines.is_disc(found):
            return self._is_part(image, disc)
        around = FalsePositiveTest(image, background, self._calibration, at, self._radius)
        if around.is_bare_board() or self._is_part(image, disc):
            return True
        # A robot behind a row of parts of its own colour is as long as a finger.
        return around.is_finger() and (
            not parts or around.is_finger(parts.beside(image, background, at))
        )

    def _is_part(self, image: Image, disc: Disc) -> bool:
        parts = self._parts
        return bool(
            parts and not disc.round and parts.lies_at(image, self._background, disc.position)
        )

    def overlaps(self, position: Point, discs: Sequence[Disc]) -> bool:
        return any(math.dist(position, disc.position) < 1.5 * self._radius for disc in discs)

    def _load(self) -> None:
        from microrobot_vision.detection.circle_hough import CircleSearch
        from microrobot_vision.detection.disc_fit import DiscFitter

        self._fitter = DiscFitter(self._calibration, self._background, self._radius, self._collar)
        radii = filter(None, (self._radius, self._collar))
        self._votes = [CircleSearch(self._calibration, self._background, size) for size in radii]
        self._loaded = True


def _has_colour(image: Image) -> bool:
    if image.item(0, 0, 0) != image.item(0, 0, 2):  # one pixel mostly settles it
        return True
    samples = image[::256, ::256], image[::32, ::32]
    return any((sparse[..., 0] != sparse[..., 2]).any() for sparse in samples)
