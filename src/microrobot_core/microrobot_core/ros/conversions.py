"""Between microrobot_msgs and plain values.

The `fill` functions take the message to fill, so that this package depends on no other.
"""

import array
from dataclasses import replace
from typing import Any

from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.plan import OBJECTIVES, Plan
from microrobot_core.values.events import Provenance, RunEvent
from microrobot_core.values.names import BOARD_FRAME
from microrobot_core.values.state import ExecutionStatus, Image, PartPose, Pose, Poses, State


def fill_time(stamp: Any, time: float) -> None:
    stamp.sec, stamp.nanosec = divmod(round(time * 1e9), 10**9)


def fill_header(header: Any, time: float, frame: str = BOARD_FRAME) -> None:
    fill_time(header.stamp, time)
    header.frame_id = frame


def read_time(header: Any) -> float:
    return header.stamp.sec + header.stamp.nanosec / 1e9


def fill_image(message: Any, image: Image) -> Any:
    """The image is BGR."""
    message.height, message.width, channels = image.shape
    message.encoding, message.step = "bgr8", message.width * channels
    message.data = array.array("B", image.tobytes())  # any other type is checked byte by byte
    return message


def fill_poses(message: Any, pose_type: type, poses: Poses) -> Any:
    fill_header(message.header, poses.time)
    for name, pose in poses.robots.items():
        entry = pose_type(name=name, seen=pose.seen)
        entry.position.x, entry.position.y = map(float, pose.position)
        message.poses.append(entry)
    return message


def read_poses(message: Any) -> Poses:
    robots = {p.name: Pose((p.position.x, p.position.y), p.seen) for p in message.poses}
    return Poses(read_time(message.header), robots)


def fill_parts(message: Any, pose_type: type, poses: Poses) -> Any:
    fill_header(message.header, poses.time)
    for name, pose in poses.parts.items():
        entry = pose_type(name=name, seen=pose.seen, angle=float(pose.angle))
        entry.position.x, entry.position.y = map(float, pose.position)
        message.poses.append(entry)
    return message


def read_parts(message: Any) -> Poses:
    """Poses with no robots."""
    parts = {p.name: PartPose((p.position.x, p.position.y), p.angle, p.seen) for p in message.poses}
    return Poses(read_time(message.header), {}, parts)


def fill_plan(message: Any, route_type: type, plan: Plan, board: Board) -> Any:
    message.status, message.engine, message.reason = plan.status, plan.engine, plan.reason
    message.columns, message.rows = board.columns, board.rows
    message.moves, message.lower_bound = plan.moves or 0, plan.lower_bound or 0
    message.planning_time = plan.planning_time_s
    message.routes = [
        route_type(
            robot=robot,
            prefix=[state[index] for state in plan.prefix],
            suffix=[state[index] for state in plan.suffix],
        )
        for index, robot in enumerate(plan.robots)
    ]
    return message


def read_plan(message: Any) -> Plan:
    routes = message.routes
    if len({(len(route.prefix), len(route.suffix)) for route in routes}) > 1:
        raise InputError("the robots' routes differ in length")
    moves = message.moves if message.status in (message.OPTIMAL, message.FEASIBLE) else None
    least = None if message.status == message.INFEASIBLE else message.lower_bound
    return Plan(
        status=message.status,
        engine=message.engine,
        robots=tuple(route.robot for route in routes),
        prefix=tuple(zip(*(route.prefix for route in routes), strict=True)),
        suffix=tuple(zip(*(route.suffix for route in routes), strict=True)),
        moves=moves,
        cost=moves,
        lower_bound=least,
        bound=least,
        planning_time_s=message.planning_time,
        reason=message.reason,
    )


def fill_score(message: Any, plan: Plan) -> Any:
    message.objective, message.steps = plan.objective, plan.steps()
    message.moves = plan.moves or 0
    message.cost, message.bound = plan.cost or 0, plan.bound or 0
    message.lap_cost = -1 if plan.lap_cost is None else plan.lap_cost
    message.broken = list(plan.broken)
    return message


def with_score(plan: Plan, message: Any) -> Plan:
    """The plan with what its own message lacks, if this `PlanScore` is about it."""
    if not message or message.objective not in OBJECTIVES:
        return plan
    if (message.steps, message.moves) != (plan.steps(), plan.moves or 0):
        return plan
    return replace(
        plan,
        objective=message.objective,
        cost=message.cost if plan.exists else None,
        lap_cost=None if message.lap_cost < 0 else message.lap_cost,
        bound=None if plan.status == "infeasible" else message.bound,
        broken=tuple(message.broken),
    )


def fill_status(message: Any, status: ExecutionStatus) -> Any:
    message.state, message.reason = status.state.value, status.reason
    message.steps, message.laps = status.steps, status.laps
    message.total_steps = status.total_steps
    return message


def read_status(message: Any) -> ExecutionStatus:
    return ExecutionStatus(
        State(message.state), message.reason, message.steps, message.laps, message.total_steps
    )


def fill_event(message: Any, event: RunEvent) -> Any:
    fill_header(message.header, event.time, "")
    message.event, message.detail = str(event.event), event.detail
    return message


def read_event(message: Any) -> RunEvent:
    return RunEvent(read_time(message.header), message.event, message.detail)


def fill_provenance(message: Any, provenance: Provenance) -> Any:
    message.version, message.command = provenance.version, provenance.command
    message.seed = -1 if provenance.seed is None else provenance.seed
    message.warnings = list(provenance.warnings)
    return message


def read_provenance(message: Any) -> Provenance:
    seed = None if message.seed < 0 else message.seed
    return Provenance(message.version, seed, message.command, tuple(message.warnings))
