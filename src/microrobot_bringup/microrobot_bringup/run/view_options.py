"""The arguments for watching a run, live or recorded, which the launch files have too."""

import argparse
from collections.abc import Iterable
from typing import Any, NamedTuple


class Argument(NamedTuple):
    """`name` is the launch file's. One with no `metavar` is a flag: "true" or "false"."""

    name: str
    option: str
    metavar: str
    default: str
    help: str


def _flag(name: str, option: str, text: str) -> Argument:
    return Argument(name, option, "", "false", text)


VIEWS = (
    _flag("use_rviz", "--rviz", "open rviz2"),
    Argument(
        "page_port",
        "--page-port",
        "N",
        "0",
        "the live page's port on 127.0.0.1, or none; by default 8470, or a free one",
    ),
)
EXPERIMENT = (
    *VIEWS,
    _flag("images", "--images", "record the camera's images in the bag too, as JPEG"),
    Argument("hosts", "--hosts", "FILE", "", "spread the graph over the machines in this file"),
)
BAGS = (
    Argument("task", "--task", "TASK", "", "the task, for a bag that does not hold it"),
    Argument("rig", "--rig", "FILE", "", "the rig, for a bag that does not hold it"),
    Argument("bag_namespace", "--namespace", "NS", "", "which run, if the bag holds several"),
)
REPLAY = (
    Argument("rate", "--rate", "X", "1", "times the recorded speed; inf for the fastest"),
    Argument("start", "--start", "S", "0", "seconds of the recording to skip"),
    Argument("delay", "--delay", "S", "0", "seconds to wait before playing"),
    _flag("loop", "--loop", "play again and again"),
    _flag("hold", "--hold", "stay open at the end"),
    _flag("retrack", "--retrack", "run the tracker again on the recorded images"),
    Argument("calibration", "--calibration", "FILE", "", "to track with; by default the run's own"),
    Argument("out", "--out", "DIR", "", "a new folder for the poses that are tracked again"),
    *VIEWS,
    *BAGS,
)
SOURCE_HELP = "a run's folder, a bag's folder, or a bag's .mcap or .db3 file"


def add_arguments(parser: argparse.ArgumentParser, arguments: Iterable[Argument]) -> None:
    for each in arguments:
        kind: dict[str, Any] = {"action": "store_const", "const": "true"}
        kind = {"metavar": each.metavar} if each.metavar else kind
        parser.add_argument(
            each.option, dest=each.name, default=each.default, help=each.help, **kind
        )
