"""Plan a task and run it, simulated or on hardware: the graph of `microrobot experiment`."""

from launch import LaunchDescription
from microrobot_bringup.graph import launch_actions, launch_arguments


def generate_launch_description() -> LaunchDescription:
    return launch_actions.describe(launch_arguments.EXPERIMENT, launch_arguments.make_experiment)
