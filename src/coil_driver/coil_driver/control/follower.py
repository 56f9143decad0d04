"""Where a team is in its plan."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from microrobot_core.errors import InputError
from microrobot_core.geometry import Point, point_distance
from microrobot_core.plan import Plan, TeamState
from microrobot_core.rig import MM, Rig


class Follower:
    """Step 0 is a landing: it brings the robots onto their starts. With `laps` 0 it never ends.

    The team is on its way from `sources` to `goals`, which is the state of the plan's `step` unless
    a detour comes first. A detour's states do not count as steps.
    """

    def __init__(self, rig: Rig, plan: Plan, laps: int) -> None:
        self._rig, self.robots = rig, plan.robots
        self._detour: deque[TeamState] = deque()
        self.finished = False
        self._begin(plan, laps, 0, 0)

    def replace(self, plan: Plan, laps: int, laps_done: int) -> None:
        """Go on with another plan, for this many more laps."""
        if plan.robots != self.robots:
            raise InputError(f"the plan is not for {', '.join(self.robots)}")
        self._begin(plan, laps, self.steps, laps_done)

    def detour(self, states: Sequence[TeamState]) -> None:
        """Land on the first state, and go through the others. The last is that of `step`."""
        if not states or states[-1] != self._plan.state(self.step):
            raise InputError(f"the detour does not lead to step {self.step}")
        _check_moves(self._rig, self.robots, states)
        self._detour, self.sources, self.landing = deque(states[:-1]), states[0], True

    def reopen(self, landing: bool) -> None:
        """A robot has left the plan's last state, so the last step is not finished after all."""
        if self.finished:
            self.finished, self.landing = False, landing

    def leap(self, step: int) -> None:
        """A push has stood in for the steps up to this one, whose state is now landed on."""
        self.step, self.sources, self.landing = step, self._plan.state(step), True
        self._ticks = 0.0

    @property
    def goals(self) -> TeamState:
        return self._detour[0] if self._detour else self._plan.state(self.step)

    @property
    def is_on_detour(self) -> bool:
        return bool(self._detour)

    def restart_clock(self) -> None:
        """Give the step its whole time limit again."""
        self._ticks = 0.0

    @property
    def steps(self) -> int:
        """The steps that every robot has finished."""
        return self._steps_before + self._steps_of_plan

    @property
    def steps_left(self) -> int | None:
        """After `step`. None if there is no end."""
        return self.total_steps - self._steps_before - self.step if self.total_steps else None

    @property
    def laps(self) -> int:
        in_laps = max(self._steps_of_plan - len(self._plan.prefix), 0)
        return self._laps_before + in_laps // len(self._plan.suffix)

    def arrived(self, positions: Sequence[Point]) -> list[bool]:
        return [
            math.dist(at, self._rig.metres(goal)) <= self._rig.control.arrival
            for at, goal in zip(positions, self.goals, strict=True)
        ]

    def advance(
        self, positions: Sequence[Point], effort: float = 1.0, may_stray: bool = False
    ) -> str | None:
        """Call once a tick. Ends the step if all have arrived. Returns why it cannot be ended.

        `effort` is the share of the tick that counts against the step's time limit.
        """
        rig = self._rig
        self._ticks += effort
        late = []
        for robot, at, source, goal in zip(
            self.robots, positions, self.sources, self.goals, strict=True
        ):
            # From farther off, the way back could lead over an obstacle or near another robot.
            move = rig.metres(source), rig.metres(goal)
            if not may_stray and point_distance(at, move) > rig.coil.pitch:
                where = f"({at[0] / MM:.1f}, {at[1] / MM:.1f}) mm"
                return f"in step {self._number}, {robot} strayed to {where} on its way to c{goal}"
            if (distance := math.dist(at, move[1])) > rig.control.arrival:
                late.append(f"{robot} is {distance / MM:.1f} mm from c{goal}")
        if not late:
            self._end_step()
        elif self._ticks / rig.control.rate > rig.control.step_timeout:
            limit = rig.control.step_timeout
            return f"step {self._number} took more than {limit:g} s: {', '.join(late)}"
        return None

    @property
    def _steps_of_plan(self) -> int:
        return self.step if self.finished else max(self.step - 1, 0)

    @property
    def _number(self) -> int:
        return self._steps_before + self.step

    def _begin(self, plan: Plan, laps: int, steps_before: int, laps_before: int) -> None:
        """Anyone can publish a plan, so make sure that this one can be driven at all."""
        if not (plan.exists and plan.robots and plan.suffix):
            raise InputError("the plan is empty")
        _check_moves(self._rig, plan.robots, [*plan.prefix, *plan.suffix, plan.suffix[0]])
        self._plan, self._steps_before, self._laps_before = plan, steps_before, laps_before
        self.total_steps = steps_before + plan.steps(laps) if laps else 0
        self.step, self.finished = 0, False
        self.sources, self.landing = plan.state(0), True
        self._detour.clear()
        self._ticks = 0.0

    def _end_step(self) -> None:
        self.sources, self.landing = self.goals, False
        if self._detour:
            self._detour.popleft()
            self._ticks *= self.step > 0  # the way to the starts may be of any length
            return
        self._ticks = 0
        self.finished = self.steps_left == 0
        self.step += not self.finished


def _check_moves(rig: Rig, robots: Sequence[str], states: Sequence[TeamState]) -> None:
    if any(len(state) != len(robots) for state in states):
        raise InputError(f"the plan does not give {len(robots)} waypoints at every step")
    for waypoint in states[0]:
        rig.board.check(waypoint)
    for before, after in pairwise(states):
        for robot, here, there in zip(robots, before, after, strict=True):
            if there != here and there not in rig.board.neighbours(here):
                raise InputError(f"the plan has {robot} jump from c{here} to c{there}")
