"""Users' text in a table's cells, which must stay text in a spreadsheet."""

import re

_FORMULA = r"(?=['\s]*[-=+@－＝＋＠])"
_GUARDED, _GUARD = re.compile(f"(^|;){_FORMULA}"), re.compile(f"(^|;)'{_FORMULA}")


def as_text(name: str) -> str:
    """A name that a spreadsheet will not take for a formula, even one that splits cells at `;`."""
    return _GUARDED.sub(r"\1'", name)


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return _GUARD.sub(r"\1", cell)
