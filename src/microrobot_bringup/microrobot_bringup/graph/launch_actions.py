"""A set of nodes as the actions of `ros2 launch`.

Launch has one end for all its files. A set ends only its own processes, and so the launch ends
with it just if nothing else is running.
"""

import contextlib
import os
import signal
from collections.abc import Callable
from functools import partial

from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessIO, OnProcessStart, OnShutdown
from launch.events.process import ProcessExited, ProcessIO, ShutdownProcess
from launch_ros.actions import Node

from launch import Action, LaunchContext, LaunchDescription  # type: ignore[attr-defined]
from microrobot_bringup.graph.launch_arguments import BOOLEAN as BOOLEAN
from microrobot_bringup.graph.launch_arguments import COMMON as COMMON
from microrobot_bringup.graph.launch_arguments import SHUTDOWN, read
from microrobot_bringup.graph.launch_arguments import LaunchArgument as LaunchArgument
from microrobot_bringup.graph.launch_arguments import for_launch as for_launch
from microrobot_bringup.graph.node_set import NodeSet
from microrobot_bringup.graph.node_spec import NodeSpec
from microrobot_core.errors import InputError
from microrobot_core.values.state import State

# Ctrl-C reaches every process of a launch. It waits until Python is up and the node unblocks it.
_HOLD_CTRL_C = "env --block-signal=INT"


def describe(
    arguments: list[LaunchArgument], make: Callable[[dict[str, str]], NodeSet]
) -> LaunchDescription:
    """`make` gets the arguments' values."""

    def start(context: LaunchContext) -> list[Action]:
        configurations, at_end = context.launch_configurations, list[Action]()
        try:
            if read(COMMON[-1:], configurations)[SHUTDOWN] == "true":
                at_end.append(Shutdown(reason="the run has ended"))
            graph = make(read(arguments, configurations))
        except (InputError, OSError) as error:
            _fail(context, f"error: {error}")
            return at_end
        return _Processes(graph, at_end, bool(configurations.get("launch-prefix"))).actions()

    # Launch would check the choices to the letter, and refuse with an exception.
    declared = [
        DeclareLaunchArgument(
            name, default_value=default, description=f"{text}: {', '.join(of)}" if of else text
        )
        for name, default, text, of in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _fail(context: LaunchContext, message: str) -> None:
    """Print it, and give the launch the exit status 1. An exception would also end the launch."""
    context.asyncio_loop.call_exception_handler({"message": message})


class _Processes:
    """The first exit of a node ends the others. `at_end` follows the last."""

    def __init__(self, graph: NodeSet, at_end: list[Action], has_prefix: bool) -> None:
        self._graph, self._at_end = graph, at_end
        self._ending = self._shutting_down = False
        self._prefix = None if has_prefix else _HOLD_CTRL_C
        self._running = {node.name: self._node(node) for node in graph.nodes}
        self._viewers = []
        if graph.rviz:
            self._viewers.append(ExecuteProcess(cmd=graph.rviz, additional_env=graph.environment))
        self._processes = [*self._running.values(), *self._viewers]

    def actions(self) -> list[Action]:
        handlers = [OnShutdown(on_shutdown=self._on_shutdown)]
        for name, process in zip([*self._running, "rviz2"], self._processes, strict=False):
            log = partial(self._log, name)
            handlers.append(OnProcessIO(target_action=process, on_stdout=log, on_stderr=log))
            handlers.append(OnProcessStart(target_action=process, on_start=self._interrupt))
        announcement = LogInfo(msg=self._graph.announcement)
        return [announcement, *map(RegisterEventHandler, handlers), *self._processes]

    def _node(self, node: NodeSpec) -> Node:
        return Node(
            package=node.package,
            executable=node.name,
            exec_name=node.name,
            arguments=self._graph.arguments,
            additional_env=self._graph.environment_of(node.name),
            prefix=self._prefix,
            output="screen",
            on_exit=partial(self._on_exit, node.name),
        )

    def _log(self, name: str, event: ProcessIO) -> None:
        with contextlib.suppress(OSError), (self._graph.logs / f"{name}.log").open("ab") as log:
            log.write(event.text)

    def _on_shutdown(self, *_: object) -> None:
        """Launch passes SIGINT on only if it has no terminal, yet `kill` may have sent it."""
        self._shutting_down = True
        if self._running:
            self._graph.note_interrupt("launch was shut down")
        self._interrupt()

    def _interrupt(self, *_: object) -> None:
        """A process that starts during the shutdown has missed Ctrl-C too."""
        for process in self._processes if self._shutting_down else ():
            if (pid := (process.process_details or {}).get("pid")) and process.return_code is None:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGINT)

    def _on_exit(self, name: str, event: ProcessExited, context: LaunchContext) -> list[Action]:
        graph, code = self._graph, event.returncode
        graph.note_exit(name, code, graph.last_words(name) if code > 0 else "")
        del self._running[name]
        actions: list[Action] = []
        if not (self._ending or context.is_shutdown):
            self._ending, others = True, [*self._running.values(), *self._viewers]
            actions.append(EmitEvent(event=ShutdownProcess(process_matcher=others.__contains__)))
        if self._running:
            return actions
        ending, report = graph.finish()
        if ending.outcome == State.FAILED:
            _fail(context, report)
        else:
            actions.append(LogInfo(msg=report))
        return actions if context.is_shutdown else [*actions, *self._at_end]
