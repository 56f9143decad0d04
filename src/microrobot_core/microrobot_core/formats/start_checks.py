"""Whether a task's robots and parts can begin where its file puts them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from microrobot_core.geometry import Point, Region
from microrobot_core.parsing.normalise import Location
from microrobot_core.task import Task

_SLACK = 0.001  # pitches; the exact tests are slow, so only what is this near gets them
# Parts may start in contact, and a rounded coordinate must not turn that into an overlap.
_CONTACT = 0.995
_ROBOT_CONTACT = 0.9


def start_faults(task: Task) -> Iterator[tuple[Location, str]]:
    """Each fault's place in the task file, and its wording."""
    at = {name: task.board.position(start) for name, start in task.robots.items()}
    for name, start in task.robots.items():
        near = _boxes_near(task, at[name], task.robot_radius)
        if reason := replace(task, obstacle_boxes=near).why_unusable(start):
            yield ("robots", name), f"cannot start there: {reason}"
    for first, second in combinations(at, 2):
        if math.dist(at[first], at[second]) < task.separation + _SLACK:
            a, b = task.robots[first], task.robots[second]
            if not task.apart((a, a), (b, b)):
                distance = task.why_too_close((a, a), (b, b))
                yield ("robots", second), f"{first} and {second} start {distance}"
    yield from _overlaps(task, at)


def _overlaps(task: Task, robots: dict[str, Point]) -> Iterator[tuple[Location, str]]:
    for (first, a), (second, b) in combinations(task.parts.items(), 2):
        if math.dist(a.at, b.at) < _CONTACT * (a.size + b.size) / 2:
            yield ("parts", second), f"it overlaps the part {first} at the start"
    for name, part in task.parts.items():
        for box in _boxes_near(task, part.at, part.size / 2):
            if box.distance((part.at, part.at)) < _CONTACT * part.size / 2:
                yield ("parts", name), f"it overlaps the obstacle {box} at the start"
        reach = _ROBOT_CONTACT * (task.robot_radius + part.size / 2)
        for robot in (robot for robot, at in robots.items() if math.dist(at, part.at) < reach):
            yield ("parts", name), f"it overlaps the robot {robot} at the start"


def _boxes_near(task: Task, point: Point, radius: float) -> tuple[Region, ...]:
    left, low = (value - radius - _SLACK for value in point)
    right, high = (value + radius + _SLACK for value in point)
    return tuple(
        solid
        for solid in task.obstacle_boxes
        if (b := solid.bounds).x0 < right and b.x1 > left and b.y0 < high and b.y1 > low
    )
