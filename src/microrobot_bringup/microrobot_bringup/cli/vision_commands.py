"""The arguments of `track` and `calibrate`. Their work is imported only when it is wanted."""

from __future__ import annotations

import argparse

from microrobot_bringup.run.options import HELP
from microrobot_bringup.run.outcome import Exit

_CORNERS = "the board's corners in pixels: lower left, lower right, upper right, upper left"
_NO_GRID = "take the corners as they are, and measure neither the coil grid nor the lens"


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "track the robots and parts in a video or a folder of images"
    add = _command(subparsers, "track", summary, _track).add_argument
    add("source", metavar="SOURCE", help="a video, a folder of images, or a camera's number")
    add("--task", metavar="TASK", required=True, help=f"{HELP['task']}; it names the robots")
    add("-o", "--output", metavar="FILE.csv", required=True, help="the table; - prints it")
    add(
        "--parts",
        metavar="FILE.csv",
        help="the table of the task's parts (default: the first table's name with _parts)",
    )
    add(
        "--calibration",
        metavar="FILE",
        help="a file from 'calibrate', in place of the next two (default: calibration.yaml)",
    )
    add("--background", metavar="IMAGE", help="a picture of the empty board")
    add("--corners", metavar="x,y,x,y,x,y,x,y", help=_CORNERS)
    add("--no-grid", action="store_true", help=_NO_GRID)
    add("--annotated", "--video", metavar="FILE", help="write an annotated video: .mp4 or .avi")
    add(
        "--fps",
        metavar="N",
        type=float,
        help="frames a second, for time_s (default: a video's own, or 13)",
    )

    summary = "save the empty board's picture, and the map from its pixels to the board"
    add = _command(subparsers, "calibrate", summary, _calibrate).add_argument
    add(
        "source",
        metavar="SOURCE",
        help="the empty board: an image, a video, a folder of images, a camera's number or "
        "device, or topic:NAME",
    )
    add("--board", metavar="COLUMNSxROWS", help="the board's coils (default: the rig's, or 8x8)")
    add("--task", metavar="TASK", help="a task, to take the board from")
    add("--corners", metavar="x,y,x,y,x,y,x,y", help=f"{_CORNERS} (default: find the coil grid)")
    add("--click", action="store_true", help="click the corners in a window")
    add("--no-grid", action="store_true", help=_NO_GRID)
    add(
        "--frames",
        metavar="N",
        type=int,
        default=15,
        help="the background is the median of this many frames (default: 15)",
    )
    add("--size", metavar="WIDTHxHEIGHT", help="the image size to ask a camera for")
    add(
        "-o",
        "--output",
        metavar="FILE",
        default="calibration.yaml",
        help="the calibration; its pictures go beside it (default: calibration.yaml)",
    )
    add("--check", metavar="FILE", help="write nothing, and test this calibration against SOURCE")


def _command(
    subparsers: argparse._SubParsersAction[argparse.ArgumentParser],
    name: str,
    summary: str,
    run: object,
) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(name, help=summary, description=summary)
    parser.add_argument("--rig", metavar="FILE", help=HELP["rig"])
    parser.set_defaults(run=run)
    return parser


def _track(args: argparse.Namespace) -> Exit:
    from microrobot_bringup.cli.track import track

    return track(args)


def _calibrate(args: argparse.Namespace) -> Exit:
    from microrobot_bringup.cli.calibrate import calibrate

    return calibrate(args)
