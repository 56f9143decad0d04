"""One robot's route among others that move one at a time, in a given sequence.

Waiting is free, so the others can pause at any instant while this robot makes any number of moves.
"""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.basics import (
    AFTER,
    BEGIN_LAP,
    CAN_REPEAT,
    CAN_REST,
    DEAD,
    JOIN,
    MIX,
    NEVER,
    UNIT_WEIGHT,
    ask,
    pop,
    push,
)
from microrobot_planner.exact.kernels.gaps import LOCK, ROBOT, SOURCE, TARGET, Gaps
from microrobot_planner.exact.kernels.jit import (
    Callback,
    Ints,
    Ints2,
    Longs,
    Longs2,
    Shorts2,
    inner,
    kernel,
)

PARENT, WAYPOINT, GAP, OWN, SHARED, TIME, MOVES, LOCKS, MADE = range(9)
"""A label of the search. MADE tells whether it adds a row to the sequence."""

_KEY, _TAKEN, _TIME, _COST = range(4)
"""A situation that was seen: the earliest time at which it was expanded, and its last label."""

SETTLING = 2  # in place of MADE, for a wait that must go on until the summaries stop changing

_LABEL_BITS = 24


class Scratch(NamedTuple):
    """Room for a search. It gives up when the labels run out."""

    labels: Ints2
    heap: Longs
    seen: Longs2


def make_scratch(bits: int) -> Scratch:
    size = 1 << bits
    labels, heap = np.empty((size, MADE + 1), np.int32), np.empty(size + 1, np.int64)
    return Scratch(labels, heap, np.zeros((size + 1, 4), np.int64))


class Mover(NamedTuple):
    """The robot to route. OWN summaries come from its tables, and SHARED ones from the oracle."""

    start: int
    lap_start: int
    restless: bool  # its formulas have an X, so they can tell whether the others pause it
    everywhere: int  # the piece of a letter that makes all its atoms true
    kinds: Ints
    kinds_alone: Ints  # for a visit that the shared summary ignores: a meeting with nobody there
    steps: Ints2
    lap_entries: Ints
    repeats: Ints
    pieces: Ints
    costs: Shorts2


class Timeline(NamedTuple):
    """What the others do, by instant."""

    letters: Ints
    events: Ints  # the next instant at which this robot's formulas see a change
    locks: Ints
    paces: Ints  # after a move, the robot stays until this instant unless it must leave
    lap_begins: int  # 0 if the plan ends at rest


@inner
def _has_hope(
    timeline: Timeline, everywhere: int, shared: int, time: int, memory: Longs2, oracle: Callback
) -> bool:
    """Whether formulas without X could still be met, were the robot everywhere from now on."""
    letter = 0
    while time < len(timeline.events) and shared != DEAD:
        letter = ask(memory, oracle, JOIN, timeline.letters[time], everywhere)
        shared, time = ask(memory, oracle, AFTER, shared, letter), timeline.events[time]
        if time == timeline.lap_begins and shared != DEAD:
            shared = ask(memory, oracle, BEGIN_LAP, shared, 0)
    question = CAN_REPEAT if timeline.lap_begins else CAN_REST
    return shared != DEAD and ask(memory, oracle, question, shared, letter) != 0


@kernel
def route(
    neighbours: Ints2,
    gaps: Gaps,
    mover: Mover,
    timeline: Timeline,
    ceiling: int,
    weight: int,
    scratch: Scratch,
    memory: Longs2,
    oracle: Callback,
) -> tuple[int, int, int]:
    """A*, with this weight on the moves left, for a route of fewer moves than the ceiling.

    Returns its last label or -1, that label's lock, and how many labels were made. Of two routes to
    one situation, the longer is kept only if it is the earlier.
    """
    starts, spans = gaps
    start, lap_start, restless, everywhere, kinds, kinds_alone = mover[:6]
    steps, lap_entries, repeats, pieces, costs = mover[6:]
    letters, events, locks, paces, lap_begins = timeline
    labels, heap, seen = scratch
    heap[0] = 0
    count = np.zeros(1, np.int64)
    hopes = np.full(
        (len(events), 2), DEAD, np.int32
    )  # the last summary asked about, and the answer
    seen[-1, _KEY] += 1  # the last row counts the searches, so that old entries match no key
    salt, mask = seen[-1, _KEY], len(seen) - 2

    def entry(gap: int, own: int, shared: int, time: int, is_settling: bool) -> int:
        """A situation's row in `seen`. It takes over the row from any other with that hash."""
        key = ((salt * MIX + gap) * MIX + 2 * own + is_settling) * MIX + events[time]
        key = key * MIX + shared
        row = key * MIX >> 32 & mask
        if seen[row, _KEY] != key:
            seen[row, _KEY], seen[row, _TAKEN], seen[row, _TIME] = key, len(events), len(events)
        return row

    def letter(time: int, here: int) -> int:
        if not pieces[here]:
            return letters[time]
        return ask(memory, oracle, JOIN, letters[time], pieces[here])

    def read(own: int, shared: int, time: int, here: int) -> tuple[int, int]:
        """Both summaries one letter later."""
        later = ask(memory, oracle, AFTER, shared, letter(time, here))
        return steps[own, kinds[here] if later != shared else kinds_alone[here]], later

    def add(
        parent: int, here: int, gap: int, own: int, shared: int, time: int, lock: int, made: int
    ) -> None:
        moves, locked = 0, lock
        if parent >= 0:
            moves = labels[parent, MOVES] + (here != labels[parent, WAYPOINT])
            locked += labels[parent, LOCKS]
        left = NEVER if own == DEAD or shared == DEAD else costs[own, here]
        if moves + left < ceiling and count[0] < len(labels):
            row = entry(gap, own, shared, time, made == SETTLING)
            is_new = time < seen[row, _TIME] or moves + locked < seen[row, _COST]
            if is_new and time < seen[row, _TAKEN]:
                seen[row, _TIME], seen[row, _COST] = time, moves + locked
                new = count[0]
                count[0] += 1
                labels[new, PARENT], labels[new, WAYPOINT], labels[new, GAP] = parent, here, gap
                labels[new, OWN], labels[new, SHARED], labels[new, TIME] = own, shared, time
                labels[new, MOVES], labels[new, LOCKS], labels[new, MADE] = moves, locked, made
                total = min(moves + left * weight // UNIT_WEIGHT, (1 << 15) - 1)
                rank = (total << 3 | min(locked, 7)) << 11 | min(left, 2047)
                push(heap, (rank << 10 | (time << 10) // len(events)) << _LABEL_BITS | new)

    if starts[start] < starts[start + 1] and spans[starts[start], 0] == 0:
        own, shared = read(0, 0, 0, start)
        if restless or _has_hope(timeline, everywhere, shared, 0, memory, oracle):
            add(-1, start, starts[start], own, shared, 0, 0, 0)
    while heap[0] and count[0] < len(labels):
        label = pop(heap) & (1 << _LABEL_BITS) - 1
        here, gap, time = labels[label, WAYPOINT], labels[label, GAP], labels[label, TIME]
        own, shared, event = labels[label, OWN], labels[label, SHARED], events[time]
        is_settling = labels[label, MADE] == SETTLING
        row = entry(gap, own, shared, time, is_settling)
        if seen[row, _TAKEN] <= time:
            continue
        seen[row, _TAKEN] = time

        # A pause repeats the letter. Where that would matter, the robot goes on at once, and locks
        # the instant so that no robot routed later pauses it there.
        own_later, shared_later = read(own, shared, time, here)
        changes = own_later != own or shared_later != shared
        lock = int(restless and changes)
        # The lap's first instant is never locked, since every robot with an X has to wait there.
        is_settling |= restless and 0 < time == lap_begins and not labels[label, MADE]
        if changes and min(own_later, shared_later) != DEAD and not (restless and locks[time]):
            # Waiting until it no longer matters needs no lock.
            add(label, here, gap, own_later, shared_later, time, 0, SETTLING * restless)
            if restless and not is_settling:
                add(label, here, gap, own_later, shared_later, time, 1, 1)
        if is_settling and changes:
            continue

        if spans[gap, 1] >= event - 1 and (not lock or event == time + 1):
            if event == len(events):
                can_end = here == lap_start and repeats[own] if lap_begins else not costs[own, here]
                question = CAN_REPEAT if lap_begins else CAN_REST
                if can_end and ask(memory, oracle, question, shared, letter(time, here)):
                    return label, lock, count[0]
            elif spans[gap, 1] >= event and (event != lap_begins or here == lap_start):
                if event == lap_begins:
                    own_later = lap_entries[own]
                    shared_later = ask(memory, oracle, BEGIN_LAP, shared, 0)
                else:
                    own_later, shared_later = read(own, shared, event, here)
                if not restless and hopes[event, 0] != shared_later:
                    hope = _has_hope(timeline, everywhere, shared_later, event, memory, oracle)
                    hopes[event, 0], hopes[event, 1] = shared_later, hope
                if hopes[event, 1]:
                    add(label, here, gap, own_later, shared_later, event, lock, 0)

        last = time if lock else min(spans[gap, 1], event - 1)
        first = min(paces[time], last) if labels[label, MADE] else time
        for direction in range(4):
            there = neighbours[here, direction]
            if there < 0:
                continue
            own_later, shared_later = read(own, shared, time, there)
            if own_later == DEAD or labels[label, MOVES] + 1 + costs[own_later, there] >= ceiling:
                continue
            for other in range(starts[there], starts[there + 1]):
                if spans[other, 0] > last:
                    break
                when, latest = max(first, spans[other, 0]), min(last, spans[other, 1])
                while when <= latest and locks[when]:
                    when += 1
                if when <= latest:
                    add(label, there, other, own_later, shared_later, when, lock, 1)
    return -1, 0, count[0]


@kernel
def merge(sequence: Ints2, robot: int, labels: Ints2, last: int, last_lock: int) -> Ints2:
    """The sequence with the rows and the locks of the route that ends at this label."""
    size, label = len(sequence), last
    while label >= 0:
        size, label = size + (labels[label, MADE] != 0), labels[label, PARENT]
    merged = np.empty((size, 4), np.int32)
    old, label, lock = len(sequence) - 1, last, last_lock
    for row in range(size - 1, -1, -1):
        is_own = label >= 0 and labels[label, TIME] == old
        locked = False
        while is_own and not labels[label, MADE]:  # labels at one instant share its row
            parent = labels[label, PARENT]
            locked |= lock != 0
            lock = parent >= 0 and labels[label, LOCKS] > labels[parent, LOCKS]
            label = parent
            is_own = label >= 0 and labels[label, TIME] == old
        if is_own:
            parent = labels[label, PARENT]
            merged[row, ROBOT], merged[row, LOCK] = robot, -1
            merged[row, SOURCE], merged[row, TARGET] = (
                labels[parent, WAYPOINT],
                labels[label, WAYPOINT],
            )
            locked |= lock != 0
            lock, label = labels[label, LOCKS] > labels[parent, LOCKS], parent
        else:
            for column in range(4):
                merged[row, column] = sequence[old, column]
            old -= 1
        if locked and merged[row, LOCK] < 0:
            merged[row, LOCK] = robot
    return merged
