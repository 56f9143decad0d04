"""The simulated rig. It takes an Arduino's bytes and gives a camera's pixels."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from microrobot_core.run import Floats, Image, Pose, Poses
from microrobot_core.task import Task
from microrobot_sim.camera import Camera
from microrobot_sim.controller import VirtualController
from microrobot_sim.motion import TIME_STEP, Motion

_TRUTH_EVERY = round(0.02 / TIME_STEP)


class Picture(NamedTuple):
    """An image, and the time at which it was taken. It comes out later, by the latency."""

    time: float
    image: Image


class SimulatedRig:
    """The robots begin near the task's starts, at time 0. One seed gives one rig."""

    def __init__(self, task: Task, seed: int) -> None:
        rig, random = task.rig, np.random.default_rng([seed, 0])
        settings = rig.simulation
        self._names, self._settings = list(task.robots), settings.camera
        self._gains = 1 + settings.coil_gain_error * random.uniform(-1, 1, rig.board.coils)
        angle = random.uniform(0, 2 * np.pi, len(task.robots))
        share = random.uniform(0, 1, len(task.robots))
        misplaced = (settings.placement_error * share * np.array([np.cos(angle), np.sin(angle)])).T
        starts = np.array([rig.metres(start) for start in task.robots.values()])
        self.controller = VirtualController(rig)
        self.motion = Motion(rig, starts + misplaced)
        self.camera = Camera(rig, seed)
        self._steps = self._pictures = 0
        self._in_transit: deque[tuple[float, Floats]] = deque()
        self._asked = self._flowing = self.controller.currents

    @property
    def time(self) -> float:
        return self._steps * TIME_STEP

    def receive(self, data: bytes) -> bytes:
        """Bytes from the serial line, now. Returns the controller's answer."""
        return self.controller.receive(data, self.time)

    def run_until(self, time: float) -> Iterator[Picture | Poses]:
        """Let time pass. Yields the camera's pictures, and the true poses at 50 Hz."""
        while self.time < time:
            if self._steps % _TRUTH_EVERY == 0:
                poses = (Pose((x, y)) for x, y in self.motion.positions.tolist())
                yield Poses(self.time, dict(zip(self._names, poses, strict=True)))
            if self.time >= self._pictures / self._settings.rate:
                self._pictures += 1
                self._in_transit.append((self.time, self.motion.positions))
            if self._in_transit and self.time >= self._in_transit[0][0] + self._settings.latency:
                taken, positions = self._in_transit.popleft()
                yield Picture(taken, self.camera.picture(positions))
            self.controller.watch(self.time)
            if self._asked is not self.controller.currents:
                self._asked = self.controller.currents
                self._flowing = self._asked * self._gains
            self.motion.step(self._flowing)
            self._steps += 1
