"""All that a search must remember of a path, for a list of conjuncts.

A prefix is summed up by the states that each automaton can be in. A lap adds each automaton's
profile. Two paths with one summary have the same valid continuations, whatever the automata look
like, which is why the search finds the true minimum.
"""

from collections.abc import Sequence

from microrobot_core.board import Waypoint
from microrobot_planner.automaton import (
    Automaton,
    Profile,
    States,
    accepts_repeated,
    compose,
    image,
)
from microrobot_planner.formula import Atom, Formula, atoms

Letter = int
"""Which atoms hold, one bit each. A team's letter is the sum of its robots' letters."""

Summary = int
"""Summaries are numbered from 0 as the search meets them."""

DEAD: Summary = -1

_Entry = tuple[States, Profile | None]  # no profile in the prefix


class Summaries:
    def __init__(self, automata: Sequence[Automaton]) -> None:
        self._automata = automata
        found = dict.fromkeys(atom for automaton in automata for atom in atoms(automaton.formula))
        self._bits = {atom: 1 << index for index, atom in enumerate(found)}
        self._entries: list[tuple[_Entry, ...]] = []
        self._numbers: dict[tuple[_Entry, ...], Summary] = {}
        self._profiles: dict[Letter, list[Profile]] = {}
        self._after: dict[tuple[Summary, Letter], Summary] = {}
        self.empty = self._number(tuple((automaton.initial, None) for automaton in automata))

    def __len__(self) -> int:
        return len(self._entries)

    def letter(self, robot: int, waypoint: Waypoint) -> Letter:
        bits = self._bits.items()
        return sum(bit for atom, bit in bits if atom.robot == robot and waypoint in atom.waypoints)

    def after(self, summary: Summary, letter: Letter) -> Summary:
        """The summary one step later, or DEAD if no continuation can be valid."""
        known = self._after.get((summary, letter))
        if known is None:
            entries = tuple(map(_extend, self._entries[summary], self._profiles_of(letter)))
            alive = all(image(states, lap) if lap else states for states, lap in entries)
            known = self._after[summary, letter] = self._number(entries) if alive else DEAD
        return known

    def begin_lap(self, summary: Summary) -> Summary:
        pairs = zip(self._automata, self._entries[summary], strict=True)
        return self._number(tuple((states, a.empty_profile(states)) for a, (states, _) in pairs))

    def can_rest(self, summary: Summary, letter: Letter) -> bool:
        """Whether this prefix, followed by this letter for ever, is valid."""
        pairs = zip(self._entries[summary], self._profiles_of(letter), strict=True)
        return all(accepts_repeated(states, profile) for (states, _), profile in pairs)

    def can_repeat(self, summary: Summary) -> bool:
        """Whether this prefix, followed by this lap for ever, is valid."""
        return all(lap and accepts_repeated(states, lap) for states, lap in self._entries[summary])

    def _number(self, entries: tuple[_Entry, ...]) -> Summary:
        if entries not in self._numbers:
            self._numbers[entries] = len(self._entries)
            self._entries.append(entries)
        return self._numbers[entries]

    def _profiles_of(self, letter: Letter) -> list[Profile]:
        if letter not in self._profiles:
            self._profiles[letter] = [
                automaton.profile(tuple(self._holds(p, letter) for p in automaton.propositions))
                for automaton in self._automata
            ]
        return self._profiles[letter]

    def _holds(self, proposition: Formula, letter: Letter) -> bool:
        if isinstance(proposition, Atom):
            return bool(letter & self._bits[proposition])
        combine = all if proposition.name == "&" else any
        return combine(self._holds(arg, letter) for arg in proposition.args)


def _extend(entry: _Entry, letter: Profile) -> _Entry:
    states, lap = entry
    return (image(states, letter), None) if lap is None else (states, compose(lap, letter))
