"""The error that bad input raises, and help with its wording."""

import reprlib
from collections.abc import Iterable
from itertools import islice

from microrobot_core.limits import MAX_FAULTS

_MAX_COMPARED = 2000


class InputError(ValueError):
    """A file, name or option is wrong. The message is for the user and names the cause."""


class Faults:
    """What is wrong with one file, gathered so that the user can mend it all at once."""

    def __init__(self) -> None:
        self._lines: dict[str, int] = {}
        self._added = 0

    def __bool__(self) -> bool:
        return bool(self._lines)

    def add(self, where: str, problem: str) -> None:
        """`where` is FILE:LINE, or FILE. Raises InputError once there are too many to read."""
        self._added += 1
        if self._added > MAX_FAULTS:
            raise InputError(f"{self}\nThere are more faults than these {len(self._lines)}.")
        line = where.rpartition(":")[2]
        self._lines[f"{where}: {problem}"] = int(line) if line.isdecimal() else 0

    def raise_any(self) -> None:
        if self:
            raise InputError(str(self)) from None

    def __str__(self) -> str:
        return "\n".join(sorted(self._lines, key=self._lines.__getitem__))


def shown(value: object) -> str:
    """A value from a file, short enough for a message."""
    if value is None:
        return "nothing"
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else f"{value[:57]}...")
    plain = next((kind(value) for kind in (list, dict) if isinstance(value, kind)), value)
    return f"{reprlib.repr(plain):.60}"


def nearest(word: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    import difflib

    folded = {name[:60].casefold(): name for name in islice(choices, _MAX_COMPARED)}
    near = difflib.get_close_matches(word[:60].casefold(), folded, n=1, cutoff=likeness)
    return folded[near[0]] if near else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    names = list(choices)
    if (near := nearest(word, names)) is not None:
        return f"Did you mean {shown(near)}?"
    if not names:
        return "There are none."
    listed = ", ".join(name[:60] for name in names[:12])
    return f"Choose from: {listed}{', ...' if len(names) > 12 else '.'}"


class BenchError(RuntimeError):
    """The bench did not do what it was asked to. The coils have been told to go off."""
