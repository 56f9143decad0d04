"""Proofs that an assembly has no plan, and a bound on its moves if it may have one.

They leave out the formulas and the other robots, which can only forbid more.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache

from microrobot_core.board import Waypoint
from microrobot_core.geometry import describe_point
from microrobot_core.push_rules import PushRules
from microrobot_core.task import Delivery, Task
from microrobot_planner.assembly.moves import Roads, Ways, spread
from microrobot_planner.assembly.push_search import Errand

_HASTE = 5.0  # the greed of a search that is only to say whether there is a way
_PLAY = 0.005  # of their size, by which parts may overlap: coordinates are typed with few digits


class ImpossibleError(Exception):
    pass


def errands_of(roads: Roads) -> list[Errand]:
    """The deliveries that need a push. Raises ImpossibleError where a part would not fit."""
    floor, errands, delivered = PushRules(roads.task), [], set[str]()
    for index, delivery in enumerate(roads.task.deliveries):
        if not floor.is_at(delivery.part, delivery.to):
            later = roads.task.deliveries[index + 1 :]
            if reason := next(_misfits(floor, delivery, delivered, later), None):
                raise ImpossibleError(reason)
            errands.append(Errand(roads, floor, delivery))
            floor = floor.with_part(delivery.part, delivery.to)
        delivered.add(delivery.part)
    return errands


def least_moves(errands: Sequence[Errand], greed: float = 1.0) -> int:
    """With a greed of 1, no plan has fewer. Raises ImpossibleError if a delivery has no way."""
    if not errands:
        return 0
    task, total = errands[0].floor.task, 0
    places = {robot: {start} for robot, start in task.robots.items()}
    for index, errand in enumerate(errands):
        starts = set[Waypoint]().union(*(places[robot] for robot in errand.robots))
        if (best := errand.search(starts, greed=greed)) is None:
            raise ImpossibleError(_why_not(errand, starts, errands[:index]))
        total += best.moves
        # Wherever the part has been meanwhile, a robot cannot have gone beyond these.
        ways = Ways(errand.roads, errand.others.parts)
        places = {robot: set(spread(own, ways.onward)) for robot, own in places.items()}
    return total


def is_impossible(task: Task) -> bool:
    try:
        least_moves(errands_of(Roads(task)), greed=_HASTE)
    except ImpossibleError:
        return True
    return False


def _misfits(
    floor: PushRules, delivery: Delivery, delivered: set[str], later: Sequence[Delivery]
) -> Iterator[str]:
    task, part, (x, y) = floor.task, delivery.part, delivery.to
    half, board = task.parts[part].size / 2, task.board
    target = f"the target of {part}, {describe_point(delivery.to)},"
    if not (0 <= x <= board.columns and 0 <= y <= board.rows):
        yield f"{target} is off the board"
    for box in task.obstacle_boxes:
        if box.distance((delivery.to, delivery.to)) < half * (1 - _PLAY):
            yield f"{target} overlaps the obstacle {box}"
    for other, at in floor.without(part).parts.items():
        distance, need = math.dist(at, delivery.to), half + task.parts[other].size / 2
        if distance >= need * (1 - _PLAY):
            continue
        apart = f"{task.describe_length(distance)} apart, and need {task.describe_length(need)}"
        if other in delivered:
            yield f"the targets of {other} and {part} overlap: they are {apart}"
        elif any(each.part == other for each in later):
            yield f"{target} overlaps {other}, which is only delivered later: they are {apart}"
        else:
            yield f"{target} overlaps {other}, which no delivery moves: they are {apart}"


def _why_not(errand: Errand, starts: set[Waypoint], earlier: Sequence[Errand]) -> str:
    roads, floor, delivery = errand.roads, errand.floor, errand.delivery
    part, goal = delivery.part, describe_point(delivery.to)
    moved = list(dict.fromkeys(e.delivery.part for e in earlier if e.delivery.part != part))
    others = [name for name in floor.parts if name != part]

    @cache
    def works_without(*names: str) -> bool:
        return bool(
            names and Errand(roads, floor.without(*names), delivery).search(starts, greed=_HASTE)
        )

    who = f"{delivery.robot} cannot" if delivery.robot else "no robot can"
    if not works_without(*others):
        lying = f"{part}, at {describe_point(floor.parts[part])},"
        faults = [errand.fault(run) for run in errand.first_pushes(starts)]
        if not all(faults):
            return (
                f"{who} get behind {lying} for all the pushes that would take it to {goal}: "
                "the board's edge or an obstacle leaves no room"
            )
        hits = [fault for fault in faults if fault and "would hit" in fault]
        return f"{who} get behind {lying} to push it" + "".join(f": {hit}" for hit in hits[:1])
    suspects = moved if works_without(*moved) else others
    nearest = min(suspects, key=lambda name: math.dist(floor.parts[name], delivery.to))
    blockers = " and ".join([nearest] if works_without(nearest) else suspects)
    if suspects is moved:
        return (
            f"the order of deliveries walls {part} out: with {blockers} delivered first, "
            f"{who} get behind it and push it to {goal}"
        )
    return f"with {blockers} in the way, {who} get behind {part} and push it to {goal}"
