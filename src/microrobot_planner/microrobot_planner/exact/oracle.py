"""Summaries for the kernels, worked out as they ask. There can be too many to list beforehand."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from microrobot_planner.exact.automaton import Conjunct
from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels.basics import AFTER, BEGIN_LAP, CAN_REST, DEAD, JOIN
from microrobot_planner.exact.kernels.jit import CALLBACK, Ints
from microrobot_planner.exact.summaries import Letter, Summaries
from microrobot_planner.ltl.formula import is_timed

ResultT = TypeVar("ResultT")


class Oracle:
    """Kernels know a letter by a number, and 0 is that of all robots on ordinary waypoints.

    `pieces[robot][waypoint]` is the number of the letter if only that robot stands elsewhere.
    """

    def __init__(
        self, conjuncts: Sequence[Conjunct], robots: Sequence[int], grid: Grid, memory_bits: int
    ) -> None:
        self.summaries = Summaries(conjuncts)
        self.changes: list[Letter] = []  # by number: how the letter differs from letter 0
        self._numbers: dict[Letter, int] = {}
        self.ordinary: Letter = 0
        self.number(0)
        self.pieces: dict[int, Ints] = {}
        for robot in robots:
            kinds, letters = self.summaries.classify(robot, grid)
            self.ordinary += letters[0]
            numbers = [self.number(letter ^ letters[0]) for letter in letters]
            self.pieces[robot] = np.array(numbers, np.int32)[kinds]
        self._memory = np.zeros((1 << memory_bits, 2), np.int64)
        self._callback = CALLBACK(self._guarded)
        self._error: BaseException | None = None
        self._work = 0
        counters = sum(each.automaton.size for each in conjuncts if is_timed(each.formula))
        self._work_each = 6 + len(conjuncts) + min(counters, 100)

    def number(self, change: Letter) -> int:
        if change not in self._numbers:
            self._numbers[change] = len(self.changes)
            self.changes.append(change)
        return self._numbers[change]

    def run(self, kernel: Callable[..., ResultT], *args: Any) -> tuple[ResultT, int]:
        """Call a kernel whose last arguments are for asking. Also gives the answers' work."""
        self._work = 0
        result = kernel(*args, self._memory, self._callback)
        if self._error:
            raise self._error
        return result, self._work

    def _guarded(self, question: int, a: int, b: int) -> int:
        try:
            return self._answer(question, a, b)
        except BaseException as error:  # ctypes would drop it, and the search would go on
            self._error = error
            return DEAD if question in (AFTER, BEGIN_LAP) else 0

    def _answer(self, question: int, a: int, b: int) -> int:
        self._work += self._work_each
        if question == JOIN:
            return self.number(self.changes[a] ^ self.changes[b])
        if question == BEGIN_LAP:
            return self.summaries.begin_lap(a)
        if question == AFTER:
            return self.summaries.after(a, self.ordinary ^ self.changes[b])
        if question == CAN_REST:
            return self.summaries.can_rest(a, self.ordinary ^ self.changes[b])
        return self.summaries.can_repeat(a)
