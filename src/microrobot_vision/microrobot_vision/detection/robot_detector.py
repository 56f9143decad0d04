"""Finding discs in an image: background subtraction, Hough circles, then a fit to each rim."""

import math
from collections.abc import Sequence
from typing import Protocol

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.geometry import Point
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection.disc import NO_PRIOR, Appearance, Disc, Prior
from microrobot_vision.detection.false_positives import FalsePositiveTest
from microrobot_vision.detection.hexagon import Hexagon
from microrobot_vision.images import as_bgr
from microrobot_vision.kernels.habit import Habit

_MIN_RADIUS = 4  # pixels
_DEEPER = 4  # candidates beyond those
_NEARBY = 3  # candidates that are tried around a robot's last place
_PATIENCE = 6  # candidates in a row that may fail before a search ends

# What a rim must be like. Lengths are in radii.
_MAX_SIZE_ERROR = 0.2
_MIN_CLEAR = 0.3  # of the rim
_MIN_SUPPORT, _PLAIN_SUPPORT = 0.58, 0.71  # a fingertip has half a rim
_MOST_SUPPORT, _WHOLE_SUPPORT = 0.8, 0.92
_PLAIN_MERIT = 0.3
_MIN_MERIT = 0.4  # for less than most of a rim
_UNBROKEN_MERIT = 0.85  # more than a rim with a finger's width missing can have
_BURNT_OUT = 250  # levels
_MAX_ERROR = 0.025
_MAX_SIXFOLD, _ROUND_SIXFOLD = 0.03, 0.012  # a part is a hexagon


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
        disc = self._fit(image, guess, self._radius, hint)
        if self._collar and not (disc and disc.plain):
            return self._fit(image, guess, self._collar, hint._replace(steady=False)) or disc
        return disc

    def _fit(self, image: Image, guess: Point, radius: float, hint: Prior) -> Disc | None:
        habit = hint.habit if type(hint.habit) is Habit else Habit(*map(float, hint.habit))
        # Numba converts nothing inside a named tuple, so each field must have just its type.
        x, y, size, merit = float(guess[0]), float(guess[1]), float(hint.size), float(hint.merit)
        near = self._guess(x, y, float(radius), size, merit, habit, bool(hint.steady))
        rim = self._fit_rim(image, self._background, self._camera, near)
        if not (
            abs(rim.size - 1) < _MAX_SIZE_ERROR
            and rim.clear >= _MIN_CLEAR
            and rim.support >= _MIN_SUPPORT
            and rim.sharpest < _most_blur(rim.face, rim.pixel)
            and rim.error < _MAX_ERROR
        ):
            return None
        # A robot that is always faint is judged by its own standard.
        least_merit = (
            min(_MIN_MERIT, max(0.6 * hint.merit, _MIN_MERIT / 2)) if hint.merit else _MIN_MERIT
        )
        if rim.support < _MOST_SUPPORT and rim.merit < least_merit:
            return None
        if rim.support < _PLAIN_SUPPORT and (rim.clear < 0.5 or rim.error > _MAX_ERROR / 2):
            return None
        plain = (
            rim.support >= _PLAIN_SUPPORT
            and rim.merit >= _PLAIN_MERIT
            and rim.sixfold < _MAX_SIXFOLD
        )
        whole, is_round = rim.support >= _WHOLE_SUPPORT, plain and rim.sixfold < _ROUND_SIXFOLD
        look = Appearance.of(rim.face, rim.gains, rim.size)
        return Disc((rim.x, rim.y), look, plain, whole, rim.merit, rim.habit, is_round)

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
                any(self._take(image, point, discs, hint) for point in nearby[:_NEARBY])
        return discs[len(known) :]

    def _take_all(
        self, image: Image, candidates: list[Point], discs: list[Disc], hint: Prior, wanted: int
    ) -> None:
        failures = 0
        while candidates and failures < _PATIENCE:
            if not self.overlaps(point := candidates.pop(0), discs):
                failures = 0 if self._take(image, point, discs, hint) else failures + 1
        # A faint robot may rank below much clutter, so each search tries some more of the rest.
        turns = max(len(candidates) // _DEEPER, 1)
        for point in candidates[self._searches % turns :: turns] if len(discs) < wanted else ():
            self._take(image, point, discs, hint)

    def _take(self, image: Image, guess: Point, discs: list[Disc], hint: Prior) -> bool:
        disc = None if self.overlaps(guess, discs) else self.fit(image, guess, hint)
        if disc is None or not disc.plain or self.overlaps(disc.position, discs):
            return False
        if self.is_impostor(image, disc):
            return False
        discs.append(disc)
        return True

    def is_impostor(self, image: Image, disc: Disc) -> bool:
        """Whether it is a fingertip, a part or a gap. This is too slow to ask of every disc."""
        if disc.round and disc.merit > _UNBROKEN_MERIT:
            return False
        background, at, parts = self._background, disc.position, self._parts
        around = FalsePositiveTest(image, background, self._calibration, at, self._radius)
        if around.is_bare_board():
            return True
        if parts and not disc.round and parts.lies_at(image, background, at):
            return True
        # A robot behind a row of parts of its own colour is as long as a finger.
        return around.is_finger() and (
            not parts or around.is_finger(parts.beside(image, background, at))
        )

    def overlaps(self, position: Point, discs: Sequence[Disc]) -> bool:
        return any(math.dist(position, disc.position) < 1.5 * self._radius for disc in discs)

    def _load(self) -> None:
        from microrobot_vision.detection.circle_hough import CircleSearch
        from microrobot_vision.kernels.basics import make_camera
        from microrobot_vision.kernels.rim import Guess, fit_rim

        self._fit_rim, self._guess = fit_rim, Guess
        self._camera = make_camera(self._calibration.homography, self._calibration.lens)
        radii = filter(None, (self._radius, self._collar))
        self._votes = [CircleSearch(self._calibration, self._background, size) for size in radii]
        self._loaded = True


def _most_blur(face: tuple[float, ...], pixel: float) -> float:
    """In radii. Glare is softer than a robot, though less so where it burns the image out."""
    if min(face) > _BURNT_OUT:
        return 0.085 + 0.6 * pixel
    return min(0.11 + 1.2 * pixel, 0.2)


def _has_colour(image: Image) -> bool:
    if image.item(0, 0, 0) != image.item(0, 0, 2):  # one pixel mostly settles it
        return True
    samples = image[::256, ::256], image[::32, ::32]
    return any((sparse[..., 0] != sparse[..., 2]).any() for sparse in samples)
