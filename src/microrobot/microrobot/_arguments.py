"""Checking the arguments that a script passes. Its numbers may be NumPy's."""

from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TypeVar

from microrobot_core.errors import InputError

File = str | PathLike[str]
_T = TypeVar("_T")


def whole(name: str, value: object, most: int) -> int:
    if not isinstance(value, Integral) or not 0 <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from 0 to {most}, but is {value!r:.60}")
    return int(value)


def real(name: str, value: object) -> float:
    if not isinstance(value, Real):
        raise InputError(f"{name} must be a number, but is {value!r:.60}")
    return float(value)


def file(source: File, what: str) -> str | Path:
    if not isinstance(source, str | PathLike):
        raise InputError(f"expected the name of a {what}, but got {source!r:.60}")
    return source if isinstance(source, str) else Path(source)


def function(name: str, value: _T) -> _T:
    if not callable(value):
        raise InputError(f"{name} must be a function, but is {value!r:.60}")
    return value
