"""Colours that stay apart for the colour-blind. No picture relies on colour alone."""

from collections.abc import Iterable
from itertools import cycle

INK = "#1f2933"
MUTED = "#5b6672"
GRID = "#e1e5ea"
PAPER = "#ffffff"
BOARD = "#f8f9fa"
OBSTACLE = "#4a535d"
COSTLY = "#8c564b"
PART = "#cfd6dd"
ATTRACT = "#f2b84b"
REPEL = "#a79bd1"
ALARM = "#b3261e"

# Okabe and Ito's colours, and three of Tol's. Those that are most alike come late.
_ROBOTS = {
    "blue": "#0072b2",
    "red": "#d55e00",
    "green": "#009e73",
    "purple": "#332288",
    "orange": "#e69f00",
    "cyan": "#56b4e9",
    "pink": "#cc79a7",
    "brown": "#882255",
    "olive": "#999933",
}
_NAMED = {
    **_ROBOTS,
    "magenta": _ROBOTS["pink"],
    "violet": _ROBOTS["purple"],
    "yellow": "#c9b400",
    "black": "#000000",
    "grey": "#808080",
    "gray": "#808080",
}
SERIES = tuple(_ROBOTS.values())


def robot_colours(names: Iterable[str]) -> list[str]:
    """A robot that is named after a colour gets it, and the others share what is left."""
    named = [_NAMED.get(name.casefold()) for name in names]
    spare = cycle([colour for colour in SERIES if colour not in named] or SERIES)
    return [colour or next(spare) for colour in named]
