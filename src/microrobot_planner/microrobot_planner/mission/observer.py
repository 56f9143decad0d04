"""From the driver's reports to the states that the monitor sees."""

from microrobot_core.geometry import Point
from microrobot_core.plan import TeamState
from microrobot_core.task import Move, Task
from microrobot_core.values.recovery import Event, Goal, Report
from microrobot_planner.ltl.formula import robots_of
from microrobot_planner.ltl.monitor import Monitor


def points_of(report: Report, task: Task) -> list[Point]:
    """The robots' positions in pitches."""
    pitch = task.rig.coil.pitch
    return [(x / pitch, y / pitch) for x, y in report.positions]


class StateObserver:
    """`monitor` sees a state whenever the camera finds every robot on its goal. `last` is that.

    A robot that is pushed counts as on its nearest waypoint. That can break a requirement or incur
    a debt, but it meets nothing until the robot has been brought there. Nor is it a step:
    deadlines count only the states that the monitor sees.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self.monitor = self._before_last = Monitor(task)
        self.last: TeamState | None = None
        self._broken: Monitor | None = None
        self._passed: dict[TeamState, bool] = {}  # since `last`; True for one that counts for X
        self._burdened = self.monitor  # by all of those
        self._credited = self.monitor  # with what they have settled too
        self._lagging: tuple[Monitor, dict[int, int]] | None = None  # see `before`
        self._halted_on: TeamState | None = None
        self._laps = 0
        self.awaited: TeamState | None = None  # the first state, if others come before it
        self.abandoned: frozenset[int] = frozenset()  # the soft tasks that the plan does not keep

    @property
    def goals(self) -> tuple[Goal, ...]:
        """A push shows at once in a soft task, since no verdict follows from it."""
        seen, soft = (
            (self._broken or self.monitor).abandoning(self.abandoned).goals,
            len(self._task.soft),
        )
        return seen[: len(seen) - soft] + self.owing.goals[len(seen) - soft :] if soft else seen

    @property
    def owing(self) -> Monitor:
        """`monitor`, with what has been incurred since `last`."""
        return self._burdened.abandoning(self.abandoned)

    def before(self, landing: TeamState) -> Monitor:
        """The monitor that is to see a landing. A step that is undone was never taken.

        A step that was halted while a lag broke something is excused only by being finished.
        """
        if self._lagging and any(landing[robot] != end for robot, end in self._lagging[1].items()):
            return self._lagging[0]
        monitor = self._burdened
        if landing in self._passed or monitor.counts_steps:
            monitor = self.monitor
            for state, is_a_step in self._passed.items():
                monitor = monitor.burdened_by(state, is_a_step, then=landing)
        undone = landing == self.last and monitor.debts == self.monitor.debts
        return self._before_last if undone else monitor

    def state_of(self, report: Report) -> TeamState:
        return tuple(map(self._task.board.nearest, points_of(report, self._task)))

    def hear(self, report: Report) -> str:
        """Says who has broken what, if anyone has."""
        state = self.state_of(report)
        sources = (report.landing and self._halted_on) or report.sources
        moves = list(zip(sources, report.goals, strict=True))
        strays = [r for r, move in enumerate(moves) if self._strays(r, state, move, report.landing)]
        if report.event == Event.REACHED:
            verdict = self._reach(state, report)
        elif self.last is None:  # before its first state, a task asks nothing
            verdict = self.monitor
        elif report.event == Event.PASSED:
            verdict = self.monitor
            if not self._burdened.in_passing(state).broken:  # else some robots only lag
                self._note(state, is_a_step=not self._burdened.after(state).broken)
        else:
            blame = self._blame(state, strays, moves, report.landing)
            verdict = blame or self._pass(state, strays, moves)
        if report.event != Event.REACHED:
            ends = {robot: move[1] for robot, move in enumerate(moves) if robot not in strays}
            self._remember(report, state, ends)
        if not verdict.broken:
            return ""
        self._broken, formula, names = verdict, verdict.broken[0], list(self._task.robots)
        robots = [r for r in strays if r in robots_of(formula)] or strays or robots_of(formula)
        who = " and ".join(f"{names[robot]} at c{state[robot]}" for robot in robots)
        return f"{who} broke '{formula.text}'"

    def _remember(self, report: Report, state: TeamState, ends: dict[int, int]) -> None:
        """Take a state in mid-step. `ends` are the goals of the robots that are on their moves."""
        if not (then := self._credited.in_passing(state)).broken:
            self._credited = then
            if state == report.goals and not report.landing:  # the step was finished after all
                self._lagging = None
        elif report.event in (Event.HALTED, Event.PASSED) and self.last and not report.landing:
            self._lagging = self._lagging or (then, ends)
        if report.event in (Event.HALTED, Event.FINISHED):
            self._halted_on = state

    def _strays(self, robot: int, state: TeamState, move: Move, landing: bool) -> bool:
        """Whether it is off its move, or has been pushed back from that move's end."""
        was_there = not landing and any(earlier[robot] == move[1] for earlier in self._passed)
        return state[robot] not in (move[1:] if was_there else move)

    def _reach(self, state: TeamState, report: Report) -> Monitor:
        if self.last is None and self.awaited not in (None, report.goals):
            return self.monitor
        if report.laps > self._laps:
            self._laps = report.laps
            self._before_last = self._before_last.in_a_new_lap()
            self.monitor = self.monitor.in_a_new_lap()
        self._before_last = self.before(state) if report.landing else self.monitor
        self.monitor, self.last = self._before_last.after(state), state
        self._passed.clear()
        self._lagging = None
        self._burdened, self._credited, self._halted_on = self.monitor, self.monitor, None
        return self.monitor

    def _blame(
        self, state: TeamState, strays: list[int], moves: list[Move], landing: bool
    ) -> Monitor | None:
        """The verdict, if the state breaks something that it would not with the strays in place."""
        if self._lagging and not landing and _has_part(strays, self._lagging[0]):
            return self._lagging[0]  # the step that would have excused it is cut short
        verdict = self._credited.in_passing(state)
        for end in (0, 1) if verdict.broken and strays else ():
            mended = tuple(moves[r][end] if r in strays else at for r, at in enumerate(state))
            if not self._credited.in_passing(mended).broken:
                return verdict
        return None

    def _pass(self, state: TeamState, strays: list[int], moves: list[Move]) -> Monitor:
        """Robots in mid-step may lag, so the first reading that breaks nothing counts.

        If all break something that no stray has a part in, the landing is left to mend it.
        """
        ends = (
            tuple(state[r] if r in strays else move[end] for r, move in enumerate(moves))
            for end in (0, 1)
        )
        readings = [state, *ends] if strays else [state]
        verdicts = [self.before(each).with_a_step_to_spare().after(each) for each in readings]
        for reading, verdict in zip(readings, verdicts, strict=True):
            if not verdict.broken:
                self._note(reading, is_a_step=True)
                return verdict
        if _has_part(strays, verdicts[0]):
            return verdicts[0]
        if not self._burdened.in_passing(state).broken:
            self._note(state, is_a_step=False)
        return self.monitor

    def _note(self, state: TeamState, is_a_step: bool) -> None:
        if state != self.last and self._passed.get(state) not in (True, is_a_step):
            self._passed[state] = is_a_step
            self._burdened = self._burdened.burdened_by(state, is_a_step)


def _has_part(robots: list[int], verdict: Monitor) -> bool:
    return any(set(robots).intersection(robots_of(formula)) for formula in verdict.broken)
