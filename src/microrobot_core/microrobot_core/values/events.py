"""The record of a run beside its measurements: what interrupted it, and how it was started."""

from enum import StrEnum
from typing import NamedTuple

from microrobot_core.version import VERSION


class EventKind(StrEnum):
    """A run's last event is its outcome instead: completed, stopped or failed."""

    BLIND = "blind"  # the camera does not see a robot or a part, or its poses are old
    SEEN_AGAIN = "seen_again"
    CONTROLLER_LOST = "controller_lost"  # so the currents are unknown
    CONTROLLER_BACK = "controller_back"
    HOST_LOST = "host_lost"
    HOST_BACK = "host_back"
    TOO_CLOSE = "too_close"
    APART_AGAIN = "apart_again"
    COOLING = "cooling"
    COOLED = "cooled"
    PAUSE = "pause"
    RESUME = "resume"
    EMERGENCY_STOP = "emergency_stop"
    RESET = "reset"
    HALT = "halt"  # a robot is displaced or stalled, or a new task has come
    DETOUR = "detour"
    NEW_PLAN = "new_plan"
    NEW_TASK = "new_task"
    GIVEN_UP = "given_up"
    DEAD_COIL = "dead_coil"
    WARNING = "warning"


ENDED_BY = {
    EventKind.BLIND: EventKind.SEEN_AGAIN,
    EventKind.CONTROLLER_LOST: EventKind.CONTROLLER_BACK,
    EventKind.HOST_LOST: EventKind.HOST_BACK,
    EventKind.TOO_CLOSE: EventKind.APART_AGAIN,
    EventKind.COOLING: EventKind.COOLED,
    EventKind.PAUSE: EventKind.RESUME,
    EventKind.EMERGENCY_STOP: EventKind.RESET,
}
"""The interruptions that last for a while, each with the event that ends it."""

WARNINGS = (EventKind.WARNING, EventKind.DEAD_COIL)
"""Their details are among the summary's warnings."""


class RunEvent(NamedTuple):
    """`event` is an `EventKind`, or a later version's. `detail` also says what was done."""

    time: float
    event: str
    detail: str


class Provenance(NamedTuple):
    """`seed` is None on hardware. `warnings` are those from before the run began."""

    version: str = VERSION
    seed: int | None = None
    command: str = ""
    warnings: tuple[str, ...] = ()
