"""Looking up the robots and places that a formula names."""

import re
from collections.abc import Iterable, Mapping

from microrobot_core.board import Waypoint, typed_waypoint
from microrobot_core.errors import InputError, shown, suggest
from microrobot_core.parsing.literals import composed, lookalike
from microrobot_core.task import Task


class Names:
    """What a task's formulas may speak of. Its methods raise InputError for anything else."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.atoms = 0
        self._robots = {name: index for index, name in enumerate(task.robots)}
        self._known: dict[str, Mapping[str, object]] = {
            "robot": task.robots,
            "place": task.places,
            "group": task.groups,
        }
        self._alike = {kind: _by_lookalike(names) for kind, names in self._known.items()}

    def robots(self, written: str) -> tuple[str, list[int]]:
        """The robots' indices, and the operator that joins them unless one was named."""
        if (name := self._declared("robot", written)) is not None:
            return "", [self._robots[name]]
        if joiner := {"any": "|", "all": "&"}.get(written.lower()):
            return joiner, list(self._robots.values())
        glued = re.fullmatch("([GFX]+)(.+)", written)
        if glued and glued[2] in (*self._robots, "any", "all"):
            hint = f"If {glued[1]} is an operator, put a space after it."
        elif written in self.task.groups:
            hint = f"It is a group: write any({written})@PLACE or all({written})@PLACE."
        elif written.lower() in ("atleast", "atmost", "exactly"):
            hint = f"Say how many, as in {written}(2)@PLACE."
        elif written in self.task.places:
            hint = "It is a place, and the robot comes first: ROBOT@PLACE."
        else:
            hint = suggest(written, self._robots)
        raise InputError(f"unknown robot {shown(written)}. {hint}")

    def group(self, written: str | None) -> list[int]:
        """Its robots' indices. None is for the whole team."""
        if written is None:
            return list(self._robots.values())
        groups = self.task.groups
        if (name := self._declared("group", written)) is not None:
            return [self._robots[robot] for robot in groups[name]]
        if written in self._robots:
            hint = "It is a robot. Name groups under 'groups'."
        else:
            hint = suggest(written, groups) if groups else "Name it under 'groups'."
        raise InputError(f"unknown group {shown(written)}. {hint}")

    def place(self, written: str) -> frozenset[Waypoint]:
        places = self.task.places
        if (name := self._declared("place", written)) is not None:
            return places[name]
        if (number := typed_waypoint(written)) is not None:
            return frozenset([self.task.board.check(number)])
        if written.isdecimal():
            hint = f"Did you mean {shown('c' + written)}?"
        else:
            hint = suggest(written, places) if places else "Name it under 'places', or write c1..."
        raise InputError(f"unknown place {shown(written)}. {hint}")

    def _declared(self, kind: str, written: str) -> str | None:
        for name in written, composed(written):
            if name in self._known[kind]:
                return name
        if kind == "place" and re.fullmatch("[cC][0-9]+", written):
            return None
        return self._alike[kind].get(lookalike(written).strip("“”"))


def _by_lookalike(names: Iterable[str]) -> dict[str, str | None]:
    """None where two names look alike, so that only the exact spelling will do."""
    found: dict[str, str | None] = {}
    for name in names:
        key = lookalike(name)
        found[key] = None if key in found else name
    return found
