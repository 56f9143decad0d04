"""`microrobot explain`: what a task's formulas say, and how a plan meets them."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import closing

from microrobot_bringup.cli import arguments
from microrobot_bringup.run.options import task_on_rig
from microrobot_bringup.run.outcome import Exit
from microrobot_bringup.run.progress import PlanProgress, describe_plan
from microrobot_core.errors import InputError
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner import planning
from microrobot_planner.explanation.report import explain
from microrobot_planner.verification.verifier import verify

_TIME_LIMIT = 5.0


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_task(parser)
    arguments.add_rig(parser)
    add = parser.add_argument
    add("plan", metavar="PLAN", nargs="?", help="a plan file; by default the task is planned")
    text = "without PLAN: seconds that planning may take, or 0 for no plan (default: %(default)g)"
    add("--time-limit", metavar="S", type=float, default=_TIME_LIMIT, help=text)


def run(args: Namespace) -> Exit:
    task = task_on_rig(args.task, args.rig)
    if args.plan is not None:
        given = load_plan(args.plan)
        print(explain(task, given), end="")
        return Exit.DONE if verify(task, given) else Exit.NO
    found, outcome = _planned(task, args.time_limit) if args.time_limit else (None, "")
    print(explain(task, found) + outcome, end="")
    return Exit.DONE


def _planned(task: Task, time_limit: float) -> tuple[Plan | None, str]:
    """A plan, or else why there is none. The formulas are worth explaining either way."""
    planning.check_time_limit(time_limit)
    try:
        with closing(PlanProgress(sys.stderr)) as progress:
            answer = planning.plan(task, time_limit=time_limit, on_progress=progress.show)
    except InputError as error:
        return None, f"\nThere is no plan to follow: {error}\n"
    if answer.exists:
        return answer, f"It was planned just now, and is {answer.status}.\n"
    return None, f"\nThere is no plan to follow. {describe_plan(answer)}\n"
