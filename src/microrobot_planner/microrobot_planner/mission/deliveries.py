"""Which deliveries the camera has seen made, and which are owed, or owed again."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations

from microrobot_core.geometry import Point, describe_point
from microrobot_core.task import Delivery, Task
from microrobot_core.values.recovery import Event, Goal, PartPlace, Report, Standing

_MAX_ORDERS = 4  # that are tried for putting several parts back
_SPOTS = 10  # that are tried for setting a part aside
_HYSTERESIS = 0.4  # of the aim: a part that is left as it lies has this much more slack
_UNMOVED = 1.5  # of the aim: the slack of a part that is not on a target


class DeliveryTracker:
    """Lengths are in pitches. A part beyond the aim but still acceptable is worth a few tries."""

    def __init__(self, task: Task) -> None:
        self._task, pitch = task, task.rig.coil.pitch
        self._aim, self._limit = task.rig.assembly.aim / pitch, task.rig.assembly.acceptable / pitch
        self._seen = {name: part.at for name, part in task.parts.items()}
        self._made = 0
        self._polished: Counter[str] = Counter()
        self.goals = tuple(Goal(_describe(each), Standing.OPEN) for each in task.deliveries)

    def hear(self, report: Report) -> None:
        in_passing = report.event in (Event.STRAYED, Event.PASSED)
        if in_passing or len(report.parts) != len(self._seen):
            return
        pitch, deliveries = self._task.rig.coil.pitch, self._task.deliveries
        points = ((x / pitch, y / pitch) for x, y in report.parts)
        self._seen = dict(zip(self._seen, points, strict=True))
        while self._made < len(deliveries) and self._error(deliveries[self._made]) <= self._limit:
            self._made += 1
        undone = {
            index for index in self._standing() if self._error(deliveries[index]) > self._limit
        }
        goals = []
        for index, goal in enumerate(self.goals):
            met = index < self._made and index not in undone
            times = goal.times + (met and goal.standing == Standing.OPEN)
            goals.append(Goal(goal.text, Standing.MET if met else Standing.OPEN, times))
        self.goals = tuple(goals)

    def as_seen(self, task: Task) -> Task:
        """The task with its parts where the camera last saw them."""
        parts = {name: replace(part, at=self._seen[name]) for name, part in task.parts.items()}
        return replace(task, parts=parts)

    def needs(self, task: Task) -> Iterator[Task]:
        """The task as it must be done from here, in several orders of putting parts back."""
        knocked = [each for each in self._delivered() if self._error(each) > self._limit]
        for order in islice(permutations(knocked), _MAX_ORDERS):
            yield self._with_first(task, order)

    def rearrangements(self, task: Task) -> Iterator[Task]:
        """The same, after setting a part aside: a knock can leave two in each other's way."""
        need = next(self.needs(task))
        if not need.deliveries:
            return
        due, targets = need.deliveries[0], [each.to for each in self._task.deliveries]
        movable = {each.part for each in self._task.deliveries} - {due.part}
        for name in sorted(movable, key=lambda part: (math.dist(self._seen[part], due.to), part)):
            back = [d for d in self._delivered() if d.part == name and d not in need.deliveries]
            again = len(need.deliveries) - len(self._task.deliveries[self._made :])
            owed = (*need.deliveries[:again], *back, *need.deliveries[again:])
            robot = next(each.robot for each in self._task.deliveries if each.part == name)
            for spot in islice(_spots(task, self._seen[name], targets), _SPOTS):
                yield replace(need, deliveries=(Delivery(name, spot, robot), *owed))

    def wishes(self, task: Task) -> Iterator[Task]:
        """The same, but bringing a part nearer to its target as well, if one is worth it."""
        errors = {each: self._error(each) for each in self._delivered()}
        tries = self._task.rig.control.move_tries - 1
        rough = [d for d in errors if errors[d] > self._aim and self._polished[d.part] < tries]
        if rough and max(errors.values()) <= self._limit:
            rough.sort(key=lambda each: -errors[each])
            self._polished.update(each.part for each in rough)
            for chosen in dict.fromkeys([tuple(rough), (rough[0],)]):
                yield self._with_first(task, chosen)

    def places(self, planned: Task) -> tuple[PartPlace, ...]:
        """Where the driver is to expect each part, until a push of this task moves it."""
        moving = {each.part for each in planned.deliveries[:1]}
        targets = {each.part: each.to for each in self._delivered() if each.part not in moving}
        for each in planned.deliveries:  # one that needs no push
            if math.dist(planned.parts[each.part].at, each.to) <= self._aim:
                targets[each.part] = each.to
        places = []
        for name, part in planned.parts.items():
            at, slack = self._seen[name], _UNMOVED * self._aim
            if name in targets and (error := math.dist(at, targets[name])) <= self._limit:
                at = targets[name]
                slack = min(max(error + _HYSTERESIS * self._aim, self._aim), self._limit)
            places.append(PartPlace(name, part.size, at, slack))
        return tuple(places)

    def _with_first(self, task: Task, again: Sequence[Delivery]) -> Task:
        """A part that is nearly where the task has it counts as there, so that the next fits."""
        nominal = {name: part.at for name, part in self._task.parts.items()}
        nominal |= {each.part: each.to for each in self._delivered()}
        moving = {each.part for each in again}
        owed = (*again, *self._task.deliveries[self._made :])
        resting = {d.part for d in self._delivered()} | (nominal.keys() - {d.part for d in owed})
        parts = {}
        for name, part in self.as_seen(task).parts.items():
            near = self._limit if name in resting else self._aim
            is_there = name not in moving and math.dist(part.at, nominal[name]) <= near
            parts[name] = replace(part, at=nominal[name]) if is_there else part
        return replace(task, parts=parts, deliveries=owed)

    def _standing(self) -> list[int]:
        """Each part's last delivery that was made, unless the part is on its way again."""
        begun = self._task.deliveries[: self._made + 1]
        last = {each.part: index for index, each in enumerate(begun)}
        return sorted(index for index in last.values() if index < self._made)

    def _delivered(self) -> list[Delivery]:
        return [self._task.deliveries[index] for index in self._standing()]

    def _error(self, delivery: Delivery) -> float:
        return math.dist(self._seen[delivery.part], delivery.to)


def _spots(task: Task, at: Point, targets: Sequence[Point]) -> Iterator[Point]:
    """Waypoints around a point that are well clear of every target, the nearest first."""
    room = 2 * max(part.size for part in task.parts.values())
    points = sorted(map(task.board.position, task.board.waypoints), key=lambda p: math.dist(p, at))
    return (p for p in points if all(math.dist(p, other) >= room for other in (at, *targets)))


def _describe(delivery: Delivery) -> str:
    return f"deliver {delivery.part} to {describe_point(delivery.to)}"
