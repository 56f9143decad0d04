"""Who is on the board, against who should be."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from microrobot_core.board import waypoint_name
from microrobot_core.geometry import Point
from microrobot_core.rig import MM, Rig
from microrobot_core.values.state import Floats, PartPose

_MAX_LISTED = 12


class Visibility(NamedTuple):
    """Positions are in metres. A missing robot's is where it was last seen, or else its start."""

    seen: Mapping[str, Point]
    missing: Mapping[str, Point]
    strangers: tuple[Point, ...] = ()
    """Robot-sized discs that have no name."""
    coarse: Mapping[str, float] = MappingProxyType({})
    """The robots whose rims did not fit well, and how many metres off each may be."""

    def describe(self) -> str:
        expected, found = len(self.seen) + len(self.missing), len(self.seen) + len(self.strangers)
        if found != expected:
            head = f"too {'few' if found < expected else 'many'} robots: "
            head += f"found {found}, and the task has {expected}"
        elif self.missing:
            head = "cannot tell which robot is which, or one is not at its start"
        else:
            head = "all robots are seen"
        groups = {
            "Not seen": [f"{name}, expected at {_mm(at)}" for name, at in self.missing.items()],
            "Without a name": [_mm(at) for at in self.strangers],
            "Seen": [f"{name} at {_mm(at)}" for name, at in self.seen.items()],
            "Coarse": [f"{name}, to {off / MM:.2f} mm" for name, off in self.coarse.items()],
        }
        parts = [f"{title}: {_some(items)}" for title, items in groups.items() if items]
        return ". ".join([head, *parts])


def describe_parts(parts: Mapping[str, PartPose]) -> str:
    missing = [f"{n}, expected at {_mm(p.position)}" for n, p in parts.items() if not p.seen]
    return f"parts not seen: {_some(missing)}" if missing else "all parts are seen"


def describe_resting(rig: Rig, centres: Floats) -> str:
    """Of the discs that were painted out of a background."""
    places = _some([describe_place(rig, (x, y)) for x, y in centres])
    return (
        f"the background has {'discs' if len(centres) > 1 else 'a disc'} of a robot's size, at "
        f"{places}. The board is painted over such discs, so that they can be tracked. A picture "
        "of the empty board is more accurate."
    )


def describe_place(rig: Rig, point: Point) -> str:
    """Its nearest waypoint, and its coordinates."""
    nearest = min(rig.board.waypoints, key=lambda waypoint: math.dist(rig.metres(waypoint), point))
    return f"{waypoint_name(nearest)} {_mm(point)}"


def _mm(point: Point) -> str:
    return f"({point[0] / MM:.1f}, {point[1] / MM:.1f}) mm"


def _some(items: list[str]) -> str:
    more = len(items) - _MAX_LISTED
    return "; ".join(items[:_MAX_LISTED]) + (f"; and {more} more" if more > 0 else "")
