"""A robot-sized disc in one image, and how alike two discs look."""

import math
from typing import NamedTuple

from microrobot_core.geometry import Point
from microrobot_vision.kernels.habit import Habit

# How much one robot's look varies over the board and with the light, as standard deviations.
_BRIGHTNESS, _HUE, _SIZE = 0.25, 0.12, 0.05
_DARK = 20  # levels; the hue of anything darker is mostly noise


class Appearance(NamedTuple):
    """Logarithms of the face's colour, with changes of the light taken out, and the disc's size."""

    brightness: float
    blueness: float
    redness: float
    size: float

    @classmethod
    def of(cls, face: tuple[float, ...], gains: tuple[float, ...], size: float) -> "Appearance":
        gain = sorted(gains)[1]  # a channel in which the board is dark says little of the light
        blue, green, red = [math.log(level / gain + _DARK) for level in face]
        mean = (blue + green + red) / 3
        return cls(mean, blue - mean, red - mean, size)

    def difference(self, other: "Appearance") -> float:
        """A sum of squared standard deviations."""
        spreads = _BRIGHTNESS, _HUE, _HUE, _SIZE
        return sum(((a - b) / s) ** 2 for a, b, s in zip(self, other, spreads, strict=True))

    def toward(self, other: "Appearance", share: float) -> "Appearance":
        (a, b, c, d), (e, f, g, h) = self, other
        return Appearance(
            a + share * (e - a), b + share * (f - b), c + share * (g - c), d + share * (h - d)
        )


class Prior(NamedTuple):
    """What a robot's last frames say of its next. Zeros say nothing."""

    size: float = 0.0
    merit: float = 0.0
    habit: Habit = Habit()
    steady: bool = False
    """Whether it was just where it was expected."""
    doubt: float = 1.0
    """1 for a new disc, or one whose rim has just misled. It fades as the rim holds."""


NO_PRIOR = Prior()


class Disc(NamedTuple):
    """`position` is in metres. A disc that is not `plain` will do only where a robot just was."""

    position: Point
    look: Appearance
    plain: bool
    whole: bool
    """Whether all its rim shows. If not, what hides the rest may have changed its look."""
    merit: float
    habit: Habit
    round: bool = True
    """False where it could be a blurred hexagon."""
    uncertainty: float = 0.0
    """How many metres off the position may be, if the rim's fit did not hold. Otherwise 0."""
