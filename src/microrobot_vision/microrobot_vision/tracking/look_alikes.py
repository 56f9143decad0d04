"""Noticing when names may have been swapped, which no later picture can show."""

from collections.abc import Mapping
from itertools import combinations

from microrobot_vision.tracking.identity import Track, look_alike

_BLUR = 0.1  # seconds for which robots in flight may go unseen, and be no cause for doubt


class LookAlikes:
    """Robots that look alike keep their names only while at most one of them is out of sight.

    `longest_gap` is the most seconds between two images that leaves the robots in sight.
    """

    def __init__(self, longest_gap: float) -> None:
        self._longest_gap = longest_gap
        self._time: float | None = None
        self._hidden_since: dict[str, float] = {}

    def watch(self, time: float, robots: Mapping[str, Track], seen: set[str]) -> tuple[str, ...]:
        """Take an image's result. Gives a warning if look-alikes return from hiding together."""
        hidden, last, self._time = self._hidden_since, self._time, time
        if last is not None and time - last > self._longest_gap:
            hidden |= {name: hidden.get(name, last) for name in robots}
        if not hidden and len(seen) == len(robots):
            return ()
        long_gone = [name for name, since in hidden.items() if time - since > _BLUR]
        pairs = combinations(long_gone, 2) if seen.intersection(long_gone) else ()
        doubted = {
            name
            for a, b in pairs
            if (a in seen or b in seen) and look_alike(robots[a], robots[b])
            for name in (a, b)
        }
        self._hidden_since = {name: hidden.get(name, time) for name in robots if name not in seen}
        if not doubted:
            return ()
        names = ", ".join(name for name in robots if name in doubted)
        return (f"look-alike robots were hidden together, so these names may be swapped: {names}",)
