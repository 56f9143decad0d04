"""Play a recorded run back, for rviz2 and the live page: the graph of `microrobot replay`."""

from launch import LaunchDescription
from microrobot_bringup.graph import launch_actions
from microrobot_bringup.graph.node_set import GraphOptions
from microrobot_bringup.graph.replay import Replay, ReplayOptions
from microrobot_bringup.run import view_options

ARGUMENTS = [
    ("bag", "", view_options.SOURCE_HELP, None),
    *launch_actions.for_launch(view_options.REPLAY),
    *launch_actions.COMMON,
]


def generate_launch_description() -> LaunchDescription:
    return launch_actions.describe(
        ARGUMENTS,
        lambda given: Replay(ReplayOptions.from_text(given), GraphOptions.from_text(given)),
    )
