"""Tasks that only send robots somewhere, for a bench that is operated by hand or by script."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from microrobot_core.board import Waypoint, waypoint_name
from microrobot_core.errors import InputError, shown, suggest
from microrobot_core.geometry import TIE, Box, Point
from microrobot_core.rig import MM, Rig
from microrobot_core.task import Task
from microrobot_planner.mission.landing import landings, within_reach
from microrobot_planner.reading import parse_task


def idle_task(rig: Rig, names: Sequence[str] | Mapping[str, Waypoint]) -> Task:
    """It asks nothing. Without a start, each robot gets one as far as can be from those before."""
    if len(set(names)) < len(names):
        raise InputError(f"two robots have the same name, among {', '.join(map(shown, names))}")
    starts = names.values() if isinstance(names, Mapping) else _spread_out(rig, len(names))
    robots = dict(zip(names, map(waypoint_name, starts), strict=True))
    keys = {"board": str(rig.board), "robots": robots, "task": "true"}
    return parse_task(_text(keys), rig, name="idle")


def go_to_task(base: Task, positions: Mapping[str, Point], goals: Mapping[str, Waypoint]) -> Task:
    """From waypoints near these positions, in metres, among the base's obstacles and parts.

    Robots with no goal make way. Raises InputError for a goal that no robot can be on.
    """
    for name, goal in goals.items():
        if name not in positions:
            raise InputError(f"unknown robot {shown(name)}. {suggest(name, positions)}")
        if reason := base.why_unusable(base.board.check(goal)):
            raise InputError(f"{name} cannot go to c{goal}: {reason}")
    for (a, here), (b, there) in combinations(goals.items(), 2):
        if not base.apart(*(stays := ((here, here), (there, there)))):
            raise InputError(
                f"on c{here} and c{there}, {a} and {b} would be {base.why_too_close(*stays)}"
            )
    starts = _near(base, positions)
    solids = [
        {"box": list(each)} if isinstance(each, Box) else {"polygon": each.outline}
        for each in base.obstacle_boxes
    ]
    keys = {
        "board": str(base.board),
        "robots": {name: waypoint_name(start) for name, start in starts.items()},
        "obstacles": [*map(waypoint_name, sorted(base.obstacle_waypoints)), *solids],
        "separation": f"{base.separation:.12f} pitch",
        "separation_check": base.separation_check,
        "border_waypoints": base.border_waypoints,
        "costs": {waypoint_name(waypoint): cost for waypoint, cost in base.costs.items()},
        "parts": {n: {"at": p.at, "size": f"{p.size:.12f} pitch"} for n, p in base.parts.items()},
        "task": [arrival(name, goal) for name, goal in goals.items()] or "true",
    }
    return parse_task(_text({k: v for k, v in keys.items() if v}), base.rig, name="go-to")


def among_obstacles(task: Task, bench: Task) -> Task:
    """With the bench's obstacles beside its own. Raises InputError if it starts on one."""
    task = replace(
        task,
        obstacle_waypoints=task.obstacle_waypoints | bench.obstacle_waypoints,
        obstacle_boxes=tuple(dict.fromkeys((*task.obstacle_boxes, *bench.obstacle_boxes))),
    )
    for name, start in task.robots.items():
        if reason := task.why_unusable(start):
            raise InputError(f"{name} cannot start on c{start} on this bench: {reason}")
    return task


def arrival(robot: str, goal: Waypoint) -> str:
    """The formula for ending there."""
    name = robot if robot.isidentifier() else f"'{robot}'" if '"' in robot else f'"{robot}"'
    return f"F G {name}@{waypoint_name(goal)}"


def match_robots(task: Task, positions: Mapping[str, Point]) -> dict[str, str]:
    """The bench's name for each of the task's robots: its own, or else by the least travel."""
    if len(positions) != len(task.robots):
        raise InputError(
            f"{task.name} is for {len(task.robots)} robots, but the bench has {len(positions)}: "
            f"{', '.join(positions)}"
        )
    matched = {name: name for name in task.robots if name in positions}
    own, others = (
        [name for name in names if name not in matched] for names in (task.robots, positions)
    )
    if own:
        from scipy.optimize import linear_sum_assignment  # it is slow to import

        starts = (task.rig.metres(task.robots[name]) for name in own)
        travel = [[math.dist(start, positions[other]) for other in others] for start in starts]
        matched |= {own[i]: others[j] for i, j in zip(*linear_sum_assignment(travel), strict=True)}
    return {name: matched[name] for name in task.robots}


def _near(task: Task, positions: Mapping[str, Point]) -> dict[str, Waypoint]:
    pitch, choices = task.rig.coil.pitch, []
    for name, (x, y) in positions.items():
        choices.append(within_reach(task, (x / pitch, y / pitch)))
        if not choices[-1]:
            raise InputError(
                f"{name}, at ({x / MM:.1f}, {y / MM:.1f}) mm, is out of reach of every usable "
                "waypoint. Put it back by hand."
            )
    if not (landing := next(landings(task, choices), None)):
        pairs = combinations(positions, 2)
        a, b = min(pairs, key=lambda pair: math.dist(*map(positions.__getitem__, pair)))
        raise InputError(f"{a} and {b} lie too close to be driven. Move them apart by hand.")
    return dict(zip(positions, landing, strict=True))


def _spread_out(rig: Rig, count: int) -> list[Waypoint]:
    """Waypoints that are far enough apart, and off the board's rim if there is room for that."""
    board, least = rig.board, rig.robot.influence_radius / rig.coil.pitch
    coils, inner = range(1, board.coils + 1), Box(1, 1, board.columns - 1, board.rows - 1)
    for choices in [w for w in coils if inner.contains(board.position(w))], board.waypoints:
        gaps = {w: math.inf for w in choices if not board.on_border(w)}
        found: list[Waypoint] = []
        while len(found) < count and max(gaps.values(), default=0) > least + TIE:
            found.append(max(gaps, key=gaps.__getitem__))
            last = board.position(found[-1])
            gaps = {w: min(gap, math.dist(board.position(w), last)) for w, gap in gaps.items()}
        if len(found) == count:
            return found
    raise InputError(
        f"no room was found for {count} robots {rig.robot.influence_radius / MM:.3g} mm apart on "
        f"the {board} board. Give their starts, in a task file."
    )


def _text(keys: Mapping[str, object]) -> str:
    lines = (f"{key}: {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items())
    return "".join(lines)
