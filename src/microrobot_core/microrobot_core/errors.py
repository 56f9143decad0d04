"""The error that bad input raises, and help with its wording."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, name or option is wrong. The message is for the user and names the cause."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    names = list(choices)
    folded = {name.casefold(): name for name in names}
    if near := difflib.get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean '{folded[near[0]]}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:12])}{', ...' if len(names) > 12 else '.'}"
