"""`experiment` and `replay`: starts a graph's processes, watches them, and ends them all."""

import contextlib
import importlib.util
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from microrobot_bringup.graph.experiment import Graph, GraphOptions
from microrobot_bringup.graph.node_set import NodeSet
from microrobot_bringup.graph.node_spec import NodeSpec
from microrobot_bringup.run.options import RunOptions
from microrobot_bringup.run.outcome import Exit, interruption
from microrobot_core.errors import InputError
from microrobot_core.processes import catch_signals

_GRACE = 5.0  # seconds that the nodes get to end by themselves
_SHOW_CURSOR = "\x1b[?25h"


def check_ros(command: str) -> None:
    if not all(map(importlib.util.find_spec, ("rclpy", "microrobot_msgs"))):
        raise InputError(
            f"{command} needs ROS 2 and this project's messages. Use ./run in a checkout, which "
            "installs both, or source a colcon build of it. simulate and report need neither."
        )


def run_experiment(options: RunOptions, graph_options: GraphOptions | None = None) -> Exit:
    check_ros("experiment")
    return supervise(lambda: Graph(options, graph_options or GraphOptions()))


def supervise(make_graph: Callable[[], NodeSet]) -> Exit:
    # The driver pauses while this process is stopped. With no shell, SIGTSTP would not stop it.
    before = signal.signal(signal.SIGTSTP, lambda *_: signal.raise_signal(signal.SIGSTOP))
    with catch_signals() as signals, contextlib.ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGTSTP, before)
        graph = make_graph()
        processes: dict[str, subprocess.Popen[bytes]] = {}
        viewers: list[subprocess.Popen[bytes]] = []
        try:
            _say(graph.announcement)
            for node in graph.nodes:
                processes[node.name] = _start(graph, node.name, _command(graph, node), node.speaks)
            if graph.rviz:
                viewers.append(_start(graph, "rviz2", graph.rviz))
            while not signals and not _note_exits(graph, processes):
                time.sleep(0.05)
            if signals:
                graph.note_interrupt(interruption(signals[0].name))
        finally:
            _end([*processes.values(), *viewers])
            ending, report = graph.finish()
        # A conductor that is killed leaves its progress bar's cursor hidden.
        _say(_SHOW_CURSOR * sys.stdout.isatty() + report)
    return ending.exit


def _say(text: str) -> None:
    with contextlib.suppress(OSError):  # the terminal or the pipe may be gone
        print(text, flush=True)


def _command(graph: NodeSet, node: NodeSpec) -> list[str]:
    from ament_index_python import get_package_prefix

    executable = Path(get_package_prefix(node.package), "lib", node.package, node.name)
    return [str(executable), *graph.arguments]


def _start(
    graph: NodeSet, name: str, command: list[str], speaks: bool = False
) -> subprocess.Popen[bytes]:
    with (graph.logs / f"{name}.log").open("wb") as log:
        return subprocess.Popen(
            command,
            env={**os.environ, **graph.environment_of(name)},
            stdin=subprocess.DEVNULL,
            stdout=None if speaks else log,
            stderr=log,
            start_new_session=True,  # Ctrl-C comes here alone, and is passed on in good order
        )


def _note_exits(graph: NodeSet, processes: dict[str, subprocess.Popen[bytes]]) -> bool:
    for name, process in processes.items():
        if (code := process.poll()) is not None:
            graph.note_exit(name, code, graph.last_words(name) if code > 0 else "")
            return True
    return False


def _end(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _GRACE
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
