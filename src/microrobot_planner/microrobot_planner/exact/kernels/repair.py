"""Mending an agenda until its word meets the formulas.

Each false atom is priced at what it takes to make it true. The values of a broken conjunct then
lead to an atom on the cheapest way to mend it, and the agenda is changed to make that one true.
"""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.agenda import (
    CLEAR,
    LAP,
    PASS,
    WAIT,
    Journey,
    Outline,
    Terrain,
    Visits,
    lay_out,
    stands,
)
from microrobot_planner.exact.kernels.basics import NEVER, below, chance, clash, uniform
from microrobot_planner.exact.kernels.blame import Blame, find_blame
from microrobot_planner.exact.kernels.distances import APART, distance
from microrobot_planner.exact.kernels.formulas import Formulas, Lasso, evaluate
from microrobot_planner.exact.kernels.jit import Ints, Row, Shorts, light
from microrobot_planner.exact.kernels.word import Word, holds, leaves_at, spell, touch

# Prices. A visit also costs its detour, and more if it is joined or calls a robot from its post.
_MANNER, _VISIT, _JOINED, _CALLED_AWAY, _REMOVAL = 40, 100, 5, 60, 450
_SAMPLES = 24  # of a region's waypoints, when a detour is priced


class Workspace(NamedTuple):
    """All that is needed to read and change agendas. Without `laps`, no visit is in the lap.

    `moving` is how often a repair moves a visit, where it could add a second like it.
    """

    formulas: Formulas
    terrain: Terrain
    journey: Journey
    word: Word
    laps: bool
    moving: float


@light
def insert_row(visits: Visits, count: int, row: int) -> int:
    """Make room at this row. Returns the new count."""
    for index in range(count, row, -1):
        visits[index] = visits[index - 1]
    return count + 1


@light
def remove_row(visits: Visits, count: int, row: int) -> int:
    if row + 1 < count and not visits[row].joined:
        visits[row + 1].joined = 0
    for index in range(row, count - 1):
        visits[index] = visits[index + 1]
    return count - 1


@light
def _detour(terrain: Terrain, leg: Row, waypoint: int) -> int:
    there = distance(terrain.distances, leg.source, waypoint)
    if there == NEVER or leg.row == leg.target_row:
        return there
    back = distance(terrain.distances, leg.target, waypoint)
    return there + back - distance(terrain.distances, leg.target, leg.source)


@light
def _price_of_visit(terrain: Terrain, region: int, leg: Row) -> int:
    first, last = terrain.regions.starts[region], terrain.regions.starts[region + 1]
    if terrain.regions.wide[region]:
        return _VISIT
    least = NEVER
    for index in range(first, last, 1 + (last - first) // _SAMPLES):
        least = min(least, _detour(terrain, leg, terrain.regions.members[index]))
    return _VISIT + (min(least, 2 * _VISIT) if least < NEVER else 10 * _REMOVAL)


@light
def _price_leg(
    terrain: Terrain, region: int, leg: Row, begins: Ints, value: Shorts, noise: int
) -> None:
    """Turn the 1s that say that an atom is false into prices."""
    label, leaves = terrain.regions.labels[region, leg.source], leaves_at(leg)
    visit, extra = _price_of_visit(terrain, region, leg), below(noise)
    for letter in range(2 * leg.begins, 2 * leg.ends):
        price = visit + _JOINED * (letter % 2 == 0)
        if letter == 2 * leg.begins and leg.is_seen:
            price = _REMOVAL if letter else NEVER - extra
        elif letter >= leaves and label >= 0:
            price = _MANNER if letter < 2 * leg.ends - 1 else visit + _MANNER
        elif letter < leaves and terrain.regions.wide[region] and label != APART:
            price = _MANNER
        elif letter < leaves and leg.row != leg.robot:
            price += _CALLED_AWAY
        for time in range(begins[letter], begins[letter + 1]):
            value[time] *= price + extra


@light
def _best_waypoint(
    terrain: Terrain, journey: Journey, outline: Outline, region: int, leg: Row, letter: int
) -> int:
    """In the region: near the leg's way, and clear of the robots that stand somewhere then."""
    best, least = -1, np.inf
    for member in range(terrain.regions.starts[region], terrain.regions.starts[region + 1]):
        waypoint = terrain.regions.members[member]
        price = _detour(terrain, leg, waypoint) + 2 * uniform()
        for index in range(outline.legs if price < least else 0):
            other = journey.legs[index]
            if other.robot != leg.robot and 2 * other.begins <= letter < leaves_at(other):
                price += _VISIT * clash(terrain.points, terrain.too_close, waypoint, other.source)
        if price < least:
            best, least = waypoint, price
    return best


@light
def _drop_twin(visits: Visits, count: int, row: int, robots: int) -> int:
    """Remove one other visit like this one, which has then only been moved."""
    twin, found = -1, 0
    for other in range(robots, count):
        if (
            other != row
            and visits[other].robot == visits[row].robot
            and visits[other].waypoint == visits[row].waypoint
        ):
            found += 1
            twin = other if chance(1 / found) else twin
    return remove_row(visits, count, twin) if found else count


@light
def _add_visit(
    space: Workspace,
    outline: Outline,
    visits: Visits,
    count: int,
    region: int,
    leg: Row,
    letter: int,
) -> int:
    waypoint = _best_waypoint(space.terrain, space.journey, outline, region, leg, letter)
    if not space.laps:
        letter = min(letter, 2 * outline.lap_event - 1)
    is_ahead = (
        letter % 2 == 1
        and letter > 2 * leg.begins + 1
        and chance(0.4 if space.formulas.depth else 0.1)
    )
    letter -= is_ahead  # it comes with the event before, and waits
    row = space.journey.rows[letter // 2 + 1]
    count = insert_row(visits, count, row)
    visit = visits[row]
    visit.robot, visit.waypoint, visit.manner, visit.dwell = leg.robot, waypoint, PASS, 0
    visit.joined = letter % 2 == 0 and letter != 2 * outline.lap_event
    if is_ahead or (space.terrain.regions.wide[region] and not visit.joined):
        visit.manner = WAIT
    return (
        _drop_twin(visits, count, row, len(space.journey.robots)) if chance(space.moving) else count
    )


@light
def _make_true(
    space: Workspace, outline: Outline, visits: Visits, count: int, leaf: Row, time: int
) -> int:
    """Change the agenda so that the atom holds at this time. Returns the new count."""
    journey, regions, letter = space.journey, space.terrain.regions, 0
    while space.word.begins[letter + 1] <= time:
        letter += 1
    leg = journey.legs[journey.robots[leaf.robot].leg]
    while 2 * leg.begins > letter:
        leg = journey.legs[leg.previous]
    label, visit = regions.labels[leaf.region, leg.source], visits[leg.row]
    if letter == 2 * leg.begins and leg.is_seen and leg.begins != outline.lap_event:
        return remove_row(visits, count, leg.row) if letter else count
    if letter >= leaves_at(leg) and label >= 0:
        is_last_way = letter == 2 * leg.ends - 1
        is_counted = time - space.word.begins[2 * leg.begins] <= space.formulas.longest_stay
        if is_counted and leg.is_seen and chance(0.9 if is_last_way else 0.5):
            visit.dwell = journey.dwells[leg.begins] + 1
            return count
        if visit.manner != WAIT and chance(0.8 if letter % 2 else 0.4):
            visit.manner = WAIT
            return count
        if (
            is_last_way
            and visit.manner == WAIT
            and leg.target_row >= len(journey.robots)
            and chance(0.5)
        ):
            return remove_row(visits, count, leg.target_row)
    elif letter < leaves_at(leg) and regions.wide[leaf.region] and label != APART and chance(0.95):
        visit.manner = CLEAR if stands(leg) else PASS
        return count
    return _add_visit(space, outline, visits, count, leaf.region, leg, letter)


@light
def _stay_until(space: Workspace, outline: Outline, visits: Visits, blame: Blame) -> bool:
    """Lengthen the robot's last stay in the region by all that is lacking, if it has one."""
    journey, begins, leaf = space.journey, space.word.begins, space.formulas.leaves[blame.leaf]
    index = journey.robots[leaf.robot].leg
    while index >= 0:
        leg = journey.legs[index]
        is_visit = leg.is_seen and leg.begins != outline.lap_event
        is_inside = space.terrain.regions.labels[leaf.region, leg.source] >= 0
        if is_visit and is_inside and begins[2 * leg.begins + 1] <= blame.time:
            lacking = blame.until + 1 - begins[2 * leg.begins + 1]
            visits[leg.row].dwell = min(journey.dwells[leg.begins] + lacking, space.formulas.depth)
            return True
        index = leg.previous
    return False


@light
def _mend(
    space: Workspace,
    outline: Outline,
    lasso: Lasso,
    conjunct: int,
    visits: Visits,
    count: int,
    noise: int,
) -> int:
    """One change for a conjunct whose atoms have just been read. Returns the new count, or -1."""
    formulas, word = space.formulas, space.word
    for index in range(formulas.first_leaf[conjunct], formulas.first_leaf[conjunct + 1]):
        leaf = formulas.leaves[index]
        leg = space.journey.robots[leaf.robot].leg
        while leg >= 0:
            _price_leg(
                space.terrain,
                leaf.region,
                space.journey.legs[leg],
                word.begins,
                word.values[leaf.node],
                noise,
            )
            leg = space.journey.legs[leg].previous
    evaluate(formulas, conjunct, word.values, lasso)
    blame = find_blame(formulas, conjunct, word.values, lasso)
    if blame.leaf < 0:
        return -1
    touch(formulas, word, formulas.leaves[blame.leaf].robot)
    for other in range(len(word.unchecked) if formulas.depth else 0):  # the times all shift
        word.unchecked[other] |= formulas.counts_steps[other]
    if blame.until >= 0 and chance(0.7) and _stay_until(space, outline, visits, blame):
        return count
    return _make_true(space, outline, visits, count, formulas.leaves[blame.leaf], blame.time)


@light
def repair(
    space: Workspace, visits: Visits, count: int, changes: int, noise: int
) -> tuple[int, int]:
    """Make all unchecked conjuncts hold, by at most so many changes.

    Returns the new count of visits, or -1 on failure, and the work.
    """
    formulas, word, work = space.formulas, space.word, 0
    conjuncts = len(word.unchecked)
    conjunct = below(conjuncts)
    while count >= 0:
        outline = lay_out(space.terrain.distances, visits[:count], space.journey)
        lasso = spell(formulas, space.terrain, space.journey, outline, word.begins)
        work += 20 * outline.legs + conjuncts
        if lasso.length > word.values.shape[1]:
            break
        is_valid = True
        for _ in range(conjuncts):
            if word.unchecked[conjunct]:
                nodes = formulas.first_node[conjunct + 1] - formulas.first_node[conjunct]
                work += nodes * (40 + lasso.length // 2)
                is_valid = holds(
                    formulas, conjunct, space.terrain.regions, space.journey, word, lasso
                )
                if not is_valid:
                    break
                word.unchecked[conjunct] = 0
            conjunct = (conjunct + 1) % conjuncts
        if is_valid:
            return count, work
        if changes <= 0 or count == len(visits):
            break
        count, changes = _mend(space, outline, lasso, conjunct, visits, count, noise), changes - 1
        work += 1000 + nodes * (200 + 8 * lasso.length)
        if chance(0.1):
            conjunct = below(conjuncts)
    return -1, work


@light
def lap_row(visits: Visits) -> int:
    row = len(visits) - 1
    while visits[row].robot != LAP:
        row -= 1
    return row
