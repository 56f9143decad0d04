"""The launch files' arguments, and the graphs that they make. This needs no `launch`."""

import os
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from microrobot_bringup.graph.experiment import Graph
from microrobot_bringup.graph.node_set import GraphOptions
from microrobot_bringup.graph.replay import Replay, ReplayOptions
from microrobot_bringup.run import options, view_options
from microrobot_core.errors import InputError, suggest
from microrobot_planner.planning import DEFAULT_TIME_LIMIT

LaunchArgument = tuple[str, str, str, list[str] | None]
"""Its name, default, description and choices."""

BOOLEAN = ["true", "false"]
SHUTDOWN = "shutdown_on_exit"

_SPELLINGS = {
    **dict.fromkeys(("1", "yes", "on"), "true"),
    **dict.fromkeys(("0", "no", "off"), "false"),
    "warning": "warn",
}


def for_launch(arguments: Iterable[view_options.Argument]) -> list[LaunchArgument]:
    return [(a.name, a.default, a.help, None if a.metavar else BOOLEAN) for a in arguments]


COMMON: list[LaunchArgument] = [
    ("params_file", "", "a file of parameters that override the graph's own", None),
    ("log_level", "info", "the nodes' log level", ["debug", "info", "warn", "error", "fatal"]),
    (SHUTDOWN, "false", "at the end, shut down a launch file that includes this one", BOOLEAN),
]
EXPERIMENT: list[LaunchArgument] = [
    ("task", options.DEFAULT_TASK, f"{options.HELP['task']}; none to operate the bench", None),
    ("robots", "", options.HELP["robots"], None),
    ("rig", "", options.HELP["rig"], None),
    ("laps", "1", options.HELP["laps"], None),
    ("seed", "0", options.HELP["seed"], None),
    ("time_limit", str(DEFAULT_TIME_LIMIT), options.HELP["time_limit"], None),
    ("objective", "", options.HELP["objective"], None),
    ("plan", "", options.HELP["plan"], None),
    ("out", "", options.HELP["out"], None),
    ("port", "", options.HELP["port"], None),
    ("camera", "", options.HELP["camera"], None),
    ("calibration", "", options.HELP["calibration"], None),
    ("faults", "", f"{options.HELP['fault']}; separated by spaces", None),
    ("firmware", "", options.HELP["firmware"], None),
    ("true_rig", "", options.HELP["true_rig"], None),
    ("place", "", f"{options.HELP['place']}; separated by spaces", None),
    ("namespace", "", "the namespace of every node, within any that is pushed", None),
    ("use_sim_time", "false", "take the time from the simulated rig's /clock", BOOLEAN),
    *for_launch(view_options.EXPERIMENT),
    *COMMON,
]
REPLAY: list[LaunchArgument] = [
    ("bag", "", view_options.SOURCE_HELP, None),
    *for_launch(view_options.REPLAY),
    *COMMON,
]


def read(arguments: Iterable[LaunchArgument], configurations: Mapping[str, Any]) -> dict[str, str]:
    """Their values, from launch's `configurations`, with what a parent launch file has set.

    `PushRosNamespace` goes in front of `namespace`, unless that is absolute. `SetParameter` of
    `use_sim_time` reaches every node, and so counts as the argument.
    """
    parameters = configurations.get("global_params") or ()  # pairs, and the paths of files
    shared = {each[0]: each[1] for each in parameters if isinstance(each, tuple)}
    given = {}
    for name, default, _, choices in arguments:
        text = configurations.get(name, default)
        text = str(shared.get(name, text) if name == "use_sim_time" else text)
        # A shell leaves the ~ in task:=~/task.yaml as it is.
        given[name] = _choice(name, text, choices) if choices else os.path.expanduser(text)  # noqa: PTH111
    if not (own := given.get("namespace", "")).startswith("/"):
        own = f"{(configurations.get('ros_namespace') or '').rstrip('/')}/{own}"
    return {**given, "namespace": own.rstrip("/")}


def make_experiment(given: dict[str, str]) -> Graph:
    lists = {"fault": _words(given, "faults"), "place": _words(given, "place")}
    return Graph(options.run_options_from_text({**given, **lists}), _graph_options(given))


def make_replay(given: dict[str, str]) -> Replay:
    return Replay(ReplayOptions.from_text(given), _graph_options(given))


def _graph_options(given: dict[str, str]) -> GraphOptions:
    return replace(GraphOptions.from_text(given), users_domain=True)


def _choice(name: str, text: str, choices: list[str]) -> str:
    word = text.strip().lower()
    if (word := _SPELLINGS.get(word, word)) not in choices:
        raise InputError(f"{name} cannot be '{text}'. {suggest(word, choices)}")
    return word


def _words(given: dict[str, str], name: str) -> list[str]:
    try:
        return shlex.split(given[name])
    except ValueError as error:
        raise InputError(f"cannot read {name}:={given[name]}: {str(error).lower()}") from None
