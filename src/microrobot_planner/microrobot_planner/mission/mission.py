"""Hearing the driver's reports, and answering them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, filterfalse, islice, takewhile
from math import isclose
from time import monotonic

from microrobot_core.errors import InputError
from microrobot_core.plan import Plan, TeamState
from microrobot_core.rig import MM
from microrobot_core.task import Move, Task
from microrobot_core.values.recovery import (
    Brief,
    Command,
    Event,
    Goal,
    Order,
    Report,
    describe_moves,
)
from microrobot_planner.assembly.infeasibility import is_impossible
from microrobot_planner.ltl.monitor import Monitor
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.mission.deliveries import DeliveryTracker
from microrobot_planner.mission.detour import find_detour
from microrobot_planner.mission.landing import landings, within_reach
from microrobot_planner.mission.observer import StateObserver, points_of
from microrobot_planner.mission.push_spec import brief_for
from microrobot_planner.planning import DEFAULT_TIME_LIMIT
from microrobot_planner.verification.laps import min_laps
from microrobot_planner.verification.verifier import verify

Planner = Callable[[Task, float], Plan]
"""From a task and a time limit to the best answer."""

_LANDINGS = 3  # that are planned from, before the task is held to be impossible
_POLISH_TIME = 3.0  # seconds for a plan that only brings a part nearer to its target
_MIN_TIME = 0.1  # seconds that make a search worth starting


class _NoWayOnError(Exception):
    def __init__(self, reason: str, status: str = "infeasible") -> None:
        super().__init__(reason)
        self.status = status


class Mission:
    """A task and its plan, from the first step to the last. An assembly begins with `brief`."""

    def __init__(
        self, task: Task, plan: Plan, planner: Planner, time_limit: float = DEFAULT_TIME_LIMIT
    ) -> None:
        self.plan, self._planner, self._time_limit = plan, planner, time_limit
        self._started: float | None = None
        self._needed: frozenset[int] = frozenset()  # shunned, but there is no way on without
        self.task, self._observer = task, StateObserver(task)
        self._laps = self._replans = 0
        self._delivery_tracker = DeliveryTracker(task)
        self.brief = self._brief(task)

    @property
    def goals(self) -> tuple[Goal, ...]:
        return self._observer.goals + self._delivery_tracker.goals

    def hear(self, report: Report) -> Order | None:
        """Every report must be heard, in order. One of HALTED always gets an order."""
        if self._started is None:
            self._started = report.time
        if report.laps > self._laps:
            self._laps, self._replans = report.laps, 0
        self._delivery_tracker.hear(report)
        if violation := self._observer.hear(report):
            seconds = report.time - self._started
            return Order(Command.FAIL, f"{violation}, {seconds:.1f} s into the run")
        if report.event != Event.HALTED:
            return None
        try:
            return self._find_way_on(report)
        except _NoWayOnError as error:
            return Order(Command.FAIL, _explain(report, str(error)))

    def check_new_task(self, task: Task) -> Task:
        """The task with its robots in the run's order. Raises InputError if it cannot take over."""
        if sorted(task.robots) != sorted(self.task.robots):
            raise InputError(
                f"the run's robots are {', '.join(self.task.robots)}, "
                f"but the new task's are {', '.join(task.robots)}"
            )
        if task.board != self.task.board:
            raise InputError(f"the run's board is {self.task.board}, not {task.board}")
        for name, part in task.parts.items():
            if name not in self.task.parts or not isclose(part.size, self.task.parts[name].size):
                raise InputError(f"the run has no part {name} of {task.describe_length(part.size)}")
        robots = {name: task.robots[name] for name in self.task.robots}
        task = replace(
            task, robots=robots, parts=self.task.parts
        )  # the others are still in the way
        parse_task_formulas(task)
        return task

    def take_new_task(self, task: Task, report: Report, time_limit: float) -> tuple[Plan, Order]:
        """Answer a report of HALTED. The task begins where the robots are, whatever its starts.

        Gives the planner's answer too. If that has no plan, the order is for the old task. The
        time limit is the run's at most, since the driver waits only so long.
        """
        task = replace(self.check_new_task(task), given_up=report.given_up)
        monitor, delivery_tracker = Monitor(task), DeliveryTracker(task)
        delivery_tracker.hear(report)
        starts = (
            _owed(need, monitor, at)
            for at in self._landings(delivery_tracker.as_seen(task), report, lambda _: monitor)
            for need in delivery_tracker.needs(task)
        )
        try:
            owed, plan = self._plan_from(starts, min(time_limit, self._time_limit))
        except _NoWayOnError as error:
            blank = Plan(status="unknown", engine=self.plan.engine, robots=self.plan.robots)
            refusal = replace(blank, status=error.status, reason=str(error))  # type: ignore[arg-type]
            order = self.hear(report)
            assert order
            return refusal, order
        self.task, self.plan, self._observer = task, plan, StateObserver(task)
        self._delivery_tracker, self._laps, self._replans = delivery_tracker, 0, 0
        laps, brief = min_laps(owed, plan), self._brief(owed)
        return plan, Order(Command.PLAN, "a new task", (), plan, laps, task.text, brief)

    def _brief(self, owed: Task) -> Brief | None:
        return (
            brief_for(owed, self.plan, self._delivery_tracker.places(owed)) if owed.parts else None
        )

    def _find_detour(self, task: Task, landing: TeamState, report: Report) -> Order | None:
        observer, goals = self._observer, self.plan.state(report.step)
        before = observer.before(landing)
        owed = _owed(task, before, landing)
        # A landing that settles or incurs a debt makes the old plan too long, or wrong.
        expected = observer.monitor.after(goals).debts, observer.monitor.debts
        if observer.last and before.after(landing).debts not in expected:
            return None
        at_rest = replace(self.plan, prefix=(), suffix=(landing,), moves=None)
        if landing != goals and verify(owed, at_rest):
            return None
        detour = find_detour(owed, before, self.plan, report.step, report.steps_left)
        return Order(Command.DETOUR, report.cause, detour) if detour else None

    def _find_way_on(self, report: Report) -> Order:
        if report.shunned - self._needed:
            shunned = {(waypoint, waypoint) for waypoint in report.shunned - self._needed}
            try:
                return self._go_on_without(report.given_up | shunned, report)
            except _NoWayOnError:
                self._needed |= report.shunned
        return self._go_on_without(report.given_up, report)

    def _go_on_without(self, given_up: frozenset[Move], report: Report) -> Order:
        task = replace(self.task, given_up=given_up)
        states = list(
            self._landings(self._delivery_tracker.as_seen(task), report, self._observer.before)
        )
        if not task.parts and (order := self._find_detour(task, states[0], report)):
            return order
        if self._replans >= (most := task.rig.control.max_replans):
            raise _NoWayOnError(f"one lap may have only {most} new plans")
        owed, self.plan = self._replan(task, states)
        self._replans += 1
        laps = min_laps(owed, self.plan)
        return Order(Command.PLAN, report.cause, (), self.plan, laps, brief=self._brief(owed))

    def _replan(self, task: Task, states: list[TeamState]) -> tuple[Task, Plan]:
        before, time_limit = self._observer.before, self._time_limit
        if wishes := [
            _owed(t, before(states[0]), states[0]) for t in self._delivery_tracker.wishes(task)
        ]:
            share = min(_POLISH_TIME, time_limit / 4)
            with suppress(_NoWayOnError):
                return self._plan_from(iter(wishes), share)
            time_limit -= share
        return self._plan_from(self._needs(task, states, time_limit), time_limit)

    def _needs(self, task: Task, states: list[TeamState], time_limit: float) -> Iterator[Task]:
        """What is owed from each landing, and after the first what would do instead."""
        for state in states:
            monitor = self._observer.before(state)
            yield from (_owed(need, monitor, state) for need in self._delivery_tracker.needs(task))
            if state == states[0] and task.parts:
                others = (
                    _owed(t, monitor, state) for t in self._delivery_tracker.rearrangements(task)
                )
                yield from islice(_promising(others, time_limit / 4), _LANDINGS)

    def _landings(
        self, task: Task, report: Report, before: Callable[[TeamState], Monitor]
    ) -> Iterator[TeamState]:
        """The best few that break nothing, or else the nearest."""
        choices = [within_reach(task, point) for point in points_of(report, task)]
        for name, own, (x, y) in zip(task.robots, choices, report.positions, strict=True):
            if not own:
                where = f"({x / MM:.1f}, {y / MM:.1f}) mm"
                raise _NoWayOnError(f"{name}, at {where}, is out of reach of every usable waypoint")
        for robot in report.missed:  # it backs off, to try afresh
            choices[robot].sort(key=lambda choice, r=robot: choice[1] == report.goals[r])  # type: ignore[misc]
        found = landings(task, choices)
        if not (nearest := next(found, None)):
            raise _NoWayOnError("the robots are too close to be brought onto waypoints apart")
        # A rule such as G(a@x <-> b@y) may allow only the two ends of the step.
        ends = [
            state
            for state in (report.goals, report.sources)
            if all(at in [w for _, w in own] for at, own in zip(state, choices, strict=True))
        ]
        ends = [state for state in ends if any(landings(task, [[(0, at)] for at in state]))]
        states = dict.fromkeys(chain([nearest], ends, islice(found, 50)))
        sound = (state for state in states if not before(state).after(state).broken)
        yield from list(islice(sound, _LANDINGS)) or [nearest]

    def _plan_from(self, starts: Iterator[Task], time_limit: float) -> tuple[Task, Plan]:
        answers = []
        for owed in starts:
            answers.append(answer := self._planner(owed, time_limit))
            if answer.exists:
                return owed, answer
            if (time_limit := time_limit - answer.planning_time_s) < _MIN_TIME:
                break
        if answers[0].status == "infeasible":
            raise _NoWayOnError(f"no plan exists from here: {answers[0].reason}")
        raise _NoWayOnError(f"no plan was found from here: {answers[0].reason}", "unknown")


def _owed(task: Task, monitor: Monitor, start: TeamState) -> Task:
    robots = dict(zip(task.robots, start, strict=True))
    return replace(task, robots=robots, requirements=monitor.owed())


def _promising(tasks: Iterator[Task], seconds: float) -> Iterator[Task]:
    """A look at each is much quicker than starting an engine for it."""
    deadline = monotonic() + seconds
    return filterfalse(is_impossible, takewhile(lambda _: monotonic() < deadline, tasks))


def _explain(report: Report, reason: str) -> str:
    given_up = describe_moves(report.given_up)
    return f"{report.cause}, and {reason}" + f" (given up: {given_up})" * bool(given_up)
