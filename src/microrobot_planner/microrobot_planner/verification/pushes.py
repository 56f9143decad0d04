"""Reading the pushes out of a plan's routes, and checking them. Part of the verifier."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from microrobot_core.geometry import TIE, describe_point
from microrobot_core.plan import Plan, Push
from microrobot_core.push_rules import PushRules, StraightPush
from microrobot_core.task import Delivery, Task


class PushError(Exception):
    """`step` is the one that breaks a rule, or None if the plan just leaves something undone."""

    def __init__(self, step: int | None, problem: str) -> None:
        super().__init__(problem)
        self.step = step


class Found(NamedTuple):
    """`floor` is as the push finds it."""

    push: Push
    run: StraightPush
    floor: PushRules


def read_pushes(task: Task, plan: Plan) -> list[Found]:
    """For a plan whose moves are sound, with its robots in the task's order. Raises PushError."""
    floor, waiting, found = PushRules(task), list(task.deliveries), list[Found]()
    step, carrier = 0, None
    while True:
        while waiting and not carrier and floor.is_at(waiting[0].part, waiting[0].to):
            waiting.pop(0)
        if step == plan.steps():
            break
        moves = zip(
            plan.robots, zip(plan.state(step), plan.state(step + 1), strict=True), strict=True
        )
        met = [(robot, part) for robot, move in moves if (part := floor.part_met(move))]
        if not met:
            step += 1
            continue
        robot, part = met[0]
        try:
            _check_turn(robot, part, waiting[0] if waiting else None, carrier)
            run = _read_run(floor, plan, step, robot, waiting[0])
        except PushError as error:
            raise PushError(step + 1, f"{robot} runs into {part}, but {error}") from None
        ends = step, step + run.moves
        found.append(Found(Push(part, robot, *ends, run.start, run.end, run.delivers), run, floor))
        floor, step, carrier = floor.with_part(part, run.end), ends[1], robot
        if run.delivers:
            waiting, carrier = waiting[1:], None
    if waiting:
        part, target = waiting[0].part, waiting[0].to
        where = f"it ends at {describe_point(floor.parts[part])}"
        raise PushError(None, f"{part} is not delivered to {describe_point(target)}: {where}")
    return found


def with_pushes(task: Task, plan: Plan) -> Plan:
    """The plan with its pushes spelt out. It must be valid, or else have no routes."""
    if not (plan.exists and task.parts):
        return plan
    return replace(plan, pushes=tuple(found.push for found in read_pushes(task, plan)))


def same_pushes(listed: tuple[Push, ...], found: list[Found]) -> bool:
    """A file's points are rounded."""
    return len(listed) == len(found) and all(
        replace(a, start=b.start, end=b.end) == b
        and max(math.dist(a.start, b.start), math.dist(a.end, b.end)) < 1e-3
        for a, (b, _, _) in zip(listed, found, strict=True)
    )


def _check_turn(robot: str, part: str, due: Delivery | None, carrier: str | None) -> None:
    if due is None:
        raise PushError(None, "no delivery is left to make")
    if due.part != part:
        raise PushError(None, f"the next delivery is that of {due.part}")
    if (chosen := due.robot or carrier or robot) != robot:
        raise PushError(None, f"that delivery is for {chosen}")


def _read_run(floor: PushRules, plan: Plan, step: int, robot: str, due: Delivery) -> StraightPush:
    index, others = plan.robots.index(robot), floor.without(due.part)
    if step >= len(plan.prefix):
        raise PushError(None, "pushes belong in the prefix")
    states = [plan.state(k) for k in range(step, len(plan.prefix) + 1)]
    route = tuple(state[index] for state in states)
    start, first = floor.parts[due.part], (route[0], route[1])
    runs = [run for turn in (0, 1, -1) for run in others.runs(due.part, start, due.to, first, turn)]
    run = next((run for run in runs if run.route == route[: run.moves + 1]), None)
    if not run:
        begun = [run for run in runs if run.route[: run.ahead + 1] == route[: run.ahead + 1]]
        if not begun:
            raise PushError(None, "not as a push does, from behind it and with room ahead")
        longest = max(begun, key=lambda run: run.ahead)
        onward = pairwise(route[longest.ahead : longest.ahead + 3])
        if met := next(filter(None, map(others.part_met, onward)), None):
            raise PushError(None, f"{met} is in the way of that push")
        back = longest.route[-1]
        raise PushError(None, f"a push ends by going back the way it came, as here to c{back}")
    if fault := others.fault(run):
        raise PushError(None, fault)
    for other, name in enumerate(plan.robots):
        if other == index:
            continue
        if any(state[other] != states[0][other] for state in states[: run.moves + 1]):
            raise PushError(None, f"{name} does not wait until the push has ended")
        if floor.clearance(run, states[0][other]) <= TIE:
            raise PushError(None, f"{name} is too near the way of that push")
    return run
