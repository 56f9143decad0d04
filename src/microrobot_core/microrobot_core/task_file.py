"""Reading task files."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from microrobot_core.board import Board, Waypoint, waypoint_number
from microrobot_core.document import Document, FormatVersion, Location, Section
from microrobot_core.errors import InputError, suggest
from microrobot_core.files import CONFIG, read_text
from microrobot_core.geometry import Box, Point
from microrobot_core.rig import MM, BoardSize, Rig, rig_for
from microrobot_core.task import Delivery, Part, Requirement, Task

_METRES_PER_UNIT = {"mm": MM, "cm": 10 * MM, "m": 1.0, "um": 1e-6, "μm": 1e-6}


def _check_name(name: str) -> str:
    if not name.strip() or not name.isprintable() or '"' in name:
        raise ValueError(f"a name is printable text with no double quote, but got {name!r}")
    return name


def _or_empty(empty: Callable[[], object]) -> BeforeValidator:
    return BeforeValidator(lambda value: empty() if value is None else value)


_Name = Annotated[str, AfterValidator(_check_name)]
_Listed = BeforeValidator(lambda value: [value] if isinstance(value, str) else value or [])


class _PartEntry(Section):
    at: Point
    size: str


class _DeliveryEntry(Section):
    part: str
    to: Point
    robot: str | None = None


class _TaskFile(Section):
    """The file's shape. What depends on the board is checked once the board is known."""

    format: FormatVersion = 1
    board: BoardSize | None = None
    robots: dict[_Name, Any] = Field(min_length=1)
    places: Annotated[dict[_Name, Any], _or_empty(dict)] = Field({})
    obstacles: Annotated[list[Any], _Listed] = Field([])
    separation: str | None = None
    separation_check: Literal["swept", "waypoints"] = "swept"
    border_waypoints: bool = False
    task: Annotated[list[str], _Listed] = Field([])
    parts: Annotated[dict[_Name, _PartEntry], _or_empty(dict)] = Field({})
    deliveries: Annotated[list[_DeliveryEntry], _or_empty(list)] = Field([])


def shipped_tasks() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CONFIG.glob("tasks/*.yaml"))}


def load_task(source: str | Path, rig: Rig | None = None) -> Task:
    """Read a task file, or the shipped task of that name.

    Without a rig, the task gets the shipped rig of its board's size.
    """
    path, shipped = Path(source), shipped_tasks()
    try:
        is_file, exists = path.is_file(), path.exists()
    except OSError as error:  # as in a folder that may not be entered
        raise InputError(f"cannot read the task file {source}: {error.strerror}") from None
    if not is_file and str(source) in shipped:
        path = shipped[str(source)]
    elif not exists:
        offer = "" if path.parent.name else f", nor a shipped task. {suggest(path.stem, shipped)}"
        raise InputError(f"there is no task file {source}{offer}")
    return parse_task(read_text(path, "task file"), rig, name=str(source))


def parse_task(text: str, rig: Rig | None = None, *, name: str = "task") -> Task:
    """Read the text of a task file. The planner reads the formulas in it."""
    return _Reader(Document(text, name), rig).task(text)


class _Reader:
    """Resolves a file's entries on its board, collecting every fault."""

    def __init__(self, document: Document, rig: Rig | None) -> None:
        self._document = document
        self._file = document.validate(_TaskFile)
        self._faults: list[str] = []
        with self._at("board"):
            self._rig = rig_for(self._file.board, rig)
        self._raise_faults()

    def task(self, text: str) -> Task:
        file = self._file
        waypoints, boxes = self._obstacles()
        task = Task(
            name=self._document.name,
            text=text,
            rig=self._rig,
            robots=self._robots(),
            places=self._places(),
            obstacle_waypoints=frozenset(waypoints),
            obstacle_boxes=tuple(boxes),
            separation=self._separation(),
            separation_check=file.separation_check,
            border_waypoints=file.border_waypoints,
            requirements=self._requirements(),
            parts=self._parts(),
            deliveries=self._deliveries(),
        )
        self._check_starts(task)
        self._raise_faults()
        return task

    @contextmanager
    def _at(self, *location: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._fault(location, str(error))

    def _fault(self, location: Location, problem: str) -> None:
        self._faults.append(self._document.describe(location, problem))

    def _raise_faults(self) -> None:
        if self._faults:
            raise InputError("\n".join(self._faults))

    def _robots(self) -> dict[str, Waypoint]:
        robots = {}
        for name, start in self._file.robots.items():
            with self._at("robots", name):
                if name in ("any", "all"):
                    raise InputError(f"'{name}' has a meaning in formulas. Choose another name.")
                robots[name] = _waypoint(start, self._rig.board)
        return robots

    def _places(self) -> dict[str, frozenset[Waypoint]]:
        places = {}
        for name, value in self._file.places.items():
            with self._at("places", name):
                if waypoint_number(name) is not None:
                    raise InputError(f"'{name}' is a waypoint's number. Choose another name.")
                places[name] = _place(value, self._rig.board)
                if not places[name]:
                    raise InputError("this place holds no waypoint")
        return places

    def _obstacles(self) -> tuple[list[Waypoint], list[Box]]:
        waypoints, boxes = [], []
        for index, value in enumerate(self._file.obstacles):
            with self._at("obstacles", index):
                if isinstance(value, dict):
                    boxes.append(_box(value))
                else:
                    waypoints.append(_waypoint(value, self._rig.board))
        return waypoints, boxes

    def _separation(self) -> float:
        pitch = self._rig.coil.pitch
        if self._file.separation is None:
            return self._rig.robot.influence_radius / pitch
        with self._at("separation"):
            return _length(self._file.separation, pitch)
        return 0.0  # the fault is recorded; this keeps it from causing others

    def _requirements(self) -> tuple[Requirement, ...]:
        if not self._file.task and not self._file.deliveries:
            self._fault(("task",), "expected a formula, or a list of them")
        return tuple(
            Requirement(text, self._document.where(("task", index)))
            for index, text in enumerate(self._file.task)
        )

    def _parts(self) -> dict[str, Part]:
        parts = {}
        for name, entry in self._file.parts.items():
            with self._at("parts", name):
                parts[name] = Part(entry.at, _length(entry.size, self._rig.coil.pitch))
        return parts

    def _deliveries(self) -> tuple[Delivery, ...]:
        file = self._file
        for index, entry in enumerate(file.deliveries):
            for kind, name, known in (
                ("part", entry.part, file.parts),
                ("robot", entry.robot, file.robots),
            ):
                if name is not None and name not in known:
                    problem = f"unknown {kind} '{name}'. {suggest(name, known)}"
                    self._fault(("deliveries", index), problem)
        return tuple(Delivery(entry.part, entry.to, entry.robot) for entry in file.deliveries)

    def _check_starts(self, task: Task) -> None:
        for name, start in task.robots.items():
            if reason := task.why_unusable(start):
                self._fault(("robots", name), f"cannot start there: {reason}")
        for (first, a), (second, b) in combinations(task.robots.items(), 2):
            if not task.apart((a, a), (b, b)):
                distance = task.why_too_close((a, a), (b, b))
                self._fault(("robots",), f"{first} and {second} start {distance}")


def _numbers(value: object, count: int) -> list[float] | None:
    if not isinstance(value, list) or len(value) != count:
        return None
    try:
        numbers = [float(item) for item in value]
    except (TypeError, ValueError):
        return None
    return numbers if all(map(math.isfinite, numbers)) else None


def _waypoint(value: object, board: Board) -> Waypoint:
    if isinstance(value, str) and (number := waypoint_number(value)) is not None:
        return board.check(number)
    if (point := _numbers(value, 2)) is None:
        got = "nothing" if value is None else f"{value!r:.60}"
        raise InputError(f"expected a waypoint, such as c9 or [0.5, 1.5], but got {got}")
    x, y = point
    if (waypoint := board.waypoint_at((x, y))) is None:
        raise InputError(
            f"[{x:g}, {y:g}] is neither a coil's centre nor its corner on the {board} board"
        )
    return waypoint


def _box(value: dict[str, Any]) -> Box:
    if list(value) != ["box"] or (numbers := _numbers(value["box"], 4)) is None:
        raise InputError(f"expected {{box: [x0, y0, x1, y1]}}, but got {value!r:.60}")
    box = Box(*numbers)
    if box.x0 > box.x1 or box.y0 > box.y1:
        raise InputError(f"the box {box} must give its lower left corner, then its upper right")
    return box


def _place(value: object, board: Board) -> frozenset[Waypoint]:
    if isinstance(value, dict):
        box = _box(value)
        return frozenset(w for w in board.waypoints if box.contains(board.position(w)))
    if isinstance(value, list) and _numbers(value, 2) is None:
        return frozenset(_waypoint(item, board) for item in value)
    return frozenset([_waypoint(value, board)])


def _length(text: str, pitch: float) -> float:
    """A length with a unit, in pitches."""
    units = {**_METRES_PER_UNIT, "pitch": pitch, "pitches": pitch}
    match = re.fullmatch(r"(\d{1,9}(?:\.\d*)?|\.\d+)\s*(\w+)", text.strip().casefold())
    if not match or match[2] not in units:
        raise InputError(
            f"expected a length with its unit, such as '15 mm' or '3.7 pitch', but got {text!r}"
        )
    return float(match[1]) * (units[match[2]] / pitch)
