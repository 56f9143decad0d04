"""The `microrobot` command's arguments, and how errors reach the user."""

import argparse
import contextlib
import gc
import io
import os
import sys
from collections.abc import Sequence

_COILS = "check the wiring: switch on one coil at a time, at low current"


def _parser() -> argparse.ArgumentParser:
    from microrobot_bringup.cli import commands, vision_commands
    from microrobot_bringup.run import view_options
    from microrobot_bringup.run.options import DEFAULT_TASK, HELP
    from microrobot_planner.planning import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, ENGINES

    parser = argparse.ArgumentParser(
        prog="microrobot",
        description="Plan and run temporal-logic tasks for teams of magnetic microrobots.",
        epilog="Exit status: 0 done; 1 the answer is no; 2 bad input; "
        "3 out of time or memory with no answer; 130 interrupted.",
    )
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(
        name: str, summary: str, default_task: str | None = None
    ) -> argparse.ArgumentParser:
        sub = subparsers.add_parser(name, help=summary, description=summary)
        sub.set_defaults(run=getattr(commands, name))
        if default_task:
            text = f"{HELP['task']} (default: {default_task})"
            sub.add_argument("task", metavar="TASK", nargs="?", default=default_task, help=text)
        else:
            sub.add_argument("task", metavar="TASK", help=HELP["task"])
        sub.add_argument("--rig", metavar="FILE", help=HELP["rig"])
        return sub

    plan = command("plan", "find the plan with the fewest moves")
    plan.add_argument(
        "-o", "--output", metavar="FILE", help="the plan file; - prints only its JSON"
    )
    plan.add_argument(
        "--plot", metavar="FILE", help="draw the prefix and the lap: .png, .svg, .pdf"
    )
    plan.add_argument(
        "--engine",
        choices=ENGINES,
        default="exact",
        help="exact finds the fewest moves; the others are the paper's methods (default: exact)",
    )
    plan.add_argument(
        "--seed", metavar="N", type=int, default=0, help="for the reduced engine (default: 0)"
    )
    plan.add_argument(
        "--memory-limit",
        metavar="GB",
        type=float,
        default=DEFAULT_MEMORY_LIMIT / 1e9,
        help="gigabytes that planning may take (default: %(default)g)",
    )

    verify = command("verify", "check any plan file against a task")
    verify.add_argument("plan", metavar="PLAN", help="a plan file")

    board = command("board", "draw the board with its waypoints, places and obstacles")
    board.add_argument("-o", "--output", metavar="FILE", required=True, help=".png, .svg or .pdf")

    runs = [
        command("simulate", "run a task on the simulated rig, fast and without ROS", DEFAULT_TASK),
        command("experiment", "run a task on the ROS 2 node graph", DEFAULT_TASK),
    ]
    for run in runs:
        run.add_argument("--laps", metavar="N", default="1", help=f"{HELP['laps']} (default: 1)")
        run.add_argument("--seed", metavar="N", default="0", help=f"{HELP['seed']} (default: 0)")
        run.add_argument("--out", metavar="DIR", help=HELP["out"])
        run.add_argument("--fault", metavar="SPEC", action="append", help=HELP["fault"])
        run.add_argument("--firmware", metavar="DIR", help=HELP["firmware"])
    for name, kind in ("port", "DEV"), ("camera", "SRC"), ("calibration", "FILE"):
        runs[1].add_argument(f"--{name}", metavar=kind, help=HELP[name])
    view_options.add_arguments(runs[1], view_options.EXPERIMENT)
    for name, text, add in (
        ("report", "make a run's report again, or from a bag alone", view_options.add_report),
        ("replay", "play a run back, for rviz2 and the live page", view_options.add_replay),
    ):
        add(recorded := subparsers.add_parser(name, help=text, description=text))
        recorded.set_defaults(run=getattr(commands, name))
    text = "give a running experiment a new task, which begins where the robots are"
    send = subparsers.add_parser("send", help=text, description=text)
    send.set_defaults(run=commands.send)
    send.add_argument("task", metavar="TASK", help=HELP["task"])
    send.add_argument("folder", metavar="RUN", help="the run's folder")
    for sub in (plan, *runs, send):
        text = f"{HELP['time_limit']} (default: {DEFAULT_TIME_LIMIT:g})"
        sub.add_argument(
            "--time-limit", metavar="S", type=float, default=DEFAULT_TIME_LIMIT, help=text
        )
    text = "run the paper's validation experiments on the simulated rig, with plots"
    validate = subparsers.add_parser("validate", help=text, description=text)
    validate.set_defaults(run=commands.validate)
    validate.add_argument("--rig", metavar="FILE", help="a rig file; by default the shipped one")
    text = "the folder for the figures and plots (default: %(default)s)"
    validate.add_argument("--out", metavar="DIR", default="runs/validation", help=text)
    _add_coils(subparsers.add_parser("coils", help=_COILS, description=_COILS), commands.coils)
    vision_commands.add_commands(subparsers)
    return parser


def _add_coils(sub: argparse.ArgumentParser, run: object) -> None:
    sub.set_defaults(run=run)
    add = sub.add_argument
    add("coils", metavar="COIL", nargs="*", help="such as c5 or c9-c16 (default: all)")
    add("--port", metavar="DEV", help="the Uno's serial device")
    add("--rig", metavar="FILE", help="a rig file; by default the shipped rig of --board")
    add("--board", metavar="SIZE", help="such as 11x11 (default: the rig's, or 8x8)")
    text = "amps; negative repels (default: %(default)g)"
    add("--current", metavar="A", type=float, default=0.1, help=text)
    text = "how long each coil is on (default: %(default)g)"
    add("--seconds", metavar="S", type=float, default=1.0, help=text)
    add("--step", action="store_true", help="keep each coil on until Enter is pressed")
    add("--list", action="store_true", help="only print each coil's board and channel")


def main(argv: Sequence[str] | None = None) -> int:
    # The imports take a moment, and happen in here so that Ctrl-C during them leaves no traceback.
    from microrobot_core.errors import InputError

    if isinstance(sys.stdout, io.TextIOWrapper):  # the locale may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _early_engine(sys.argv[1:] if argv is None else argv) as engine:
            gc.disable()  # the imports make no garbage, and what they make stays to the end
            parser = _parser()
            gc.freeze()
            gc.enable()
            args = parser.parse_args(argv, argparse.Namespace(early_engine=engine))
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

    return EngineProcess()


def _drop_unread_output() -> None:
    """Python would otherwise complain of a closed pipe at exit, and change the exit status."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
