"""`microrobot experiment`: a run on the node graph."""

from argparse import ArgumentParser, Namespace

from microrobot_bringup.cli import arguments
from microrobot_bringup.run import view_options
from microrobot_bringup.run.options import DEFAULT_TASK, HELP, run_options_from_text
from microrobot_bringup.run.outcome import Exit
from microrobot_core.errors import InputError


def add_arguments(
    parser: ArgumentParser, task: str = DEFAULT_TASK, task_help: str = HELP["task"]
) -> None:
    arguments.add_run_options(parser, task, task_help)
    for name, kind in ("port", "DEV"), ("camera", "SRC"), ("calibration", "FILE"):
        parser.add_argument(f"--{name}", metavar=kind, help=HELP[name])
    view_options.add_arguments(parser, view_options.EXPERIMENT)


def run(args: Namespace) -> Exit:
    from microrobot_bringup.graph.node_set import GraphOptions
    from microrobot_bringup.graph.supervisor import run_experiment

    # As from an unset variable, which must not pass for a run on hardware.
    if vars(args).get("port") == "":
        raise InputError("--port is empty: name the Uno's serial device, or leave the option out")
    return run_experiment(run_options_from_text(vars(args)), GraphOptions.from_text(vars(args)))
