"""A set of nodes as the actions of `ros2 launch`."""

from collections.abc import Callable, Iterable
from functools import partial

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from launch import Action, LaunchContext, LaunchDescription  # type: ignore[attr-defined]
from microrobot_bringup.graph.node_set import NodeSet
from microrobot_bringup.run.view_options import Argument
from microrobot_core.values.state import State

LaunchArgument = tuple[str, str, str, list[str] | None]
"""Its name, default, description and choices."""

BOOLEAN = ["true", "false"]
COMMON: list[LaunchArgument] = [
    ("params_file", "", "a file of parameters that override the graph's own", None),
    ("log_level", "info", "the nodes' log level", ["debug", "info", "warn", "error", "fatal"]),
]


def for_launch(arguments: Iterable[Argument]) -> list[LaunchArgument]:
    return [(a.name, a.default, a.help, None if a.metavar else BOOLEAN) for a in arguments]


def describe(
    arguments: list[LaunchArgument], make: Callable[[dict[str, str]], NodeSet]
) -> LaunchDescription:
    """`make` gets the arguments' values."""

    def start(context: LaunchContext) -> list[Action]:
        return _actions(make({name: context.launch_configurations[name] for name, *_ in arguments}))

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text, choices=choices)
        for name, default, text, choices in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _actions(graph: NodeSet) -> list[Action]:
    running = {node.name for node in graph.nodes}

    def on_exit(name: str, event: ProcessExited, context: LaunchContext) -> list[Action]:
        graph.note_exit(name, event.returncode)
        running.remove(name)
        if running:
            return [] if context.is_shutdown else [Shutdown(reason=f"{name} has ended")]
        ending, report = graph.finish()
        if ending.outcome == State.FAILED:
            raise RuntimeError(report)  # the only way to give launch a non-zero exit status
        return [LogInfo(msg=report)]

    on_shutdown = OnShutdown(on_shutdown=lambda *_: graph.note_interrupt("launch was shut down"))
    actions = [LogInfo(msg=graph.announcement), RegisterEventHandler(on_shutdown)]
    actions += [
        Node(
            package=node.package,
            executable=node.name,
            arguments=graph.arguments,
            additional_env=graph.environment_of(node.name),
            output="screen",
            on_exit=partial(on_exit, node.name),
        )
        for node in graph.nodes
    ]
    if graph.rviz:
        actions.append(ExecuteProcess(cmd=graph.rviz, additional_env=graph.environment))
    return actions
