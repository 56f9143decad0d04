"""Go-tos and tasks from the page. What comes is data: it is never a path, and is never run."""

import json
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import NamedTuple, Protocol

from microrobot_core.errors import InputError, shown
from microrobot_core.formats.task_file import parse_task
from microrobot_core.geometry import Point
from microrobot_core.limits import MAX_FILE_BYTES
from microrobot_core.parsing.encodings import decode
from microrobot_core.plan import Plan
from microrobot_core.rig import MM, Rig
from microrobot_core.values.state import MAX_LAPS
from microrobot_viz.drawing.board import BoardView
from microrobot_viz.drawing.frame import Animation, Moment, Stage
from microrobot_viz.drawing.svg import printable, to_svg
from microrobot_viz.live.buttons import Answer

MAX_BYTES = {"go_to": 4096, "cancel": 1024, "plan": MAX_FILE_BYTES, "start": MAX_FILE_BYTES}
"""What the page may ask for, and how large each request may be."""

_MAX_AT_ONCE = 8
_MAX_NAME = 80


class Reply(NamedTuple):
    success: bool
    message: str = ""
    warnings: tuple[str, ...] = ()
    plan: Plan | None = None


class Bench(Protocol):
    """Each call may take long, and has a thread of its own. Positions are in metres."""

    def go_to(self, robot: str, place: str, position: Point) -> Reply: ...
    def send_task(self, text: str, name: str, laps: int | None, start: bool) -> Reply: ...
    @property
    def cancel(self) -> Callable[[], Answer]: ...


class Jobs:
    """No request is worked on in the server's thread, which the emergency stop needs."""

    def __init__(self, bench: Bench, rig: Rig) -> None:
        self._bench, self._rig = bench, rig
        self._room = threading.Semaphore(_MAX_AT_ONCE)

    def ask(self, what: str, query: Mapping[str, str], body: bytes) -> Future[dict[str, object]]:
        answer: Future[dict[str, object]] = Future()
        answer.set_running_or_notify_cancel()
        takes_room = what != "cancel"

        def work() -> None:
            try:
                reply = self._serve(what, query, body)
            except Exception as error:  # whoever asked must hear of it
                reply = {"success": False, "message": str(error) or type(error).__name__}
            if takes_room:
                self._room.release()
            answer.set_result(reply)

        if takes_room and not self._room.acquire(blocking=False):
            answer.set_result({"success": False, "message": "earlier requests are still open"})
        else:
            threading.Thread(target=work, daemon=True).start()
        return answer

    def _serve(self, what: str, query: Mapping[str, str], body: bytes) -> dict[str, object]:
        drawing = ""
        if what == "cancel":
            reply = Reply(*self._bench.cancel())
        elif what == "go_to":
            reply = self._bench.go_to(*_destination(body))
        else:
            name = printable(query.get("name", "")[:_MAX_NAME]) or "task.yaml"
            text = decode(body, name, "task file")
            reply = self._bench.send_task(text, name, _laps(query), what == "start")
            drawing = self._draw(text, reply.plan) if reply.plan else ""
        said = {"success": reply.success, "message": reply.message, "warnings": reply.warnings}
        return {**said, "drawing": drawing}

    def _draw(self, text: str, plan: Plan) -> str:
        """The routes, with the robots on their starts."""
        task, pitch = parse_task(text, self._rig), self._rig.coil.pitch / MM
        robots = {name: task.board.position(start) for name, start in task.robots.items()}
        parts = {name: part.at for name, part in task.parts.items()}
        placed = [
            {n: (x * pitch, y * pitch, 0, 1) for n, (x, y) in at.items()} for at in (robots, parts)
        ]
        moment = Moment(robots=placed[0], parts=placed[1])
        return to_svg(Animation(BoardView(task), [Stage(0, task, plan)]).draw(moment))


def _destination(body: bytes) -> tuple[str, str, Point]:
    try:
        match json.loads(body):
            case {"robot": str(robot), "place": str(place)} if place.strip():
                return printable(robot), printable(place.strip()), (0.0, 0.0)
            case {"robot": str(robot), "mm": [int(x) | float(x), int(y) | float(y)]}:
                return printable(robot), "", (x * MM, y * MM)
    except (ValueError, OverflowError, RecursionError):
        pass
    raise InputError("a go-to needs a robot, and a place or a point in mm")


def _laps(query: Mapping[str, str]) -> int | None:
    if not (text := query.get("laps", "").strip()):
        return None
    if not (text.isdecimal() and len(text) < 10 and int(text) <= MAX_LAPS):
        raise InputError(f"laps must be a whole number from 0 to {MAX_LAPS}, but is {shown(text)}")
    return int(text)
