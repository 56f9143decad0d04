"""A short way back onto the plan, found without an engine."""

from collections import deque
from dataclasses import replace

from microrobot_core.board import Waypoint
from microrobot_core.plan import Plan, TeamState
from microrobot_core.task import Task
from microrobot_planner.ltl.monitor import Monitor
from microrobot_planner.verification.laps import steps_owed
from microrobot_planner.verification.verifier import verify

_MAX_MOVES = 8  # of one robot; from farther off, a new plan is likely to be shorter


def find_detour(
    task: Task, monitor: Monitor, plan: Plan, step: int, steps_left: int | None
) -> tuple[TeamState, ...] | None:
    """States from the task's starts to that of the plan's step, if the plan still serves then.

    `task` is what is owed, and `monitor` has yet to see its starts. The robots that are off their
    moves go back one at a time, and then all end the step together.
    """
    states, goals = [tuple(task.robots.values())], plan.state(step)
    sources, monitor = plan.state(max(step - 1, 0)), monitor.after(states[0])
    astray = [r for r, at in enumerate(states[0]) if at not in (sources[r], goals[r])]
    while astray:
        ways = ((r, _way(task, monitor, states[-1], r, (sources[r], goals[r]))) for r in astray)
        robot, way = next(((r, way) for r, way in ways if way), (0, []))
        if not way:
            return None
        astray.remove(robot)
        for state in way:
            states.append(state)
            monitor = monitor.after(state)
    if states[-1] != goals:
        states.append(goals)
    rest = from_step(plan, step)
    whole = replace(rest, prefix=(*states[:-1], *rest.prefix))
    if not verify(task, whole):
        return None
    in_time = steps_left is None or steps_owed(task, whole) < len(states) + steps_left
    return tuple(states) if in_time else None


def from_step(plan: Plan, step: int) -> Plan:
    """The plan that begins with the state of this step."""
    first = max(step, len(plan.prefix))
    lap = tuple(plan.state(first + index) for index in range(len(plan.suffix)))
    return replace(plan, prefix=plan.prefix[step:], suffix=lap, moves=None)


def _way(
    task: Task, monitor: Monitor, team: TeamState, robot: int, ends: tuple[Waypoint, Waypoint]
) -> list[TeamState]:
    """The fewest moves of one robot to either end that break nothing, while the others stand."""
    others = [(at, at) for index, at in enumerate(team) if index != robot]
    queue = deque([([team], monitor)])
    known = {(team[robot], monitor.debts)}
    while queue:
        way, monitor = queue.popleft()
        here = way[-1][robot]
        for there in sorted(task.board.neighbours(here), key=lambda w: w != ends[1]):
            move = here, there
            if not (task.allows(move) and all(task.apart(move, other) for other in others)):
                continue
            state = (*team[:robot], there, *team[robot + 1 :])
            if (then := monitor.after(state)).broken or (there, then.debts) in known:
                continue
            if there in ends:
                return [*way[1:], state]
            known.add((there, then.debts))
            if len(way) < _MAX_MOVES:
                queue.append(([*way, state], then))
    return []
