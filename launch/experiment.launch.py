"""Plan a task and run it, simulated or on hardware: the graph of `microrobot experiment`."""

import shlex

from launch import LaunchDescription
from microrobot_bringup.graph import launch_actions
from microrobot_bringup.graph.experiment import Graph, GraphOptions
from microrobot_bringup.run import options, view_options

ARGUMENTS = [
    ("task", options.DEFAULT_TASK, options.HELP["task"], None),
    ("rig", "", options.HELP["rig"], None),
    ("laps", "1", options.HELP["laps"], None),
    ("seed", "0", options.HELP["seed"], None),
    ("time_limit", str(options.DEFAULT_TIME_LIMIT), options.HELP["time_limit"], None),
    ("objective", "", options.HELP["objective"], None),
    ("out", "", options.HELP["out"], None),
    ("port", "", options.HELP["port"], None),
    ("camera", "", options.HELP["camera"], None),
    ("calibration", "", options.HELP["calibration"], None),
    ("faults", "", f"{options.HELP['fault']}; separated by spaces", None),
    ("firmware", "", options.HELP["firmware"], None),
    ("true_rig", "", options.HELP["true_rig"], None),
    ("place", "", f"{options.HELP['place']}; separated by spaces", None),
    ("namespace", "", "the namespace of every node", None),
    ("use_sim_time", "false", "take the time from the simulated rig's /clock", ["true", "false"]),
    *launch_actions.for_launch(view_options.EXPERIMENT),
    *launch_actions.COMMON,
]


def make_graph(given: dict[str, str]) -> Graph:
    lists = {"fault": shlex.split(given["faults"]), "place": shlex.split(given["place"])}
    run = options.run_options_from_text({**given, **lists})
    return Graph(run, GraphOptions.from_text(given))


def generate_launch_description() -> LaunchDescription:
    return launch_actions.describe(ARGUMENTS, make_graph)
