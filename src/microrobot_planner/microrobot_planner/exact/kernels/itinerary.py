"""What a witness asks of one robot: stages, each with the regions that it must then stay in.

A stage begins when the robot likes, unless its time is pinned by other robots or by an X.
"""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from microrobot_planner.exact.kernels.distances import Distances, Regions, row_from
from microrobot_planner.exact.kernels.formulas import Formulas
from microrobot_planner.exact.kernels.jit import (
    Bytes,
    Ints,
    Ints2,
    Row,
    hot,
    inner,
    light,
    record,
)
from microrobot_planner.exact.kernels.witness import Witness

STAGE = record(
    *("first", "last"),  # the times between which the robot may be in it
    *("regions", "regions_end"),  # its part of the list of regions
    "goal",  # the smallest of those if that is small, or -1
    *("is_pinned", "is_optional", "weight"),
    *(
        "estimates",
        "due",
    ),  # its row of costs to go, and the most that those and the time may add to
)
Stages = Annotated[NDArray[np.void], numba.from_dtype(STAGE)[::1]]

FAR = 1 << 28
_MAX_GOAL = 150  # waypoints; a larger region does not guide the search
_GAINS, _LOSES, _PINNED = 1, 2, 4


class Itinerary(NamedTuple):
    """The last stage is the return to where `lap_stage` began."""

    stages: Stages
    regions: Ints
    lap_stage: int


class Style(NamedTuple):
    """How a route is searched for."""

    pace: int  # the least steps for a move
    weight: int  # of the costs to go, in eighths; over 8 the search is quicker, and not exact
    hurries: bool  # of equally cheap routes it takes one that waits least
    slack: int  # the most that a route may cost beyond the floor for its lap's start
    labels: int  # after which it gives up


class Request(NamedTuple):
    """A route is wanted that costs less than the ceiling. `lap_start` is worth a try, if not -1."""

    robot: int
    lap_begins: int
    laps: bool
    lap_weight: int  # of a move in the lap; one in the prefix costs 1
    ceiling: int
    lap_start: int
    noise: float  # in the choice of other starts
    style: Style
    seed: int


@light
def _note_changes(formulas: Formulas, witness: Witness, robot: int, changes: Bytes) -> int:
    """Mark the times at which the robot's needs change. Returns how many leaves it has."""
    count = 0
    for leaf in range(len(formulas.leaves)):
        if formulas.leaves[leaf].robot == robot:
            need, count = witness.needs[leaf], count + 1
            gain, loss = (_PINNED, _PINNED) if witness.pinned[leaf] else (_GAINS, _LOSES)
            for time in range(1, len(need)):
                changes[time] |= gain * (need[time] > need[time - 1]) | loss * (
                    need[time] < need[time - 1]
                )
    return count


@light
def _list_regions(
    formulas: Formulas,
    regions: Regions,
    witness: Witness,
    robot: int,
    stage: Row,
    listed: Ints,
) -> None:
    smallest = _MAX_GOAL + 1
    for index in range(len(formulas.leaves) if stage.first < witness.needs.shape[1] else 0):
        leaf = formulas.leaves[index]
        if leaf.robot == robot and witness.needs[index, stage.first]:
            is_new = True
            for other in range(stage.regions, stage.regions_end):
                is_new &= listed[other] != leaf.region
            listed[stage.regions_end] = leaf.region
            stage.regions_end += is_new
            size = regions.starts[leaf.region + 1] - regions.starts[leaf.region]
            if size < smallest and not regions.wide[leaf.region]:
                stage.goal, smallest = leaf.region, size


@light
def _set_windows(stages: Stages, changes: Bytes) -> None:
    """A stage may be left out if it asks for no more than one that the robot can extend over it."""
    for index in range(len(stages) - 1):
        before, after = changes[stages[index].first], changes[stages[index + 1].first]
        stages[index].is_optional = before == _LOSES or after == _GAINS
    for index in range(1, len(stages)):
        if not stages[index].is_pinned:
            stages[index].first = stages[index - 1].first + 1 - stages[index - 1].is_optional
    stages[-1].last = stages[-1].first
    for index in range(len(stages) - 2, -1, -1):
        later = stages[index + 1]
        stages[index].last = (
            later.first - 1 if later.is_pinned else later.last - 1 + later.is_optional
        )


@inner
def read_itinerary(
    formulas: Formulas, regions: Regions, witness: Witness, request: Request
) -> Itinerary:
    end = witness.needs.shape[1]
    changes = np.empty(end + 1, np.uint8)
    changes[:] = 0
    leaves, count = _note_changes(formulas, witness, request.robot, changes), 0
    changes[0] = changes[request.lap_begins] = changes[end] = _PINNED
    for time in range(end + 1):
        count += changes[time] != 0
    stages, listed = np.empty(count, STAGE), np.empty(count * leaves + 1, np.int32)
    index = used = lap_stage = 0
    for time in range(end + 1):
        if changes[time]:
            stage = stages[index]
            stage.first, stage.is_pinned, stage.is_optional = time, changes[time] >= _PINNED, 0
            stage.regions, stage.regions_end, stage.goal = used, used, -1
            stage.weight = request.lap_weight if time >= request.lap_begins else 1
            _list_regions(formulas, regions, witness, request.robot, stage, listed)
            lap_stage = index if time == request.lap_begins else lap_stage
            index, used = index + 1, stage.regions_end
    _set_windows(stages, changes)
    return Itinerary(stages, listed, lap_stage)


@hot
def allows(labels: NDArray[np.int16], listed: Ints, stage: Row, waypoint: int) -> bool:
    index = stage.regions
    while index < stage.regions_end and labels[listed[index], waypoint] >= 0:
        index += 1
    return index == stage.regions_end


@light
def by_way_of(distances: Distances, waypoint: int, cost: int, weight: int, costs: Ints) -> None:
    """Lower each waypoint's cost to that of going to this one and paying its cost."""
    row = distances.rows[row_from(distances, waypoint)]
    for here in range(len(costs)):
        costs[here] = min(costs[here], np.int32(cost) + np.int32(weight) * np.int32(row[here]))


@light
def through_goal(
    distances: Distances,
    regions: Regions,
    itinerary: Itinerary,
    index: int,
    weight: int,
    beyond: Ints,
    costs: Ints,
) -> int:
    """The costs by way of a stage's goal. Returns the highest of those beyond that count."""
    stage, highest = itinerary.stages[index], 0
    costs[:] = FAR
    for member in range(regions.starts[stage.goal], regions.starts[stage.goal + 1]):
        waypoint = regions.members[member]
        if beyond[waypoint] < FAR and allows(regions.labels, itinerary.regions, stage, waypoint):
            by_way_of(distances, waypoint, beyond[waypoint], weight, costs)
            highest = max(highest, beyond[waypoint])
    return highest


@light
def estimate(
    distances: Distances, regions: Regions, itinerary: Itinerary, lap_start: int, costs: Ints2
) -> None:
    """Floors on the costs to go, by stage and waypoint, from the distances between the goals."""
    stages, pace = itinerary.stages, itinerary.stages[-1].weight
    row, due = 0, pace * stages[-1].last
    costs[row] = 0
    stages[-1].estimates, stages[-1].due = row, due
    for index in range(len(stages) - 1, 0, -1):
        stage, before = stages[index], stages[index - 1]
        if lap_start >= 0 and index in (itinerary.lap_stage, len(stages) - 1):
            costs[row + 1] = FAR
            by_way_of(distances, lap_start, costs[row, lap_start], before.weight, costs[row + 1])
            row, due = row + 1, min(due, pace * stage.first + costs[row, lap_start])
        elif stage.goal >= 0 and not stage.is_optional:
            highest = through_goal(
                distances, regions, itinerary, index, before.weight, costs[row], costs[row + 1]
            )
            row, due = (
                row + 1,
                min(due, pace * (stage.first if stage.is_pinned else stage.last) + highest),
            )
        before.estimates, before.due = row, due
