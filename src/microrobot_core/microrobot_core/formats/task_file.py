"""Reading task files."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from microrobot_core import limits
from microrobot_core.board import MAX_SIDE, Board, Waypoint, typed_waypoint, waypoint_number
from microrobot_core.errors import Faults, InputError, shown, suggest
from microrobot_core.files import CONFIG, read_text
from microrobot_core.formats.start_checks import start_faults
from microrobot_core.formats.task_keys import TaskFile
from microrobot_core.formats.task_values import (
    check_name,
    is_several,
    read_group,
    read_point,
    read_region,
    read_start,
    read_waypoints,
    read_whole,
)
from microrobot_core.geometry import Point, Polygon, Region
from microrobot_core.parsing.document import Document, Location
from microrobot_core.parsing.literals import composed, folded, length
from microrobot_core.parsing.normalise import keyword
from microrobot_core.parsing.yaml_tree import QUOTE_HINT, YamlText
from microrobot_core.rig import Rig, rig_for
from microrobot_core.task import Delivery, Part, Requirement, SoftTask, Task

_ValueT = TypeVar("_ValueT")
_NO_NAMES = ("obstacles", "separation", "separation_check", "border_waypoints", "objective")
SOFT_WITH_TIME = (
    "soft tasks cannot go with the objective 'time', since a penalty is a cost and no number of "
    "steps. Use 'cost' or 'lap', or give the goals deadlines, as in F[0,30]."
)

MoreFaults = Callable[[Task, Faults], object]
"""Adds to the faults of a file that has some. The task has stand-ins for the values at fault."""


@dataclass(frozen=True)
class LongRequirement(Requirement):
    """A formula over several lines: the offset at which each begins, and its FILE:LINE."""

    lines: tuple[tuple[int, str], ...] = field(compare=False)


def shipped_tasks() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CONFIG.glob("tasks/*.yaml"))}


def load_task(
    source: str | Path, rig: Rig | None = None, *, more_faults: MoreFaults | None = None
) -> Task:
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
    text = read_text(path, "task file", limits.MAX_FILE_BYTES)
    return parse_task(text, rig, name=str(source), more_faults=more_faults)


def parse_task(
    text: str, rig: Rig | None = None, *, name: str = "task", more_faults: MoreFaults | None = None
) -> Task:
    """Read the text of a task file. The planner reads the formulas in it."""
    document = Document(text, name)
    reader = _Reader(document, rig)
    task = reader.task(text)
    if document.faults and more_faults and task.robots and not {"places", "groups"} & reader.lost:
        more_faults(task, document.faults)
    document.faults.raise_any()
    return task


class _LimitError(InputError):
    """It lists all the faults so far, and ends the reading."""


class _Reader:
    """Resolves a file's entries on its board, collecting every fault. `lost` has the bad keys."""

    def __init__(self, document: Document, rig: Rig | None) -> None:
        self._document = document
        self._file, self.lost = document.salvage(TaskFile)
        self._placed: list[str] = []
        self._corners = 0
        self._sound_places: dict[str, frozenset[Waypoint]] = {}
        self._limit("robots", len(self._file.robots), limits.MAX_ROBOTS, "robots")
        self._limit("places", len(self._file.places), limits.MAX_PLACES, "places")
        self._limit("groups", len(self._file.groups), limits.MAX_ENTRIES, "groups")
        self._limit("soft", len(self._file.soft), limits.MAX_SOFT_TASKS, "soft tasks")
        board = self._file.board
        try:
            self._rig = rig_for(board, rig)
        except InputError as error:
            document.fault(("board",), str(error))
            self._rig = rig_for(board, None)
        if "board" in self.lost:  # no waypoint is then off the board
            self._rig = rig_for(Board(MAX_SIDE, MAX_SIDE), None)
        self._pitch = (rig or self._rig).coil.pitch

    def task(self, text: str) -> Task:
        file = self._file
        places, robots = self._places(), self._robots()
        waypoints, boxes = self._obstacles()
        task = Task(
            name=self._document.name,
            text=text,
            rig=self._rig,
            robots=robots,
            places=places,
            obstacle_waypoints=frozenset(waypoints),
            obstacle_boxes=tuple(boxes),
            separation=self._separation(),
            separation_check=file.separation_check,
            objective=file.objective,
            border_waypoints=file.border_waypoints or "border_waypoints" in self.lost,
            requirements=self._requirements(),
            parts=self._parts(),
            deliveries=self._deliveries(),
            groups=self._groups(robots),
            costs=self._costs(places),
            soft=self._soft_tasks(),
        )
        if "board" not in self.lost:
            placed = {name: task.robots[name] for name in self._placed}
            for location, problem in start_faults(replace(task, robots=placed)):
                self._document.fault(location, problem)
        return task

    @contextmanager
    def _at(self, *location: str | int) -> Iterator[None]:
        try:
            yield
        except _LimitError:
            raise
        except InputError as error:
            self._document.fault(location, str(error))

    def _limit(self, key: str, count: int, most: int, what: str) -> None:
        """Past a limit, reading on would take too long."""
        if count > most:
            self._document.fault((key,), f"the limit is {most:,} {what}, but got {count:,}")
            raise _LimitError(str(self._document.faults))

    def _named(
        self, key: str, entries: Mapping[str, _ValueT]
    ) -> Iterator[tuple[str, str, _ValueT]]:
        """Each entry's name, its name as written, and its value."""
        seen = set()
        for written, value in entries.items():
            with self._at(key, written):
                check_name(name := composed(written))
                if name in seen:
                    raise InputError(f"{shown(name)} is given twice")
            seen.add(name)
            if name in _NO_NAMES and name not in self._document.data and not self._is_used(name):
                problem = f"this indentation puts it among the {key}. Begin the line with {name}."
                self._document.fault((key, written), problem)
            else:
                yield name, written, value

    def _is_used(self, name: str) -> bool:
        file = self._file
        users = *file.task, *file.soft, *file.deliveries, *file.costs, *file.groups.values()
        return any(name in str(text) for text in users)

    def _robots(self) -> dict[str, Waypoint]:
        if not self._file.robots and "robots" not in self.lost:
            self._document.fault(("robots",), "this is missing. Write robots: {red: c9}, say.")
        robots = {}
        for name, written, start in self._named("robots", self._file.robots):
            robots[name] = 1
            with self._at("robots", written):
                if name in ("any", "all"):
                    raise InputError(f"'{name}' has a meaning in formulas. Choose another name.")
                robots[name] = read_start(start, self._rig.board, self._sound_places, self._pitch)
                self._placed.append(name)
        return robots

    def _groups(self, robots: Mapping[str, Waypoint]) -> dict[str, tuple[str, ...]]:
        groups = {}
        for name, written, value in self._named("groups", self._file.groups):
            groups[name] = tuple(robots)
            with self._at("groups", written):
                if folded(name) in ("any", "all"):
                    raise InputError(f"'{name}' has a meaning in formulas. Choose another name.")
                if name in robots:
                    raise InputError("a robot has this name. Choose another.")
                if robots:
                    groups[name] = read_group(value, robots)
        return groups

    def _costs(self, places: Mapping[str, frozenset[Waypoint]]) -> dict[Waypoint, int]:
        costs: dict[Waypoint, int] = {}
        seen: set[str | Waypoint] = set()
        for written, value in self._file.costs.items():
            with self._at("costs", written):
                cost = read_whole(value, "a cost", 1, limits.MAX_COST)
                key: str | Waypoint
                if (key := composed(written)) in places:
                    waypoints = places[key]
                elif (number := typed_waypoint(written)) is not None:
                    waypoints = frozenset([key := self._rig.board.check(number)])
                elif "places" in self.lost:
                    continue
                else:
                    hint = suggest(written, places) if places else "Name it under 'places'."
                    raise InputError(f"expected a place, or a waypoint such as c9. {hint}")
                if key in seen:
                    raise InputError(f"{shown(written)} is given twice")
                seen.add(key)
                costs |= {waypoint: cost for waypoint in waypoints if cost > costs.get(waypoint, 1)}
        return dict(sorted(costs.items()))

    def _places(self) -> dict[str, frozenset[Waypoint]]:
        places, total = {}, 0
        for name, written, value in self._named("places", self._file.places):
            places[name] = frozenset([1])
            with self._at("places", written):
                if waypoint_number(name) is not None:
                    raise InputError(f"'{name}' is a waypoint's number. Choose another name.")
                places[name] = self._sound_places[name] = frozenset(self._place(written, value))
            total += len(places[name])
            self._limit("places", total, limits.MAX_PLACE_WAYPOINTS, "waypoints in all places")
        return places

    def _place(self, name: str, value: object) -> list[Waypoint]:
        board, found = self._rig.board, []
        if isinstance(value, dict):
            found = board.within(self._region("places", value))
        elif isinstance(value, list) and is_several(value, self._pitch):
            for index, item in enumerate(value):
                with self._at("places", name, index):
                    found += read_waypoints(item, board, in_list=True, pitch=self._pitch)
            if value:
                return found
        else:
            found = read_waypoints(value, board, pitch=self._pitch)
        if not found:
            raise InputError("this place holds no waypoint")
        return found

    def _region(self, key: str, value: dict[str, object]) -> Region:
        if isinstance(region := read_region(value, self._rig.board, self._pitch), Polygon):
            self._corners += len(region.corners)
            self._limit(key, self._corners, limits.MAX_CORNERS, "corners in all polygons")
        return region

    def _obstacles(self) -> tuple[set[Waypoint], list[Region]]:
        given, waypoints, boxes = self._file.obstacles, set[Waypoint](), []
        named = set()
        self._limit("obstacles", sum(isinstance(v, dict) for v in given), limits.MAX_BOXES, "boxes")
        for index, value in enumerate(given):
            with self._at("obstacles", index):
                if isinstance(value, dict):
                    boxes.append(self._region("obstacles", value))
                elif isinstance(value, str) and composed(value) in self._sound_places:
                    named.add(self._blocked(value))
                else:
                    waypoints.update(
                        read_waypoints(value, self._rig.board, in_list=True, pitch=self._pitch)
                    )
        return waypoints.union(*named), boxes

    def _blocked(self, place: str) -> frozenset[Waypoint]:
        if isinstance(region := self._file.places.get(place), dict):
            kind = keyword(*region)
            raise InputError(
                f"{shown(place)} is a {kind}, which may mean a solid or only its waypoints. Write "
                f"the {kind} here for a solid, or add the formula G !any@{place:.60}."
            )
        return self._sound_places[composed(place)]

    def _separation(self) -> float:
        if self._file.separation is not None:
            with self._at("separation"):
                return length(self._file.separation, self._pitch)
        elif "separation" not in self.lost:
            return self._rig.robot.influence_radius / self._pitch
        return 0.0  # the fault is recorded; this keeps it from causing others

    def _requirements(self) -> tuple[Requirement, ...]:
        file = self._file
        if not (file.task or file.soft or file.deliveries or {"soft", "deliveries"} & self.lost):
            other = ", or else 'deliveries' for the parts" * bool(file.parts)
            self._document.fault(("task",), f"expected a formula, or a list of them{other}")
        texts = (*file.task, *(text for entry in file.soft for text in entry.task))
        characters = sum(len(text) for text in texts if isinstance(text, str))
        self._limit("task", characters, limits.MAX_FORMULA_CHARACTERS, "characters of formula")
        return tuple(self._formulas(file.task, ("task",)))

    def _formulas(self, texts: list[object], at: Location) -> Iterator[Requirement]:
        document = self._document
        for index, text in enumerate(texts):
            where = document.where((*at, index))
            if isinstance(text, YamlText):
                lines = tuple((offset, f"{document.name}:{line}") for offset, line in text.lines)
                yield LongRequirement(str(text), where, lines)
            elif isinstance(text, str):
                yield Requirement(text, where)
            else:
                problem = f"expected a formula, but got {shown(text)}. {QUOTE_HINT}"
                document.fault((*at, index), problem)

    def _soft_tasks(self) -> tuple[SoftTask, ...]:
        if self._file.soft and self._file.objective == "time":
            self._document.fault(("soft",), SOFT_WITH_TIME)
        found = []
        for index, entry in enumerate(self._file.soft):
            penalty = 1
            with self._at("soft", index, "penalty"):
                if entry.penalty is None:
                    raise InputError("this is missing. Write {task: F red@dock, penalty: 20}, say.")
                penalty = read_whole(entry.penalty, "a penalty", 0, limits.MAX_PENALTY)
            if not entry.task:
                self._document.fault(("soft", index, "task"), "expected a formula, or a list")
            if formulas := list(self._formulas(entry.task, ("soft", index, "task"))):
                found.append(SoftTask(_joined(formulas), penalty))
        return tuple(found)

    def _point(self, value: object, *location: str | int) -> Point | None:
        with self._at(*location):
            return read_point(value, self._rig.board, self._sound_places, self._pitch)
        return None

    def _parts(self) -> dict[str, Part]:
        parts = {}
        for name, written, entry in self._named("parts", self._file.parts):
            at = self._point(entry.at, "parts", written, "at")
            if name in map(composed, self._file.robots):
                self._document.fault(("parts", written), "a robot has this name. Choose another.")
            with self._at("parts", written, "size"):
                if not (size := length(entry.size, self._pitch)):
                    raise InputError("a part's size must be over 0")
                if at:
                    parts[name] = Part(at, size)
        return parts

    def _deliveries(self) -> tuple[Delivery, ...]:
        file, deliveries = self._file, []
        parts, robots = list(map(composed, file.parts)), list(map(composed, file.robots))
        for index, entry in enumerate(file.deliveries):
            part, robot = composed(entry.part), entry.robot and composed(entry.robot)
            for kind, name, known in ("part", part, parts), ("robot", robot, robots):
                if name is not None and name not in known and f"{kind}s" not in self.lost:
                    problem = f"unknown {kind} {shown(name)}. {suggest(name, known)}"
                    self._document.fault(("deliveries", index), problem)
            if to := self._point(entry.to, "deliveries", index, "to"):
                deliveries.append(Delivery(part, to, robot))
        return tuple(deliveries)


def _joined(formulas: list[Requirement]) -> Requirement:
    """One formula for all of them, whose faults still have their own lines."""
    if len(formulas) == 1:
        return formulas[0]
    text, lines = "", list[tuple[int, str]]()
    for formula in formulas:
        text += " & " * bool(text)
        lines.append((len(text), formula.where))
        lines += [(len(text) + 1 + at, line) for at, line in getattr(formula, "lines", ())]
        text += f"({formula.text.rstrip()})"
    return LongRequirement(text, formulas[0].where, tuple(lines))
