"""What the kernels share: the board as arrays, a heap, and questions put to Python."""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.jit import Callback, Ints, Ints2, Ints3, Longs, Longs2, light

NEVER = 30_000  # the cost of the impossible, in 16 bits; what is possible costs NEVER - 1 at most
DEAD = -1  # the summary of a path that cannot be made valid
UNIT_WEIGHT = 8  # a search's weight on the moves left is in eighths
MIX = 0x2545F4914F6CDD1D  # an odd multiplier for hashes

AFTER, JOIN, BEGIN_LAP, CAN_REST, CAN_REPEAT = range(5)
"""The questions that an oracle answers."""


class Lattice(NamedTuple):
    """The usable waypoints by index, in half pitches. -1 stands for no waypoint.

    Moves are the edges of a square lattice, and two such edges are nearest at their ends. So the
    `swept` check comes down to the four pairs of ends, and only points need a distance.
    """

    points: Ints2
    at: Ints2  # the waypoint at x, y
    neighbours: Ints2
    costs: Ints  # of a move that ends there
    disc: Ints2  # the offsets at which another robot is too close
    rims: Ints3  # by a move's direction, those of them that the move newly covers
    too_close: int  # the largest squared distance among those
    swept: bool


@light
def clash(points: Ints2, too_close: int, a: int, b: int) -> bool:
    dx, dy = points[a, 0] - points[b, 0], points[a, 1] - points[b, 1]
    return dx * dx + dy * dy <= too_close


@light
def reseed(seed: int) -> None:
    """Numba has a generator for each thread. A kernel that draws from it seeds it first."""
    np.random.seed(seed)  # noqa: NPY002


@light
def uniform() -> float:
    """From 0 to 1, with both left out."""
    return max(np.random.random(), 1e-12)  # noqa: NPY002


@light
def below(count: int) -> int:
    """A random whole number from 0 up to this one, which is left out."""
    return int(uniform() * count)


@light
def chance(probability: float) -> bool:
    return uniform() < probability


@light
def waypoint_at(at: Ints2, x: int, y: int) -> int:
    return at[x, y] if 0 <= x < at.shape[0] and 0 <= y < at.shape[1] else -1


@light
def ask(memory: Longs2, oracle: Callback, question: int, a: int, b: int) -> int:
    """The oracle's answer. `memory` keeps the latest for each hash, since Python is slow."""
    key = ((a << 30 | b) << 3 | question) + 1
    slot = (key * MIX >> 36) & (len(memory) - 1)
    if memory[slot, 0] != key:
        memory[slot, 0], memory[slot, 1] = key, oracle(question, a, b)
    return memory[slot, 1]


@light
def push(heap: Longs, key: int) -> None:
    """The heap's size is its first element."""
    heap[0] += 1
    slot = heap[0]
    while slot > 1 and heap[slot >> 1] > key:
        heap[slot] = heap[slot >> 1]
        slot >>= 1
    heap[slot] = key


@light
def pop(heap: Longs) -> int:
    least, last = heap[1], heap[heap[0]]
    heap[0] -= 1
    size, slot = heap[0], 1
    while 2 * slot <= size:
        child = 2 * slot
        if child < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= last:
            break
        heap[slot] = heap[child]
        slot = child
    heap[slot] = last
    return least
