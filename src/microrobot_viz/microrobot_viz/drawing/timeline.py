"""A run's events as the pages and the charts show them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from microrobot_core.board import Board, Waypoint
from microrobot_core.values.events import ENDED_BY, EventKind, RunEvent
from microrobot_core.values.jobs import JobKind
from microrobot_core.values.recovery import Command
from microrobot_core.values.state import State

OUTCOMES = tuple(state for state in State if state.ended)

_OF_ORDER: dict[str, EventKind] = {
    Command.DETOUR: EventKind.DETOUR,
    Command.PLAN: EventKind.NEW_PLAN,
    Command.HALT: EventKind.HALT,
}
_BEGUN_BY: dict[str, str] = {end: start for start, end in ENDED_BY.items()}
_GRAVE = (EventKind.CONTROLLER_LOST, EventKind.EMERGENCY_STOP, State.FAILED, "job_failed")
_CALM = (*_BEGUN_BY, *JobKind, State.COMPLETED, "job_completed")


class Span(NamedTuple):
    """An event that takes no time ends where it starts."""

    start: float
    end: float
    label: str


def label(event: str) -> str:
    return event.replace("_", " ")


def level(event: str) -> str:
    """As a diagnostic's: ok, warn or error."""
    if event in _GRAVE:
        return "error"
    return "ok" if event in _CALM else "warn"


def of_order(time: float, order: str, reason: str) -> list[RunEvent]:
    """What an order tells of a run that was recorded without events."""
    return [RunEvent(time, _OF_ORDER[order], reason)] if order in _OF_ORDER else []


def spans(events: Iterable[RunEvent], duration: float) -> list[Span]:
    """Each interruption, until the event that ends it, or else until the run's end."""
    found: list[Span] = []
    under_way: dict[str, float] = {}
    for time, event, _ in events:
        if event in ENDED_BY:
            under_way.setdefault(event, time)
        elif (begun := _BEGUN_BY.get(event)) in under_way:
            found.append(Span(under_way.pop(begun), time, label(begun)))
        elif event not in OUTCOMES:
            found.append(Span(time, time, label(event)))
    found += [Span(start, duration, label(event)) for event, start in under_way.items()]
    return sorted(found)


def dead_coils(events: Iterable[RunEvent], board: Board) -> dict[Waypoint, float]:
    """Each with the time at which it was found."""
    found: dict[Waypoint, float] = {}
    for time, event, detail in events:
        named = event == EventKind.DEAD_COIL and re.match(r"c([0-9]{1,9})\b", detail)
        if named and 1 <= int(named[1]) <= board.coils:
            found.setdefault(int(named[1]), time)
    return found
