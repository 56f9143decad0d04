"""Layouts, runs and verdicts for assemblies. The tests and the benchmark share them."""

import csv
import math
from dataclasses import replace
from itertools import combinations, product, starmap
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from coil_driver.driver import Driver
from microrobot_bringup.run.loop import Loop, MemoryLine
from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.geometry import hexagon, segment_distance, sides
from microrobot_core.rig import MM
from microrobot_core.task import Task
from microrobot_core.values.state import PartPose, Pose, Poses
from microrobot_planner.assembly import engine
from microrobot_sim.faults import parse_fault
from microrobot_sim.rig import SimulatedRig
from tests.support import truth


def plan_here(task, time_limit=None):
    """The planner's last answer, without a process of its own."""

    def formulas(rest):
        from microrobot_planner import exact

        return exact.solve(rest)

    *_, answer = engine.solve(task, formulas)
    return answer


def random_layout(seed, rig=None):
    """One to three robots and parts of 2 to 5 mm, with obstacles. It may have no plan.

    Half the starts and targets are off the waypoints, and some targets touch an earlier one.
    """
    random = np.random.default_rng([seed, 8])

    def waypoint(low, high):
        return random.integers(low, high, 2) + 0.5 * random.integers(2)

    def point():
        return waypoint(2, 9) if random.random() < 0.5 else random.uniform(2, 9, 2).round(2)

    count = 1 + seed % 3
    while True:
        robots = [f"r{k}" for k in range(random.choice([1, 2, 2, 3]))]
        sizes = random.choice([2, 2.5, 3, 3, 3, 4, 5], count)
        starts, targets = [point() for _ in sizes], [point() for _ in sizes]
        for k in range(1, count):
            if random.random() < 0.5:
                bearing, apart = random.integers(8) * math.pi / 4, (sizes[k] + sizes[k - 1]) / 2
                way = np.array([math.cos(bearing), math.sin(bearing)])
                targets[k] = (targets[k - 1] + way * (apart + 0.06) / 4.33).round(3)
        lines = ["board: 11x11", "robots:"]
        lines += [f"  {robot}: {waypoint(1, 10).tolist()}" for robot in robots]
        corners = [random.integers(1, 9, 2) for _ in range(random.choice([0, 0, 1, 2]))]
        boxes = [[*at.tolist(), *(at + random.integers(1, 3, 2)).tolist()] for at in corners]
        lines += ["obstacles:", *(f"  - {{box: {box}}}" for box in boxes), "parts:"]
        lines += [
            f"  p{k}: {{at: {starts[k].tolist()}, size: {sizes[k]} mm}}" for k in range(count)
        ]
        lines.append("deliveries:")
        for k, target in enumerate(targets):
            named = f", robot: {random.choice(robots)}" if random.random() < 0.3 else ""
            lines.append(f"  - {{part: p{k}, to: {target.tolist()}{named}}}")
        try:
            task = parse_task("\n".join(lines) + "\n", rig, name=f"layout {seed}")
        except InputError:
            continue
        things = [*starts, *(task.board.position(start) for start in task.robots.values())]
        if all(
            all(math.dist(start, other) > 1.3 for other in things[k + 1 :])
            and all(box.distance((tuple(start),) * 2) > 0.7 for box in task.obstacle_boxes)
            for k, start in enumerate(starts)
        ):
            return task


class Truth(NamedTuple):
    """By name: rows of x and y in millimetres, and for a part its angle in radians."""

    task: Task
    robots: dict[str, np.ndarray]
    parts: dict[str, np.ndarray]

    @classmethod
    def of_folder(cls, task, folder):
        tracks, angles = truth.tracks(folder), {}
        with (folder / "parts_truth.csv").open(newline="") as file:
            for row in csv.DictReader(file):
                angles.setdefault(row["part"], []).append(math.radians(float(row["angle_deg"])))
        parts = {name: np.column_stack([tracks[name][:, 1:], angles[name]]) for name in task.parts}
        return cls(task, {name: tracks[name][:, 1:] for name in task.robots}, parts)

    @property
    def errors(self):
        """Of each part that has a delivery, from its last target."""
        targets = {each.part: np.multiply(each.to, self._pitch) for each in self.task.deliveries}
        return {part: math.dist(self.parts[part][-1, :2], to) for part, to in targets.items()}

    @property
    def error(self):
        return max(self.errors.values(), default=0.0)

    @property
    def closest(self):
        pairs = combinations(self.robots.values(), 2)
        return min((np.hypot(*(a - b).T).min() for a, b in pairs), default=math.inf)

    @property
    def room(self):
        """The least between an obstacle box and a robot's pusher, or a corner of a part."""
        bodies = [(at, self.task.robot_radius * self._pitch) for at in self.robots.values()]
        for name, poses in self.parts.items():
            corners = [self._outline(name, pose) for pose in np.unique(poses.round(2), axis=0)]
            bodies.append((np.concatenate(corners), 0))
        gaps = [math.inf]
        for (points, radius), box in product(bodies, self.task.obstacle_boxes):
            low, high = np.reshape(box, (2, 2)) * self._pitch
            beyond = np.maximum(low - points, points - high)
            inside = np.minimum(beyond.max(axis=1), 0)
            gaps.append((np.hypot(*np.maximum(beyond, 0).T) + inside).min() - radius)
        return min(gaps)

    def joint(self, first, second):
        """The gap between two parts' outlines at the end, and the degrees between their flats."""
        a, b = (sides(self._outline(name, self.parts[name][-1])) for name in (first, second))
        turn = math.degrees(self.parts[first][-1, 2] - self.parts[second][-1, 2])
        return min(starmap(segment_distance, product(a, b))), abs((turn + 30) % 60 - 30)

    @property
    def _pitch(self):
        return self.task.rig.coil.pitch / MM

    def _outline(self, name, pose):
        return hexagon(pose[:2], self.task.parts[name].size * self._pitch, pose[2])


_UNRECORDED = "poses", "goals", "currents", "status"


class SightedLoop(Loop):
    """The loop with the true poses plus noise in place of the camera and the tracker.

    It is many times faster. It is its own recorder, and keeps the true `history` and the `orders`.
    """

    def __init__(self, task, seed=0, faults=(), noise_mm=0.03):
        tiny = task.rig.simulation.camera.model_copy(update={"width": 64, "height": 64})
        settings = task.rig.simulation.model_copy(update={"camera": tiny})
        blind = replace(task, rig=task.rig.model_copy(update={"simulation": settings}))
        self.rig = SimulatedRig(blind, seed, [parse_fault(fault, task) for fault in faults])
        self.rig.camera = SimpleNamespace(picture=lambda *scene: scene, covered=lambda: None)
        self.tracker = SimpleNamespace(track=self._see)
        self.driver = Driver(task.rig, MemoryLine(self.rig))
        self._rate, self._task, self._ticks = task.rig.control.rate, task, 0
        self._random, self._noise = np.random.default_rng([seed, 9]), noise_mm * MM
        self.history, self.orders = [], []

    def run(self, plan=None, laps=1, meddle=None):
        self.start(plan or plan_here(self._task), laps, plan_here, 30)
        recorder = SimpleNamespace(
            add_truth=self.history.append,
            add_order=lambda _, order: self.orders.append(order),
            **{f"add_{name}": lambda *_: None for name in _UNRECORDED},
        )
        while not self.driver.status.state.ended:
            self.tick(recorder)
            if meddle:
                meddle(self)
        return self

    @property
    def truth(self):
        robots = {
            name: np.array([poses.robots[name].position for poses in self.history]) / MM
            for name in self._task.robots
        }
        parts = {
            name: np.array([(*p.parts[name].position, p.parts[name].angle) for p in self.history])
            / (MM, MM, 1)
            for name in self._task.parts
        }
        return Truth(self._task, robots, parts)

    def _see(self, scene, time):
        if scene is None:
            return Poses(time, {})
        robots = scene[0] + self._random.normal(0, self._noise, scene[0].shape)
        parts = scene[1] + self._random.normal(0, (self._noise, self._noise, 0.02), scene[1].shape)
        return Poses(
            time,
            {
                name: Pose(tuple(at))
                for name, at in zip(self._task.robots, robots.tolist(), strict=True)
            },
            {
                name: PartPose((x, y), angle % (math.pi / 3))
                for name, (x, y, angle) in zip(self._task.parts, parts.tolist(), strict=True)
            },
        )
