"""`microrobot verify`: whether a plan file carries out a task."""

from argparse import ArgumentParser, Namespace

from microrobot_bringup.cli import arguments
from microrobot_bringup.run.options import task_on_rig
from microrobot_bringup.run.outcome import Exit
from microrobot_core.formats.plan_file import load_plan
from microrobot_planner.verification import verifier


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_task(parser)
    arguments.add_rig(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan file")


def run(args: Namespace) -> Exit:
    verdict = verifier.verify(task_on_rig(args.task, args.rig), load_plan(args.plan))
    print(f"{'valid' if verdict else 'invalid'}: {verdict.message}")
    return Exit.DONE if verdict else Exit.NO
