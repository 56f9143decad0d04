"""Whether a rig can do a task at all, judged on the force model before anything moves."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from coil_driver.safety.current_limits import ceilings, model_ceilings
from microrobot_core.board import Waypoint
from microrobot_core.errors import InputError
from microrobot_core.physics import magnetic_force
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.plan import Plan, TeamState
from microrobot_core.rig import MM, Rig, shipped_rig
from microrobot_core.task import Task
from microrobot_core.values.state import Floats

if TYPE_CHECKING:
    from coil_driver.patterns.dry_run import Failure

_UN = 1e-6
_LAG = 0.82  # robots come to this share of their distance at waypoints when one lags
_SHARE_FOR_NEIGHBOURS = 0.75  # of the coils' push; the rest must move the robot
_MAX_REHEARSED = 2000  # robots times steps
_WIDEST_KNOWN_GAP, _SMALL_GAP = 0.5 * MM, 0.2 * MM
_WORTH_ADVISING = 1.25  # times the push
_NEARLY_THERE = 0.2  # pitches
_PATTERN_COILS = 20  # about as many as a launch uses


class CannotRunError(InputError):
    """`finding` is what the rehearsals showed."""

    def __init__(self, verdict: str, finding: str, figures: str) -> None:
        super().__init__(f"{verdict}: {finding}. {figures}")
        self.finding = finding


class Strength:
    """The most force that the coils can put on a robot. These are bounds, whatever the pattern."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self.forces, self._ceilings = rig, ForceModel(rig), model_ceilings(rig).ravel()
        self._centres = np.array([rig.metres(coil + 1) for coil in range(rig.board.coils)])

    def push(self, at: Sequence[float], way: Sequence[float]) -> float:
        """Newtons along `way` on a robot at a point in metres, within the ceilings and supply."""
        return self._best(self.forces.per_amp(np.subtract(at, self._centres)), way)

    def at_gap(self, gap: float, at: Sequence[float], way: Sequence[float]) -> float:
        """`push` at another gap. For one point this is much quicker than a new table."""
        robot = self._rig.robot.model_copy(update={"gap": gap})
        return self._best(magnetic_force.coil_force(self._rig.coil, robot, at - self._centres), way)

    def _best(self, forces: Floats, way: Sequence[float]) -> float:
        per_amp = np.abs(forces[:, :2] @ way)
        best_first = np.argsort(-per_amp)
        spent = np.minimum(self._ceilings[best_first].cumsum(), self._rig.supply.max_current)
        return float(per_amp[best_first] @ np.diff(spent, prepend=0)) / math.hypot(*way)

    def of_move(self, source: Waypoint, goal: Waypoint) -> float:
        """The push along a move, where it is weakest."""
        return self.push(*self.weakest(source, goal))

    def weakest(self, source: Waypoint, goal: Waypoint) -> tuple[list[float], list[float]]:
        """The point of a move at which the push is least, and the move's way."""
        start, end = np.array(self._rig.metres(source)), np.array(self._rig.metres(goal))
        way = (end - start).tolist()
        return min(np.linspace(start, end, 5).tolist(), key=lambda at: self.push(at, way)), way

    def inward(self) -> float:
        """The push away from the board's edge, on a robot at a border coil's centre."""
        return self.push(self._rig.metres(self._rig.board.columns // 2 + 1), (0, 1))

    def separation(self) -> float:
        """Metres from which a neighbour cannot pin a robot on a border coil."""
        distances = (self._rig.robot.diameter * np.geomspace(1, 100, 1000)).tolist()
        limit = _SHARE_FOR_NEIGHBOURS * self.inward()
        return next((d for d in distances if self.forces.repulsion(d) <= limit), distances[-1])


def check_task(task: Task, planned: Callable[[], Plan]) -> list[str]:
    """Raises CannotRunError if the rig cannot do the task. Returns what may yet make it fail.

    `planned` gives the task's plan. It is called only if the rig is weak or unfamiliar, or the
    separation small: the plan may never need the hard moves, or may keep its robots far apart.
    """
    strength = Strength(task.rig)
    if _is_clearly_possible(task, strength) or not (plan := planned()).exists:
        return []
    from coil_driver.patterns.derived import DerivedPatterns  # Numba is slow to import
    from coil_driver.patterns.dry_run import DryRun
    from coil_driver.patterns.kinds import patterns_for

    rig = task.rig
    steps = min(plan.steps(), _MAX_REHEARSED // len(plan.robots))
    states = [plan.state(step) for step in range(steps + 1)]
    sources = [patterns_for(rig)] + [DerivedPatterns(rig)] * (rig.patterns.kind != "derived")
    results = [(r, r.failures(states)) for r in (DryRun(rig, source) for source in sources)]
    dry_run, failures = min(results, key=lambda pair: len(pair[1]))
    if 2 * (chosen := len(results[0][1])) > dry_run.tries > 2 * len(failures):
        return [
            f"with patterns of kind {rig.patterns.kind} the plan fails {chosen} of "
            f"{dry_run.tries} rehearsals on the force model, against {len(failures)} with derived"
        ]
    if not failures:
        return []
    (step, robot), _ = Counter(failure[:2] for failure in failures).most_common(1)[0]
    before, after = states[max(step - 1, 0)], states[step]
    source, goal, name = before[robot], after[robot], plan.robots[robot]
    deed = f"stay on c{goal}" if source == goal else f"get from c{source} to c{goal}"
    outcome = (
        f"the plan fails {len(failures)} of {dry_run.tries} rehearsals on the force model, "
        f"as in step {step}, where {name} does not {deed}"
    )
    # The user has asked for border waypoints, and a run may find its way around one, as it
    # does around a dead coil.
    avoidable = any(rig.board.on_border(w) or _is_by_a_dead_coil(rig, w) for w in (source, goal))
    if 2 * len(failures) < dry_run.tries or avoidable:
        return [outcome]
    alone = dry_run.failures([(state[robot],) for state in states])
    closest = _closest(rig, (before, after))
    if closest < strength.separation() and 2 * len(alone) < dry_run.tries:
        raise CannotRunError(
            f"this rig cannot hold the separation of {task.describe_length(task.separation)}",
            outcome,
            _too_close(strength, closest),
        )
    alike = (failure for failure in failures if failure[:2] == (step, robot))
    typical = min(alike, key=lambda failure: abs(failure.grip - 1))
    raise CannotRunError(
        "no coil pattern works on this rig", outcome, _limit(rig, strength, source, goal, typical)
    )


def _is_by_a_dead_coil(rig: Rig, waypoint: Waypoint) -> bool:
    board, strengths = rig.board, rig.strengths
    centres = [waypoint] if board.is_centre(waypoint) else board.neighbours(waypoint)
    return not all(strengths[centre - 1] for centre in centres)


def _is_clearly_possible(task: Task, strength: Strength) -> bool:
    """The rig is familiar, the hardest move, out of a corner of the board, beats the highest
    friction, and the robots cannot come near enough to pin each other.
    """
    rig, board = task.rig, task.board
    if not _is_familiar(rig):
        return False
    friction = (1 + rig.patterns.friction_error) * rig.patterns.breakaway(rig.robot.weight)
    launch = strength.of_move(1, board.neighbours(1)[-1])
    closest = task.separation * rig.coil.pitch * (1 if task.separation_check == "swept" else _LAG)
    return launch > friction and (len(task.robots) == 1 or closest >= strength.separation())


def _is_familiar(rig: Rig) -> bool:
    """Only on rigs like the shipped one is it known that enough force is all that a move needs."""
    known, free = shipped_rig(), {"max_current", "polarisation", "gap", "influence_radius"}
    pairs = (rig.coil, known.coil), (rig.robot, known.robot)
    return (
        all(own.model_dump(exclude=free) == other.model_dump(exclude=free) for own, other in pairs)
        and rig.robot.gap <= _WIDEST_KNOWN_GAP
        and rig.control.arrival >= known.control.arrival
    )


def _limit(
    rig: Rig, strength: Strength, source: Waypoint, goal: Waypoint, failure: "Failure"
) -> str:
    """What keeps a robot from its goal, and what would help."""
    at, way = strength.weakest(source, goal if goal != source else rig.board.neighbours(source)[0])
    push, friction = strength.push(at, way), rig.patterns.breakaway(rig.robot.weight)
    setting = f"At a gap of {rig.robot.gap / MM:g} mm and {rig.robot.polarisation:g} T"
    against = f"{friction / _UN:.0f} µN, give or take {rig.patterns.friction_error * 100:.0f} %"
    off = np.subtract(rig.metres(goal), failure.at)
    miss = math.hypot(*off)
    if push <= friction:
        return (
            f"{setting}, all coils together push with at most {push / _UN:.0f} µN at the weakest "
            f"point of that move, and friction is {against}. {_more_force(rig, strength, at, way)}"
        )
    if miss < _NEARLY_THERE * rig.coil.pitch:
        return (
            f"The limit is precision: the robot ends {miss / MM:.2g} mm from c{goal}, and no "
            f"currents were found that stop it within {rig.control.arrival / MM:g} mm. "
            "Raise control.arrival_mm."
        )
    *sideways, lift = strength.forces.from_coils(np.array([failure.at]), failure.currents)[0]
    given = math.hypot(*sideways)
    holding = failure.grip * rig.patterns.breakaway(rig.robot.weight - lift)
    if failure.stuck and given <= holding:
        return (
            f"{setting}, the robot sticks {miss / MM:.2g} mm from c{goal}. A pattern has only the "
            "coils near the robot, and must also steer it, stop it and not lift it. The best one "
            f"found pushes with {given / _UN:.0f} µN there, against a friction "
            f"of {holding / _UN:.0f} µN in that rehearsal. {_more_force(rig, strength, at, way)}"
        )
    return (
        f"{setting} the coils can move the robot, and the limit is steering: no currents were "
        f"found that both start it and stop it on c{goal}, and it ends {miss / MM:.2g} mm away. "
        f"The shipped rig's magnet is 0.7 pitch wide and 0.05 pitch above the coils, and this one "
        f"{rig.robot.diameter / rig.coil.pitch:.2g} and {rig.robot.gap / rig.coil.pitch:.2g}."
    )


def _more_force(rig: Rig, strength: Strength, at: Sequence[float], way: Sequence[float]) -> str:
    """The push does not fall steadily with the gap, so a gap is advised only by its own figure."""
    ways = ["a stronger magnet"]
    if ceilings(rig).min() < 1:
        ways.append("more current")
    if rig.supply.max_current < _PATTERN_COILS * ceilings(rig).max():
        ways.append("a larger supply")
    if rig.robot.gap > _SMALL_GAP:
        closer = strength.at_gap(_SMALL_GAP, at, way)
        if closer > _WORTH_ADVISING * strength.push(at, way):
            gain = f"all coils together would push with {closer / _UN:.0f} µN"
            ways.insert(0, f"a gap near {_SMALL_GAP / MM:g} mm, where {gain},")
    return f"Use {' or '.join(ways)}, or correct the friction in the rig's patterns section."


def _closest(rig: Rig, states: Sequence[TeamState]) -> float:
    pairs = (pair for state in states for pair in combinations(map(rig.metres, state), 2))
    return min((math.dist(*pair) for pair in pairs), default=math.inf)


def _too_close(strength: Strength, closest: float) -> str:
    return (
        f"Two robots are then {closest / MM:.1f} mm apart and repel with "
        f"{strength.forces.repulsion(closest) / _UN:.0f} µN, while the coils push a robot off a "
        f"border coil with at most {strength.inward() / _UN:.0f} µN. "
        f"Use a separation of {math.ceil(strength.separation() / MM * 10) / 10:g} mm or more."
    )
