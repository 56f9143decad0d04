"""What each command does. Heavy libraries are imported by the commands that need them."""

import sys
from argparse import Namespace

from microrobot_bringup.ending import Exit
from microrobot_bringup.options import run_options_from_text, task_on_rig
from microrobot_bringup.progress import describe_plan
from microrobot_core.board import waypoint_name
from microrobot_core.errors import InputError
from microrobot_core.files import check_writable, same_file, write_whole
from microrobot_core.plan import Plan, load_plan
from microrobot_core.processes import catch_signals
from microrobot_planner import planning, verifier


def plan(args: Namespace) -> Exit:
    task = task_on_rig(args.task, args.rig)
    if args.output not in (None, "-"):
        _check_output(args)
    with catch_signals() as signals:
        answer = planning.plan(task, time_limit=args.time_limit, cancelled=lambda: signals)
        if args.output == "-":
            sys.stdout.write(answer.to_json())
        else:
            if args.output:
                write_whole(args.output, answer.to_json())
            print(describe_plan(answer), *_routes(answer), sep="\n")
    return Exit.INTERRUPTED if signals else Exit.of(answer)


def verify(args: Namespace) -> Exit:
    verdict = verifier.verify(task_on_rig(args.task, args.rig), load_plan(args.plan))
    print(f"{'valid' if verdict else 'invalid'}: {verdict.message}")
    return Exit.DONE if verdict else Exit.NO


def board(args: Namespace) -> Exit:
    from microrobot_viz.board_picture import save_board_picture

    task = task_on_rig(args.task, args.rig)
    _check_output(args)
    save_board_picture(task, args.output)
    print(f"wrote {args.output}")
    return Exit.DONE


def simulate(args: Namespace) -> Exit:
    from microrobot_bringup import simulation

    return simulation.simulate(run_options_from_text(vars(args)))


def experiment(args: Namespace) -> Exit:
    from microrobot_bringup.supervisor import run_experiment

    return run_experiment(run_options_from_text(vars(args)))


def _check_output(args: Namespace) -> None:
    check_writable(args.output)
    if any(same_file(args.output, source) for source in filter(None, (args.task, args.rig))):
        raise InputError(f"cannot write {args.output}: it is one of the input files")


def _routes(answer: Plan) -> list[str]:
    lines = []
    for title, states in ("prefix", answer.prefix), ("suffix", answer.suffix):
        lines += [f"{title}:"] * bool(states)
        for robot, route in zip(answer.robots, zip(*states, strict=True), strict=False):
            width = max(map(len, answer.robots))
            names = " ".join(f"{waypoint_name(waypoint):<4}" for waypoint in route)
            lines.append(f"  {robot:<{width}}  {names}".rstrip())
    return lines
