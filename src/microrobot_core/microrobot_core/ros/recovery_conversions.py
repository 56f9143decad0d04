"""Between the messages of recovery and plain values, in the manner of `conversions`."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.plan import Push
from microrobot_core.ros.conversions import fill_header, fill_plan, read_plan, read_time
from microrobot_core.values.recovery import (
    Brief,
    Command,
    Event,
    Fence,
    Goal,
    Order,
    PartPlace,
    Report,
    Standing,
)


def fill_report(message: Any, report: Report) -> Any:
    fill_header(message.header, report.time)
    message.event, message.cause = report.event.value, report.cause
    message.x, message.y = ([float(at[axis]) for at in report.positions] for axis in (0, 1))
    message.sources, message.goals = report.sources, report.goals
    message.step, message.laps, message.landing = report.step, report.laps, report.landing
    message.steps_left = -1 if report.steps_left is None else report.steps_left
    message.missed, moves = report.missed, sorted(report.given_up)
    message.given_up_from, message.given_up_to = ([move[end] for move in moves] for end in (0, 1))
    message.shunned = sorted(report.shunned)
    message.part_x, message.part_y = ([float(at[axis]) for at in report.parts] for axis in (0, 1))
    return message


def read_report(message: Any) -> Report:
    return Report(
        event=Event(message.event),
        time=read_time(message.header),
        positions=tuple(zip(message.x, message.y, strict=True)),
        sources=tuple(message.sources),
        goals=tuple(message.goals),
        step=message.step,
        steps_left=None if message.steps_left < 0 else message.steps_left,
        laps=message.laps,
        landing=message.landing,
        cause=message.cause,
        missed=tuple(message.missed),
        given_up=frozenset(zip(message.given_up_from, message.given_up_to, strict=True)),
        shunned=frozenset(message.shunned),
        parts=tuple(zip(message.part_x, message.part_y, strict=True)),
    )


def fill_order(
    message: Any, route_type: type, order: Order, robots: Sequence[str], board: Board
) -> Any:
    message.command, message.reason, message.task = order.command.value, order.reason, order.task
    ways = zip(robots, zip(*order.states, strict=True), strict=False)
    message.detour = [route_type(robot=robot, prefix=way) for robot, way in ways]
    if order.plan:
        fill_plan(message.plan, route_type, order.plan, board).min_laps = order.min_laps
    return message


def read_order(message: Any) -> Order:
    try:
        command = Command(message.command)
        states = tuple(zip(*(route.prefix for route in message.detour), strict=True))
    except ValueError:
        raise InputError("the command is unknown, or the robots' ways differ in length") from None
    plan = read_plan(message.plan) if command == Command.PLAN else None
    if (brief := _read_brief(message)) and plan:
        plan = replace(plan, pushes=brief.pushes)
    return Order(command, message.reason, states, plan, message.plan.min_laps, message.task, brief)


def fill_brief(message: Any, place_type: type, push_type: type, brief: Brief) -> Any:
    """The message is an order's."""
    message.places = [place_type(**place._asdict()) for place in brief.places]
    message.pushes = [
        push_type(**asdict(push), fences=[float(v) for a, b, gap in own for v in (*a, *b, gap)])
        for push, own in zip(brief.pushes, brief.fences, strict=True)
    ]
    return message


def _read_brief(message: Any) -> Brief | None:
    if not message.places:
        return None
    places = tuple(PartPlace(p.part, p.size, _point(p.at), p.slack) for p in message.places)
    pushes = tuple(
        Push(p.part, p.robot, p.start_step, p.end_step, _point(p.start), _point(p.end), p.delivers)
        for p in message.pushes
    )
    fences = tuple(
        tuple(
            Fence(_point(p.fences[k : k + 2]), _point(p.fences[k + 2 : k + 4]), p.fences[k + 4])
            for k in range(0, len(p.fences) - 4, 5)
        )
        for p in message.pushes
    )
    return Brief(places, pushes, fences)


def _point(values: Sequence[float]) -> tuple[float, float]:
    return float(values[0]), float(values[1])


def fill_goals(message: Any, goal_type: type, goals: Sequence[Goal]) -> Any:
    message.goals = [
        goal_type(text=g.text, standing=g.standing.value, times=g.times) for g in goals
    ]
    return message


def read_goals(message: Any) -> list[Goal]:
    return [Goal(goal.text, Standing(goal.standing), goal.times) for goal in message.goals]
