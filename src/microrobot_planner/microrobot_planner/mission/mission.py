"""Hearing the driver's reports, and answering them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import filterfalse, islice, takewhile
from math import isclose
from time import monotonic

from microrobot_core.errors import InputError
from microrobot_core.plan import Plan, Status, TeamState
from microrobot_core.task import Move, Task
from microrobot_core.values.events import EventKind, RunEvent
from microrobot_core.values.recovery import (
    Brief,
    Command,
    Event,
    Goal,
    Order,
    Report,
    Standing,
    describe_moves,
)
from microrobot_planner.assembly.infeasibility import is_impossible
from microrobot_planner.ltl.monitor import Monitor
from microrobot_planner.ltl.parser import parse_soft_formulas, parse_task_formulas
from microrobot_planner.mission.approach import find_approach
from microrobot_planner.mission.deliveries import DeliveryTracker
from microrobot_planner.mission.detour import find_detour, from_step
from microrobot_planner.mission.landing_search import LandingSearch, NoPlanError
from microrobot_planner.mission.observer import StateObserver
from microrobot_planner.mission.push_spec import brief_for
from microrobot_planner.planning import DEFAULT_TIME_LIMIT
from microrobot_planner.verification.laps import min_laps
from microrobot_planner.verification.pricing import broken_by
from microrobot_planner.verification.verifier import verify

Planner = Callable[[Task, float], Plan]
"""From a task and a time limit to the best answer."""

_REARRANGEMENTS = 3  # ways of setting a part aside that are planned
_POLISH_TIME = 3.0  # seconds for a plan that only brings a part nearer to its target
_MIN_TIME = 0.1  # seconds that make a search worth starting


class Mission:
    """A task and its plan, from the first step to the last. An assembly begins with `brief`.

    Robots that lie elsewhere are first brought to the plan's starts, and only then is it judged.
    """

    def __init__(
        self, task: Task, plan: Plan, planner: Planner, time_limit: float = DEFAULT_TIME_LIMIT
    ) -> None:
        self._planner, self._time_limit = planner, time_limit
        self._started: float | None = None
        self._needed: frozenset[int] = frozenset()  # shunned, but the task cannot do without
        self.task, self._observer = task, StateObserver(task)
        self._laps = self._replans = self._endings = 0
        self._landing: TeamState | None = None  # which has been ordered, and not yet reached
        self._delivery_tracker = DeliveryTracker(task)
        self._told: set[int] = set()  # the soft tasks that are known to be given up
        self._follow(task, plan)
        self.brief = self._brief(task)

    @property
    def goals(self) -> tuple[Goal, ...]:
        return self._observer.goals + self._delivery_tracker.goals

    def events(self, now: float) -> list[RunEvent]:
        """A warning for each soft task that has been given up since the last call."""
        given_up = self._observer.owing.given_up if self.task.soft else {}
        new, self._told = (
            [each for i, each in given_up.items() if i not in self._told],
            set(given_up),
        )
        texts = ((" ".join(each.requirement.text.split()), each.penalty) for each in new)
        return [
            RunEvent(
                now, EventKind.WARNING, f"the soft task '{text}' is given up, at a price of {price}"
            )
            for text, price in texts
        ]

    def hear(self, report: Report) -> Order | None:
        """Every report must be heard, in order. One of HALTED or FINISHED always gets an order."""
        if self._started is None:
            self._started = report.time
        if report.laps > self._laps:
            self._laps, self._replans = report.laps, 0
        if report.event == Event.REACHED:
            self._landing = None
        self._delivery_tracker.hear(report)
        planned = self._landing and self._observer.before(self._landing)
        if violation := self._observer.hear(report):
            seconds = report.time - self._started
            return Order(Command.FAIL, f"{violation}, {seconds:.1f} s into the run")
        if report.event == Event.FINISHED:
            if self._endings >= self.task.rig.control.move_tries:
                self._abandon_unmet(report)
            if not (unmet := self._unmet(report)):
                return Order(Command.COMPLETE)
            report = replace(report, cause=f"the plan has ended with '{unmet[0]}' still open")
            self._endings += 1
            if self._endings > self.task.rig.control.move_tries:
                return Order(Command.FAIL, report.cause)
        elif report.event != Event.HALTED:
            return self._halt_if_owing_more(planned) if planned else None
        try:
            return self._ordered(self._recover(report))
        except NoPlanError as error:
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
        """Answer a report of HALTED or FINISHED. The task begins where the robots are.

        Gives the planner's answer too. If that has no plan, the order is for the old task. The
        time limit is the run's at most, since the driver waits only so long.
        """
        task = replace(self.check_new_task(task), given_up=report.given_up)
        monitor, delivery_tracker = Monitor(task), DeliveryTracker(task)
        delivery_tracker.hear(report)
        try:
            search = LandingSearch(delivery_tracker.as_seen(task), report, lambda _: monitor)
            starts = (_owed(n, monitor, at) for at in search for n in delivery_tracker.needs(task))
            owed, plan = self._plan_from(starts, min(time_limit, self._time_limit), search)
        except NoPlanError as error:
            blank = Plan(status="unknown", engine=self.plan.engine, robots=self.plan.robots)
            status: Status = "infeasible" if error.proven else "unknown"
            order = self.hear(report)
            assert order
            return replace(blank, status=status, reason=str(error)), order
        self.task, self._observer, self._told = task, StateObserver(task), set()
        self._follow(owed, plan)
        self._delivery_tracker, self._laps, self._replans = delivery_tracker, 0, 0
        self._endings, laps, brief = 0, min_laps(owed, plan), self._brief(owed)
        order = Order(Command.PLAN, "a new task", (), plan, laps, task.text, brief)
        return plan, self._ordered(order)

    def _halt_if_owing_more(self, planned: Monitor) -> Order | None:
        """The driver lets a landing robot be pushed about, but the order did not reckon with it."""
        if not self._landing or planned.owes_all_of(self._observer.before(self._landing)):
            return None
        self._landing = None
        return Order(Command.HALT, "a robot was pushed during its landing, which added a duty")

    def _follow(self, owed: Task, plan: Plan) -> None:
        self.plan, broken = plan, broken_by(owed, plan) if owed.soft else []
        self._observer.abandoned = frozenset(
            i for i, each in enumerate(owed.soft) if each in broken
        )

    def _abandon_unmet(self, report: Report) -> None:
        """A soft task never fails a run."""
        unmet = set(self._unmet(report))
        formulas = enumerate(parse_soft_formulas(self.task))
        self._observer.abandoned |= {index for index, each in formulas if each.text in unmet}

    def _ordered(self, order: Order) -> Order:
        self._landing = order.plan.state(0) if order.plan else order.states[0]
        return order

    def _unmet(self, report: Report) -> list[str]:
        """What is not done, by the last picture. A team whose plan ends at rest stays as it is."""
        lap = from_step(self.plan, report.step + 1)
        if len(lap.suffix) == 1:
            lap = replace(lap, suffix=(self._observer.state_of(report),))
        undelivered = (g for g in self._delivery_tracker.goals if g.standing != Standing.MET)
        return [each.text for each in (*self._observer.owing.unmet(lap), *undelivered)]

    def _brief(self, owed: Task) -> Brief | None:
        if not owed.parts:
            return None
        kept = (each for i, each in enumerate(owed.soft) if i not in self._observer.abandoned)
        return brief_for(
            replace(owed, soft=tuple(kept)), self.plan, self._delivery_tracker.places(owed)
        )

    def _find_detour(self, task: Task, landing: TeamState, report: Report) -> Order | None:
        observer, goals = self._observer, self.plan.state(report.step)
        before = observer.before(landing)
        owed, lost = _owed(task, before, landing), observer.owing.given_up
        kept = (each.requirement for index, each in enumerate(owed.soft) if index not in lost)
        owed = replace(owed, requirements=(*owed.requirements, *kept), soft=())
        if lost.keys() - observer.abandoned:  # the plan may go out of its way for it still
            return None
        # A landing that settles or incurs a debt makes the old plan too long, or wrong.
        expected = observer.monitor.after(goals).debts, observer.monitor.debts
        if observer.last and before.after(landing).debts not in expected:
            return None
        at_rest = replace(self.plan, prefix=(), suffix=(landing,), moves=None)
        if landing != goals and verify(owed, at_rest):
            return None
        detour = find_detour(owed, before, self.plan, report.step, report.steps_left)
        return Order(Command.DETOUR, report.cause, detour) if detour else None

    def _recover(self, report: Report) -> Order:
        if report.shunned - self._needed:
            shunned = {(waypoint, waypoint) for waypoint in report.shunned - self._needed}
            try:
                return self._go_on_without(report.given_up | shunned, report)
            except NoPlanError:
                self._needed |= report.shunned
        return self._go_on_without(report.given_up, report)

    def _approach(self, task: Task, report: Report) -> Order | None:
        """None once they are there, or if this rig cannot hold a robot on its start."""
        starts = self.plan.state(0)
        has_begun = self._observer.last or report.step or self._observer.state_of(report) == starts
        if has_begun or any(map(task.why_unusable, starts)):
            return None
        if self._replans >= (most := task.rig.control.max_replans):
            raise NoPlanError(f"the robots did not get to their starts in {most} tries")
        self._replans, self._observer.awaited = self._replans + 1, starts
        seen, limit = self._delivery_tracker.as_seen(task), self._time_limit / 3
        states = find_approach(seen, starts, report, lambda errand: self._planner(errand, limit))
        return Order(
            Command.DETOUR, f"{report.cause}, and the task is to begin at its starts", states
        )

    def _go_on_without(self, given_up: frozenset[Move], report: Report) -> Order:
        task = replace(self.task, given_up=given_up)
        if order := self._approach(task, report):
            return order
        self._observer.awaited = None
        search = LandingSearch(self._delivery_tracker.as_seen(task), report, self._observer.before)
        if broken := self._observer.before(search.best[0]).broken:
            raise NoPlanError(f"the step cannot be finished, which breaks '{broken[0].text}'")
        may_rejoin = not task.parts and report.event == Event.HALTED
        if may_rejoin and (order := self._find_detour(task, search.best[0], report)):
            return order
        if self._replans >= (most := task.rig.control.max_replans):
            raise NoPlanError(f"one lap may have only {most} new plans")
        owed, plan = self._replan(task, search)
        self._follow(owed, plan)
        self._replans += 1
        laps = min_laps(owed, self.plan)
        return Order(Command.PLAN, report.cause, (), self.plan, laps, brief=self._brief(owed))

    def _replan(self, task: Task, search: LandingSearch) -> tuple[Task, Plan]:
        before, time_limit, nearest = self._observer.before, self._time_limit, search.best[0]
        if wishes := [
            _owed(t, before(nearest), nearest) for t in self._delivery_tracker.wishes(task)
        ]:
            share = min(_POLISH_TIME, time_limit / 4)
            with suppress(NoPlanError):
                return self._plan_from(iter(wishes), share)
            time_limit -= share
        return self._plan_from(self._needs(task, search, time_limit), time_limit, search)

    def _needs(self, task: Task, search: LandingSearch, time_limit: float) -> Iterator[Task]:
        """What is owed from each landing, and after the first what would do instead."""
        for state in search:
            monitor = self._observer.before(state)
            yield from (_owed(need, monitor, state) for need in self._delivery_tracker.needs(task))
            if state == search.best[0] and task.parts:
                others = (
                    _owed(t, monitor, state) for t in self._delivery_tracker.rearrangements(task)
                )
                yield from islice(_promising(others, time_limit / 4), _REARRANGEMENTS)

    def _plan_from(
        self, starts: Iterator[Task], time_limit: float, search: LandingSearch | None = None
    ) -> tuple[Task, Plan]:
        answers = []
        for owed in starts:
            answers.append(answer := self._planner(owed, time_limit))
            if answer.exists:
                return owed, answer
            if search and answer.status == "infeasible":
                search.refute(tuple(owed.robots.values()))
            if (time_limit := time_limit - answer.planning_time_s) < _MIN_TIME:
                break
        if search and search.is_refuted:
            raise NoPlanError(f"no plan exists from here: {answers[0].reason}", proven=True)
        if unknown := [answer for answer in answers if answer.status == "unknown"]:
            raise NoPlanError(f"no plan was found from here: {unknown[0].reason}")
        raise NoPlanError(
            "no plan was found from here, though not every landing was tried. "
            f"From the nearest: {answers[0].reason}"
        )


def _owed(task: Task, monitor: Monitor, start: TeamState) -> Task:
    robots = dict(zip(task.robots, start, strict=True))
    return replace(task, robots=robots, requirements=monitor.owed(), soft=monitor.owed_soft())


def _promising(tasks: Iterator[Task], seconds: float) -> Iterator[Task]:
    """A look at each is much quicker than starting an engine for it."""
    deadline = monotonic() + seconds
    return filterfalse(is_impossible, takewhile(lambda _: monotonic() < deadline, tasks))


def _explain(report: Report, reason: str) -> str:
    given_up = describe_moves(report.given_up)
    return f"{report.cause}, and {reason}" + f" (given up: {given_up})" * bool(given_up)
