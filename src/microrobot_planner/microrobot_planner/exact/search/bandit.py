"""Sharing work among ways to change a motion, by what each has lately gained for its work."""

import random
from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

ArmT = TypeVar("ArmT", bound=Hashable)

_MEMORY = 0.95  # of what was learnt of an arm, each time that it is tried
_LEAST_SHARE = 0.15  # of the best arm's


class Bandit(Generic[ArmT]):
    def __init__(self, arms: Sequence[ArmT], rng: random.Random) -> None:
        self._gains = dict.fromkeys(arms, 0.0)
        self._work = dict.fromkeys(arms, 1.0)
        self._debts = {arm: rng.random() for arm in arms}

    def choose(self) -> ArmT:
        return min(self._debts, key=self._debts.__getitem__)

    def record(self, arm: ArmT, gain: float, work: int) -> None:
        self._gains[arm] = _MEMORY * self._gains[arm] + gain
        self._work[arm] = _MEMORY * self._work[arm] + work
        best = max(self._gains[each] / self._work[each] for each in self._gains)
        rate = self._gains[arm] / self._work[arm]
        self._debts[arm] += work / (max(rate / best, _LEAST_SHARE) if best else 1)
