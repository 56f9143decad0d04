"""Play a recorded run back, for rviz2 and the live page: the graph of `microrobot replay`."""

from launch import LaunchDescription
from microrobot_bringup.graph import launch_actions, launch_arguments


def generate_launch_description() -> LaunchDescription:
    return launch_actions.describe(launch_arguments.REPLAY, launch_arguments.make_replay)
