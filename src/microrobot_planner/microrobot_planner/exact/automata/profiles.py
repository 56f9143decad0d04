"""What a word does to a Büchi automaton's states."""

from collections.abc import Iterator, Mapping

States = int
"""A set of the automaton's states, one bit each."""

Row = tuple[States, States]
"""Where a word can lead from one state, and where it can by an accepting edge."""

Profile = tuple[Row, ...]
"""A row for each state."""

Rows = Profile | Mapping[int, Row]

Values = int
"""A letter: which propositions hold, one bit each."""


class TooLargeError(Exception):
    """A formula's automaton cannot be made, or would take hours."""


def members(states: States) -> Iterator[int]:
    while states:
        yield (states & -states).bit_length() - 1
        states &= states - 1


def image(states: States, profile: Rows, column: int = 0) -> States:
    """Where the profile's word leads from these states; with column 1, by an accepting edge."""
    result = 0
    for state in members(states):
        result |= profile[state][column]
    return result


def compose(first: Profile, second: Rows) -> Profile:
    """The profile of one word followed by another."""
    return tuple(
        (image(reach, second), image(accepting, second) | image(reach, second, 1))
        for reach, accepting in first
    )


def accepts(start: States, profile: Profile) -> bool:
    """Whether the profile's word, repeated for ever, is accepted from one of these states."""

    def closure(states: States) -> States:
        new = states
        while new := image(new, profile) & ~states:
            states |= new
        return states

    return any(closure(profile[state][1]) >> state & 1 for state in members(closure(start)))
