"""The driver's account of what interrupts a run, and of what was done about it."""

from collections.abc import Mapping

from microrobot_core.values.events import ENDED_BY, EventKind, RunEvent

_RESPONSES = {
    EventKind.BLIND: "The coils are off until it sees again.",
    EventKind.CONTROLLER_LOST: "The currents are unknown. Its watchdog should switch them off.",
    EventKind.HOST_LOST: "The coils are off until it is heard again.",
    EventKind.TOO_CLOSE: "The coils are off until they are moved apart.",
    EventKind.COOLING: "The step goes on when they are cool.",
    EventKind.PAUSE: "The coils are told to stay off until the run is resumed.",
    EventKind.EMERGENCY_STOP: "The coils are told to stay off until Reset.",
    EventKind.HALT: "The team waits for the planner, with the coils off.",
    EventKind.GIVEN_UP: "Plans avoid it from now on.",
    EventKind.DEAD_COIL: "The run does without it where it can. Check its wiring, or run identify.",
}
_ENDINGS = {
    EventKind.BLIND: "The camera sees again",
    EventKind.CONTROLLER_LOST: "The controller answers again",
    EventKind.HOST_LOST: "Every host is heard again",
    EventKind.TOO_CLOSE: "The robots are apart again",
    EventKind.COOLING: "The coils have cooled",
    EventKind.PAUSE: "The pause is over",
    EventKind.EMERGENCY_STOP: "The emergency stop is reset",
}


class EventLog:
    """Events get their time when they are taken, since the driver is not told it with each call."""

    def __init__(self) -> None:
        self._new: list[tuple[EventKind, str, float | None]] = []
        self._lasting: dict[EventKind, float | None] = {}  # each since when

    def add(self, kind: EventKind, what: str) -> None:
        """`what` may begin with a robot's name, so its case is kept."""
        self._new.append((kind, f"{what.rstrip('.')}. {_RESPONSES.get(kind, '')}".rstrip(), None))

    def update(self, causes: Mapping[EventKind, str]) -> None:
        """Each of these kinds of interruption lasts while it has a cause."""
        for kind, cause in causes.items():
            if cause and kind not in self._lasting:
                self._lasting[kind] = None
                self.add(kind, cause)
            elif not cause and kind in self._lasting:
                self._new.append((ENDED_BY[kind], _ENDINGS[kind], self._lasting.pop(kind)))

    def take(self, now: float) -> list[RunEvent]:
        events = []
        for kind, text, since in self._new:
            if kind in ENDED_BY.values():
                text += "." if since is None else f", after {now - since:.1f} s."
            events.append(RunEvent(now, kind, text))
        self._new.clear()
        for kind, since in self._lasting.items():
            self._lasting[kind] = now if since is None else since
        return events
