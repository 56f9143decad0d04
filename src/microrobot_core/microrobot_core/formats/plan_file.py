"""Reading plan files."""

import json
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from microrobot_core.board import typed_waypoint
from microrobot_core.errors import Faults, InputError, nearest, shown
from microrobot_core.files import read_text
from microrobot_core.limits import (
    MAX_PLAN_LISTS,
    MAX_PLAN_VALUES,
    MAX_PUSHES,
    MAX_ROBOTS,
    MAX_SOFT_TASKS,
)
from microrobot_core.parsing.document import FormatVersion, explain
from microrobot_core.parsing.encodings import line_at
from microrobot_core.parsing.literals import composed
from microrobot_core.parsing.normalise import Location, keyword
from microrobot_core.parsing.text_repair import straighten, tidy
from microrobot_core.plan import OBJECTIVES, Objective, Plan, Push, Sizes, Status, TeamState

_ROUTES = ("prefix", "suffix")
_SCORE = ("objective", "cost", "bound", "broken", "lap_cost")
_GAP = re.compile(r"[\s,:]*")
_HINTS = {
    r"(?m),\s*[\]}]": "Remove any comma after a last item.",
    r"//|/\*|#": "JSON has no comments.",
    "```": "Remove the lines of backticks around the text.",
    "'": "JSON takes only double quotes.",
    r"\d,\d": "JSON takes only a decimal point.",
}


class _PlanFile(BaseModel):
    """All but the routes. A plan from elsewhere needs only `robots` and `suffix`."""

    format: FormatVersion = 1
    status: Status = "feasible"
    engine: str = ""
    robots: tuple[str, ...]
    moves: int | None = None
    lower_bound: int | None = None
    planning_time_s: float | None = None
    reason: str | None = None
    sizes: Sizes | None = None
    pushes: tuple[Push, ...] | None = None
    objective: Objective | None = None
    cost: int | None = None
    bound: int | None = None
    broken: tuple[str, ...] | None = None
    lap_cost: int | None = None


class _Pairs(dict[str, Any]):
    """A JSON object that knows which keys it was given twice."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        self.repeated = []
        for key, value in pairs:
            if key in self:
                self.repeated.append(key)
            self[key] = value


def load_plan(path: str | Path) -> Plan:
    """Read a plan file. Whether the plan is any good is for the verifier to say."""
    return parse_plan(read_text(path, "plan file"), str(path))


def parse_plan(text: str, name: str = "plan") -> Plan:
    """Read the text of a plan file. Raises one InputError that lists every fault."""
    if text.count(",") > MAX_PLAN_VALUES or text.count("[") + 10 * text.count("{") > MAX_PLAN_LISTS:
        raise InputError(
            f"{name}: too large: the limit is {MAX_PLAN_LISTS:,} steps and "
            f"{MAX_PLAN_VALUES:,} waypoints"
        )
    return _Reader(text, name).plan()


class _Reader:
    def __init__(self, text: str, name: str) -> None:
        self._name, self._faults = name, Faults()
        self._starts: dict[int, tuple[dict[str | int, int], Iterator[tuple[str | int, int]]]] = {}
        try:
            self._data = self._load(text)
        except json.JSONDecodeError:
            try:
                self._data = self._load(straighten(tidy(text, name)))
            except json.JSONDecodeError as error:
                raise self._syntax_error(error) from None
        if not isinstance(self._data, _Pairs):
            found = shown(self._data)
            raise InputError(f"{name}:1: plan: expected 'key: value' pairs, but got {found}")

    def plan(self) -> Plan:
        given = self._known_keys()
        routes: dict[str, Any] = {key: self._route(key, given.pop(key, None)) for key in _ROUTES}
        if given.get("objective") not in OBJECTIVES:  # another planner's, with meanings of its own
            given = {key: value for key, value in given.items() if key not in _SCORE}
        if isinstance(given.get("status"), str):
            given["status"] = keyword(given["status"])
        self._check_lengths(given)
        try:
            fields = dict(_PlanFile.model_validate(given))
        except ValidationError as error:
            for fault in error.errors(include_url=False):
                self._fault(fault["loc"], explain(fault))
        self._faults.raise_any()
        fields |= {"format": None, "robots": tuple(map(composed, fields["robots"]))}
        return Plan(**{key: value for key, value in fields.items() if value is not None}, **routes)

    def _check_lengths(self, given: dict[str, Any]) -> None:
        sizes = given.get("sizes")
        systems = sizes.get("transition_systems") if isinstance(sizes, dict) else None
        for key, items, most in (
            ("robots", given.get("robots"), MAX_ROBOTS),
            ("sizes", systems, MAX_ROBOTS),
            ("pushes", given.get("pushes"), MAX_PUSHES),
            ("broken", given.get("broken"), MAX_SOFT_TASKS),
        ):
            if isinstance(items, list) and len(items) > most:
                self._fault((key,), f"the limit is {most:,} entries, but got {len(items):,}")
                self._faults.raise_any()

    def _load(self, text: str) -> Any:
        self._text = text
        try:
            return json.loads(text, object_pairs_hook=_Pairs)
        except json.JSONDecodeError:
            raise
        except RecursionError:
            raise InputError(f"{self._name}: nested too deeply") from None
        except ValueError:
            raise InputError(f"{self._name}: a number has too many digits") from None

    def _known_keys(self) -> dict[str, Any]:
        """Other planners may add keys. Only one that looks like a missing route is a fault."""
        data, known = self._data, {*_PlanFile.model_fields, *_ROUTES}
        for at, pairs in ((), data), (("sizes",), data.get("sizes")):
            for key in getattr(pairs, "repeated", ()):
                self._fault((*at, key), f"{shown(key)} is given twice")
        given = {key: value for key, value in data.items() if key in known}
        for key in [key for key in data if key not in known][:1000]:
            if (meant := keyword(key)) in known:
                given.setdefault(meant, data[key])
            elif near := nearest(key, {*_ROUTES, "robots"} - {*map(keyword, given)}, 0.8):
                self._fault((key,), f"unknown key. Did you mean '{near}'?")
                given[near] = data[key]
        return given

    def _route(self, key: str, states: object) -> tuple[TeamState, ...]:
        if not isinstance(states, list):
            if states is not None:
                self._fault(
                    (key,), f"expected a list of the team's states, but got {shown(states)}"
                )
            return ()
        number, route = cache(typed_waypoint), []
        for step, names in enumerate(states):
            if not isinstance(names, list):
                self._fault((key, step), f"expected a list of waypoints, but got {shown(names)}")
                continue
            state: Any = tuple(number(name) if isinstance(name, str) else None for name in names)
            for robot in (i for i, w in enumerate(state) if w is None) if None in state else ():
                problem = f'expected a waypoint such as "c9", but got {shown(names[robot])}'
                self._fault((key, step, robot), problem)
            route.append(state)
        return tuple(route)

    def _fault(self, location: Location, problem: str) -> None:
        offset = self._skip(0)
        for key in location:
            if (start := self._start(offset, key)) is None:
                break
            offset = start
        line = line_at(self._text, offset)
        path = ".".join(str(key)[:60] for key in location)
        self._faults.add(f"{self._name}:{line}", f"{path}: {problem}")

    def _start(self, holder: int, key: str | int) -> int | None:
        """Where a member begins. `json` keeps no positions, so the text is read again."""
        found, rest = self._starts.setdefault(holder, ({}, self._members(holder)))
        while key not in found and (member := next(rest, None)):
            found[member[0]] = member[1]
        return found.get(key)

    def _members(self, holder: int) -> Iterator[tuple[str | int, int]]:
        text, read = self._text, json.JSONDecoder().raw_decode
        offset, index = self._skip(holder + 1), 0
        while text[holder] in "[{" and text[offset] not in "]}":
            key: str | int = index
            if text[holder] == "{":
                key, end = read(text, offset)
                offset = self._skip(end)
            yield key, offset
            offset, index = self._skip(read(text, offset)[1]), index + 1

    def _skip(self, offset: int) -> int:
        return gap.end() if (gap := _GAP.match(self._text, offset)) else offset

    def _syntax_error(self, error: json.JSONDecodeError) -> InputError:
        if not error.doc.strip():
            return InputError(f"{self._name}:1: the plan file is empty")
        near = error.doc[max(error.pos - 20, 0) : error.pos + 3]
        hint = next((f" {words}" for sign, words in _HINTS.items() if re.search(sign, near)), "")
        if not error.doc.rstrip().endswith(("}", "]")) and not hint:
            hint = " The file may be cut short."
        problem = f"{error.msg.removesuffix(' at')} at column {error.colno}"
        return InputError(f"{self._name}:{error.lineno}: not valid JSON: {problem}.{hint}")
