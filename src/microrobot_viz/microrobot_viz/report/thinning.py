"""Making a long run small enough for a page, without losing what stands out."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from microrobot_core.values.state import Floats

_FINEST = 0.25  # pixels


def thin_path(points: Floats, seen: NDArray[np.bool_], budget: int) -> list[Floats]:
    """Lines of about `budget` points at most, broken where not `seen`.

    Each stretch between two cells of a grid is drawn once, so laps cost nothing more and a single
    excursion stays. The grid is as fine as the budget allows.
    """
    joined = np.flatnonzero(seen[:-1] & seen[1:])
    cell = _FINEST
    while True:
        cells = np.clip(np.round(points / cell), -(2**14), 2**14 - 1).astype(np.int64) + 2**14
        numbers = cells[:, 0] << 15 | cells[:, 1]
        moves = joined[numbers[joined] != numbers[joined + 1]]
        ends = np.sort([numbers[moves], numbers[moves + 1]], axis=0)
        first = np.sort(np.unique(ends[0] << 30 | ends[1], return_index=True)[1])
        if 2 * len(first) <= max(budget, 100):
            break
        cell *= 1.5
    kept = moves[first]
    breaks = np.flatnonzero(numbers[kept[1:]] != numbers[kept[:-1] + 1]) + 1
    return [points[[*run, run[-1] + 1]] for run in np.split(kept, breaks) if len(run)]


def spread(times: Floats, budget: int, keep: Iterable[float] = ()) -> NDArray[np.intp]:
    """Indices of `budget` rows at even spacing, and of those around each time in `keep`."""
    if len(times) <= budget:
        return np.arange(len(times))
    even = np.linspace(0, len(times) - 1, max(budget, 2)).round().astype(np.intp)
    after = np.searchsorted(times, list(keep))
    return np.unique(np.concatenate([even, after - 1, after]).clip(0, len(times) - 1))
