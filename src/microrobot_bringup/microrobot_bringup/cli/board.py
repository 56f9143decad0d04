"""`microrobot board`: a picture of a task's board."""

from argparse import ArgumentParser, Namespace

from microrobot_bringup.cli import arguments
from microrobot_bringup.run.options import task_on_rig
from microrobot_bringup.run.outcome import Exit
from microrobot_core.files import check_outputs


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_task(parser)
    arguments.add_rig(parser)
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help=".png, .svg or .pdf")


def run(args: Namespace) -> Exit:
    from microrobot_viz.plots.board import save_board_picture

    task = task_on_rig(args.task, args.rig)
    check_outputs([args.output], [args.task, args.rig])
    save_board_picture(task, args.output)
    print(f"wrote {args.output}")
    return Exit.DONE
