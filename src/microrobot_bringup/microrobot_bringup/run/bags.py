"""What `report` and `replay` do with a run's folder or a bag."""

import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from microrobot_bringup.run.options import task_on_rig
from microrobot_bringup.run.outcome import Exit
from microrobot_core.errors import InputError
from microrobot_core.files import check_writable
from microrobot_core.rig import load_rig
from microrobot_core.task import Task
from microrobot_viz.report import export_animation, export_figures, write_report

if TYPE_CHECKING:
    from microrobot_viz.bag.reader import Bag


def open_bag(path: str, namespace: str, task: str, rig: str) -> tuple["Bag", Task]:
    """The task is the given one, or the recorded one, or else as much as the bag shows of it."""
    from microrobot_viz.bag.reader import Bag
    from microrobot_viz.recording.from_bag import bare_task, recorded_task

    bag = Bag(path, namespace or None)
    if bag.is_cut:
        length = (bag.end - bag.start) / 1e9
        _warn(f"the bag {bag.path} was cut short, and has the first {length:.1f} s")
    recorded = recorded_task(bag)
    if recorded and not (task or rig):
        return bag, recorded
    if recorded:
        raise InputError(f"the bag {bag.path} holds its own task and rig, so name neither")
    if task:
        return bag, _matching(bag, task_on_rig(task, rig))
    bare = bare_task(bag, load_rig(rig) if rig else None)
    _warn(
        f"the bag {bag.path} has no run_description, so places, obstacles and the task's own "
        "separation are not shown. --task and --rig give them."
    )
    return bag, bare


def _matching(bag: "Bag", task: Task) -> Task:
    from microrobot_viz.bag import topics

    if not (plan := bag.first(topics.PLAN)) or not plan.routes:
        return task
    robots, board = sorted(route.robot for route in plan.routes), f"{plan.columns}x{plan.rows}"
    if (robots, board) != (sorted(task.robots), str(task.board)):
        raise InputError(
            f"the bag {bag.path} is of {', '.join(robots)} on {board}, but {task.name} is of "
            f"{', '.join(sorted(task.robots))} on {task.board}"
        )
    return task


def report(args: Namespace) -> Exit:
    source = Path(args.source)
    is_run = (source / "task.yaml").is_file() and not (source / "metadata.yaml").exists()
    if is_run and (args.task or args.rig or args.bag_namespace):
        raise InputError(f"the run {source} holds its own task and rig, so name neither")
    if not source.exists():
        raise InputError(f"there is no run or bag {source}")
    out = Path(args.output) if args.output else _beside(source)
    if out.suffix.lower() not in (".html", ".htm") and out.is_file():
        raise InputError(f"cannot write {out}: it exists, and is no HTML file")
    for path in filter(None, (out, args.animation)):
        check_writable(path)
    with _as_run(source, is_run, args) as folder:
        print(f"wrote {write_report(folder, out, title=source.resolve().name)}", flush=True)
        if args.figures:
            count = len(export_figures(folder, Path(args.figures)))
            print(f"wrote {count} figures to {args.figures}", flush=True)
        if args.animation:
            export_animation(folder, Path(args.animation), args.speed)
            print(f"wrote {args.animation}")
    return Exit.DONE


def _beside(source: Path) -> Path:
    return (source if source.is_dir() else source.parent) / "report.html"


@contextmanager
def _as_run(source: Path, is_run: bool, args: Namespace) -> Iterator[Path]:
    if is_run:
        yield source
        return
    from microrobot_viz.recording.from_bag import unpack

    bag, task = open_bag(args.source, args.bag_namespace, args.task, args.rig)
    if not bag.topics:
        raise InputError(f"the bag {bag.path} holds only images, which 'replay --retrack' tracks")
    with tempfile.TemporaryDirectory(prefix="microrobot-") as scratch:
        unpack(bag, task, folder := Path(scratch, source.resolve().name))
        yield folder


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)
