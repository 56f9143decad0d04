"""How the simulated rig differs from what the software believes: `--true-rig` and `--place`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations

from microrobot_core.errors import InputError, suggest
from microrobot_core.geometry import Point
from microrobot_core.rig import MM, Rig
from microrobot_core.task import Task

PLACE_FORM = "ROBOT:X,Y"


@dataclass(frozen=True)
class Truth:
    """The rig that is really there, and where robots really begin, in metres, if they are named."""

    rig: Rig
    places: Mapping[str, Point] = field(default_factory=dict)

    @classmethod
    def of(cls, task: Task, rig: Rig | None = None, places: Iterable[str] = ()) -> "Truth":
        """Raises InputError for a rig of another size, or a place where no robot can lie."""
        if rig and rig.board != task.board:
            raise InputError(
                f"the true rig's board is {rig.board}, but the software's is {task.board}. A true "
                f"rig is built from its file alone, so write 'board: {task.board}' in it."
            )
        rig, placed = rig or task.rig, {}
        for spec in places:
            try:
                name, point = _place(spec, task, rig)
                if name in placed:
                    raise InputError(f"{name} is placed twice")
            except InputError as error:
                raise InputError(f"the place '{spec}': {error}") from None
            placed[name] = point
        truth = cls(rig, placed)
        for (a, here), (b, there) in combinations(truth.starts(task).items(), 2):
            if (a in placed or b in placed) and math.dist(here, there) < rig.robot.diameter:
                raise InputError(f"as they are placed, {a} and {b} would lie on each other")
        return truth

    def starts(self, task: Task) -> dict[str, Point]:
        """Where each robot is put down, before the error of whoever does it."""
        return {name: self.places.get(name, self.rig.metres(w)) for name, w in task.robots.items()}


def _place(spec: str, task: Task, rig: Rig) -> tuple[str, Point]:
    name, _, where = spec.strip().rpartition(":")  # a robot's name may have a colon
    try:
        x, y = (float(number) * MM for number in where.split(","))
    except ValueError:
        name = ""
    if not name:
        raise InputError(f"expected {PLACE_FORM}, with X and Y in mm")
    if name not in task.robots:
        raise InputError(f"unknown robot '{name}'. {suggest(name, task.robots)}")
    width, height = (coils * rig.coil.pitch for coils in rig.board.outline[2])
    if not (0 <= x <= width + 1e-9 and 0 <= y <= height + 1e-9):
        raise InputError(f"the board reaches from 0,0 to {width / MM:.4g},{height / MM:.4g} mm")
    return name, (x, y)
