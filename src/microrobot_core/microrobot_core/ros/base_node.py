"""A node's parameters, QoS profiles and main loop."""

import contextlib
import math
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import load_task
from microrobot_core.processes import (
    ORPHANED,
    PARENT_VARIABLE,
    catch_signals,
    is_stopped,
    signal_when_orphaned,
)
from microrobot_core.rig import Rig, load_rig
from microrobot_core.task import Task
from microrobot_core.values.names import BOARD_FRAME as BOARD_FRAME

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWEST_IMAGE = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
STREAM = QoSProfile(depth=600)  # outlasts a cable between two hosts that is out for 10 s
DIALOGUE = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # nothing is missed

_WAKING_TIME = 0.7  # seconds

ValueT = TypeVar("ValueT")


class BaseNode(Node):
    """A node that `run` drives. It outlives SIGINT and SIGTERM long enough to clean up."""

    exit_status: int | None = None
    """Set this to end the node."""

    orphaned = False
    """In `wind_down`: whether the node ends because the process that started it is gone."""

    parent: int | None = None
    """The id of that process, if it has named itself."""

    _suspended_at = float("-inf")

    def parameter(
        self, name: str, default: ValueT, description: str, limits: Sequence[float] = ()
    ) -> ValueT:
        """Declare a read-only parameter, and return its value."""
        descriptor = ParameterDescriptor(description=description, read_only=True)
        if limits and isinstance(default, int):
            descriptor.integer_range = [IntegerRange(from_value=limits[0], to_value=limits[1])]
        elif limits:
            span = FloatingPointRange(from_value=limits[0], to_value=limits[1])
            descriptor.floating_point_range = [span]
        return self.declare_parameter(name, default, descriptor).value

    def rig_parameter(self) -> Rig | None:
        path = self.parameter("rig", "", "The rig file. Empty for the shipped rig.")
        return load_rig(path) if path else None

    def task_parameter(self) -> Task:
        task = self.parameter("task", "two_robots", "The task file, or a shipped task's name.")
        return load_task(task, self.rig_parameter())

    def now(self) -> float:
        """The node's clock, in seconds."""
        return self.get_clock().now().nanoseconds / 1e9

    def is_suspended(self) -> bool:
        """Whether the command that started the graph is stopped, as by Ctrl-Z, or just was.

        A shell also wakes a command in order to kill it, which must not drive the coils.
        """
        if self.parent is not None and is_stopped(self.parent):
            self._suspended_at = time.monotonic()
        return time.monotonic() - self._suspended_at < _WAKING_TIME

    def say(self, text: str) -> None:
        """To the person who started the graph, whose terminal or pipe may be gone."""
        with contextlib.suppress(OSError):
            os.write(sys.stdout.fileno(), f"{text}\n".encode(errors="replace"))

    def fail(self, error: InputError) -> None:
        """End the node for bad input that shows only as it runs."""
        print(f"error: {error}", file=sys.stderr)
        self.exit_status = 2

    def make_executor(self) -> Executor:
        return SingleThreadedExecutor()

    def spin_once(self) -> None:
        """Do the node's next piece of work, waiting briefly for one."""
        self.executor.spin_once(timeout_sec=0.05)

    def spin_until(self, done: Callable[[], Any], seconds: float) -> None:
        """Serve callbacks until a condition holds or the time is up."""
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            self.spin_once()

    def wind_down(self) -> None:
        """Called once before the node ends, for whatever reason. ROS still works here."""


def run(make_node: Callable[[], BaseNode]) -> None:
    """The main function of a node's process. Until the node is made, `start` handles Ctrl-C."""
    orphaned: list[int] = []
    signal.signal(ORPHANED, lambda number, _: orphaned.append(number))
    if parent := os.environ.pop(PARENT_VARIABLE, None):
        signal_when_orphaned(ORPHANED, int(parent))
        # Under launch, Ctrl-Z reaches the nodes too. They stay awake to switch the coils off.
        signal.signal(signal.SIGTSTP, signal.SIG_IGN)
    # rclpy's own handlers would shut ROS down before a node could say its last word.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = make_node()
    except (InputError, ParameterException) as error:
        print(f"error: {error}", file=sys.stderr)
        rclpy.shutdown()
        sys.exit(2)
    node.parent = int(parent) if parent else None
    executor = node.make_executor()
    executor.add_node(node)
    with catch_signals() as signals:
        try:
            node.spin_until(lambda: signals or orphaned or node.exit_status is not None, math.inf)
        finally:
            node.orphaned = bool(orphaned)
            node.wind_down()
            executor.shutdown()
            node.destroy_node()
            rclpy.shutdown()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # launch repeats the terminal's Ctrl-C
    sys.exit(node.exit_status)
