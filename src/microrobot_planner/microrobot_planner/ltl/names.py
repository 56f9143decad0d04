"""Looking up the robots and places that a formula names."""

import re
from collections.abc import Iterable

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
        self._alike = {"robot": _by_lookalike(task.robots), "place": _by_lookalike(task.places)}

    def robots(self, written: str) -> tuple[str, list[int]]:
        """The robots' indices, and the operator that joins them unless one was named."""
        if (name := self._declared("robot", written)) is not None:
            return "", [self._robots[name]]
        if joiner := {"any": "|", "all": "&"}.get(written.lower()):
            return joiner, list(self._robots.values())
        glued = re.fullmatch("([GFX]+)(.+)", written)
        if glued and glued[2] in (*self._robots, "any", "all"):
            hint = f"If {glued[1]} is an operator, put a space after it."
        elif written in self.task.places:
            hint = "It is a place, and the robot comes first: ROBOT@PLACE."
        else:
            hint = suggest(written, self._robots)
        raise InputError(f"unknown robot {shown(written)}. {hint}")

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
        declared = self.task.robots if kind == "robot" else self.task.places
        for name in written, composed(written):
            if name in declared:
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
