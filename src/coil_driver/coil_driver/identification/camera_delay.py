"""How late the camera is, from when the pictures first show that a pulse has moved the robot."""

from collections.abc import Sequence

import numpy as np

_ENOUGH = 6  # pulses, before their overlap is trusted


class CameraDelay:
    """Times are seconds. `lag` is how much older a picture is than its stamp says."""

    def __init__(self) -> None:
        self._brackets: list[tuple[float, float]] = []
        self._ages: list[float] = []
        self._periods: list[float] = []
        self.lag = self.most_lag = 0.0

    @property
    def pulses(self) -> int:
        return len(self._brackets)

    @property
    def period(self) -> float:
        """From one picture to the next."""
        return float(np.median(self._periods[-100:])) if self._periods else 0.0

    @property
    def age(self) -> float:
        """Of a picture as it arrives, by its stamp."""
        return float(np.median(self._ages)) if self._ages else 0.0

    @property
    def total(self) -> float | None:
        """From a picture's taking until its poses are known."""
        return max(self.age + self.lag, 0.0) if self.pulses >= _ENOUGH else None

    def note_picture(self, period: float, age: float) -> None:
        self._periods.append(period)
        self._ages.append(age)

    def note_move(
        self, began: float, ended: float, stamps: Sequence[float], shares: Sequence[float]
    ) -> None:
        """The pictures show these shares of a pulse's move, which was half done in mid-pulse."""
        first = next(n for n, share in enumerate(shares) if share > 0.5)
        if not first:
            return
        early, late = began + 0.15 * (ended - began), began + 0.9 * (ended - began)
        self._brackets.append((stamps[first - 1] - late, stamps[first] - early))
        low, high = np.array(self._brackets[-200:]).T
        if self.pulses < _ENOUGH:
            self.lag = self.most_lag = float(high.max())
            return
        lags = np.linspace(np.median(low), np.median(high), 161)[:, None]
        misses = (np.maximum(low - lags, 0) + np.maximum(lags - high, 0)).sum(axis=1)
        best = lags[misses <= misses.min() + 1e-9, 0]
        self.lag, self.most_lag = float(best.mean()), float(max(best[-1], np.quantile(low, 0.95)))
