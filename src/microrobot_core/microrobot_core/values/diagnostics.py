"""How one part of a run is doing, as it goes to /diagnostics."""

from enum import IntEnum
from typing import NamedTuple


class Level(IntEnum):
    """As in REP 107."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3


class Check(NamedTuple):
    name: str
    level: Level
    message: str
    values: dict[str, str]
