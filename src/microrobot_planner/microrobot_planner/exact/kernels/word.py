"""The word that an agenda spells. Event e is letter 2 e, and the way to it is letter 2 e - 1."""

from typing import NamedTuple

import numpy as np

from microrobot_planner.exact.kernels.agenda import (
    WAIT,
    Journey,
    Outline,
    Terrain,
    Visits,
    estimate_times,
    lay_out,
    stands,
)
from microrobot_planner.exact.kernels.basics import clash
from microrobot_planner.exact.kernels.distances import APART, Regions
from microrobot_planner.exact.kernels.formulas import Formulas, Lasso, evaluate
from microrobot_planner.exact.kernels.jit import (
    Bytes,
    Bytes2,
    Ints,
    Ints2,
    Row,
    Shorts,
    Shorts2,
    hot,
    kernel,
    light,
    whole,
)


class Word(NamedTuple):
    """Room for reading an agenda. A letter is repeated from `begins[letter]` up to the next's."""

    begins: Ints
    values: Shorts2
    unchecked: Bytes  # by conjunct


class Pace(NamedTuple):
    """A leg takes `stretch` steps for each move, and `margin` more.

    A robot arrives near where another stood no sooner than `clearance` steps after that one left.
    """

    stretch: float
    margin: int
    clearance: int


@light
def _vacated(terrain: Terrain, journey: Journey, outline: Outline, begins: Ints, leg: Row) -> int:
    """When the last other robot left the surroundings of the leg's end, or -1."""
    time = -1
    for index in range(outline.legs):
        other = journey.legs[index]
        is_earlier = other.robot != leg.robot and other.is_seen and leaves_at(other) < 2 * leg.ends
        if is_earlier and clash(terrain.points, terrain.too_close + 4, other.source, leg.target):
            time = max(time, begins[leaves_at(other)])
    return time


@light
def time_letters(
    terrain: Terrain, journey: Journey, outline: Outline, begins: Ints, pace: Pace
) -> None:
    """Events follow one another, each as soon as its robots can be there."""
    index, begins[0] = 0, 0
    for event in range(1, outline.last_event + 1):
        begins[2 * event - 1] = begins[2 * event - 2] + 1 + journey.dwells[event - 1]
        is_visit = event not in (outline.lap_event, outline.last_event)
        time = begins[2 * event - 1] + (pace.margin > 0 or not is_visit)
        while index < outline.legs and journey.legs[index].ends == event:
            leg = journey.legs[index]
            leaves = begins[2 * event - 1 if leg.manner == WAIT else 2 * leg.begins + 1] - 1
            if not stands(leg):
                time = max(time, leaves + int(leg.length * pace.stretch) + pace.margin)
            left = (
                _vacated(terrain, journey, outline, begins, leg)
                if pace.clearance and is_visit
                else -1
            )
            if left >= 0:
                time = max(time, left + pace.clearance)
            index += 1
        begins[2 * event] = time


@light
def spell(
    formulas: Formulas, terrain: Terrain, journey: Journey, outline: Outline, begins: Ints
) -> Lasso:
    """The shortest word that the formulas cannot tell from the agenda's at full speed."""
    letters = 2 * outline.last_event
    if formulas.depth:
        time_letters(terrain, journey, outline, begins, Pace(1.0, 0, 0))
    before = 0
    for letter in range(1, letters + 1):
        repeats = min(begins[letter] - before, formulas.depth + 1) if formulas.depth else 1
        before, begins[letter] = begins[letter], begins[letter - 1] + repeats
    return Lasso(whole(begins[letters]), whole(begins[2 * outline.lap_event]))


@light
def leaves_at(leg: Row) -> int:
    """The first letter in which the leg's robot is under way."""
    if not leg.is_seen:
        return 2 * leg.begins
    if stands(leg):
        return 2 * leg.ends
    return 2 * leg.ends - 1 if leg.manner == WAIT else 2 * leg.begins + 1


@hot
def can_stay_within(regions: Regions, region: int, leg: Row) -> bool:
    """Whether a robot can be in the region for all of the way between the leg's ends."""
    source, target = regions.labels[region, leg.source], regions.labels[region, leg.target]
    if source >= 0 and source == target:
        return regions.wide[region] != 0 or leg.manner == WAIT
    if not regions.wide[region] or APART in (source, target):
        return False
    is_outside = source < 0 and target < 0
    return max(source, -2 - source) == max(target, -2 - target) and not (
        is_outside and leg.manner == WAIT
    )


@hot
def read_leaf(regions: Regions, journey: Journey, begins: Ints, leaf: Row, value: Shorts) -> None:
    """0 where the atom holds, and 1 elsewhere."""
    index = journey.robots[leaf.robot].leg
    while index >= 0:
        leg = journey.legs[index]
        leaves = begins[leaves_at(leg)]
        value[begins[2 * leg.begins] : leaves] = regions.labels[leaf.region, leg.source] < 0
        value[leaves : begins[2 * leg.ends]] = not can_stay_within(regions, leaf.region, leg)
        index = leg.previous


@light
def holds(
    formulas: Formulas, conjunct: int, regions: Regions, journey: Journey, word: Word, lasso: Lasso
) -> bool:
    for index in range(formulas.first_leaf[conjunct], formulas.first_leaf[conjunct + 1]):
        leaf = formulas.leaves[index]
        read_leaf(regions, journey, word.begins, leaf, word.values[leaf.node])
    return evaluate(formulas, conjunct, word.values, lasso) == 0


@light
def touch(formulas: Formulas, word: Word, robot: int) -> None:
    """Note that the robot's visits have changed."""
    for conjunct in range(len(word.unchecked)):
        word.unchecked[conjunct] |= formulas.watches[robot, conjunct]


class Timetable(NamedTuple):
    """An agenda in real steps: the leaves' truth, and where each robot stands, or else -1."""

    truth: Bytes2
    places: Ints2
    lap_begins: int


@kernel
def write_timetable(
    formulas: Formulas, terrain: Terrain, visits: Visits, journey: Journey, pace: Pace
) -> Timetable:
    """It also leaves each event's estimated time in the journey."""
    outline = lay_out(terrain.distances, visits, journey)
    estimate_times(terrain.ties, journey, outline)
    begins = np.empty(2 * outline.last_event + 1, np.int32)
    time_letters(terrain, journey, outline, begins, pace)
    truth = np.empty((len(formulas.leaves), begins[-1]), np.uint8)
    value = np.empty(begins[-1], np.int16)
    for index in range(len(truth)):
        read_leaf(terrain.regions, journey, begins, formulas.leaves[index], value)
        for time in range(len(value)):
            truth[index, time] = not value[time]
    places = np.empty((len(journey.robots), begins[-1] + 1), np.int32)
    places[:] = -1
    for index in range(outline.legs):
        leg = journey.legs[index]
        places[leg.robot, begins[2 * leg.begins] : begins[leaves_at(leg)]] = leg.source
    return Timetable(truth, places, whole(begins[2 * outline.lap_event]))
