"""The same moves at other times: each as early as the other robots and the witness allow.

The instants to be timed are the moves, and the beginnings of each conjunct's phases. A constraint
keeps one at least `gap` steps after another, and the earliest times are the longest paths.
"""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from microrobot_planner.exact.kernels.basics import Lattice, waypoint_at
from microrobot_planner.exact.kernels.formulas import Formulas
from microrobot_planner.exact.kernels.jit import (
    Bytes,
    Ints,
    Ints2,
    hot,
    inner,
    kernel,
    light,
    record,
    whole,
)
from microrobot_planner.exact.kernels.witness import BEGINS, COUNTED, ESSENTIAL, Witness

CONSTRAINT = record("before", "after", "gap", "next")
Constraints = Annotated[NDArray[np.void], numba.from_dtype(CONSTRAINT)[::1]]

_START, _LAP, _END, _FIRST_MOVE = range(4)
_MAX_PASSES = 100  # after which a timing that holds robots back is taken for impossible


class Timing(NamedTuple):
    """By robot, for the prefix and the lap: steps before its first move, and for 16 moves."""

    waits: Ints2
    paces: Ints2


class Schedule(NamedTuple):
    """Paths with no column stand for a timing that the formulas do not allow."""

    paths: Ints2
    lap_begins: int


class _Network(NamedTuple):
    """Constraints are listed by the time that their later instant had, which is a good order."""

    constraints: Constraints
    lists: Ints
    counts: Ints  # of constraints and of instants
    moves: Ints2  # by robot and time, the instant of the move that ends then


@hot
def _keep(network: _Network, before: int, after: int, gap: int, time: int) -> None:
    if network.counts[0] < len(network.constraints):
        new = network.constraints[network.counts[0]]
        new.before, new.after, new.gap, new.next = before, after, gap, network.lists[time]
        network.lists[time] = network.counts[0]
    network.counts[0] += 1


@light
def _order_own_moves(network: _Network, paths: Ints2, lap_begins: int, timing: Timing) -> None:
    end = paths.shape[1] - 1
    for robot in range(len(paths)):
        for part in range(2):
            opens, closes = (lap_begins, end) if part else (0, lap_begins)
            before, count = _START + part, 0
            for time in range(opens + 1, closes + 1):
                if paths[robot, time] != paths[robot, time - 1]:
                    move = network.moves[robot, time] = network.counts[1]
                    network.counts[1] += 1
                    pace = timing.paces[robot, part]
                    gap = (
                        (count * pace >> 4) - ((count - 1) * pace >> 4)
                        if count
                        else 1 + timing.waits[robot, part]
                    )
                    _keep(network, before, move, gap, time)
                    before, count = move, count + 1
            _keep(network, before, _LAP + part, 0, closes)
    _keep(network, _LAP, _END, 1, end)


@light
def _order_crossings(
    network: _Network, lattice: Lattice, paths: Ints2, left: Ints2, latest: Ints
) -> None:
    """A robot arrives only once those that were near have left. `left` says who, and when."""
    left[:], latest[:] = -1, 0
    for time in range(1, paths.shape[1]):
        for robot in range(len(paths)):
            if paths[robot, time] != paths[robot, time - 1]:
                left[paths[robot, time - 1], 0], left[paths[robot, time - 1], 1] = robot, time
        for robot in range(len(paths)):
            if paths[robot, time] != paths[robot, time - 1]:
                x, y = lattice.points[paths[robot, time], 0], lattice.points[paths[robot, time], 1]
                for cell in range(len(lattice.disc)):
                    near = waypoint_at(
                        lattice.at, x + lattice.disc[cell, 0], y + lattice.disc[cell, 1]
                    )
                    if near >= 0 and left[near, 0] >= 0:
                        latest[left[near, 0]] = max(latest[left[near, 0]], left[near, 1])
                for other in range(len(paths)):
                    if latest[other] and other != robot:
                        _keep(
                            network,
                            network.moves[other, latest[other]],
                            network.moves[robot, time],
                            lattice.swept,
                            time,
                        )
                    latest[other] = 0


@light
def _order_phases(network: _Network, marks: Bytes, lap_begins: int, phases: Ints) -> None:
    """Note in `phases` the instant of each time at which one begins."""
    before, phases[0] = 0, _START
    for time in range(1, len(marks) + 1):
        if time == len(marks) or time == lap_begins or marks[time] & BEGINS:
            phases[time] = (
                _END if time == len(marks) else _LAP if time == lap_begins else network.counts[1]
            )
            network.counts[1] += 1
            _keep(network, phases[before], phases[time], marks[time - 1] & ESSENTIAL != 0, time)
            if marks[before] & COUNTED and time == before + 1:
                _keep(network, phases[time], phases[before], -1, time)
            before = time
    if not lap_begins:
        _keep(network, _LAP, _START, 0, 0)


@light
def _order_needs(
    network: _Network, truth: Bytes, need: Bytes, moves: Ints, lap_begins: int, phases: Ints
) -> None:
    """A robot enters a region by the phase that needs it there, and leaves it only after."""
    entered, until, end = 0, 0, len(need)
    for time in range(end + 1):
        holds = truth[time if time < end else lap_begins]
        if time and need[time - 1] and (time in (end, lap_begins) or not need[time]):
            until = time
        if time and holds and not truth[time - 1]:
            entered = time
        if until and not holds:
            _keep(network, phases[until], moves[time], 0, time)
            until = 0
        if entered and time < end and need[time] and (time == lap_begins or not need[time - 1]):
            _keep(network, moves[entered], phases[time], 0, time)


@light
def _longest_paths(network: _Network, times: Ints, passes: int) -> bool:
    times[:] = 0
    is_changing = True
    while is_changing and passes and not times[_START]:
        is_changing, passes = False, passes - 1
        for time in range(len(network.lists)):
            for _ in range(2):
                index = network.lists[time]
                while index >= 0:
                    rule = network.constraints[index]
                    if times[rule.after] < times[rule.before] + rule.gap:
                        times[rule.after], is_changing = times[rule.before] + rule.gap, True
                    index = rule.next
    return not is_changing


@inner
def _constrain(
    lattice: Lattice, formulas: Formulas, witness: Witness, old: Schedule, timing: Timing, room: int
) -> _Network:
    paths, times = old.paths, old.paths.shape[1]
    network = _Network(
        np.empty(room, CONSTRAINT),
        np.empty(times, np.int32),
        np.empty(2, np.int32),
        np.empty(paths.shape, np.int32),
    )
    network.lists[:], network.counts[0], network.counts[1] = -1, 0, _FIRST_MOVE
    _order_own_moves(network, paths, old.lap_begins, timing)
    _order_crossings(
        network,
        lattice,
        paths,
        np.empty((len(lattice.points), 2), np.int32),
        np.empty(len(paths), np.int32),
    )
    phases = np.empty(times, np.int32)
    for conjunct in range(len(witness.marks)):
        _order_phases(network, witness.marks[conjunct], old.lap_begins, phases)
        for leaf in range(formulas.first_leaf[conjunct], formulas.first_leaf[conjunct + 1]):
            moves = network.moves[formulas.leaves[leaf].robot]
            _order_needs(
                network, witness.truth[leaf], witness.needs[leaf], moves, old.lap_begins, phases
            )
    return network


@kernel
def reschedule(
    lattice: Lattice,
    formulas: Formulas,
    witness: Witness,
    old: Schedule,
    timing: Timing,
    holds_back: bool,
) -> Schedule:
    room = 4 * old.paths.size + 64
    while True:
        network = _constrain(lattice, formulas, witness, old, timing, room)
        if network.counts[0] <= room:
            break
        room = network.counts[0]
    times = np.empty(network.counts[1], np.int32)
    if not _longest_paths(network, times, _MAX_PASSES if holds_back else -1):
        return Schedule(np.empty((0, 0), np.int32), 0)
    paths = np.empty((len(old.paths), times[_END] + 1), np.int32)
    for robot in range(len(paths)):
        until = paths.shape[1]
        for time in range(old.paths.shape[1] - 1, -1, -1):
            if not time or old.paths[robot, time] != old.paths[robot, time - 1]:
                arrives = times[network.moves[robot, time]] if time else 0
                paths[robot, arrives:until], until = old.paths[robot, time], arrives
    return Schedule(paths, whole(times[_LAP]))
