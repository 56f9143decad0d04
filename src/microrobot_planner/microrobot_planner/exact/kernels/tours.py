"""The cheapest way to share a few stations among the robots, by dynamic programming over sets."""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.jit import Ints, Ints2, kernel, light

IMPOSSIBLE = 1 << 24


class Stations(NamedTuple):
    """Sets of stations are bits."""

    between: Ints2  # the distances
    from_start: Ints2  # by robot; IMPOSSIBLE for a station that is not for it
    different: Ints  # by station: those that its robot cannot visit
    same: Ints  # those that it must
    later: Ints  # those that come no earlier


@light
def _walk(stations: Stations, walks: Ints2) -> None:
    """Complete walks[set, last]: the shortest that visits the set, given those of one station."""
    count = len(stations.between)
    for visited in range(1, len(walks)):
        for last in range(count if visited & visited - 1 else 0):
            before, least = visited & ~(1 << last), IMPOSSIBLE
            for other in range(
                count if before != visited and not stations.later[last] & before else 0
            ):
                least = min(least, walks[before, other] + stations.between[other, last])
            walks[visited, last] = least


@light
def _rule_out(stations: Stations, robot: int, costs: Ints) -> None:
    costs[0] = 0
    for visited in range(len(costs)):
        for station in range(len(stations.between)):
            if visited >> station & 1 and (
                stations.from_start[robot, station] >= IMPOSSIBLE
                or stations.different[station] & visited
                or stations.same[station] & ~visited
            ):
                costs[visited] = IMPOSSIBLE


@kernel
def walk_costs(stations: Stations, robot: int, costs: Ints) -> None:
    """By set, a floor on the robot's moves if it visits those stations."""
    count = len(stations.between)
    walks = np.empty((len(costs), count), np.int32)
    walks[:], costs[:] = IMPOSSIBLE, IMPOSSIBLE
    for first in range(count):
        walks[1 << first, first] = stations.from_start[robot, first]
    _walk(stations, walks)
    for visited in range(len(costs)):
        for last in range(count):
            costs[visited] = min(costs[visited], walks[visited, last])
    _rule_out(stations, robot, costs)


@kernel
def lap_costs(stations: Stations, with_prefix: bool, costs: Ints2) -> None:
    """By robot and set, a floor on its moves if its lap visits those stations.

    The lap begins between a last station and a first. The three ways from there to those and to the
    start are together at least half as long as the triangle of the three.
    """
    count = len(stations.between)
    walks = np.empty((costs.shape[1], count), np.int32)
    costs[:] = IMPOSSIBLE
    for first in range(count):
        walks[:] = IMPOSSIBLE
        walks[1 << first, first] = 0
        _walk(stations, walks)
        for robot in range(len(costs)):
            for last in range(count):
                back = stations.between[last, first]
                around = (
                    back + stations.from_start[robot, first] + stations.from_start[robot, last] + 1
                ) // 2
                closing = max(back, around) if with_prefix else back
                for visited in range(len(walks)):
                    costs[robot, visited] = min(
                        costs[robot, visited], walks[visited, last] + closing
                    )
    for robot in range(len(costs)):
        _rule_out(stations, robot, costs[robot])


@kernel
def share(team: Ints, own: Ints, by_busiest: bool) -> None:
    """Add one robot's costs by set to a team's. A team pays the sum, or what its busiest pays."""
    for visited in range(len(team) - 1, -1, -1):
        least, part = IMPOSSIBLE, visited
        while True:
            others = team[visited ^ part]
            least = min(least, max(others, own[part]) if by_busiest else others + own[part])
            if not part:
                break
            part = part - 1 & visited
        team[visited] = least
