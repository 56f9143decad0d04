"""The values that the parts of a run pass to each other. Positions are metres on the board."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from microrobot_core.geometry import Point

Floats = NDArray[np.float64]
Image = NDArray[np.uint8]

MAX_LAPS = 1_000_000
MAX_SEED = 2**63 - 1


@dataclass(frozen=True)
class Pose:
    """A robot that is not seen keeps its last known position."""

    position: Point
    seen: bool = True


@dataclass(frozen=True)
class PartPose:
    """The angle is in radians, anticlockwise, from 0 up to pi / 3. At 0 a flat faces +x."""

    position: Point
    angle: float = 0.0
    seen: bool = True


@dataclass(frozen=True)
class Poses:
    """Every robot and every part at one time, in seconds. `warnings` are the tracker's."""

    time: float
    robots: Mapping[str, Pose]
    parts: Mapping[str, PartPose] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


class State(StrEnum):
    IDLE = "idle"  # between the jobs of a bench that stays up
    WAITING = "waiting"
    RUNNING = "running"
    HOLDING = "holding"
    PAUSED = "paused"
    EMERGENCY_STOP = "emergency_stop"
    COMPLETED = "completed"
    STOPPED = "stopped"
    FAILED = "failed"

    @property
    def ended(self) -> bool:
        return self in (State.COMPLETED, State.STOPPED, State.FAILED)


@dataclass(frozen=True)
class ExecutionStatus:
    """How far the driver is. `total_steps` is 0 where no end is set."""

    state: State = State.WAITING
    reason: str = ""
    steps: int = 0
    laps: int = 0
    total_steps: int = 0
