"""One robot's cheapest route through its itinerary, among the others: A* over safe intervals."""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from microrobot_planner.exact.kernels.basics import (
    MIX,
    UNIT_WEIGHT,
    Lattice,
    pop,
    push,
    reseed,
    uniform,
)
from microrobot_planner.exact.kernels.distances import Distances, Regions
from microrobot_planner.exact.kernels.formulas import Formulas
from microrobot_planner.exact.kernels.gaps import CLOSES, NEXT, OPENS, find_gaps, gap_at
from microrobot_planner.exact.kernels.itinerary import (
    FAR,
    Itinerary,
    Request,
    Style,
    allows,
    by_way_of,
    estimate,
    read_itinerary,
    through_goal,
)
from microrobot_planner.exact.kernels.jit import (
    Ints,
    Ints2,
    Longs,
    Row,
    Shorts2,
    hot,
    kernel,
    light,
    record,
)
from microrobot_planner.exact.kernels.witness import Witness

LABEL = record("parent", "waypoint", "gap", "stage", "time", "cost", "delay", "rival")
"""`delay` counts the steps lost to other robots. `rival` came before in its gap and stage."""

Labels = Annotated[NDArray[np.void], numba.from_dtype(LABEL)[::1]]

LABEL_BITS = 21
_LAP_STARTS = 3  # tried for one route


class Roads(NamedTuple):
    """What all routes share. A search gives up when its labels run out."""

    lattice: Lattice
    distances: Distances
    regions: Regions
    formulas: Formulas
    labels: Labels
    heap: Longs


class Outcome(NamedTuple):
    """The cost is -1 if no route was found."""

    cost: int
    work: int
    is_cut_short: bool


class _Search(NamedTuple):
    neighbours: Ints2
    move_costs: Ints
    region_labels: Shorts2
    itinerary: Itinerary
    spans: Ints2
    costs: Ints2
    latest: Ints2  # by stage and gap, the newest label
    labels: Labels
    heap: Longs
    lap_start: int
    ceiling: int
    style: Style
    salt: int


@hot
def _latest(search: _Search, count: int, stage: int, gap: int) -> int:
    """The newest label there, or -1. The table is never cleared, so a label must confirm it."""
    index = search.latest[stage, gap]
    is_own = (
        0 < index < count
        and search.labels[index].gap == gap
        and search.labels[index].stage == stage
    )
    return index if is_own else -1


@hot
def _is_beaten(labels: Labels, rival: int, time: int, cost: int) -> bool:
    while rival >= 0 and (labels[rival].time > time or labels[rival].cost > cost):
        rival = labels[rival].rival
    return rival >= 0


@hot
def _is_outdone(labels: Labels, rival: int, index: int) -> bool:
    """Whether a label that was made later beats this one."""
    time, cost = labels[index].time, labels[index].cost
    while rival > index and (labels[rival].time > time or labels[rival].cost > cost):
        rival = labels[rival].rival
    return rival > index


@hot
def _key(style: Style, label: Row, left: int, index: int) -> int:
    """For the heap. Among equals the newest label comes first."""
    total = min(label.cost + left * style.weight // UNIT_WEIGHT, (1 << 20) - 1)
    delay, left = min(label.delay, 2047), min(left, 2047)
    tie = delay << 11 | left if style.hurries else left << 11 | delay
    return (total << 22 | tie) << LABEL_BITS | (1 << LABEL_BITS) - 1 - index


@hot
def _arrive(search: _Search, count: int, parent: int, there: int, index: int) -> int:
    """Add a label for each gap in which the robot can be there next, in that stage."""
    labels, spans, stages = search.labels, search.spans, search.itinerary.stages
    old, stage = labels[parent], stages[index]
    cost = old.cost + stages[old.stage].weight * search.move_costs[there] * (there != old.waypoint)
    left = search.costs[stage.estimates, there]
    earliest = max(old.time + (search.style.pace if there != old.waypoint else 1), stage.first)
    latest = min(min(spans[old.gap, CLOSES], stages[old.stage].last) + 1, stage.last)
    if cost + left >= search.ceiling or earliest > latest:
        return count
    gap = there if allows(search.region_labels, search.itinerary.regions, stage, there) else -1
    while gap >= 0 and spans[gap, OPENS] <= latest:
        time = max(earliest, spans[gap, OPENS])
        if (
            time <= spans[gap, CLOSES]
            and time * stages[-1].weight + left <= stage.due
            and count < len(labels)
        ):
            rival = _latest(search, count, index, gap)
            if not _is_beaten(labels, rival, time, cost):
                new = labels[count]
                new.parent, new.waypoint, new.gap, new.stage = parent, there, gap, index
                new.time, new.cost, new.delay, new.rival = (
                    time,
                    cost,
                    old.delay + time - earliest,
                    rival,
                )
                search.latest[index, gap] = count
                push(search.heap, _key(search.style, new, left, count))
                count += 1
        gap = spans[gap, NEXT]
    return count


@hot
def _expand(search: _Search, count: int, parent: int) -> int:
    stages, lap_stage, old = (
        search.itinerary.stages,
        search.itinerary.lap_stage,
        search.labels[parent],
    )
    turn = (search.salt + old.waypoint // 8) * MIX >> 40  # so that equal routes vary
    for index in range(old.stage, len(stages)):
        is_at_lap_start = old.stage < lap_stage <= index or index == len(stages) - 1
        for direction in range(4 + (index > old.stage)):
            there = (
                search.neighbours[old.waypoint, direction + turn & 3]
                if direction < 4
                else old.waypoint
            )
            if there >= 0 and not (is_at_lap_start and 0 <= search.lap_start != there):
                count = _arrive(search, count, parent, there, index)
        if index > old.stage + 1 or (index > old.stage and not stages[index].is_optional):
            break
    return count


@light
def _search(search: _Search, start: int, path: Ints) -> tuple[int, int]:
    """Returns the route's cost or -1, and the labels made. The path is written only for a route."""
    labels, stages, count = search.labels, search.itinerary.stages, 1
    search.heap[0] = 0
    root = labels[0]
    root.parent, root.waypoint, root.gap = -1, start, gap_at(search.spans, start, 0)
    root.stage = root.time = root.cost = root.delay = 0
    if root.gap >= 0:
        push(search.heap, (1 << LABEL_BITS) - 1)
    while search.heap[0] and count < len(labels):
        index = (1 << LABEL_BITS) - 1 - (pop(search.heap) & (1 << LABEL_BITS) - 1)
        label = labels[index]
        rests = search.lap_start < 0 and label.stage >= search.itinerary.lap_stage
        if label.stage == len(stages) - 1 or (
            rests and search.spans[label.gap, CLOSES] == len(path) - 1
        ):
            until = len(path)
            while index >= 0:
                path[labels[index].time : until] = labels[index].waypoint
                until, index = labels[index].time, labels[index].parent
            return label.cost, count
        if not (
            rests or _is_outdone(labels, _latest(search, count, label.stage, label.gap), index)
        ):
            count = _expand(search, count, index)
    return -1, count


@light
def _follow_goals(
    roads: Roads, itinerary: Itinerary, indices: range, time: int, costs: Ints, spare: Ints
) -> int:
    """Turn costs by waypoint into those of passing these stages' goals on the way there.

    It is FAR to be there at this time if the last goal leaves too few steps. Returns the least.
    """
    steps = FAR
    for index in indices:
        stage = itinerary.stages[index]
        if stage.goal >= 0 and not stage.is_optional:
            through_goal(roads.distances, roads.regions, itinerary, index, 1, costs, spare)
            for here in range(len(costs)):
                costs[here] = spare[here]
            steps = max(time - stage.first, (stage.first if stage.is_pinned else stage.last) - time)
            steps += roads.regions.starts[stage.goal + 1] - roads.regions.starts[stage.goal] - 1
    least = FAR
    for here in range(len(costs)):
        least = min(least, costs[here])
    for here in range(len(costs)):
        if costs[here] - least > steps:
            costs[here] = FAR
    return least


@light
def _score_lap_starts(
    roads: Roads, itinerary: Itinerary, spans: Ints2, request: Request, start: int, room: Ints2
) -> None:
    """Into the room's first row: about what a route costs if its lap starts there, with noise."""
    stages, lap_stage, end = itinerary.stages, itinerary.lap_stage, itinerary.stages[-1].first
    scores, prefix, onward, back = room[0], room[1], room[2], room[3]
    prefix[:], onward[:], back[:] = FAR, 0, 0
    by_way_of(roads.distances, start, 0, 1, prefix)
    _follow_goals(roads, itinerary, range(lap_stage), request.lap_begins, prefix, scores)
    between = _follow_goals(
        roads,
        itinerary,
        range(len(stages) - 1, lap_stage - 1, -1),
        request.lap_begins,
        onward,
        scores,
    )
    _follow_goals(roads, itinerary, range(lap_stage, len(stages)), end, back, scores)
    for here in range(len(scores)):
        lap, scores[here] = onward[here] + back[here] - between, FAR
        cost = prefix[here] + request.lap_weight * lap
        if (
            cost >= request.ceiling
            or prefix[here] > request.lap_begins
            or lap > end - request.lap_begins
        ):
            continue
        gap = gap_at(spans, here, request.lap_begins)
        if (
            gap >= 0
            and gap_at(spans, here, end) >= 0
            and allows(roads.regions.labels, itinerary.regions, stages[lap_stage], here)
        ):
            cost += 3 * request.lap_weight * (lap == 0 and spans[gap, CLOSES] < end)
            scores[here] = 16 * (cost + request.noise * np.log(-np.log(uniform())))


@light
def _take_least(scores: Ints) -> int:
    best = 0
    for here in range(len(scores)):
        if scores[here] < scores[best]:
            best = here
    found, scores[best] = scores[best] < FAR, FAR
    return best if found else -1


@kernel
def route(roads: Roads, witness: Witness, paths: Ints2, request: Request, path: Ints) -> Outcome:
    """Write a route for the robot into `path`, if one is found."""
    lattice, start, size = roads.lattice, paths[request.robot, 0], len(roads.lattice.points)
    itinerary = read_itinerary(roads.formulas, roads.regions, witness, request)
    gaps, stages = find_gaps(lattice, paths, request.robot), len(itinerary.stages)
    costs, latest = (
        np.empty((stages, size), np.int32),
        np.empty((stages, gaps.latest[-1]), np.int32),
    )
    room, lap_starts = np.empty((4, size), np.int32), 1
    work = 2 * paths.size + 12 * len(gaps.spans) + 4 * size
    if request.laps and request.lap_begins:
        reseed(request.seed)
        _score_lap_starts(roads, itinerary, gaps.spans, request, start, room)
        lap_starts, work = _LAP_STARTS, work + size * (10 + stages)
        if request.lap_start >= 0 and room[0, request.lap_start] < FAR:
            room[0, request.lap_start] = -FAR
    ceiling, is_cut_short = request.ceiling, False
    for _ in range(lap_starts):
        lap_start = (
            -1 if not request.laps else _take_least(room[0]) if request.lap_begins else start
        )
        if request.laps and lap_start < 0:
            break
        estimate(roads.distances, roads.regions, itinerary, lap_start, costs)
        work += costs.size // 2
        floor = costs[itinerary.stages[0].estimates, start]
        if floor < ceiling:
            search = _Search(
                lattice.neighbours,
                lattice.costs,
                roads.regions.labels,
                itinerary,
                gaps.spans,
                costs,
                latest,
                roads.labels[: request.style.labels],
                roads.heap,
                lap_start,
                min(ceiling, floor + request.style.slack + 1),
                request.style,
                request.seed,
            )
            cost, made = _search(search, start, path)
            ceiling, work = cost if cost >= 0 else ceiling, work + 100 * made
            is_cut_short |= made == request.style.labels
            if is_cut_short or (cost >= 0 and request.ceiling >= FAR):
                break
    return Outcome(ceiling if ceiling < request.ceiling else -1, work, is_cut_short)
