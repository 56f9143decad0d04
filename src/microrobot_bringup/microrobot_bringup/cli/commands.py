"""What each command does. Heavy libraries are imported by the commands that need them."""

import math
import os
import sys
from argparse import Namespace
from contextlib import closing

from microrobot_bringup.run.options import run_options_from_text, task_on_rig
from microrobot_bringup.run.outcome import Exit
from microrobot_bringup.run.progress import (
    PlanProgress,
    describe_plan,
    describe_pushes,
    describe_sizes,
)
from microrobot_core.board import waypoint_name
from microrobot_core.errors import InputError
from microrobot_core.files import check_writable, same_file, write_whole
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.plan import Plan
from microrobot_core.processes import catch_signals
from microrobot_core.values.state import MAX_SEED
from microrobot_planner import planning
from microrobot_planner.verification import verifier

_MAX_SHOWN_WAYPOINTS = 1000


def plan(args: Namespace) -> Exit:
    task = task_on_rig(args.task, args.rig)
    _check_plan_options(args)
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
        print(_plan_report(answer, args.output), end="", flush=True)
    finally:  # a reader that has gone away does not cost the picture
        if args.plot is not None:
            from microrobot_viz.plots.plan import save_plan_picture

            save_plan_picture(task, answer, args.plot)
    return Exit.INTERRUPTED if signals else Exit.of(answer)


def verify(args: Namespace) -> Exit:
    verdict = verifier.verify(task_on_rig(args.task, args.rig), load_plan(args.plan))
    print(f"{'valid' if verdict else 'invalid'}: {verdict.message}")
    return Exit.DONE if verdict else Exit.NO


def board(args: Namespace) -> Exit:
    from microrobot_viz.plots.board import save_board_picture

    task = task_on_rig(args.task, args.rig)
    _check_output(args.output, args)
    save_board_picture(task, args.output)
    print(f"wrote {args.output}")
    return Exit.DONE


def simulate(args: Namespace) -> Exit:
    from microrobot_bringup.run import in_process

    return in_process.simulate(run_options_from_text(vars(args)), args.early_engine)


def experiment(args: Namespace) -> Exit:
    from microrobot_bringup.graph.node_set import GraphOptions
    from microrobot_bringup.graph.supervisor import run_experiment

    # As from an unset variable, which must not pass for a run on hardware.
    if vars(args).get("port") == "":
        raise InputError("--port is empty: name the Uno's serial device, or leave the option out")
    return run_experiment(run_options_from_text(vars(args)), GraphOptions.from_text(vars(args)))


def report(args: Namespace) -> Exit:
    from microrobot_bringup.run import bags

    return bags.report(args)


def replay(args: Namespace) -> Exit:
    from microrobot_bringup.graph.node_set import GraphOptions
    from microrobot_bringup.graph.replay import Replay, ReplayOptions
    from microrobot_bringup.graph.supervisor import check_ros, supervise

    check_ros("replay")
    given = vars(args)
    return supervise(lambda: Replay(ReplayOptions.from_text(given), GraphOptions.from_text(given)))


def send(args: Namespace) -> Exit:
    from microrobot_bringup.cli.send import send_task

    return send_task(args)


def validate(args: Namespace) -> Exit:
    from microrobot_bringup.cli.validate import validate_rig

    return validate_rig(args)


def coils(args: Namespace) -> Exit:
    from microrobot_bringup.cli.coils import check_coils

    return check_coils(args)


def _check_output(path: str, args: Namespace) -> None:
    check_writable(path)
    if any(same_file(path, source) for source in filter(None, (args.task, args.rig))):
        raise InputError(f"cannot write {path}: it is one of the input files")


def _check_plan_options(args: Namespace) -> None:
    if not 0 < args.memory_limit * 1e9 < math.inf:
        raise InputError(
            f"the memory limit must be a number of GB over 0, but is {args.memory_limit:g}"
        )
    if not 0 <= args.seed <= MAX_SEED:
        raise InputError(f"seed must be from 0 to {MAX_SEED}, but is {args.seed}")
    if args.output not in (None, "-"):
        _check_output(args.output, args)
    if args.plot is not None:
        from microrobot_viz.plots.board import picture_format

        _check_output(args.plot, args)
        picture_format(args.plot)
        if args.output and os.path.realpath(args.plot) == os.path.realpath(args.output):
            raise InputError(f"cannot write {args.plot}: it is the plan file too")


def _plan_report(answer: Plan, output: str | None) -> str:
    if output == "-":
        return answer.to_json()
    lines = [describe_plan(answer)]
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
