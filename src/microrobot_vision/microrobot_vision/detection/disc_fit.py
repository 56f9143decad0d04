"""The disc near a guess: by its rim where that fits, and else by its silhouette, more coarsely."""

import math

from microrobot_core.geometry import Point
from microrobot_core.values.state import Image
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection import outlines
from microrobot_vision.detection.disc import Appearance, Disc, Prior
from microrobot_vision.kernels.basics import Circle, make_camera
from microrobot_vision.kernels.habit import Habit
from microrobot_vision.kernels.rim import Guess, RimFit, fit_rim
from microrobot_vision.kernels.silhouette import Silhouette, fit_silhouette

# What a rim must be like. Lengths are in radii.
_MIN_CLEAR = 0.3  # of the rim
_MIN_SUPPORT, _PLAIN_SUPPORT = 0.58, 0.71  # a fingertip has half a rim
_MOST_SUPPORT, _WHOLE_SUPPORT = 0.8, 0.92
_PLAIN_MERIT = 0.3
_MIN_MERIT = 0.4  # for less than most of a rim
_MAX_ERROR = 0.025
_MAX_SIXFOLD, _ROUND_SIXFOLD = 0.03, 0.012  # a part is a hexagon
_SURE_MERIT, _SURE_ERROR = 0.8, 0.006
_GOOD_MERIT, _LITTLE_DOUBT = 0.5, 0.3
_BRIGHT = 200  # levels
_NEAR = 0.2  # two guesses at a centre that are further apart do not bear each other out
_AGREED = 0.04  # between the centres of a rim and a silhouette
_MAX_OVERHANG = 0.08  # of a rim beyond the silhouette
_ERRORS = 3.0  # standard errors in an uncertainty


class DiscFitter:
    """`radius` is a robot's, and `collar` that of a round collar that may hide its rim."""

    def __init__(
        self, calibration: Calibration, background: Image, radius: float, collar: float | None
    ) -> None:
        self._camera = make_camera(calibration.homography, calibration.lens)
        self._background, self._radius, self._collar = background, radius, collar

    def fit(
        self, image: Image, guess: Point, hint: Prior, open_ones: list[Silhouette]
    ) -> Disc | None:
        """The disc near a guess. A round silhouette whose outline is not closed is added to
        `open_ones`, as other discs may turn out to touch it.
        """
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
        is_expected = hint.merit > 0 and math.dist(guess, (rim.x, rim.y)) < _NEAR * self._radius
        if not outlines.is_round(found):
            return self._by_hidden_board(rim, disc, found, is_expected)
        if not outlines.stands_alone(found):
            open_ones.append(found)
            return self._by_hidden_board(rim, disc, found, is_expected)
        return self._choose(rim, disc, found, hint) if passable else self.from_silhouette(found)

    def _choose(
        self, rim: RimFit, disc: Disc | None, found: Silhouette, hint: Prior
    ) -> Disc | None:
        """Between the positions of a rim and a silhouette, which both show a disc."""
        coarse = self.from_silhouette(found)
        apart = math.dist(coarse.position, (rim.x, rim.y))
        if outlines.share(found.outline) >= outlines.FULL:
            overhang = apart / self._radius + rim.size - found.size  # bare board within the rim
            if not (disc and disc.plain) or overhang > _MAX_OVERHANG:
                return coarse
        if apart < _AGREED * self._radius:
            return disc._replace(plain=True) if disc else _doubtful(rim, self._radius, True)
        if apart > _NEAR * self._radius and not (disc and disc.plain):
            return None
        # The rim's fit allows for a shadow. A silhouette that takes one in is too large.
        if rim.merit < _GOOD_MERIT and found.size < (hint.size or rim.size) + _AGREED / 2:
            return coarse._replace(uncertainty=max(coarse.uncertainty, apart))
        return (disc or _doubtful(rim, self._radius))._replace(plain=True, uncertainty=1.5 * apart)

    def _by_hidden_board(
        self, rim: RimFit, disc: Disc | None, found: Silhouette, is_expected: bool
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
        return _doubtful(rim, self._radius, plain) if plain or is_expected else disc

    def _rim(self, image: Image, guess: Point, radius: float, hint: Prior) -> RimFit:
        habit = hint.habit if type(hint.habit) is Habit else Habit(*map(float, hint.habit))
        # Numba converts nothing inside a named tuple, so each field must have just its type.
        x, y, size, merit = float(guess[0]), float(guess[1]), float(hint.size), float(hint.merit)
        near = Guess(x, y, float(radius), size, merit, habit, bool(hint.steady))
        return fit_rim(image, self._background, self._camera, near)

    def silhouette(self, image: Image, guess: Point, radius: float | None = None) -> Silhouette:
        near = Circle(float(guess[0]), float(guess[1]), float(radius or self._radius), 1.0)
        return fit_silhouette(image, self._background, self._camera, near)

    def from_silhouette(self, found: Silhouette) -> Disc:
        look, share = (
            Appearance.of(found.face, found.gains, found.size),
            outlines.share(found.outline),
        )
        whole, doubt = share >= outlines.FULL, _ERRORS * found.error * self._radius
        return Disc((found.x, found.y), look, True, whole, _MIN_MERIT, Habit(), False, doubt)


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
    if rim.error < _SURE_ERROR and (rim.merit > _SURE_MERIT or rim.support >= _WHOLE_SUPPORT):
        return True
    return rim.merit > _GOOD_MERIT and hint.doubt < _LITTLE_DOUBT


def _doubtful(rim: RimFit, radius: float, plain: bool = False) -> Disc:
    look, doubt = Appearance.of(rim.face, rim.gains, rim.size), max(_ERRORS * rim.error, 0.05)
    return Disc((rim.x, rim.y), look, plain, False, rim.merit, rim.habit, False, doubt * radius)
