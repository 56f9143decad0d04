"""What the driver and the mission say to each other during a run. Robots go in the plan's order."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from microrobot_core.board import Waypoint
from microrobot_core.geometry import Point
from microrobot_core.plan import Plan, Push, TeamState
from microrobot_core.task import Move, SoftTask

LANDING_REACH = 1.25
"""Pitches over which a robot that is on no waypoint can be brought to one."""


def describe_moves(moves: Iterable[Move]) -> str:
    return ", ".join(f"c{a}" if a == b else f"c{a} to c{b}" for a, b in sorted(moves))


class Event(StrEnum):
    REACHED = "reached"  # every robot is on its goal
    STRAYED = "strayed"  # a robot is nearest to a waypoint that is no part of its move
    PASSED = "passed"  # where the team stood in a step that then went wrong; sent afterwards
    HALTED = "halted"  # the team is still, with the coils off, and waits for an order
    FINISHED = "finished"  # likewise, after the plan's last step


@dataclass(frozen=True, kw_only=True)
class Report:
    """`positions` are the camera's at `time`, in metres, or where it last saw a robot. The team
    was going from `sources` to `goals`, on its way to the state of the plan's `step`, after which
    the run has `steps_left`.

    A `landing` brings robots from wherever they are onto waypoints. `missed` are the robots that
    failed to reach their goals, and `given_up` the moves that keep failing. The `shunned`
    waypoints lie on or around a dead coil, and are to be avoided if the task allows. `parts` are
    the camera's too, in the brief's order.
    """

    event: Event
    time: float
    positions: tuple[Point, ...]
    sources: TeamState
    goals: TeamState
    step: int
    steps_left: int | None = None
    laps: int = 0
    landing: bool = False
    cause: str = ""
    missed: tuple[int, ...] = ()
    given_up: frozenset[Move] = frozenset()
    shunned: frozenset[Waypoint] = frozenset()
    parts: tuple[Point, ...] = ()


class PartPlace(NamedTuple):
    """A part is expected within `slack` of here, until it is pushed."""

    part: str
    size: float
    at: Point
    slack: float


class Fence(NamedTuple):
    """A pushing robot's centre keeps this clearance from a segment."""

    start: Point
    end: Point
    clearance: float


@dataclass(frozen=True)
class Brief:
    """What the driver needs beside an assembly's plan, in pitches. Each push has its `fences`."""

    places: tuple[PartPlace, ...]
    pushes: tuple[Push, ...]
    fences: tuple[tuple[Fence, ...], ...]


class Command(StrEnum):
    DETOUR = "detour"  # go through `states`, of which the last is that of the report's step
    PLAN = "plan"  # follow `plan` from now on
    BRIEF = "brief"  # the first plan is an assembly, and this is its `brief`
    HALT = "halt"  # stop, and report when still
    FAIL = "fail"  # end the run
    COMPLETE = "complete"  # the answer to FINISHED, if the task is done


@dataclass(frozen=True)
class Order:
    """The first state of a detour or a plan is a landing. `task` is the text of a new task."""

    command: Command
    reason: str = ""
    states: tuple[TeamState, ...] = ()
    plan: Plan | None = None
    min_laps: int = 1
    task: str = ""
    brief: Brief | None = None


class Standing(StrEnum):
    OPEN = "open"  # something is owed
    MET = "met"  # for good, or for the lap under way if it recurs
    KEPT = "kept"  # nothing is owed now, but it can still be broken
    BROKEN = "broken"


GIVEN_UP = "given up"


@dataclass(frozen=True)
class Goal:
    """One of the task's conjuncts, as the user wrote it, and how often it has been met."""

    text: str
    standing: Standing
    times: int = 0

    @property
    def is_given_up(self) -> bool:
        """A broken soft task costs its penalty, and is no failure."""
        return self.standing == Standing.BROKEN and soft_goal_penalty(self.text) is not None

    @property
    def shown_standing(self) -> str:
        return GIVEN_UP if self.is_given_up else self.standing.value


def soft_goal_text(soft: SoftTask) -> str:
    """A soft task's text among a run's goals. Once it is given up, its standing is `broken`."""
    return f"{' '.join(soft.requirement.text.split())} (soft, penalty {soft.penalty})"


def soft_goal_penalty(text: str) -> int | None:
    """The penalty in a goal's text, or None if the goal is no soft task."""
    match = re.search(r" \(soft, penalty ([0-9]{1,9})\)\Z", text)
    return int(match[1]) if match else None
