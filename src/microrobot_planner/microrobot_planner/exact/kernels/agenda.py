"""An agenda says who visits which waypoint in which order, and leaves the routes open.

It is a table of visits. The first rows are the robots' starts, and one row marks where the lap
begins. Visits that are `joined` to the row before happen in the same step, as one event.
"""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from microrobot_planner.exact.kernels.basics import NEVER, clash
from microrobot_planner.exact.kernels.distances import (
    Distances,
    Regions,
    Tariff,
    distance,
    least_cost,
    row_from,
)
from microrobot_planner.exact.kernels.jit import Ints, Ints2, Row, hot, light, record

VISIT = record("robot", "waypoint", "joined", "manner", "dwell")
"""`dwell` is the extra steps that the event lasts. In the lap's row, `waypoint` limits the moves
that a robot makes towards its lap before that begins."""

LAP = -1  # in place of a robot

PASS, WAIT, CLEAR = range(3)
"""After a visit, the robot sets off at once if it has anywhere else to go, or WAITs until its own
event is the next, or CLEARs the waypoint in any case."""

LEG = record(
    *("robot", "source", "target", "length", "manner"),
    *("begins", "ends"),  # events
    *("row", "target_row", "previous"),  # `previous` is the robot's leg before, or -1
    "is_seen",  # whether it begins on `source`, rather than on its way past the lap's start
)

ROBOT = record(
    *("row", "event", "leg", "first_in_lap", "last_in_lap", "clock", "standing"),
    *(
        "entry",
        "entry_cost",
        "exit_cost",
        "onward_cost",
    ),  # where its lap begins, and the ways there
    *("from_prefix", "from_lap", "to_lap", "reach"),  # what that was worked out for
)

Visits = Annotated[NDArray[np.void], numba.from_dtype(VISIT)[::1]]
Legs = Annotated[NDArray[np.void], numba.from_dtype(LEG)[::1]]
Robots = Annotated[NDArray[np.void], numba.from_dtype(ROBOT)[::1]]

_CLASH = 30.0  # the price of two robots that must stand too close to each other


class Terrain(NamedTuple):
    """`ties` has a number for each waypoint. Visits that share one keep their order in time."""

    distances: Distances
    regions: Regions
    points: Ints2
    too_close: int
    ties: Ints


class Weights(NamedTuple):
    """What a search pays for each."""

    prefix_move: float
    lap_move: float
    step: float
    tariff: Tariff


class Journey(NamedTuple):
    """Room for an agenda's legs, which come in the order of their ends."""

    legs: Legs
    robots: Robots
    dwells: Ints  # by event
    rows: Ints  # by event, its first
    times: Ints  # by event
    tie_times: Ints


class Outline(NamedTuple):
    """Of a journey. The last event is the lap's end."""

    legs: int
    lap_event: int
    last_event: int


@light
def stands(leg: Row) -> bool:
    return leg.source == leg.target and leg.manner != CLEAR


@light
def _find_entry(distances: Distances, robot: Row) -> None:
    """Where a robot joins its lap: it walks for as long as that shortens the lap."""
    back, onward = row_from(distances, robot.from_lap), row_from(distances, robot.to_lap)
    rows, here, walked, direction = distances.rows, robot.from_prefix, 0, 0
    while direction < 4 and walked < robot.reach:
        there = distances.neighbours[here, direction]
        direction += 1
        if (
            there >= 0
            and rows[back, there] < rows[back, here]
            and rows[onward, there] < rows[onward, here]
        ):
            here, walked, direction = there, walked + 1, 0
    robot.entry, robot.entry_cost = here, walked
    robot.exit_cost, robot.onward_cost = rows[back, here], rows[onward, here]


@hot
def _add_leg(
    journey: Journey, count: int, index: int, visits: Visits, target_row: int, event: int
) -> int:
    """A robot's leg from its latest visit. Its length is left to the caller."""
    robot, leg = journey.robots[index], journey.legs[count]
    leg.robot, leg.row, leg.target_row = index, robot.row, target_row
    leg.source, leg.target = visits[robot.row].waypoint, visits[target_row].waypoint
    leg.manner, leg.begins, leg.ends = visits[robot.row].manner, robot.event, event
    leg.previous, leg.is_seen, leg.length = robot.leg, 1, 0
    robot.row, robot.event, robot.leg = target_row, event, count
    return count + 1


@hot
def _enter_lap(distances: Distances, visits: Visits, robot: Row, leg: Row, reach: int) -> None:
    """Complete the leg that ends the robot's prefix, and measure those through the lap's start."""
    last, first = visits[robot.last_in_lap], visits[robot.first_in_lap]
    if last.manner == WAIT or (last.waypoint == first.waypoint and last.manner != CLEAR):
        leg.target, leg.length = last.waypoint, distance(distances, last.waypoint, leg.source)
        robot.exit_cost, robot.reach = 0, -1
        robot.onward_cost = distance(distances, last.waypoint, first.waypoint)
        return
    wanted = leg.source, last.waypoint, first.waypoint, reach
    if (robot.from_prefix, robot.from_lap, robot.to_lap, robot.reach) != wanted:
        robot.from_prefix, robot.from_lap, robot.to_lap, robot.reach = wanted
        _find_entry(distances, robot)
    leg.length = robot.entry_cost


@light
def _find_laps(visits: Visits, robots: Robots) -> None:
    for index in range(len(robots)):
        robot = robots[index]
        robot.row, robot.event, robot.leg, robot.first_in_lap, robot.last_in_lap = (
            index,
            0,
            -1,
            -1,
            -1,
        )
    row = len(visits) - 1
    while visits[row].robot != LAP:
        robot = robots[visits[row].robot]
        robot.first_in_lap, robot.last_in_lap = row, max(robot.last_in_lap, row)
        row -= 1


@light
def _begin_laps(
    distances: Distances, visits: Visits, journey: Journey, count: int, event: int
) -> int:
    for index in range(len(journey.robots)):
        robot, leg = journey.robots[index], journey.legs[count]
        has_lap = robot.first_in_lap >= 0
        count = _add_leg(
            journey, count, index, visits, robot.first_in_lap if has_lap else robot.row, event
        )
        if has_lap:
            _enter_lap(distances, visits, robot, leg, visits[journey.rows[event]].waypoint)
            robot.row = robot.last_in_lap
        else:
            leg.length = leg.manner == CLEAR
    return count


@light
def _end_laps(visits: Visits, journey: Journey, count: int, event: int) -> int:
    for index in range(len(journey.robots)):
        robot, leg = journey.robots[index], journey.legs[count]
        is_under_way = robot.first_in_lap >= 0 and robot.reach >= 0
        count = _add_leg(
            journey, count, index, visits, robot.first_in_lap if is_under_way else robot.row, event
        )
        if is_under_way:
            leg.length = max(robot.exit_cost, int(leg.source == leg.target))
        leg.is_seen = robot.first_in_lap >= 0 or leg.manner != CLEAR
    return count


@light
def lay_out(distances: Distances, visits: Visits, journey: Journey) -> Outline:
    """Fill in the journey's legs and events."""
    robots, count, event, lap_event = journey.robots, 0, 0, -1
    _find_laps(visits, robots)
    journey.rows[0], journey.dwells[0] = 0, 0
    for row in range(len(visits)):
        visit = visits[row]
        if row >= len(robots) and (
            visit.robot == LAP
            or not visit.joined
            or event in (0, lap_event)
            or robots[visit.robot].event == event
        ):
            event += 1
            journey.rows[event], journey.dwells[event] = row, 0
        journey.dwells[event] = max(journey.dwells[event], visit.dwell)
        if visit.robot == LAP:
            count, lap_event = _begin_laps(distances, visits, journey, count, event), event
        elif row >= len(robots):
            robot, leg = robots[visit.robot], journey.legs[count]
            count = _add_leg(journey, count, visit.robot, visits, row, event)
            if row == robot.first_in_lap:
                leg.length, leg.is_seen = robot.onward_cost, robot.reach < 0
                leg.length = max(leg.length, int(leg.source == leg.target and leg.manner == CLEAR))
            elif not stands(leg):
                leg.length = distance(distances, leg.target, leg.source) + 2 * (
                    leg.source == leg.target
                )
    journey.rows[event + 1], journey.dwells[event + 1] = len(visits), 0
    return Outline(_end_laps(visits, journey, count, event + 1), lap_event, event + 1)


@light
def estimate_times(ties: Ints, journey: Journey, outline: Outline) -> int:
    """The earliest time of each event, if only robots and ties keep the order. Returns the last."""
    times, first = journey.times, 0
    times[0] = 0
    journey.tie_times[:] = 0
    for event in range(1, outline.last_event + 1):
        last, time = first, 0
        while last < outline.legs and journey.legs[last].ends == event:
            leg = journey.legs[last]
            time = max(time, times[leg.begins] + journey.dwells[leg.begins] + leg.length)
            if ties[leg.target] and event not in (outline.lap_event, outline.last_event):
                time = max(time, journey.tie_times[ties[leg.target]])
            last += 1
        for index in range(first, last if event != outline.lap_event else first):
            journey.tie_times[ties[journey.legs[index].target]] = time + 1
        times[event], first = time, last
    return times[outline.last_event]


@light
def _clashes(terrain: Terrain, journey: Journey, outline: Outline) -> int:
    """How often a robot arrives too close to one that stands or arrives then."""
    count, legs = 0, journey.legs
    for index in range(outline.legs):
        leg = legs[index]
        is_held = stands(leg) or leg.manner == WAIT
        is_visit = leg.ends not in (outline.lap_event, outline.last_event)
        other = index - 1
        while other >= 0 and legs[other].ends >= (leg.begins + 1 if is_held else leg.ends):
            visit = legs[other]
            if visit.ends not in (outline.lap_event, outline.last_event):
                if visit.ends < leg.ends:
                    count += clash(terrain.points, terrain.too_close, leg.source, visit.target)
                elif is_visit:
                    count += clash(terrain.points, terrain.too_close, leg.target, visit.target)
            other -= 1
            if not (is_held or is_visit):
                break
    return count


@light
def energy(
    terrain: Terrain, journey: Journey, outline: Outline, weights: Weights, limit: float
) -> float:
    """The weighted moves and steps of an agenda, or just some value over the limit."""
    total = 0.0
    for index in range(outline.legs):
        leg = journey.legs[index]
        weight = weights.lap_move if leg.ends > outline.lap_event else weights.prefix_move
        if len(weights.tariff.costs) and leg.length and leg.source != leg.target:
            moves = distance(terrain.distances, leg.target, leg.source)  # a leg may be part of them
            weight *= least_cost(weights.tariff, leg.source, leg.target) / moves
        total += weight * leg.length + NEVER * (leg.length >= NEVER) + 0.05 * (leg.manner != PASS)
    total += 0.01 * outline.legs
    if total <= limit:
        total += weights.step * estimate_times(terrain.ties, journey, outline)
    if total <= limit:
        total += _CLASH * _clashes(terrain, journey, outline)
    return total
