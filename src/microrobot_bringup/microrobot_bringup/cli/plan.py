"""`microrobot plan`: the best plan for a task, as text, a file and a picture."""

import math
import os
import sys
from argparse import ArgumentParser, Namespace
from contextlib import closing

from microrobot_bringup.cli import arguments
from microrobot_bringup.run.options import task_on_rig
from microrobot_bringup.run.outcome import Exit
from microrobot_bringup.run.progress import (
    PlanProgress,
    describe_given_up,
    describe_plan,
    describe_pushes,
    describe_sizes,
    warn,
)
from microrobot_bringup.run.rig_check import stale_radius
from microrobot_core.board import waypoint_name
from microrobot_core.errors import InputError
from microrobot_core.files import check_outputs, write_whole
from microrobot_core.plan import Plan
from microrobot_core.processes import catch_signals
from microrobot_core.task import Task
from microrobot_core.values.state import MAX_SEED
from microrobot_planner import planning

_MAX_SHOWN_WAYPOINTS = 1000


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_task(parser)
    arguments.add_rig(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="the plan file; - prints only its JSON")
    add("--plot", metavar="FILE", help="draw the prefix and the lap: .png, .svg, .pdf")
    add(
        "--engine",
        choices=planning.ENGINES,
        default="exact",
        help="exact finds the best plan; the others are the paper's methods (default: exact)",
    )
    add("--seed", metavar="N", type=int, default=0, help="for the reduced engine (default: 0)")
    add(
        "--memory-limit",
        metavar="GB",
        type=float,
        default=planning.DEFAULT_MEMORY_LIMIT / 1e9,
        help="gigabytes that planning may take (default: %(default)g)",
    )
    arguments.add_objective(parser)
    arguments.add_time_limit(parser)


def run(args: Namespace) -> Exit:
    task = task_on_rig(args.task, args.rig, args.objective)
    _check_plan_options(args)
    warn(stale_radius(task.rig))
    engine = args.early_engine
    if engine.engine != args.engine:
        engine.close()
        engine = args.engine
    with catch_signals() as signals:
        with closing(PlanProgress(sys.stderr)) as progress:
            answer = planning.plan(
                task,
                engine=engine,
                seed=args.seed,
                time_limit=args.time_limit,
                memory_limit=args.memory_limit * 1e9,
                on_progress=progress.show,
                cancelled=lambda: signals,
            )
        if args.output not in (None, "-"):
            write_whole(args.output, answer.to_json())
    try:
        print(_plan_report(task, answer, args.output), end="", flush=True)
    finally:  # a reader that has gone away does not cost the picture
        if args.plot is not None:
            from microrobot_viz.plots.plan import save_plan_picture

            save_plan_picture(task, answer, args.plot)
    return Exit.INTERRUPTED if signals else Exit.of(answer)


def _check_plan_options(args: Namespace) -> None:
    if not 0 < args.memory_limit * 1e9 < math.inf:
        raise InputError(
            f"the memory limit must be a number of GB over 0, but is {args.memory_limit:g}"
        )
    if not 0 <= args.seed <= MAX_SEED:
        raise InputError(f"seed must be from 0 to {MAX_SEED}, but is {args.seed}")
    if args.output not in (None, "-"):
        check_outputs([args.output], [args.task, args.rig])
    if args.plot is not None:
        from microrobot_viz.plots.board import picture_format

        check_outputs([args.plot], [args.task, args.rig])
        picture_format(args.plot)
        if args.output and os.path.realpath(args.plot) == os.path.realpath(args.output):
            raise InputError(f"cannot write {args.plot}: it is the plan file too")


def _plan_report(task: Task, answer: Plan, output: str | None) -> str:
    if output == "-":
        return answer.to_json()
    lines = [describe_plan(answer), *describe_given_up(task, answer.broken)]
    if answer.sizes:
        lines.append(describe_sizes(answer.sizes))
    if len(answer.robots) * answer.steps() <= _MAX_SHOWN_WAYPOINTS:
        lines += _routes(answer)
    else:
        advice = f"they are in {output}" if output else "use -o FILE to keep them"
        lines.append(f"The routes are too long to show: {advice}.")
    return "\n".join([*lines, *describe_pushes(answer)]) + "\n"


def _routes(answer: Plan) -> list[str]:
    lines = []
    for title, states in ("prefix", answer.prefix), ("suffix", answer.suffix):
        lines += [f"{title}:"] * bool(states)
        for robot, route in zip(answer.robots, zip(*states, strict=True), strict=False):
            width = max(map(len, answer.robots))
            names = " ".join(f"{waypoint_name(waypoint):<4}" for waypoint in route)
            lines.append(f"  {robot:<{width}}  {names}".rstrip())
    return lines
