"""Teams on random walks over the simulated rig, judged by its truth, with no pictures rendered.

The patterns, the rationing and the robots' motion are the product's. In place of the camera and the
tracker stand the true positions, at the camera's rate and latency, with an error added.
"""

import json
import math
from collections import deque
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from coil_driver.control.current_allocation import CurrentAllocator
from coil_driver.patterns.feasibility import CannotRunError, check_task
from coil_driver.patterns.kinds import patterns_for
from coil_driver.safety.current_limits import to_milliamps
from coil_driver.safety.thermal import HeatBudget
from microrobot_core.formats.task_file import parse_task
from microrobot_core.geometry import segment_distance
from microrobot_core.plan import Plan
from microrobot_core.rig import MM, Rig
from microrobot_sim.motion import TIME_STEP, Motion

TOLERANCE = 0.5 * MM
TRACKING_ERROR = 0.015 * MM  # standard deviation on each axis; the tracker's worst is 0.04 mm


def varied(rig: Rig, gap_mm=None, polarisation=None, friction=1.0, kind=None) -> Rig:
    """The rig with these changes. `friction` scales the simulated one, unknown to the driver."""
    robot, surface = rig.robot, rig.simulation
    magnet = {
        "gap": gap_mm * MM if gap_mm else robot.gap,
        "polarisation": polarisation or robot.polarisation,
    }
    grip = {
        "friction_coefficient": surface.friction_coefficient * friction,
        "adhesion": surface.adhesion * friction,
    }
    sections = {
        "robot": robot.model_copy(update=magnet),
        "simulation": surface.model_copy(update=grip),
        "patterns": rig.patterns.model_copy(update={"kind": kind or rig.patterns.kind}),
    }
    return rig.model_copy(update=sections)


class Table:
    """Robots on a rig with one seed's coil gains. `stray` is the farthest one got from its way."""

    def __init__(self, rig: Rig, positions, random, patterns=None):
        self.rig, self._random = rig, random
        self._patterns, self._heat = patterns or patterns_for(rig), HeatBudget(rig)
        self._allocator = CurrentAllocator(rig, self._heat)
        self.gains = 1 + rig.simulation.coil_gain_error * random.uniform(-1, 1, rig.board.coils)
        self.motion = Motion(rig, np.array(positions))
        self._shown, self._in_transit = self.motion.positions, deque()
        self._time = self._pictures = self.ticks = 0
        self.stray = 0.0

    def go(self, goals, max_ticks: int) -> bool:
        """Drive until the camera shows every robot on its goal. True if the truth agrees."""
        ends = np.array([self.rig.metres(goal) for goal in goals])
        starts = self.motion.positions
        for _ in range(max_ticks + 1):
            seen = self._shown + self._random.normal(0, TRACKING_ERROR, ends.shape)
            arrived = np.hypot(*(seen - ends).T) <= self.rig.control.arrival
            if arrived.all():
                return bool(np.hypot(*(self._shown - ends).T).max() <= TOLERANCE)
            allocation = self._allocator.share(self._patterns.each(seen, goals), arrived.tolist())
            self._tick(to_milliamps(allocation.currents, self.rig) / 1000)
            for at, start, end in zip(self.motion.positions, starts, ends, strict=True):
                self.stray = max(self.stray, segment_distance((at, at), (start, end)))
            if self.stray > 2 * self.rig.coil.pitch:
                break
        return False

    def _tick(self, currents):
        camera, flowing = self.rig.simulation.camera, currents.ravel() * self.gains
        self._heat.carry(currents, self._time)
        self.ticks += 1
        while self._time < self.ticks / self.rig.control.rate:
            if self._time >= self._pictures / camera.rate:
                self._pictures += 1
                self._in_transit.append((self._time + camera.latency, self.motion.positions))
            if self._in_transit and self._time >= self._in_transit[0][0]:
                self._shown = self._in_transit.popleft()[1]
            self.motion.step(flowing)
            self._time += TIME_STEP


@dataclass
class Score:
    steps: int = 0
    good: int = 0
    ticks: int = 0  # of the good steps
    lift_offs: int = 0
    stray: float = 0.0  # in the good steps


def random_walk(rig: Rig, seed: int, steps=20, robots=3, separation=None) -> list[tuple]:
    """A team's states. Its steps keep the swept separation, and often only just."""
    random = np.random.default_rng([seed, 0])
    apart = (separation or rig.robot.influence_radius) / rig.coil.pitch
    states = [_crowd(rig.board, robots, apart, random)]
    for _ in range(steps):
        states.append(_step(rig.board, states[-1], apart, random))
    return [tuple(state) for state in states]


def follow(rig: Rig, states, seed: int, score: Score | None = None, give_up=False) -> Score:
    """A step fails after 15 ticks, and is not retried: the team is placed anew on its goals."""
    random, score = np.random.default_rng([seed, 1]), score or Score()
    patterns, table = patterns_for(rig), None
    for before, after in pairwise(states):
        if table is None:
            off = rig.simulation.placement_error * random.uniform(0, 1, len(before))
            angles = random.uniform(0, 2 * math.pi, len(before))
            misplaced = (off * np.array([np.cos(angles), np.sin(angles)])).T
            table = Table(rig, np.add(misplaced, [rig.metres(w) for w in before]), random, patterns)
        ticks, lift_offs = table.ticks, table.motion.lift_offs
        good = table.go(after, max_ticks=15)
        score.steps += 1
        score.lift_offs += table.motion.lift_offs - lift_offs
        if good:
            score.good += 1
            score.ticks += table.ticks - ticks
            score.stray = max(score.stray, table.stray)
        elif give_up:
            break
        else:
            table = None
    return score


def refusal(rig: Rig, states, separation=None) -> str:
    """What `check_task` says against a task with this plan. Empty if it is accepted."""
    robots = {f"r{number}": f"c{start}" for number, start in enumerate(states[0], 1)}
    millimetres = (separation or rig.robot.influence_radius) / MM
    text = json.dumps({"robots": robots, "separation": f"{millimetres:g} mm", "task": "G true"})
    plan = Plan(
        status="feasible",
        engine="",
        robots=tuple(robots),
        prefix=tuple(states[:-1]),
        suffix=(states[-1],),
    )
    try:
        check_task(parse_task(text, rig), lambda: plan)
    except CannotRunError as error:
        return str(error)
    return ""


def _crowd(board, robots, apart, random):
    """Each robot after the first stands within a pitch of the separation from its nearest."""
    inner = [w for w in board.waypoints if not board.on_border(w)]
    for _ in range(1000):
        team = []
        for waypoint in random.permutation(inner).tolist():
            gaps = [math.dist(board.position(waypoint), board.position(w)) for w in team]
            if not team or apart < min(gaps) < apart + 1:
                team.append(waypoint)
            if len(team) == robots:
                return team
    raise ValueError(f"{robots} robots do not fit on the board")


def _step(board, team, apart, random):
    """Each robot moves with a chance of about four in five, and at least one does."""
    choices = [[w, *(n for n in board.neighbours(w) if not board.on_border(n))] for w in team]
    for _ in range(1000):
        after = [options[random.integers(len(options))] for options in choices]
        ways = [(board.position(a), board.position(b)) for a, b in zip(team, after, strict=True)]
        if after != team and all(segment_distance(*two) > apart for two in combinations(ways, 2)):
            return after
    return team
