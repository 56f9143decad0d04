"""One robot's shortest paths over summaries and waypoints."""

import numpy as np

from microrobot_planner.exact.kernels.basics import NEVER, pop, push
from microrobot_planner.exact.kernels.jit import Ints, Ints2, Shorts2, kernel


@kernel
def spread(
    costs: Shorts2,
    seeds: Ints,
    neighbours: Ints2,
    move_costs: Ints,
    kinds: Ints,
    starts: Ints2,
    linked: Ints,
    forwards: bool,
) -> None:
    """Lower costs[summary, waypoint] from the cells in `seeds`, which come cheapest first.

    A waypoint of kind k links summary s to linked[starts[s, k]:starts[s, k + 1]]. Those are what it
    becomes on arriving there or, going backwards, what it was before.

    It is Dijkstra's search, in which only moves that cost more than 1 need the heap.
    """
    width, flat = costs.shape[1], costs.ravel()
    now, later = np.empty(len(flat), np.int32), np.empty(len(flat), np.int32)
    seed_costs = np.empty(len(seeds), np.int16)
    for index in range(len(seeds)):
        seed_costs[index] = flat[seeds[index]]
    heap = np.empty(1 + 4 * len(flat) * (move_costs.max() > 1), np.int64)
    size = taken = cost = heap[0] = 0
    while size or taken < len(seeds) or heap[0]:
        if not size:
            cost = seed_costs[taken] if taken < len(seeds) else NEVER
            cost = min(cost, heap[1] >> 32) if heap[0] else cost
        while heap[0] and heap[1] >> 32 == cost:
            cell = pop(heap) & 0xFFFFFFFF
            if flat[cell] == cost:
                now[size] = cell
                size += 1
        while taken < len(seeds) and seed_costs[taken] == cost:
            if flat[seeds[taken]] == cost:
                now[size] = seeds[taken]
                size += 1
            taken += 1
        size_later, dearer = 0, min(cost + 1, NEVER - 1)
        while size:
            size -= 1
            cell = now[size]
            if flat[cell] != cost:
                continue
            summary = cell // width
            here = cell - summary * width
            for direction in range(5):
                there = here if direction == 4 else neighbours[here, direction]
                if there < 0:
                    continue
                end = there if forwards else here
                kind, reached = kinds[end], min(cost + move_costs[end], NEVER - 1)
                for link in range(starts[summary, kind], starts[summary, kind + 1]):
                    other = linked[link] * width + there
                    if direction == 4 and flat[other] > cost:
                        flat[other], now[size] = cost, other
                        size += 1
                    elif flat[other] > reached > dearer:
                        flat[other] = reached
                        push(heap, np.int64(reached) << 32 | other)
                    elif flat[other] > reached:
                        flat[other], later[size_later] = dearer, other
                        size_later += 1
        now, later, size, cost = later, now, size_later, dearer
