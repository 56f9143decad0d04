"""A team's plan, and its text for a plan file."""

import json
from dataclasses import asdict, dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Any, Literal, get_args

from microrobot_core.board import Waypoint, waypoint_name
from microrobot_core.geometry import Point

TeamState = tuple[Waypoint, ...]
"""One waypoint for each robot."""

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

Objective = Literal["cost", "time", "lap"]
"""What a plan minimises first: its cost, its steps, or the cost of its lap."""

OBJECTIVES: tuple[Objective, ...] = get_args(Objective)

ASSEMBLY_ENGINE = "assembly"
"""The `engine` of a plan for a task with parts, which cannot be driven by its routes alone."""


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


@dataclass(frozen=True)
class Push:
    """Between two of a plan's states, a robot pushes a part straight and backs away. In pitches."""

    part: str
    robot: str
    start_step: int
    end_step: int
    start: Point
    end: Point
    delivers: bool


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The team goes through `prefix` once, then through `suffix` for ever.

    With the status `infeasible` or `unknown` both are empty, and `reason` says why. `pushes` only
    spell out what the routes do to the task's parts. No plan that counts has fewer moves than
    `lower_bound`, or does better than `bound` in what the objective minimises first.

    `broken` has the formulas of the soft tasks that are given up. `cost` is their penalties and the
    cost of the moves in the prefix and one lap, and `lap_cost` is the same without the prefix.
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
    pushes: tuple[Push, ...] = ()
    objective: Objective = "cost"
    cost: int | None = None
    bound: int | None = None
    broken: tuple[str, ...] = ()
    lap_cost: int | None = None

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

    @property
    def figure(self) -> int | None:
        """What the objective minimises first, and `bound` is about."""
        if not self.exists:
            return None
        if self.objective == "time":
            return self.steps()
        if (cost := self.cost if self.objective == "cost" else self.lap_cost) is not None:
            return cost
        return count_moves(self.prefix * (self.objective == "cost"), self.suffix)

    def to_json(self) -> str:
        fields: dict[str, Any] = {"format": 1, **vars(self)}
        for key in ("prefix", "suffix"):
            fields[key] = [list(map(waypoint_name, state)) for state in fields[key]]
        fields["steps"] = self.steps() if self.exists else None
        if sizes := fields.pop("sizes"):
            fields["sizes"] = asdict(sizes)
        pushes = [f"  {json.dumps(_rounded(push))}" for push in fields.pop("pushes")]
        lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items()]
        if pushes:
            lines.append(' "pushes": [\n' + ",\n".join(pushes) + "\n ]")
        return "{\n" + ",\n".join(lines) + "\n}\n"


def _rounded(push: Push) -> dict[str, Any]:
    ends = {key: [round(value, 4) for value in getattr(push, key)] for key in ("start", "end")}
    return asdict(push) | ends
