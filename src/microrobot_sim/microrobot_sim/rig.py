"""The simulated rig. It takes an Arduino's bytes and gives a camera's pixels."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microrobot_core.rig import Rig
from microrobot_core.task import Task
from microrobot_core.values.state import Floats, Image, PartPose, Pose, Poses
from microrobot_sim.camera import Camera
from microrobot_sim.controller.emulator import EmulatedController
from microrobot_sim.controller.virtual import VirtualController
from microrobot_sim.faults import Blind, DeadCoil, Fault, Knock, Nudge, Unplug
from microrobot_sim.motion import TIME_STEP, Motion
from microrobot_sim.pwm import PulseTrain
from microrobot_sim.truth import Truth

_TRUTH_EVERY = round(0.02 / TIME_STEP)


class Picture(NamedTuple):
    """An image, and the time at which it was taken. It comes out later, by the latency."""

    time: float
    image: Image


class SimulatedRig:
    """The robots begin near the task's starts, at time 0. One seed gives one rig.

    With `firmware`, a build folder, the controller is the compiled firmware in the emulator. The
    rig sees only bytes, so the faults' times count from when a coil first goes on. With
    `truth`, the rig is built from that alone, and the task gives only the robots and parts.
    """

    def __init__(
        self,
        task: Task,
        seed: int,
        faults: Iterable[Fault] = (),
        firmware: Path | None = None,
        truth: Truth | None = None,
    ) -> None:
        truth = truth or Truth(task.rig)
        rig, random = truth.rig, np.random.default_rng([seed, 0])
        settings = rig.simulation
        self._names, self._settings = list(task.robots), settings.camera
        self._gains = 1 + settings.coil_gain_error * random.uniform(-1, 1, rig.board.coils)
        self._gains *= rig.strengths
        angle = random.uniform(0, 2 * np.pi, len(task.robots))
        share = random.uniform(0, 1, len(task.robots))
        share *= [name not in truth.places for name in task.robots]
        misplaced = (settings.placement_error * share * np.array([np.cos(angle), np.sin(angle)])).T
        starts = np.array(list(truth.starts(task).values()))
        self.controller = EmulatedController(rig, firmware) if firmware else VirtualController(rig)
        self._parts = list(task.parts)
        if task.parts:
            sizes = [part.size * rig.coil.pitch for part in task.parts.values()]
            self.motion = _among_parts(task, rig, seed, starts + misplaced, sizes)
            self.camera = Camera(rig, seed, sizes)
        else:
            self.motion, self.camera = Motion(rig, starts + misplaced), Camera(rig, seed)
        if settings.pwm:
            self.motion.pulses = PulseTrain(rig, self._gains)
        self._steps = self._pictures = 0
        self._in_transit: deque[tuple[float, tuple[Floats, ...], bool]] = deque()
        self._asked = self._flowing = self.controller.currents
        self._faults = deque(sorted(faults, key=lambda fault: fault.time))
        self._first_step = math.inf
        self._blind_until = self._unplugged_until = -math.inf
        self.plugged_in, self._replugged = True, False

    @property
    def time(self) -> float:
        return self._steps * TIME_STEP

    def receive(self, data: bytes) -> bytes:
        """Bytes from the serial line, now. Returns the controller's answer."""
        if not self.plugged_in:
            return b""
        if self._replugged:  # so the host has just opened the port
            self._replugged = False
            self.controller.reset(self.time)
        return self.controller.receive(data, self.time)

    def run_until(self, time: float, oldest: float = -math.inf) -> Iterator[Picture | Poses]:
        """Let time pass. Yields the camera's pictures, and the true poses at 50 Hz.

        Pictures from before `oldest` are dropped, as a camera drops those that nobody fetches.
        """
        while self.time < time:
            if self._faults or not self.plugged_in:
                self._suffer_faults()
            if self._steps % _TRUTH_EVERY == 0:
                yield self._truth()
            if self.time >= self._pictures / self._settings.rate:
                self._pictures += 1
                blind = self.time < self._blind_until
                self._in_transit.append((self.time, self._scene(), blind))
            if self._in_transit and self.time >= self._in_transit[0][0] + self._settings.latency:
                taken, scene, blind = self._in_transit.popleft()
                if taken >= oldest:
                    image = self.camera.covered() if blind else self.camera.picture(*scene)
                    yield Picture(taken, image)
            self.controller.watch(self.time)
            if self._asked is not self.controller.currents:
                self._asked = self.controller.currents
                self._flowing = self._asked * self._gains
                if self._asked.any():
                    self._first_step = min(self._first_step, self.time)
            self.motion.step(self._flowing)
            self._steps += 1

    def _scene(self) -> tuple[Floats, ...]:
        motion = self.motion
        return (motion.positions, motion.parts, motion.headings)[: 3 if self._parts else 1]

    def _truth(self) -> Poses:
        robots = (Pose((x, y)) for x, y in self.motion.positions.tolist())
        parts = (PartPose((x, y), a % (math.pi / 3)) for x, y, a in self.motion.parts.tolist())
        return Poses(
            self.time,
            dict(zip(self._names, robots, strict=True)),
            dict(zip(self._parts, parts, strict=True)),
        )

    def _suffer_faults(self) -> None:
        while self._faults and self.time >= self._first_step + self._faults[0].time:
            match self._faults.popleft():
                case Nudge(_, robot, shift):
                    self.motion.positions = self.motion.positions.copy()
                    self.motion.positions[robot] += shift
                case Knock(_, part, shift):
                    self.motion.shift_part(part, shift)
                case DeadCoil(_, coil):
                    self._gains[coil] = 0
                    self._flowing = self._asked * self._gains
                case Blind(_, seconds):
                    self._blind_until = max(self._blind_until, self.time + seconds)
                case Unplug(_, seconds):
                    self._unplugged_until = max(self._unplugged_until, self.time + seconds)
                    self.plugged_in = False
        if not self.plugged_in and self.time >= self._unplugged_until:
            self.plugged_in = self._replugged = True


def _among_parts(task: Task, rig: Rig, seed: int, robots: Floats, sizes: list[float]) -> Motion:
    """Parts are placed as carelessly as robots, and both at any angle."""
    from microrobot_sim.contact import ContactMotion  # only assemblies need pymunk

    random = np.random.default_rng([seed, 2])
    bearing, angle = random.uniform(0, 2 * np.pi, (2, len(sizes)))
    off = rig.simulation.placement_error * random.uniform(0, 1, len(sizes))
    x, y = np.array([part.at for part in task.parts.values()]).T * rig.coil.pitch
    parts = np.column_stack([x + off * np.cos(bearing), y + off * np.sin(bearing), angle])
    return ContactMotion(rig, robots, random.uniform(0, 2 * np.pi, len(robots)), parts, sizes)
