"""A team's plan, and the plan file."""

import json
from dataclasses import asdict, dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, PlainValidator, ValidationError

from microrobot_core.board import Waypoint, waypoint_name, waypoint_number
from microrobot_core.document import FormatVersion, explain
from microrobot_core.errors import InputError
from microrobot_core.files import read_text

TeamState = tuple[Waypoint, ...]
"""One waypoint for each robot."""

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def count_moves(prefix: tuple[TeamState, ...], suffix: tuple[TeamState, ...]) -> int:
    """The moves in the prefix and one lap. Waiting is free."""
    steps = pairwise((*prefix, *suffix, *suffix[:1]))
    return sum(a != b for before, after in steps for a, b in zip(before, after, strict=True))


def describe_count(count: int) -> str:
    """A number of states, which may be too large for a float."""
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}"


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """The numbers of states in what the paper's engines build. None is for what was not built.

    `transition_systems` has one for each robot. `product` counts every combination of their states
    and the automaton's, and `reachable` those that the start leads to. `iterations` says how often
    the `reduced` engine grew the transition systems.
    """

    transition_systems: tuple[int, ...]
    automaton: int | None = None
    product: int | None = None
    reachable: int | None = None
    iterations: int | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The team goes through `prefix` once, then through `suffix` for ever.

    With the status `infeasible` or `unknown` both are empty, and `reason` says why.
    """

    status: Status
    engine: str
    robots: tuple[str, ...]
    prefix: tuple[TeamState, ...] = ()
    suffix: tuple[TeamState, ...] = ()
    moves: int | None = None
    lower_bound: int | None = None
    planning_time_s: float = 0.0
    reason: str = ""
    sizes: Sizes | None = None

    @property
    def exists(self) -> bool:
        return self.status in ("optimal", "feasible")

    def state(self, step: int) -> TeamState:
        """Where the team is after this many steps."""
        if step < len(self.prefix):
            return self.prefix[step]
        return self.suffix[(step - len(self.prefix)) % len(self.suffix)]

    def steps(self, laps: int = 1) -> int:
        """The steps in the prefix and this many laps."""
        return len(self.prefix) + laps * len(self.suffix)

    def to_json(self) -> str:
        fields: dict[str, Any] = {"format": 1, **vars(self)}
        for key in ("prefix", "suffix"):
            fields[key] = [list(map(waypoint_name, state)) for state in fields[key]]
        if sizes := fields.pop("sizes"):
            fields["sizes"] = asdict(sizes)
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"


def _waypoint(name: object) -> Waypoint:
    if not isinstance(name, str) or (number := waypoint_number(name)) is None:
        raise ValueError(f'expected a waypoint such as "c9", but got {name!r:.60}')
    return number


_States = tuple[tuple[Annotated[int, PlainValidator(_waypoint)], ...], ...]


class _PlanFile(BaseModel):
    """A plan written by hand or by another planner needs only `robots` and `suffix`."""

    format: FormatVersion = 1
    status: Status = "feasible"
    engine: str = ""
    robots: tuple[str, ...]
    prefix: _States | None = None
    suffix: _States | None = None
    moves: int | None = None
    lower_bound: int | None = None
    planning_time_s: float | None = None
    reason: str | None = None
    sizes: Sizes | None = None


def load_plan(path: str | Path) -> Plan:
    """Read a plan file. Whether the plan is any good is for the verifier to say."""
    text = read_text(path, "plan file")
    try:
        file = _PlanFile.model_validate(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except ValidationError as error:
        faults = (
            f"{path}: {'.'.join(map(str, fault['loc'])) or 'plan'}: {explain(fault, _PlanFile)}"
            for fault in error.errors()[:10]
        )
        raise InputError("\n".join(faults)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    return Plan(**{key: value for key, value in file if key != "format" and value is not None})


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"'{key}' is given twice")
        mapping[key] = value
    return mapping
