"""The keys of a rig file that may say `auto`, and the numbers that they then have.

This works on the file's own keys and units, before they are checked. A wrong value that others
follow is taken as the shipped one here, so that it alone is reported.
"""

import math
from collections.abc import Mapping
from typing import Any

from microrobot_core.parsing.literals import folded

GRAVITY = 9.81
RELEASED_INFLUENCE_MM = 15.0
"""What a file means that leaves the key out."""

_PITCH, _TRACE, _DIAMETER = "coil.pitch_mm", "coil.trace_width_mm", "robot.diameter_mm"
_TURNS, _INFLUENCE = "coil.turns", "robot.influence_radius_mm"
_LENGTH, _PER_TURN, _AREA = {_PITCH: 1}, {_PITCH: 1, _TURNS: -1}, {_DIAMETER: 2}
_SCALING = {  # each is the shipped value, scaled by these powers of keys that come before it
    _TRACE: _PER_TURN,
    "coil.trace_spacing_mm": _PER_TURN,
    "coil.trace_thickness_mm": _LENGTH,
    "coil.max_current_a": {_TRACE: 1},
    _DIAMETER: _LENGTH,
    "robot.thickness_mm": _LENGTH,
    "robot.gap_mm": _LENGTH,
    "control.arrival_mm": _LENGTH,
    "assembly.aim_mm": _LENGTH,
    "assembly.tolerance_mm": _LENGTH,
    "assembly.stroke_mm": _LENGTH,
    "patterns.adhesion_un": _AREA,
    "patterns.drag_n_s_m": _AREA,
    "simulation.adhesion_un": _AREA,
    "simulation.drag_n_s_m": _AREA,
    "simulation.placement_error_mm": _LENGTH,
    "simulation.parts.thickness_mm": _LENGTH,
}
AUTO_KEYS = (*_SCALING, _INFLUENCE)
_RANGES = {"mm": (0.001, 1000), "a": (0.001, 1), "turns": (1, 100), "t": (1e-9, 2)}


class _LeftOut(str):
    """The shipped value of a key that the file does not have."""


def as_defaults(shipped: Mapping[str, Any]) -> dict[str, Any]:
    """The shipped rig's keys, marked so that `resolve` can tell them from a file's own."""
    defaults = dict(shipped)
    for key in AUTO_KEYS:
        value = RELEASED_INFLUENCE_MM if key == _INFLUENCE else _get(shipped, key)
        defaults = _with(defaults, key, _LeftOut(value))
    return defaults


def resolve(keys: Mapping[str, Any], shipped: Mapping[str, Any]) -> Mapping[str, Any]:
    """The keys, with a number for each `auto`."""
    follows = keys.get("defaults") == "auto"

    def number(key: str) -> float:
        try:
            value = float(_get(keys, key))
        except (TypeError, ValueError):
            value = math.nan
        return value if value == _bounded(key, value) else float(_get(shipped, key))

    for key in AUTO_KEYS:
        text = _get(keys, key)
        if not isinstance(text, str):
            continue
        if folded(text) != "auto" and not (follows and isinstance(text, _LeftOut)):
            continue
        if key == _INFLUENCE:
            names = "diameter_mm", "thickness_mm", "polarisation_t", "density_kg_m3"
            surface = (number(f"patterns.{k}") for k in ("friction_coefficient", "adhesion_un"))
            value = influence_radius_mm(*(number(f"robot.{name}") for name in names), *surface)
        else:
            ratios = ((number(k) / float(_get(shipped, k))) ** n for k, n in _SCALING[key].items())
            value = float(f"{float(_get(shipped, key)) * math.prod(ratios):.4g}")
        keys = _with(keys, key, _bounded(key, value))
    return keys


def influence_radius_mm(
    diameter: float,
    thickness: float,
    polarisation: float,
    density: float,
    friction_coefficient: float,
    adhesion: float,
) -> float:
    """How far apart two robots at rest just fail to move each other. Units are the file's.

    The force is that of two dipoles, with the first correction for the discs' size.
    """
    volume = math.pi * diameter**2 / 4 * thickness * 1e-9
    friction = max(friction_coefficient * density * volume * GRAVITY + adhesion * 1e-6, 1e-15)
    dipoles = 3 * (polarisation * volume) ** 2 / (16e-7 * math.pi**2)
    radius = points = max((dipoles / friction) ** 0.25 * 1e3, diameter)
    for _ in range(5):
        correction = (15 / 16 * diameter**2 - 5 / 4 * thickness**2) / radius**2
        radius = points * max(1 + correction, 0.5) ** 0.25
    return float(f"{radius:.3g}")


def _bounded(key: str, value: float) -> float:
    least, most = _RANGES.get(key.replace(".", "_").rpartition("_")[2], (0, 1e9))
    return min(max(value, least), most)


def _get(keys: Any, key: str) -> Any:
    for name in key.split("."):
        keys = keys.get(name) if isinstance(keys, Mapping) else None
    return keys


def _with(keys: Mapping[str, Any], key: str, value: object) -> dict[str, Any]:
    name, _, rest = key.partition(".")
    return {**keys, name: _with(keys[name], rest, value) if rest else value}
