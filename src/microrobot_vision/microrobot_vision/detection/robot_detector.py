"""Finding discs in an image: background subtraction, Hough circles, then a fit to each rim.

Where that fit does not hold, the disc's silhouette gives a coarser position.
"""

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
from microrobot_vision.detection.disc import NO_PRIOR, Appearance, Disc, Prior
from microrobot_vision.detection.false_positives import FalsePositiveTest
from microrobot_vision.detection.hexagon import Hexagon
from microrobot_vision.images import as_bgr
from microrobot_vision.kernels.habit import Habit

if TYPE_CHECKING:
    from microrobot_vision.kernels.rim import RimFit
    from microrobot_vision.kernels.silhouette import Silhouette

_MIN_RADIUS = 4  # pixels
_DEEPER = 4  # candidates beyond those
_NEARBY = 3  # candidates that are tried around a robot's last place
_PATIENCE = 6  # candidates in a row that may fail before a search ends, and one for each disc
_FIRST_PATIENCE = 40  # in the first image, when robots are missing

# What a rim must be like. Lengths are in radii.
_MIN_CLEAR = 0.3  # of the rim
_MIN_SUPPORT, _PLAIN_SUPPORT = 0.58, 0.71  # a fingertip has half a rim
_MOST_SUPPORT, _WHOLE_SUPPORT = 0.8, 0.92
_PLAIN_MERIT = 0.3
_MIN_MERIT = 0.4  # for less than most of a rim
_UNBROKEN_MERIT = 0.85  # more than a rim with a finger's width missing can have
_MAX_ERROR = 0.025
_MAX_SIXFOLD, _ROUND_SIXFOLD = 0.03, 0.012  # a part is a hexagon
_SURE_MERIT, _SURE_ERROR = 0.8, 0.006
_GOOD_MERIT, _LITTLE_DOUBT = 0.5, 0.3
_BRIGHT = 200  # levels
_AGREED = 0.04  # between the centres of a rim and a silhouette
_MAX_OVERHANG = 0.08  # of a rim beyond the silhouette
_ERRORS = 3.0  # standard errors in an uncertainty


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
        return self._fit_any(image, guess, hint, [])

    def _fit_any(
        self, image: Image, guess: Point, hint: Prior, open_ones: list[Silhouette]
    ) -> Disc | None:
        """A round silhouette whose outline is not closed is added to `open_ones`."""
        rim = self._rim(image, guess, self._radius, hint)
        disc = _from_rim(rim, hint)
        if self._collar and not (disc and disc.plain):
            collar = self._rim(image, guess, self._collar, hint._replace(steady=False))
            if around := _from_rim(collar, hint):
                return around
        if disc and disc.plain and _needs_no_check(rim, hint):
            return disc
        if _is_clearly_no_disc(rim):
            return disc
        passable = _is_passable(rim)
        found = self.silhouette(image, (rim.x, rim.y) if passable else guess)
        if found.size and outlines.is_polygon(found, rim.sixfold * passable):
            return disc
        if disc and rim.merit < _MIN_MERIT and found.size and outlines.is_glare(found):
            return disc._replace(plain=False)
        if not outlines.is_round(found):
            return self._by_hidden_board(rim, disc, found, hint)
        if not outlines.stands_alone(found):
            open_ones.append(found)
            return self._by_hidden_board(rim, disc, found, hint)
        coarse = self._from_silhouette(found)
        if not passable:
            return coarse
        apart = math.dist(coarse.position, (rim.x, rim.y))
        if outlines.share(found.outline) >= outlines.FULL:
            overhang = apart / self._radius + rim.size - found.size  # bare board within the rim
            if not (disc and disc.plain) or overhang > _MAX_OVERHANG:
                return coarse
        if apart < _AGREED * self._radius:
            return disc._replace(plain=True) if disc else _doubtful(rim, self._radius, True)
        # The rim's fit allows for a shadow. A silhouette that takes one in is too large.
        if rim.merit < _GOOD_MERIT and found.size < (hint.size or rim.size) + _AGREED / 2:
            return coarse._replace(uncertainty=max(coarse.uncertainty, apart))
        return (disc or _doubtful(rim, self._radius))._replace(plain=True, uncertainty=1.5 * apart)

    def _by_hidden_board(
        self, rim: RimFit, disc: Disc | None, found: Silhouette, hint: Prior
    ) -> Disc | None:
        """A faint robot has little outline, but it hides the board's detail, and no more of it."""
        if (disc and disc.plain) or not (_is_passable(rim) and outlines.is_closed(found.board)):
            return disc
        plain = (
            outlines.share(found.board) >= outlines.FULL
            and rim.clear >= _MIN_SUPPORT
            and abs(rim.size - 1) < outlines.MAX_SIZE_ERROR / 2
            and rim.sixfold < _MAX_SIXFOLD
            and rim.error < _MAX_ERROR
            and min(rim.face) < _BRIGHT  # glare hides the board too
        )
        return _doubtful(rim, self._radius, plain) if plain or hint.merit else disc

    def _rim(self, image: Image, guess: Point, radius: float, hint: Prior) -> RimFit:
        habit = hint.habit if type(hint.habit) is Habit else Habit(*map(float, hint.habit))
        # Numba converts nothing inside a named tuple, so each field must have just its type.
        x, y, size, merit = float(guess[0]), float(guess[1]), float(hint.size), float(hint.merit)
        near = self._guess(x, y, float(radius), size, merit, habit, bool(hint.steady))
        return self._fit_rim(image, self._background, self._camera, near)

    def silhouette(self, image: Image, guess: Point, radius: float | None = None) -> Silhouette:
        """Of whatever lies near a guess. `radius` is a robot's, unless it is given."""
        near = self._circle(float(guess[0]), float(guess[1]), float(radius or self._radius), 1.0)
        return self._fit_silhouette(image, self._background, self._camera, near)

    def _from_silhouette(self, found: Silhouette) -> Disc:
        look, share = (
            Appearance.of(found.face, found.gains, found.size),
            outlines.share(found.outline),
        )
        whole, doubt = share >= outlines.FULL, _ERRORS * found.error * self._radius
        return Disc((found.x, found.y), look, True, whole, _MIN_MERIT, Habit(), False, doubt)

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
        disc = None if self.overlaps(guess, discs) else self._fit_any(image, guess, hint, open_ones)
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
            disc = self._from_silhouette(found)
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
        from microrobot_vision.kernels.basics import Circle, make_camera
        from microrobot_vision.kernels.rim import Guess, fit_rim
        from microrobot_vision.kernels.silhouette import fit_silhouette

        self._fit_rim, self._guess = fit_rim, Guess
        self._fit_silhouette, self._circle = fit_silhouette, Circle
        self._camera = make_camera(self._calibration.homography, self._calibration.lens)
        radii = filter(None, (self._radius, self._collar))
        self._votes = [CircleSearch(self._calibration, self._background, size) for size in radii]
        self._loaded = True


def _is_passable(rim: RimFit) -> bool:
    """Whether its position can be used, if something else shows that there is a disc."""
    return (
        abs(rim.size - 1) < outlines.MAX_SIZE_ERROR
        and rim.clear >= _MIN_CLEAR
        and rim.support >= 0.5
        and rim.sharpest < outlines.most_blur(rim.face, rim.pixel)
        and rim.error < 1.25 * _MAX_ERROR
    )


def _from_rim(rim: RimFit, hint: Prior) -> Disc | None:
    """None unless the rim alone shows that there is a disc."""
    if not (_is_passable(rim) and rim.support >= _MIN_SUPPORT and rim.error < _MAX_ERROR):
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
        rim.support >= _PLAIN_SUPPORT and rim.merit >= _PLAIN_MERIT and rim.sixfold < _MAX_SIXFOLD
    )
    whole, is_round = rim.support >= _WHOLE_SUPPORT, plain and rim.sixfold < _ROUND_SIXFOLD
    look = Appearance.of(rim.face, rim.gains, rim.size)
    return Disc((rim.x, rim.y), look, plain, whole, rim.merit, rim.habit, is_round)


def _is_clearly_no_disc(rim: RimFit) -> bool:
    """Whether most of the rim shows, and is as soft as glare or has a hexagon's corners."""
    if rim.clear >= _PLAIN_SUPPORT and rim.sharpest >= outlines.most_blur(rim.face, rim.pixel):
        return True
    return rim.clear >= _WHOLE_SUPPORT and rim.sixfold > max(_MAX_SIXFOLD, 0.45 * rim.pixel)


def _needs_no_check(rim: RimFit, hint: Prior) -> bool:
    if rim.merit > _SURE_MERIT or (rim.error < _SURE_ERROR and rim.support >= _WHOLE_SUPPORT):
        return True
    return rim.merit > _GOOD_MERIT and hint.doubt < _LITTLE_DOUBT


def _doubtful(rim: RimFit, radius: float, plain: bool = False) -> Disc:
    look, doubt = Appearance.of(rim.face, rim.gains, rim.size), max(_ERRORS * rim.error, 0.05)
    return Disc((rim.x, rim.y), look, plain, False, rim.merit, rim.habit, False, doubt * radius)


def _has_colour(image: Image) -> bool:
    if image.item(0, 0, 0) != image.item(0, 0, 2):  # one pixel mostly settles it
        return True
    samples = image[::256, ::256], image[::32, ::32]
    return any((sparse[..., 0] != sparse[..., 2]).any() for sparse in samples)
