"""A* over a whole team's states. A step is chosen one robot at a time, so it has five children."""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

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
    Row,
    Shorts,
    hot,
    kernel,
    light,
    record,
    whole,
)

NODE = record("parent", "base", "robot", "target", "cost", "floor")
"""One robot's target in a step from the state `base`, after the choices of its `parent`."""

Nodes = Annotated[NDArray[np.void], numba.from_dtype(NODE)[::1]]

WAIT, LAP = -1, -2
"""In place of a robot: the whole team waits, or the lap begins."""

WAYPOINT, SUMMARY, LAP_START = range(3)
"""A state's row has these for each robot. The team's summary follows, and then the row before."""

IN_PREFIX = -1  # in place of a lap's start
NODES, STATES, WORK, OVERFLOWS = range(4)
PAUSED, FOUND, NEEDS_TABLES, _NEW, _DROPPED = range(5)

NODE_BITS = 30  # a heap key holds the priority, the moves left and the node
_NODE_MASK = (1 << NODE_BITS) - 1
_MAX_COST = 1 << 30

FIRST_FIGURE = 1 << 16  # the price of an objective's first figure, against 1 for its second
_SPILL = FIRST_FIGURE // 2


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


class Prices(NamedTuple):
    """A move in the prefix costs 1, times the cost of the waypoint where it ends."""

    step: int
    lap_move: int
    least_lap: int  # moves
    tie_bits: int  # of a heap key's 32, those that the priority leaves to the moves left


class Options(NamedTuple):
    laps: bool
    open_lap: bool
    one_by_one: bool
    weight: int  # of the cost to go
    dives: bool  # every lap from one start is tried before the prefix goes on
    ceiling: int
    prices: Prices


class Store(NamedTuple):
    """Row 0 of the states precedes the start. `targets` and `left` are by robot, for one node."""

    nodes: Nodes
    heap: Longs
    states: Ints2
    slots: Ints  # a hash table of states, by row + 1
    counts: Longs
    targets: Ints
    left: Ints


class _Choice(NamedTuple):
    """A node before it is stored."""

    parent: int
    base: int
    robot: int
    target: int
    cost: int


@light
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


@hot
def _moves_left(team: Team, robot: int, here: int, summary: int, lap_start: int) -> int:
    if summary == DEAD:
        return NEVER
    table = team.prefix_costs[robot] if lap_start == IN_PREFIX else team.lap_costs[robot, lap_start]
    return team.pool[table + summary * team.kinds.shape[1] + here]


@light
def _floor(prices: Prices, moves: int, steps: int, is_in_lap: bool) -> int:
    """On the cost to go, given floors on the moves and the steps."""
    lap_moves = moves if is_in_lap else prices.least_lap
    return moves + (prices.lap_move - 1) * lap_moves + prices.step * steps


@hot
def _add(store: Store, options: Options, choice: _Choice, floor: int, moves_left: int) -> None:
    bits = options.prices.tie_bits
    store.counts[OVERFLOWS] |= min(choice.cost + floor, options.ceiling) >> 32 - bits
    if choice.cost + floor < options.ceiling:
        index = store.counts[NODES]
        store.counts[NODES] += 1
        node = store.nodes[index]
        node.parent, node.base, node.robot, node.target, node.cost = choice
        node.floor = floor
        priority = min(choice.cost + floor * options.weight // UNIT_WEIGHT, (1 << 32 - bits) - 1)
        if (
            options.dives
            and choice.robot != LAP
            and store.states[choice.base, LAP_START] == IN_PREFIX
        ):
            priority += 1 << 32 - bits
        rank = priority << bits | min(moves_left, (1 << bits) - 1)
        push(store.heap, rank << NODE_BITS | _NODE_MASK - index)


@hot
def _recall_targets(store: Store, index: int) -> None:
    for robot in range(len(store.targets)):
        store.targets[robot] = store.states[store.nodes[index].base, 3 * robot + WAYPOINT]
    while index >= 0 and store.nodes[index].robot >= 0:
        store.targets[store.nodes[index].robot] = store.nodes[index].target
        index = store.nodes[index].parent


@hot
def _write_state(team: Team, options: Options, store: Store, node: Row) -> int:
    """Each robot's part of the row after the last, and its moves left."""
    states, row, outcome = store.states, store.counts[STATES], _NEW
    for robot in range(len(store.targets)):
        here = store.targets[robot]
        summary, lap_start = (
            states[node.base, 3 * robot + SUMMARY],
            states[node.base, 3 * robot + LAP_START],
        )
        if node.robot == LAP:
            summary = team.lap_entries[robot, summary]
            lap_start = team.kinds.shape[1] if options.open_lap else here
        else:
            summary = team.steps[robot, summary, team.kinds[robot, here]]
        states[row, 3 * robot + WAYPOINT], states[row, 3 * robot + SUMMARY] = here, summary
        states[row, 3 * robot + LAP_START] = lap_start
        if lap_start != IN_PREFIX and team.lap_costs[robot, lap_start] < 0:
            outcome = NEEDS_TABLES
        elif outcome == _NEW:
            store.left[robot] = _moves_left(team, robot, here, summary, lap_start)
            outcome = _NEW if store.left[robot] < NEVER else _DROPPED
    return outcome


@hot
def _is_home(team: Team, options: Options, store: Store) -> bool:
    """Whether each robot, taken alone, could end its prefix or its lap in the new state."""
    state, is_home = store.states[store.counts[STATES]], True
    for robot in range(len(store.targets)):
        if options.laps:
            is_home &= options.open_lap or state[3 * robot + LAP_START] == store.targets[robot]
            is_home &= team.repeats[robot, state[3 * robot + SUMMARY]] != 0
        else:
            is_home &= store.left[robot] == 0
    return is_home


@hot
def _finish_step(
    team: Team, options: Options, store: Store, node: Row, memory: Longs2, oracle: Callback
) -> int:
    """Complete the new state, and keep it unless it is known."""
    states, row, letter, moves, steps = store.states, store.counts[STATES], 0, 0, 0
    for robot in range(len(store.targets)):
        moves, steps = moves + store.left[robot], max(steps, store.left[robot])
        if team.pieces[robot, store.targets[robot]]:
            letter = ask(memory, oracle, JOIN, letter, team.pieces[robot, store.targets[robot]])
    floor = _floor(options.prices, moves, steps, states[row, LAP_START] != IN_PREFIX)
    if floor > node.floor:  # its turn has not come after all
        again = _Choice(
            whole(node.parent),
            whole(node.base),
            whole(node.robot),
            whole(node.target),
            whole(node.cost),
        )
        _add(store, options, again, floor, moves)
        return _DROPPED
    summary = ask(
        memory, oracle, BEGIN_LAP if node.robot == LAP else AFTER, states[node.base, -2], letter
    )
    states[row, -2], states[row, -1] = summary, node.base
    slot = _slot(states, store.slots, row)
    if summary == DEAD or store.slots[slot]:
        return _DROPPED
    question = CAN_REPEAT if options.laps else CAN_REST
    if _is_home(team, options, store) and ask(memory, oracle, question, summary, letter):
        return FOUND
    store.slots[slot] = row + 1
    store.counts[STATES] += 1
    return _NEW


@hot
def _add_team_choices(team: Team, options: Options, store: Store, base: int, cost: int) -> None:
    """That the lap begins in this new state, and that all robots wait."""
    is_in_lap, moves, steps, left = store.states[base, LAP_START] != IN_PREFIX, 0, 0, 0
    for robot in range(len(store.targets)):
        left += store.left[robot]
        if options.laps and not is_in_lap:
            cell = (
                store.states[base, 3 * robot + SUMMARY] * team.kinds.shape[1] + store.targets[robot]
            )
            own = team.pool[team.lap_floors[robot] + cell]
            moves, steps = moves + own, max(steps, own)
    if options.laps and not is_in_lap and steps < NEVER:
        _add(
            store,
            options,
            _Choice(-1, base, LAP, 0, cost),
            _floor(options.prices, moves, max(steps, 1), True),
            moves,
        )
    if options.one_by_one:
        _add(
            store,
            options,
            _Choice(-1, base, WAIT, 0, cost),
            _floor(options.prices, left, 0, is_in_lap),
            left,
        )


@hot
def _recall_left(team: Team, store: Store, base: int, chosen: int) -> None:
    """Each robot's moves left, after its move in this step if that is chosen."""
    for robot in range(len(store.targets)):
        here, summary = store.targets[robot], store.states[base, 3 * robot + SUMMARY]
        if robot <= chosen:
            summary = team.steps[robot, summary, team.kinds[robot, here]]
        store.left[robot] = _moves_left(
            team, robot, here, summary, store.states[base, 3 * robot + LAP_START]
        )


@hot
def _fits(
    lattice: Lattice, options: Options, store: Store, base: int, robot: int, there: int
) -> bool:
    fits = True
    for other in range(len(store.targets)):
        if fits and other != robot and (lattice.swept or options.one_by_one):
            fits = not clash(
                lattice.points, lattice.too_close, there, store.states[base, 3 * other + WAYPOINT]
            )
        if fits and other < robot:
            fits = not clash(lattice.points, lattice.too_close, there, store.targets[other])
    return fits


@hot
def _add_moves(
    lattice: Lattice,
    team: Team,
    options: Options,
    store: Store,
    parent: int,
    base: int,
    robot: int,
    cost: int,
) -> None:
    here, summary = (
        store.states[base, 3 * robot + WAYPOINT],
        store.states[base, 3 * robot + SUMMARY],
    )
    lap_start, prices, moves, steps = (
        store.states[base, 3 * robot + LAP_START],
        options.prices,
        0,
        0,
    )
    for other in range(len(store.targets)):
        if other != robot:
            moves, steps = (
                moves + store.left[other],
                max(steps, store.left[other] - (other > robot)),
            )
    price = 1 if lap_start == IN_PREFIX else prices.lap_move
    for direction in range(1 if options.one_by_one else 0, 5):
        there = lattice.neighbours[here, direction - 1] if direction else here
        if there >= 0:
            own = _moves_left(
                team, robot, there, team.steps[robot, summary, team.kinds[robot, there]], lap_start
            )
            store.counts[WORK] += len(store.targets) // 4
            if own < NEVER and _fits(lattice, options, store, base, robot, there):
                floor = _floor(prices, moves + own, max(steps, own), lap_start != IN_PREFIX)
                paid = min(cost + price * lattice.costs[there] * (there != here), _MAX_COST)
                if prices.tie_bits < 12:  # the second figure must not spill into the first
                    store.counts[OVERFLOWS] |= paid % FIRST_FIGURE + floor % FIRST_FIGURE > _SPILL
                choice = _Choice(parent, base, robot, whole(there), paid)
                _add(store, options, choice, floor, moves + own)


@light
def _expand(
    lattice: Lattice,
    team: Team,
    options: Options,
    store: Store,
    pops: int,
    memory: Longs2,
    oracle: Callback,
) -> int:
    size = len(store.targets)
    while pops and store.heap[0]:
        key, pops = pop(store.heap), pops - 1
        index = _NODE_MASK - (key & _NODE_MASK)
        node = store.nodes[index]
        base, chosen, cost = whole(node.base), whole(node.robot), whole(node.cost)
        if cost + node.floor >= options.ceiling:
            continue
        store.counts[WORK] += size
        _recall_targets(store, index)
        if options.one_by_one or chosen < 0 or chosen == size - 1:
            outcome = _write_state(team, options, store, node)
            if outcome == _NEW:
                outcome = _finish_step(team, options, store, node, memory, oracle)
            if outcome == NEEDS_TABLES:
                push(store.heap, key)
            if outcome == _DROPPED:
                continue
            if outcome != _NEW:
                return outcome
            index, base, chosen = -1, store.counts[STATES] - 1, -1
            _add_team_choices(team, options, store, base, cost)
            cost += options.prices.step
        else:
            _recall_left(team, store, base, chosen)
        for robot in range(chosen + 1, size if options.one_by_one else chosen + 2):
            _add_moves(lattice, team, options, store, index, base, robot, cost)
    return PAUSED


@kernel
def advance(
    lattice: Lattice,
    team: Team,
    options: Options,
    store: Store,
    pops: int,
    memory: Longs2,
    oracle: Callback,
) -> int:
    """Search on for a path that costs less than the ceiling.

    The row after the last state holds the goal if one is FOUND, or the state that NEEDS_TABLES.
    """
    return _expand(lattice, team, options, store, pops, memory, oracle)
