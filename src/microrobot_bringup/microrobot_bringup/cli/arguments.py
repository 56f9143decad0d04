"""The arguments that several commands share."""

from argparse import ArgumentParser

from microrobot_bringup.run.options import DEFAULT_TASK, HELP
from microrobot_planner.planning import DEFAULT_TIME_LIMIT

CORNERS_HELP = "the board's corners in pixels: lower left, lower right, upper right, upper left"
NO_GRID_HELP = "take the corners as they are, and measure neither the coil grid nor the lens"


def add_task(parser: ArgumentParser) -> None:
    parser.add_argument("task", metavar="TASK", help=HELP["task"])


def add_rig(parser: ArgumentParser) -> None:
    parser.add_argument("--rig", metavar="FILE", help=HELP["rig"])


def add_time_limit(parser: ArgumentParser) -> None:
    text = f"{HELP['time_limit']} (default: %(default)g)"
    parser.add_argument(
        "--time-limit", metavar="S", type=float, default=DEFAULT_TIME_LIMIT, help=text
    )


def add_objective(parser: ArgumentParser) -> None:
    parser.add_argument("--objective", metavar="NAME", help=HELP["objective"])


def add_run_options(
    parser: ArgumentParser, task: str = DEFAULT_TASK, task_help: str = HELP["task"]
) -> None:
    """Those that `run_options_from_text` reads, but for the hardware's."""
    add = parser.add_argument
    text = f"{task_help} (default: %(default)s)"
    add("task", metavar="TASK", nargs="?", default=task, help=text)
    add_rig(parser)
    add("--laps", metavar="N", default="1", help=f"{HELP['laps']} (default: 1)")
    add("--seed", metavar="N", default="0", help=f"{HELP['seed']} (default: 0)")
    add("--out", metavar="DIR", help=HELP["out"])
    add("--fault", metavar="SPEC", action="append", help=HELP["fault"])
    add("--firmware", metavar="DIR", help=HELP["firmware"])
    add("--true-rig", metavar="FILE", help=HELP["true_rig"])
    add("--place", metavar="ROBOT:X,Y", action="append", help=HELP["place"])
    add("--plan", metavar="FILE", help=HELP["plan"])
    add_objective(parser)
    add_time_limit(parser)
