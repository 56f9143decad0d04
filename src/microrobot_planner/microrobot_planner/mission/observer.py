"""From the driver's reports to the states that the monitor sees."""

from microrobot_core.geometry import Point
from microrobot_core.plan import TeamState
from microrobot_core.task import Task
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
    a debt, but it meets nothing until the robot has been brought there.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self.monitor = self._before_last = Monitor(task)
        self.last: TeamState | None = None
        self._broken: Monitor | None = None
        self._passed: list[TeamState] = []  # since `last`, without ending a step
        self._halted_on: TeamState | None = None
        self._laps = 0

    @property
    def goals(self) -> tuple[Goal, ...]:
        return (self._broken or self.monitor).goals

    def before(self, landing: TeamState) -> Monitor:
        """The monitor that is to see a landing. A step that is undone was never taken."""
        monitor = self.monitor
        for state in self._passed:
            monitor = monitor if state == landing else monitor.burdened_by(state)
        undone = landing == self.last and monitor.debts == self.monitor.debts
        return self._before_last if undone else monitor

    def hear(self, report: Report) -> str:
        """Says who has broken what, if anyone has."""
        state = tuple(map(self._task.board.nearest, points_of(report, self._task)))
        sources = (report.landing and self._halted_on) or report.sources
        moves = list(zip(sources, report.goals, strict=True))
        strays = [robot for robot, at in enumerate(state) if at not in moves[robot]]
        if report.event == Event.REACHED:
            verdict = self._reach(state, report)
        else:
            ends = (
                tuple(state[r] if r in strays else move[end] for r, move in enumerate(moves))
                for end in (0, 1)
            )
            verdict = self._pass([state, *ends] if strays else [state], bool(strays))
        if report.event == Event.HALTED:
            self._halted_on = state
        if not verdict.broken:
            return ""
        self._broken, formula, names = verdict, verdict.broken[0], list(self._task.robots)
        robots = [r for r in strays if r in robots_of(formula)] or strays or robots_of(formula)
        who = " and ".join(f"{names[robot]} at c{state[robot]}" for robot in robots)
        return f"{who} broke '{formula.text}'"

    def _reach(self, state: TeamState, report: Report) -> Monitor:
        if report.laps > self._laps:
            self._laps = report.laps
            self._before_last = self._before_last.in_a_new_lap()
            self.monitor = self.monitor.in_a_new_lap()
        self._before_last = self.before(state) if report.landing else self.monitor
        self.monitor, self.last = self._before_last.after(state), state
        self._passed.clear()
        return self.monitor

    def _pass(self, readings: list[TeamState], has_strays: bool) -> Monitor:
        """Robots in mid-step may lag, so the first of the readings that breaks nothing counts."""
        if self.last is None:  # before its first state, a task asks nothing
            return self.monitor
        verdicts = [self.before(reading).after(reading) for reading in readings]
        for reading, verdict in zip(readings, verdicts, strict=True):
            if not verdict.broken:
                if reading != self.last and reading not in self._passed:
                    self._passed.append(reading)
                return verdict
        return verdicts[0] if has_strays else self.monitor
