"""Formulas without negation, simplified by what the board allows.

A negated atom becomes the atom of all the other waypoints, so whatever a formula says of one robot
at one instant is a single atom. Only & | X F G U R and counts remain. Every window of time
but that of `X[n]` begins now.
"""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import replace
from itertools import combinations, product

from microrobot_core.task import Task
from microrobot_planner.ltl.formula import FALSE, TRUE, Atom, Count, Formula, Op, Timed, is_op

_DUAL = {"&": "|", "|": "&", "X": "X", "F": "G", "G": "F", "U": "R", "R": "U"}


class NormalForm:
    """Rewrites formulas for one task. `notes` says why atoms or meetings were found false."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.usable = frozenset(w for w in task.board.waypoints if not task.why_unusable(w))
        self.notes: list[str] = []
        self._clashes: dict[tuple[frozenset[int], frozenset[int]], str] = {}
        self._crowded: dict[tuple[frozenset[int], int], bool] = {}

    def of(self, formula: Formula, positive: bool = True) -> Formula:
        """The formula, or its negation."""
        if isinstance(formula, Atom):
            if not formula.waypoints & self.usable and positive:
                first = sorted(formula.waypoints)[:3]
                self.notes += (str(self._task.why_unusable(waypoint)) for waypoint in first)
            where = formula.waypoints & self.usable if positive else self.usable - formula.waypoints
            return self._atom(formula.robot, where)
        if isinstance(formula, Count):
            least = formula.least if positive else len(formula.args) + 1 - formula.least
            return self._count(least, [self.of(arg, positive) for arg in formula.args])
        if isinstance(formula, Timed):
            operator = formula.operator if positive else _DUAL[formula.operator]
            sides = [self.of(arg, positive) for arg in formula.args]
            return self.timed(operator, formula.first, formula.last, sides)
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
        return self.remake(formula, [self.replace(arg, change) for arg in formula.args])

    def remake(self, formula: Op | Timed | Count, args: list[Formula]) -> Formula:
        """A normal formula's own operator on other normal formulas, simplified."""
        if isinstance(formula, Count):
            return self._count(formula.least, args)
        if isinstance(formula, Timed):
            return self.timed(formula.operator, formula.first, formula.last, args)
        return self.make(formula.name, args)

    def timed(self, operator: str, first: int, last: int, args: list[Formula]) -> Formula:
        """An operator with a window on normal formulas, simplified."""
        if operator == "X":
            if last > 1 and args[0] not in (TRUE, FALSE):
                return Timed("X", last, last, tuple(args))
            return self.make("X", args) if last else args[0]
        if not first:
            is_plain = not last or args[-1] in (TRUE, FALSE)
            return args[-1] if is_plain else Timed(operator, 0, last, tuple(args))
        later = self.timed("X", first, first, [self.timed(operator, 0, last - first, args)])
        if operator in "FG":
            return later
        joiner, before = ("&", "G") if operator == "U" else ("|", "F")
        return self._join(joiner, [self.timed(before, 0, first - 1, args[:1]), later])

    def untimed(self, formula: Formula) -> Formula:
        """What a normal formula implies, whatever its time bounds are."""
        if isinstance(formula, Atom | Count):
            return formula
        args = [self.untimed(arg) for arg in formula.args]
        if isinstance(formula, Op):
            return self.make(formula.name, args)
        if formula.operator in "GR":
            return args[-1]
        return self.make("F" if formula.operator == "X" else formula.operator, args)

    def _count(self, least: int, args: Sequence[Formula]) -> Formula:
        least -= args.count(TRUE)
        left = [arg for arg in args if isinstance(arg, Atom)]
        if not 0 < least <= len(left):
            if least > len(left) == len(args):
                self.notes.append(f"it takes {least} robots, and there are {len(left)}")
            return FALSE if least > 0 else TRUE
        if least > 1 and self._is_too_small(frozenset().union(*(a.waypoints for a in left)), least):
            return FALSE
        if least in (1, len(left)):
            return self._join("|" if least == 1 else "&", left)
        return Count(least, tuple(left))

    def _is_too_small(self, place: frozenset[int], robots: int) -> bool:
        """Waypoints that are all too close to each other hold one robot between them."""
        if (place, robots) not in self._crowded:
            cliques: list[list[int]] = []
            for here in sorted(place, key=self._task.board.position):
                near = (
                    c for c in cliques if not any(self._task.apart((here,) * 2, (w, w)) for w in c)
                )
                if (clique := next(near, None)) is None:
                    cliques.append(clique := [])
                clique.append(here)
                if len(cliques) >= robots:
                    break
            self._crowded[place, robots] = len(cliques) < robots and self._task.separation >= 0
        if self._crowded[place, robots]:
            apart = self._task.describe_length(self._task.separation)
            self.notes.append(f"the place has no room for {robots} robots more than {apart} apart")
        return self._crowded[place, robots]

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
        others = self._chosen_later(others) if name == "|" else others
        parts = [self._atom(*item) for item in sorted(merged.items())] + list(dict.fromkeys(others))
        decisive = FALSE if name == "&" else TRUE
        if decisive in parts or (name == "&" and self._too_close(merged)):
            return decisive
        return parts[0] if len(parts) == 1 else Op(name, tuple(parts))

    def _chosen_later(self, alternatives: list[Formula]) -> list[Formula]:
        """`X[5] p | X[7] q` becomes `X[5](p | X[2] q)`.

        Left apart, they would double the ways to meet a rule with each step that triggers it.
        """
        later = [each for each in alternatives if isinstance(each, Timed) and each.operator == "X"]
        if len(later) < 2:
            return alternatives
        wait = min(each.last for each in later)
        then = [self.timed("X", each.last - wait, each.last - wait, [*each.args]) for each in later]
        now = [each for each in alternatives if each not in later]
        return [*now, self.timed("X", wait, wait, [self._join("|", then)])]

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
    if isinstance(formula, Timed) and formula.operator in "GX":
        return [replace(formula, args=(part,)) for part in split(formula.args[0])]
    return [formula]
