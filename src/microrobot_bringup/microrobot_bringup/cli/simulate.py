"""`microrobot simulate`: a run on the simulated rig, in one process."""

from argparse import ArgumentParser, Namespace

from microrobot_bringup.cli import arguments
from microrobot_bringup.run.options import run_options_from_text
from microrobot_bringup.run.outcome import Exit


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_run_options(parser)


def run(args: Namespace) -> Exit:
    from microrobot_bringup.run import in_process

    return in_process.simulate(run_options_from_text(vars(args)), args.early_engine)
