"""`microrobot operate`: the node graph with no task, which takes go-tos and tasks as they come."""

from argparse import ArgumentParser, Namespace

from microrobot_bringup.cli import experiment
from microrobot_bringup.run.options import HELP, NO_TASK
from microrobot_bringup.run.outcome import Exit


def add_arguments(parser: ArgumentParser) -> None:
    task = "a task whose robots, places, obstacles and parts are on the bench; it is not run"
    experiment.add_arguments(parser, NO_TASK, task)
    parser.add_argument("--robots", metavar="NAME,NAME", help=HELP["robots"])
    parser.set_defaults(operate=True)


def run(args: Namespace) -> Exit:
    return experiment.run(args)
