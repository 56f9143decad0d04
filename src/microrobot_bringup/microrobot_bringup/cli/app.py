"""The list of commands, and how errors reach the user."""

import argparse
import contextlib
import gc
import importlib
import io
import os
import shlex
import sys
from collections.abc import Collection, Sequence
from typing import Any

from microrobot_core.version import VERSION

COMMANDS = {
    "plan": "find the best plan for a task",
    "verify": "check any plan file against a task",
    "explain": "show each formula bracketed and in words, and how a plan meets it",
    "board": "draw the board with its waypoints, places and obstacles",
    "simulate": "run a task on the simulated rig, fast and without ROS",
    "experiment": "run a task on the ROS 2 node graph",
    "operate": "start the graph with no task: it takes go-tos and tasks until it is stopped",
    "report": "make a run's report again, or from a bag alone",
    "replay": "play a run back, for rviz2 and the live page",
    "send": "give a new task to a running experiment, or to a bench that is operated",
    "validate": "run the paper's validation experiments on the simulated rig, with plots",
    "coils": "check the wiring: switch on one coil at a time, at low current",
    "identify": "measure a bench with one robot on it, and write its rig file",
    "track": "track the robots and parts in a video or a folder of images",
    "calibrate": "save the empty board's picture, and the map from its pixels to the board",
}


def build_parser(only: Collection[str] = COMMANDS) -> argparse.ArgumentParser:
    """It lists every command, but loads `only` these, so that none waits for another's imports."""
    parser = argparse.ArgumentParser(
        prog="microrobot",
        description="Plan and run temporal-logic tasks for teams of magnetic microrobots.",
        epilog="Exit status: 0 done; 1 the answer is no; 2 bad input; "
        "3 out of time or memory with no answer; 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"microrobot {VERSION}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in COMMANDS:
        add_command(subparsers, name, load=name in only)
    return parser


def add_command(subparsers: Any, name: str, load: bool = True) -> None:
    parser = subparsers.add_parser(name, help=COMMANDS[name], description=COMMANDS[name])
    if load:
        command = importlib.import_module(f"microrobot_bringup.cli.{name}")
        command.add_arguments(parser)
        parser.set_defaults(run=command.run)


def main(argv: Sequence[str] | None = None) -> int:
    # The imports take a moment, and happen in here so that Ctrl-C during them leaves no traceback.
    from microrobot_core.errors import InputError

    if isinstance(sys.stdout, io.TextIOWrapper):  # the locale may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if argv is None else argv
    try:
        with _early_engine(words) as engine:
            gc.disable()  # the imports make no garbage, and what they make stays to the end
            parser = build_parser(only=[word for word in words if word in COMMANDS][:1])
            gc.freeze()
            gc.enable()
            line = shlex.join([parser.prog, *words])
            given = argparse.Namespace(early_engine=engine, command_line=line)
            args = parser.parse_args(words, given)
            return int(args.run(args))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        _drop_unread_output()


def _early_engine(argv: Sequence[str]) -> contextlib.AbstractContextManager[object]:
    """The default engine loads on the other core while this process does its own imports."""
    if not argv or argv[0] not in ("plan", "simulate"):
        return contextlib.nullcontext()
    from microrobot_planner.engine_process import EngineProcess

    return contextlib.closing(EngineProcess(keep=argv[0] == "simulate"))  # it may replan


def _drop_unread_output() -> None:
    """Python would otherwise complain of a closed pipe at exit, and change the exit status."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
