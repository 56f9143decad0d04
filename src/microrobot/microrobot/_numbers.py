"""Checking the numbers that a script passes, which may be NumPy's."""

from numbers import Integral, Real

from microrobot_core.errors import InputError


def whole(name: str, value: object, most: int) -> int:
    if not isinstance(value, Integral) or not 0 <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from 0 to {most}, but is {value!r:.60}")
    return int(value)


def real(name: str, value: object) -> float:
    if not isinstance(value, Real):
        raise InputError(f"{name} must be a number, but is {value!r:.60}")
    return float(value)
