"""A* over a whole team's states. A step is chosen one robot at a time, so it has five children."""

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
    Lattice,
    ask,
    clash,
    pop,
    push,
)
from microrobot_planner.exact.kernels.jit import (
    Callback,
    Ints,
    Ints2,
    Ints3,
    Longs,
    Longs2,
    Shorts,
    inner,
    kernel,
)

PARENT, BASE, ROBOT, TARGET, MOVES, LEFT = range(6)
"""A node: one robot's target in a step from the state BASE, after the choices of its PARENT."""

WAIT, LAP = -1, -2
"""In place of a robot: the whole team waits, or the lap begins."""

IN_PREFIX = -1  # in place of a lap's start
NODES, STATES, WORK = range(3)
PAUSED, FOUND, NEEDS_TABLES = range(3)

PRIORITY_SHIFT = 42  # a heap key holds the priority, the moves left and the node
_NODE_MASK = (1 << 30) - 1


class Team(NamedTuple):
    """Each robot's own tables, by robot. Those of costs lie in `pool`, at these offsets."""

    kinds: Ints2
    steps: Ints3
    lap_entries: Ints2
    repeats: Ints2
    pieces: Ints2  # what a robot on a waypoint adds to the team's letter
    pool: Shorts
    prefix_costs: Longs
    lap_floors: Longs
    lap_costs: Longs2  # by the lap's start; the last is for a lap that may end anywhere


class Options(NamedTuple):
    laps: bool
    open_lap: bool
    one_by_one: bool
    weight: int  # of the moves left
    dives: bool  # every lap from one start is tried before the prefix goes on


class Store(NamedTuple):
    """A state's row has three numbers for each robot: its waypoint, summary and lap's start.

    The team's summary follows, and then the row of the state before. Row 0 precedes the start.
    """

    nodes: Ints2
    heap: Longs
    states: Ints2
    slots: Ints  # a hash table of states, by row + 1
    counts: Longs


@inner
def _slot(states: Ints2, slots: Ints, row: int) -> int:
    """Where this row's equal is in the hash table, or else where it belongs."""
    code, width = 0, states.shape[1] - 1
    for column in range(width):
        code = (code + states[row, column]) * MIX
        code ^= code >> 29
    while True:
        code &= len(slots) - 1
        other, column = slots[code] - 1, 0
        while other >= 0 and column < width and states[other, column] == states[row, column]:
            column += 1
        if other < 0 or column == width:
            return code
        code += 1


@kernel
def rehash(states: Ints2, slots: Ints, count: int) -> None:
    for row in range(1, count):
        slots[_slot(states, slots, row)] = row + 1


@kernel
def advance(
    lattice: Lattice,
    team: Team,
    options: Options,
    store: Store,
    ceiling: int,
    pops: int,
    memory: Longs2,
    oracle: Callback,
) -> int:
    """Search on for a path of fewer moves than the ceiling.

    The row after the last state holds the goal if one is FOUND, or the state that NEEDS_TABLES.
    """
    points, _, neighbours, _, too_close, swept = lattice
    kinds, steps, lap_entries, repeats, pieces, pool, prefix_costs, lap_floors, lap_costs = team
    nodes, heap, states, slots, counts = store
    size, width = kinds.shape
    targets = np.empty(size, np.int32)

    def moves_left(robot: int, here: int, summary: int, lap_start: int) -> int:
        if summary == DEAD:
            return NEVER
        table = prefix_costs[robot] if lap_start == IN_PREFIX else lap_costs[robot, lap_start]
        return pool[table + summary * width + here]

    def add(parent: int, base: int, robot: int, target: int, moves: int, left: int) -> None:
        if moves + left < ceiling:
            node = counts[NODES]
            counts[NODES] += 1
            nodes[node, PARENT], nodes[node, BASE], nodes[node, ROBOT] = parent, base, robot
            nodes[node, TARGET], nodes[node, MOVES], nodes[node, LEFT] = target, moves, left
            priority = min(moves + left * options.weight // UNIT_WEIGHT, (1 << 20) - 1)
            if options.dives and robot != LAP and states[base, 2] == IN_PREFIX:
                priority += 1 << 20
            push(heap, priority << PRIORITY_SHIFT | min(left, 4095) << 30 | _NODE_MASK - node)

    for _ in range(pops):
        if not heap[0]:
            break
        key = pop(heap)
        node = _NODE_MASK - (key & _NODE_MASK)
        base, chosen = nodes[node, BASE], nodes[node, ROBOT]
        moves, left = int(nodes[node, MOVES]), int(nodes[node, LEFT])
        if moves + left >= ceiling:
            continue
        counts[WORK] += size
        for robot in range(size):
            targets[robot] = states[base, 3 * robot]
        link = node
        while link >= 0 and nodes[link, ROBOT] >= 0:
            targets[nodes[link, ROBOT]] = nodes[link, TARGET]
            link = nodes[link, PARENT]

        if options.one_by_one or chosen < 0 or chosen == size - 1:
            # The step is whole. Make its state, and go on from there unless it is known.
            row, letter, left, is_home, is_alive = counts[STATES], 0, 0, True, True
            for robot in range(size):
                here = targets[robot]
                summary, lap_start = states[base, 3 * robot + 1], states[base, 3 * robot + 2]
                if chosen == LAP:
                    summary = lap_entries[robot, summary]
                    lap_start = width if options.open_lap else here
                else:
                    summary = steps[robot, summary, kinds[robot, here]]
                states[row, 3 * robot], states[row, 3 * robot + 1] = here, summary
                states[row, 3 * robot + 2] = lap_start
                if pieces[robot, here]:
                    letter = ask(memory, oracle, JOIN, letter, pieces[robot, here])
            for robot in range(size):
                here, summary = targets[robot], states[row, 3 * robot + 1]
                lap_start = states[row, 3 * robot + 2]
                if lap_start != IN_PREFIX and lap_costs[robot, lap_start] < 0:
                    push(heap, key)
                    return NEEDS_TABLES
                own = moves_left(robot, here, summary, lap_start)
                left += own
                is_alive &= own < NEVER
                is_home &= (options.open_lap or lap_start == here) and repeats[robot, summary] != 0
            if not is_alive:
                continue
            if left > nodes[node, LEFT]:  # its turn has not come after all
                add(nodes[node, PARENT], base, chosen, nodes[node, TARGET], moves, left)
                continue
            question = BEGIN_LAP if chosen == LAP else AFTER
            summary = ask(memory, oracle, question, states[base, 3 * size], letter)
            states[row, 3 * size], states[row, 3 * size + 1] = summary, base
            slot = _slot(states, slots, row)
            if summary == DEAD or slots[slot]:
                continue
            question = CAN_REPEAT if options.laps else CAN_REST
            can_end = is_home if options.laps else left == 0
            if can_end and ask(memory, oracle, question, summary, letter):
                return FOUND
            slots[slot] = row + 1
            counts[STATES] += 1
            node, base, chosen = -1, row, -1
            if options.laps and states[row, 2] == IN_PREFIX:
                floor = 0
                for robot in range(size):
                    cell = states[row, 3 * robot + 1] * width + targets[robot]
                    floor += pool[lap_floors[robot] + cell]
                    is_alive &= pool[lap_floors[robot] + cell] < NEVER
                if is_alive:
                    add(-1, base, LAP, 0, moves, floor)
            if options.one_by_one:
                add(-1, base, WAIT, 0, moves, left)

        for robot in range(chosen + 1, size if options.one_by_one else chosen + 2):
            here, summary = states[base, 3 * robot], states[base, 3 * robot + 1]
            lap_start = states[base, 3 * robot + 2]
            others = left - moves_left(robot, here, summary, lap_start)
            for direction in range(1 if options.one_by_one else 0, 5):
                there = neighbours[here, direction - 1] if direction else here
                if there < 0:
                    continue
                own = moves_left(
                    robot, there, steps[robot, summary, kinds[robot, there]], lap_start
                )
                fits = own < NEVER
                for other in range(size):
                    if fits and other != robot:
                        if swept or options.one_by_one:
                            fits = not clash(points, too_close, there, states[base, 3 * other])
                        if fits and other < robot:
                            fits = not clash(points, too_close, there, targets[other])
                counts[WORK] += size // 4
                if fits:
                    add(node, base, robot, there, moves + (there != here), others + own)
    return PAUSED
