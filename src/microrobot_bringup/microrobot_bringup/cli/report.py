"""`microrobot report`: the report, figures and animation of a run's folder or a bag."""

import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from microrobot_bringup.run import view_options
from microrobot_bringup.run.bags import open_bag
from microrobot_bringup.run.outcome import Exit
from microrobot_core.errors import InputError
from microrobot_core.files import check_writable
from microrobot_viz.report import export_animation, export_figures, write_report


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="RUN_OR_BAG", help=view_options.SOURCE_HELP)
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="by default report.html, in the run's or bag's folder",
    )
    add("--figures", metavar="DIR", help="also write each figure there, as SVG and PNG")
    add("--animation", metavar="FILE", help="also write the animation: .gif, .mp4 or .webm")
    text = "of the animation, times real time; by default what fits 30 s"
    add("--speed", metavar="X", type=float, help=text)
    view_options.add_arguments(parser, view_options.BAGS)


def run(args: Namespace) -> Exit:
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
