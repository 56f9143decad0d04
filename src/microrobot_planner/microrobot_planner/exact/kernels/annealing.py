"""Simulated annealing of an agenda's order and assignment.

A change knows nothing of the formulas. It is kept only if they still hold, or can be repaired.
"""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.agenda import LAP, Visits, Weights, energy, lay_out
from microrobot_planner.exact.kernels.basics import NEVER, below, chance, reseed, uniform
from microrobot_planner.exact.kernels.jit import Row, kernel, light, whole
from microrobot_planner.exact.kernels.repair import Workspace, lap_row, remove_row, repair
from microrobot_planner.exact.kernels.word import touch

_LONGEST_STRING = 12


class Agendas(NamedTuple):
    """Tables with room to grow, and spare rows for a change."""

    current: Visits
    best: Visits
    trial: Visits
    spare: Visits


class Cooling(NamedTuple):
    """The temperature falls from `hot` to `cold` while the `work` is done."""

    hot: float
    cold: float
    work: int
    seed: int


class Progress(NamedTuple):
    """The rows in use, and the best agenda's energy. `rows` is -1 for no agenda."""

    rows: int
    best_rows: int
    best_energy: float
    work: int


@light
def _copy(source: Visits, target: Visits, count: int) -> None:
    for row in range(count):
        target[row] = source[row]


@light
def _gap(space: Workspace, visits: Visits, count: int, robot: int) -> int:
    """A random row at which an event may be put, if possible next to one of this robot's."""
    robots, last = len(space.journey.robots), count if space.laps else count - 1
    row = robots + below(last - robots + 1)
    if chance(0.5):
        step = 1 if chance(0.5) else -1
        while robots < row < last and whole(visits[row - (step < 0)].robot) not in (robot, LAP):
            row += step
    while row < last and visits[row].joined:
        row += 1
    return row


@light
def _put(space: Workspace, visits: Visits, count: int, spare: Visits, robot: int) -> int:
    row = _gap(space, visits, count, robot)
    for index in range(count - 1, row - 1, -1):
        visits[index + len(spare)] = visits[index]
    _copy(spare, visits[row:], len(spare))
    return count + len(spare)


@light
def _move_string(
    space: Workspace, visits: Visits, count: int, spare: Visits, row: int, taker: int
) -> int:
    """Some visits that one robot makes in a row go elsewhere, perhaps reversed or to another."""
    robot, size = visits[row].robot, 0
    most = 1 if chance(0.4) else 2 + below(2 if chance(0.6) else _LONGEST_STRING)
    while row < count and size < most and visits[row].robot != LAP:
        if visits[row].robot == robot:
            spare[size] = visits[row]
            spare[size].robot, spare[size].joined = taker, 0
            count, size = remove_row(visits, count, row), size + 1
        else:
            row += 1
    for index in range(size // 2 if chance(0.5) else 0):
        spare[size] = spare[index]
        spare[index] = spare[size - 1 - index]
        spare[size - 1 - index] = spare[size]
    return _put(space, visits, count, spare[:size], taker)


@light
def _move_events(space: Workspace, visits: Visits, count: int, spare: Visits, row: int) -> int:
    """One or more whole events go elsewhere."""
    while visits[row].joined and row > len(space.journey.robots) and visits[row - 1].robot != LAP:
        row -= 1
    size, most = 0, 1 if chance(0.6) else 2 + below(_LONGEST_STRING)
    while (
        row + size < count
        and visits[row + size].robot != LAP
        and (size < most or visits[row + size].joined)
    ):
        spare[size] = visits[row + size]
        touch(space.formulas, space.word, spare[size].robot)
        size += 1
    _copy(visits[row + size :], visits[row:], count - row - size)
    spare[0].joined = 0
    return _put(space, visits, count - size, spare[:size], spare[0].robot)


@light
def _exchange(visits: Visits, first: int, last: int, robot: int, other: int) -> None:
    """Two robots take over each other's visits among these rows."""
    for row in range(first, last):
        if whole(visits[row].robot) in (robot, other):
            visits[row].robot = robot + other - visits[row].robot


@light
def _reverse(visits: Visits, count: int, first: int) -> None:
    """One robot makes some of its visits in the opposite order."""
    robot, last = visits[first].robot, first + below(count - first) if chance(0.7) else count - 1
    while first < last:
        if visits[last].robot == robot and visits[first].robot == robot:
            visits[first].waypoint, visits[last].waypoint = (
                visits[last].waypoint,
                visits[first].waypoint,
            )
            first, last = first + 1, last - 1
        elif visits[last].robot != robot:
            last -= 1
        else:
            first += 1


@light
def _shift_waypoint(space: Workspace, visit: Row) -> None:
    """To one nearby, or to any in a small region that has it."""
    regions, leaves = space.terrain.regions, space.formulas.leaves
    if chance(0.3):
        start = below(len(leaves))
        for index in range(len(leaves)):
            region = leaves[(start + index) % len(leaves)].region
            first, size = (
                regions.starts[region],
                regions.starts[region + 1] - regions.starts[region],
            )
            if (
                size > 1
                and not regions.wide[region]
                and regions.labels[region, visit.waypoint] >= 0
            ):
                visit.waypoint = regions.members[first + below(size)]
                return
    for _ in range(1 + below(3)):
        there = space.terrain.distances.neighbours[visit.waypoint, below(4)]
        visit.waypoint = there if there >= 0 else visit.waypoint


@light
def _change_detail(space: Workspace, visits: Visits, count: int, row: int) -> None:
    kind, visit = below(4), visits[row]
    if kind == 0:
        visit.joined = not visit.joined
        space.word.unchecked[:] = 1
    elif kind == 1 and visit.dwell:
        visit.dwell = below(visit.dwell)
    elif kind == 1:
        visits[lap_row(visits[:count])].waypoint = NEVER if chance(0.3) else below(32)
    else:
        visit = visit if chance(0.7) else visits[visit.robot]
        visit.manner = below(3)


@light
def _ruin(space: Workspace, visits: Visits, count: int, row: int) -> int:
    """Remove a visit and a few more, which are near it or its robot's."""
    points, robots = space.terrain.points, len(space.journey.robots)
    robot, centre = visits[row].robot, visits[row].waypoint
    radius, share = below(16), uniform() * chance(0.5)
    for index in range(count - 1, robots - 1, -1):
        visit = visits[index]
        if visit.robot != LAP:
            away = abs(points[visit.waypoint, 0] - points[centre, 0]) + abs(
                points[visit.waypoint, 1] - points[centre, 1]
            )
            if away <= radius or (visit.robot == robot and chance(share)):
                touch(space.formulas, space.word, visit.robot)
                count = remove_row(visits, count, index)
    return count


@light
def _change(space: Workspace, visits: Visits, count: int, spare: Visits) -> tuple[int, int]:
    """A random change. Returns the new count, and how many repairs it is worth."""
    robots = len(space.journey.robots)
    row = robots + below(count - robots)
    if visits[row].robot == LAP:
        return -1, 0
    robot, other, kind = visits[row].robot, below(robots), below(100)
    touch(space.formulas, space.word, robot)
    if kind < 40 and space.formulas.stands_in[robot, other]:
        touch(space.formulas, space.word, other)
        if kind < 20:
            return _move_string(space, visits, count, spare, row, other), 0
        last = row + 1 + (below(count - row) if kind < 28 else below(4) if kind < 35 else count)
        _exchange(visits, row if chance(0.8) else robots, min(last, count), robot, other)
    elif kind < 52:
        count = _move_string(space, visits, count, spare, row, robot)
    elif kind < 64:
        count = _move_events(space, visits, count, spare, row)
    elif kind < 72:
        _reverse(visits, count, row)
    elif kind < 84:
        _shift_waypoint(space, visits[row])
    elif kind < 93:
        _change_detail(space, visits, count, row)
    elif kind < 99 or chance(0.5):
        count = remove_row(visits, count, row)
    else:
        before, count = count, _ruin(space, visits, count, row)
        return count, 4 + 2 * (before - count)
    return count, 4 * chance(0.02)


@light
def _energy(space: Workspace, visits: Visits, weights: Weights, limit: float) -> float:
    outline = lay_out(space.terrain.distances, visits, space.journey)
    return energy(space.terrain, space.journey, outline, weights, limit)


@kernel
def anneal(
    space: Workspace,
    agendas: Agendas,
    weights: Weights,
    cooling: Cooling,
    progress: Progress,
    repairs: int,
) -> Progress:
    """Repair the current agenda by up to so many changes, and then improve it."""
    reseed(cooling.seed)
    current, best, trial, spare = agendas.current, agendas.best, agendas.trial, agendas.spare
    best_rows, best_energy = progress.best_rows, progress.best_energy
    space.word.unchecked[:] = 1
    count, work = repair(space, current, progress.rows, repairs, 2 + below(60))
    now = _energy(space, current[:count], weights, np.inf) if count >= 0 else np.inf
    while count >= 0:
        if now < best_energy:
            _copy(current, best, count)
            best_rows, best_energy = count, now
        if work >= cooling.work:
            break
        temperature = cooling.hot * (cooling.cold / cooling.hot) ** (work / cooling.work)
        limit = now - temperature * np.log(uniform())
        _copy(current, trial, count)
        for conjunct in range(len(space.word.unchecked)):
            space.word.unchecked[conjunct] = space.formulas.counts_steps[conjunct]
        rows, changes = _change(space, trial, count, spare)
        work += 150 + 15 * (count + len(space.journey.robots))
        then = _energy(space, trial[:rows], weights, limit) if rows >= 0 else np.inf
        if then > limit:
            continue
        rows, spent = repair(space, trial, rows, changes, 2 + below(20))
        work += spent
        if rows >= 0 and changes:
            then = _energy(space, trial[:rows], weights, limit)
        if rows >= 0 and then <= limit:
            _copy(trial, current, rows)
            count, now = rows, then
    return Progress(count, best_rows, best_energy, work)
