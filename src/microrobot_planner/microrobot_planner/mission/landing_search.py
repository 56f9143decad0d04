"""Which landings to plan from, and whether all of them are known to lead nowhere."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from itertools import chain, islice

from microrobot_core.plan import TeamState
from microrobot_core.rig import MM
from microrobot_core.task import Task
from microrobot_core.values.recovery import Report
from microrobot_planner.ltl.monitor import Monitor
from microrobot_planner.mission.landing import every_landing, landings, within_reach
from microrobot_planner.mission.observer import points_of

_BEST = 3  # landings that are planned from in any case
_FURTHER = 5  # and then those, while every answer has been a proof


class NoPlanError(Exception):
    """`proven` is true only if no plan exists from any landing."""

    def __init__(self, reason: str, proven: bool = False) -> None:
        super().__init__(reason)
        self.proven = proven


class LandingSearch:
    """For a halted team. `before` gives the monitor that would see a landing.

    `best` are the nearest few that break nothing, or else the nearest.
    """

    def __init__(self, task: Task, report: Report, before: Callable[[TeamState], Monitor]) -> None:
        self._task, self._before = task, before
        self._after = cache(lambda state: before(state).after(state))
        self._choices = [within_reach(task, point) for point in points_of(report, task)]
        self._refuted: set[TeamState] = set()
        for name, own, (x, y) in zip(task.robots, self._choices, report.positions, strict=True):
            if not own:
                where = f"({x / MM:.1f}, {y / MM:.1f}) mm"
                raise NoPlanError(
                    f"{name}, at {where}, is out of reach of every usable waypoint", proven=True
                )
        self.best = self._best(report)

    def __iter__(self) -> Iterator[TeamState]:
        """Those that are worth a search, as `refute` is told of the others."""
        yield from (state for state in self.best if state not in self._refuted)
        if self._refuted.issuperset(self.best):
            for state in islice(self._open(), _FURTHER):
                yield state
                if state not in self._refuted:
                    return

    @property
    def is_refuted(self) -> bool:
        """Whether no plan exists from any landing."""
        return bool(self._refuted) and self._all is not None and not any(self._open())

    def refute(self, landing: TeamState) -> None:
        """Take a proof that no plan starts here.

        Then none starts from a landing to which the team could walk from here without owing more.
        Among parts the proof is only for one order of pushes, so it settles nothing.
        """
        if self._task.parts:
            return
        self._refuted.add(landing)
        task, known, queue = self._task, set(self._all or ()), [landing]
        apart, allows = cache(task.apart), cache(task.allows)
        while queue:
            state = queue.pop()
            for robot, here in enumerate(state):
                others = [(at, at) for index, at in enumerate(state) if index != robot]
                for there in task.board.neighbours(here):
                    then, move = (*state[:robot], there, *state[robot + 1 :]), (here, there)
                    if then in self._refuted or then not in known or not allows(move):
                        continue
                    is_free = all(apart(move, other) for other in others)
                    if is_free and self._before(then).owes_all_of(self._after(state)):
                        self._refuted.add(then)
                        queue.append(then)

    @cached_property
    def _all(self) -> list[TeamState] | None:
        return every_landing(self._task, self._choices)

    def _open(self) -> Iterator[TeamState]:
        return (s for s in self._all or () if s not in self._refuted and not self._after(s).broken)

    def _penalty(self, landing: TeamState) -> int:
        return sum(each.penalty for each in self._after(landing).given_up.values())

    def _best(self, report: Report) -> list[TeamState]:
        task, choices = self._task, self._choices
        for robot in report.missed:  # it backs off, to try afresh
            choices[robot].sort(key=lambda choice, r=robot: choice[1] == report.goals[r])  # type: ignore[misc]
        found = landings(task, choices)
        if not (nearest := next(found, None)):
            reason = "the robots are too close to be brought onto waypoints apart"
            raise NoPlanError(reason, proven=self._all == [])
        # A rule such as G(a@x <-> b@y) may allow only the two ends of the step.
        ends = [
            state
            for state in (report.goals, report.sources)
            if all(at in [w for _, w in own] for at, own in zip(state, choices, strict=True))
        ]
        ends = [state for state in ends if any(landings(task, [[(0, at)] for at in state]))]
        states = dict.fromkeys(chain([nearest], ends, islice(found, 50)))
        sound: Iterator[TeamState] = (state for state in states if not self._after(state).broken)
        if task.soft:
            sound = iter(sorted(sound, key=self._penalty))
        return list(islice(sound, _BEST)) or [nearest]
