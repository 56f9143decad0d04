"""The images in a folder, in the order in which they were taken."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from microrobot_core.errors import InputError
from microrobot_core.files import same_file
from microrobot_vision.camera.source_names import IMAGE_SUFFIXES

_WHOLE = re.compile(r"([0-9]+)")
# A date such as 24.12.2026 has no fraction.
_NUMBER = re.compile(r"((?<![0-9])(?<![0-9]\.)[0-9]+\.[0-9]+(?!\.?[0-9])|[0-9]+)")
_MAX_SKIP = 10  # numbers that may be missing where a counter starts again


def natural_order(name: str, fractions: bool = True) -> tuple[list[str | Decimal], str]:
    """A key that sorts frame2 before frame10, and with `fractions` 0.25s before 0.5s."""
    parts = (_NUMBER if fractions else _WHOLE).split(name.casefold())
    return [Decimal(part) if i % 2 else part for i, part in enumerate(parts)], name


def list_images(folder: str, background: str | Path | None) -> list[Path]:
    """In the order of their names."""
    try:
        paths = [
            path
            for path in Path(folder).iterdir()
            if path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".")
        ]
    except OSError as error:
        raise InputError(f"cannot read the folder {folder}: {error.strerror}") from None
    if background:  # one with a number in its name is a frame as well
        paths = [p for p in paths if re.search("[0-9]", p.stem) or not same_file(p, background)]
    if not paths:
        raise InputError(f"the folder {folder} has no images ({', '.join(IMAGE_SUFFIXES)})")
    # Whatever writes both run1.1 and run1.10 is counting after the point.
    numbers = {n for path in paths for n in _NUMBER.findall(path.stem) if "." in n}
    fractions = len(numbers) == len(set(map(Decimal, numbers)))
    return sorted(paths, key=lambda path: (natural_order(path.stem, fractions), path.name))


def in_order_taken(paths: list[Path], times: Sequence[str | None]) -> tuple[list[Path], str | None]:
    """Mends an order by name that a camera's counter has spoilt. With it comes a warning.

    `times` are those in the files' tags.
    """
    ordered, why = _after_rollover(paths), "their counter has started again"
    taken = {path: time for path, time in zip(paths, times, strict=True) if time}
    if len(taken) == len(paths) and (by_time := sorted(ordered, key=taken.__getitem__)) != ordered:
        ordered, why = by_time, "the times in their tags say so"
    if ordered == paths:
        return paths, None
    return ordered, (
        f"the images are taken in another order than that of their names, as {why}: "
        f"from {ordered[0].name} to {ordered[-1].name}. Rename them if that is wrong."
    )


def _after_rollover(paths: list[Path]) -> list[Path]:
    """DSC_9998 and DSC_9999 come before DSC_0001."""
    names = [_WHOLE.split(path.stem) for path in paths]
    if len(set(map(len, names))) > 1:
        return paths
    varying = [column for column in zip(*names, strict=True) if len(set(column)) > 1]
    if len(varying) != 1 or not all(_WHOLE.fullmatch(word) for word in varying[0]):
        return paths
    if len(widths := set(map(len, varying[0]))) > 1 or (limit := 10 ** widths.pop()) < 1000:
        return paths
    counts = list(map(int, varying[0]))
    gaps = [after - before for before, after in pairwise(counts)]
    if counts[0] + limit - counts[-1] > _MAX_SKIP or max(gaps) < limit / 10:
        return paths
    first = gaps.index(max(gaps)) + 1
    if max(gaps[: first - 1] + gaps[first:], default=0) > max(gaps) / 10:  # sparse throughout
        return paths
    return paths[first:] + paths[:first]
