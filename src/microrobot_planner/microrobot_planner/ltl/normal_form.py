"""Formulas without negation, simplified by what the board allows.

A negated atom becomes the atom of all the other waypoints, so whatever a formula says of one robot
at one instant is a single atom. Only & | X F G U R remain.
"""

from collections.abc import Callable, Container, Iterable
from itertools import combinations, product

from microrobot_core.task import Task
from microrobot_planner.ltl.formula import FALSE, TRUE, Atom, Formula, Op, is_op

_DUAL = {"&": "|", "|": "&", "X": "X", "F": "G", "G": "F", "U": "R", "R": "U"}


class NormalForm:
    """Rewrites formulas for one task. `notes` says why atoms or meetings were found false."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.usable = frozenset(w for w in task.board.waypoints if not task.why_unusable(w))
        self.notes: list[str] = []
        self._clashes: dict[tuple[frozenset[int], frozenset[int]], str] = {}

    def of(self, formula: Formula, positive: bool = True) -> Formula:
        """The formula, or its negation."""
        if isinstance(formula, Atom):
            if not formula.waypoints & self.usable and positive:
                first = sorted(formula.waypoints)[:3]
                self.notes += (str(self._task.why_unusable(waypoint)) for waypoint in first)
            where = formula.waypoints & self.usable if positive else self.usable - formula.waypoints
            return self._atom(formula.robot, where)
        name, args = formula.name, formula.args
        if name == "!":
            return self.of(args[0], not positive)
        if name == "->":
            name, args = "|", (Op("!", args[:1]), args[1])
        elif name == "<->":
            name, args = "&", (Op("->", args), Op("->", args[::-1]))
        elif name == "W":
            name, args = "R", (args[1], Op("|", args))
        return self.make(name if positive else _DUAL[name], [self.of(a, positive) for a in args])

    def for_robots(self, formula: Formula, robots: Container[int]) -> Formula:
        """What a normal formula asks of some robots, if the others could be anywhere at once."""
        return self.replace(formula, lambda atom: atom if atom.robot in robots else TRUE)

    def replace(self, formula: Formula, change: Callable[[Atom], Formula]) -> Formula:
        """A normal formula with each atom changed, and simplified again."""
        if isinstance(formula, Atom):
            return change(formula)
        return self.make(formula.name, [self.replace(arg, change) for arg in formula.args])

    def _atom(self, robot: int, waypoints: frozenset[int]) -> Formula:
        if not waypoints:
            return FALSE
        return TRUE if waypoints == self.usable else Atom(robot, waypoints)

    def make(self, name: str, args: list[Formula]) -> Formula:
        """An operator on normal formulas, simplified."""
        if name in ("&", "|"):
            return self._join(name, args)
        if args[-1] in (TRUE, FALSE):
            return args[-1]
        return Op(name, tuple(args))

    def _join(self, name: str, args: Iterable[Formula]) -> Formula:
        merged: dict[int, frozenset[int]] = {}
        others: list[Formula] = []
        merge = frozenset.intersection if name == "&" else frozenset.union
        for arg in args:
            for part in arg.args if isinstance(arg, Op) and arg.name == name else (arg,):
                if isinstance(part, Atom):
                    before = merged.get(part.robot, part.waypoints)
                    merged[part.robot] = merge(before, part.waypoints)
                    if before and not merged[part.robot]:
                        self._note_two_places(part.robot, before, part.waypoints)
                else:
                    others.append(part)
        parts = [self._atom(*item) for item in sorted(merged.items())] + list(dict.fromkeys(others))
        decisive = FALSE if name == "&" else TRUE
        if decisive in parts or (name == "&" and self._too_close(merged)):
            return decisive
        return parts[0] if len(parts) == 1 else Op(name, tuple(parts))

    def _note_two_places(self, robot: int, here: frozenset[int], there: frozenset[int]) -> None:
        if len(here) == len(there) == 1:
            name = list(self._task.robots)[robot]
            self.notes.append(f"{name} cannot be on c{min(here)} and c{min(there)} at once")

    def _too_close(self, meeting: dict[int, frozenset[int]]) -> bool:
        for places in combinations(meeting.values(), 2):
            if places not in self._clashes:
                self._clashes[places] = self._why_too_close(*places)
            if note := self._clashes[places]:
                self.notes.append(note)
                return True
        return False

    def _why_too_close(self, here: frozenset[int], there: frozenset[int]) -> str:
        if any(self._task.apart((a, a), (b, b)) for a, b in product(here, there)):
            return ""
        pairs = (((a, a), (b, b)) for a, b in product(sorted(here), sorted(there)))
        a, b = max(pairs, key=lambda pair: self._task.clearance(*pair))
        best = "at best, " * (len(here) + len(there) > 2)
        return f"{best}c{a[0]} and c{b[0]} are {self._task.why_too_close(a, b)}"


def split(formula: Formula) -> list[Formula]:
    """Small formulas whose conjunction is this normal one. Spot is slow on large conjunctions."""
    if isinstance(formula, Op) and is_op(formula, "&", "G", "X"):
        parts = [part for arg in formula.args for part in split(arg)]
        return parts if formula.name == "&" else [Op(formula.name, (part,)) for part in parts]
    return [formula]
