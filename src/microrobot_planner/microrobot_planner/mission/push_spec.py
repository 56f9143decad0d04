"""What the driver must know of an assembly, since it never sees the task."""

from collections.abc import Iterator

from microrobot_core.board import Waypoint
from microrobot_core.geometry import Box, point_distance, sides
from microrobot_core.plan import Plan, TeamState
from microrobot_core.push_rules import MOVE
from microrobot_core.task import Task
from microrobot_core.values.recovery import Brief, Fence, PartPlace
from microrobot_planner.ltl.monitor import Monitor
from microrobot_planner.verification.pushes import Found, read_pushes

_ROAMING = 3 * MOVE  # from its track, that a pushing robot could get
_INSET = 0.15  # pitches from the board's edge


def brief_for(task: Task, plan: Plan, places: tuple[PartPlace, ...]) -> Brief:
    """For a valid plan of the task, with the robots in the task's order."""
    monitor, step, fences = Monitor(task).after(plan.state(0)), 0, []
    pushes = read_pushes(task, plan)
    for found in pushes:
        for earlier in range(step, found.push.start_step):
            monitor = monitor.after(plan.state(earlier + 1))
        state, robot = plan.state(found.push.start_step), plan.robots.index(found.push.robot)
        for cell in found.floor.cells(found.run):
            monitor = monitor.burdened_by(_with(state, robot, cell))
        fences.append(tuple(_fences(task, found, state, robot, monitor)))
        step = found.push.end_step
        monitor = monitor.after(plan.state(step))
    return Brief(places, tuple(found.push for found in pushes), tuple(fences))


def _fences(
    task: Task, found: Found, state: TeamState, robot: int, monitor: Monitor
) -> Iterator[Fence]:
    """The other robots, the board's edge, obstacles, and where the task would object."""
    board, margin = task.board, task.rig.control.arrival / task.rig.coil.pitch / 2
    for other in state[:robot] + state[robot + 1 :]:
        yield Fence(board.position(other), board.position(other), task.separation + margin)
    for start, end in Box(0, 0, board.columns, board.rows).edges:
        yield Fence(start, end, _INSET + margin)
    for box in task.obstacle_boxes:
        yield from (Fence(start, end, task.robot_radius + margin) for start, end in box.edges)
    track = found.floor.track(found.run)
    for cell in board.waypoints if task.requirements or task.soft else task.obstacle_waypoints:
        x, y = board.position(cell)
        if min(point_distance((x, y), leg) for leg in track) < _ROAMING and (
            cell in task.obstacle_waypoints
            or monitor.burdened_by(_with(state, robot, cell)).debts != monitor.debts
        ):
            outline = sides([(x + 0.5, y), (x, y + 0.5), (x - 0.5, y), (x, y - 0.5)])
            yield from (Fence(start, end, 2 * margin) for start, end in outline)


def _with(state: TeamState, robot: int, at: Waypoint) -> TeamState:
    return (*state[:robot], at, *state[robot + 1 :])
