"""All that a search must remember of a path, for a list of conjuncts.

A summary holds each conjunct's trace. Two paths with one summary have the same valid continuations,
whatever the automata look like, which is why the search finds the true minimum.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from microrobot_planner.exact.automata.profiles import Values
from microrobot_planner.exact.automaton import Conjunct, Trace
from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels.basics import DEAD
from microrobot_planner.exact.kernels.jit import Ints
from microrobot_planner.ltl.formula import Atom, atoms, holds_if

Letter = int
"""Which atoms hold, one bit each. A team's letter is the sum of its robots' letters."""

Summary = int
"""Summaries are numbered as the search meets them. 0 is that of no letters."""


class Summaries:
    def __init__(self, conjuncts: Sequence[Conjunct]) -> None:
        self._conjuncts = conjuncts
        self._automata = [conjunct.automaton for conjunct in conjuncts]
        found = dict.fromkeys(atom for conjunct in conjuncts for atom in atoms(conjunct.formula))
        self.bits = {atom: 1 << index for index, atom in enumerate(found)}
        self._entries: list[tuple[bool, tuple[Trace, ...]]] = []
        self._numbers: dict[tuple[bool, tuple[Trace, ...]], Summary] = {}
        self._values = cache(self._evaluate)
        self._number(False, [automaton.empty for automaton in self._automata])

    def __len__(self) -> int:
        return len(self._entries)

    def classify(self, robot: int, grid: Grid) -> tuple[Ints, list[Letter]]:
        """Each waypoint's kind for this robot, and each kind's letter. Kind 0 is the commonest."""
        kinds, letters = np.zeros(grid.size, np.int64), [0]
        for atom, bit in self.bits.items():
            if atom.robot == robot:
                codes = 2 * kinds + grid.where(atom)
                counts = np.bincount(codes)
                order = np.argsort(-counts, kind="stable")
                kinds = np.argsort(order)[codes]
                letters = [letters[c // 2] + c % 2 * bit for c in order.tolist() if counts[c]]
        return kinds.astype(np.int32), letters

    def after(self, summary: Summary, letter: Letter) -> Summary:
        """The summary one step later, or DEAD if no continuation can be valid."""
        in_lap, traces = self._entries[summary]
        rows = zip(self._automata, traces, self._values(letter), strict=True)
        later = [automaton.after(trace, values) for automaton, trace, values in rows]
        return DEAD if DEAD in later else self._number(in_lap, later)

    def begin_lap(self, summary: Summary) -> Summary:
        pairs = zip(self._automata, self._entries[summary][1], strict=True)
        return self._number(True, [automaton.begin_lap(trace) for automaton, trace in pairs])

    def can_rest(self, summary: Summary, letter: Letter) -> bool:
        """Whether this prefix, followed by this letter for ever, is valid."""
        rows = zip(self._automata, self._entries[summary][1], self._values(letter), strict=True)
        return all(automaton.can_rest(trace, values) for automaton, trace, values in rows)

    def can_repeat(self, summary: Summary) -> bool:
        """Whether this prefix, followed by this lap for ever, is valid."""
        in_lap, traces = self._entries[summary]
        pairs = zip(self._automata, traces, strict=True)
        return in_lap and all(automaton.can_repeat(trace) for automaton, trace in pairs)

    def _number(self, in_lap: bool, traces: list[Trace]) -> Summary:
        entry = in_lap, tuple(traces)
        summary = self._numbers.setdefault(entry, len(self._entries))
        if summary == len(self._entries):
            self._entries.append(entry)
        return summary

    def _evaluate(self, letter: Letter) -> list[Values]:
        def is_true(atom: Atom) -> bool:
            return bool(letter & self.bits[atom])

        return [
            sum(holds_if(p, is_true) << index for index, p in enumerate(conjunct.propositions))
            for conjunct in self._conjuncts
        ]
