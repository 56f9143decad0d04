"""`microrobot replay`: a recorded run, played back on the node graph."""

from argparse import ArgumentParser, Namespace

from microrobot_bringup.run import view_options
from microrobot_bringup.run.outcome import Exit


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("bag", metavar="RUN_OR_BAG", help=view_options.SOURCE_HELP)
    view_options.add_arguments(parser, view_options.REPLAY)


def run(args: Namespace) -> Exit:
    from microrobot_bringup.graph.node_set import GraphOptions
    from microrobot_bringup.graph.replay import Replay, ReplayOptions
    from microrobot_bringup.graph.supervisor import check_ros, supervise

    check_ros("replay")
    given = vars(args)
    return supervise(lambda: Replay(ReplayOptions.from_text(given), GraphOptions.from_text(given)))
