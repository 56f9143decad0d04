"""`microrobot validate`: the paper's validation experiments, as figures and pictures."""

import json
import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from microrobot_bringup.run.outcome import Exit
from microrobot_bringup.run.progress import warn
from microrobot_bringup.run.rig_check import stale_radius
from microrobot_core.errors import InputError
from microrobot_core.files import check_outputs, write_whole
from microrobot_core.rig import MM, Rig, load_rig, shipped_rig
from microrobot_core.values.validation import Validation
from microrobot_sim.validation import validate
from microrobot_viz.plots.validation import save_equilibria, save_influence

_FILES = "validation.json", "equilibria.png", "influence.png"
_UN = 1e-6


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--rig", metavar="FILE", help="a rig file; by default the shipped one")
    text = "the folder for the figures and plots (default: %(default)s)"
    parser.add_argument("--out", metavar="DIR", default="runs/validation", help=text)


def run(args: Namespace) -> Exit:
    rig = shipped_rig() if args.rig is None else load_rig(args.rig)
    warn(stale_radius(rig))
    folder = Path(args.out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    report, equilibria, influence = paths = [folder / name for name in _FILES]
    check_outputs(paths, [args.rig])
    found = validate(rig)
    figures, caption = _figures(found), _caption(rig, args.rig, found)
    record = {"format": 1, "about": caption, "claims": found.claims, **figures}
    write_whole(report, json.dumps(record, indent=1))
    save_equilibria(found, caption, equilibria)
    save_influence(found, caption, influence)
    print(caption)
    for group, values in figures.items():
        print(group)
        for key, value in values.items():
            print(f"  {key:<28}{'none' if value is None else f'{value:g}':>8}")
    for claim, holds in found.claims.items():
        print(f"{'yes' if holds else 'NO ':<4}{claim}")
    print(f"wrote {', '.join(_FILES)} to {folder}")
    return Exit.DONE if all(found.claims.values()) else Exit.NO


def _caption(rig: Rig, file: str | Path | None, found: Validation) -> str:
    coil, robot = rig.coil, rig.robot
    name = "the shipped rig" if file is None else Path(file).name
    lines = [
        f"Simulated, not measured: {name.encode(errors='replace').decode()}",
        f"Pitch {coil.pitch / MM:g} mm, {coil.turns} turns; magnet {robot.diameter / MM:g} x "
        f"{robot.thickness / MM:g} mm, {robot.polarisation:g} T; gap {robot.gap / MM:g} mm",
    ]
    if -found.corner.amps < min(coil.max_current, rig.wiring.amps_per_duty):
        lines.append(f"The currents are limited by the supply's {rig.supply.max_current:g} A")
    return "\n".join(lines)


def _figures(found: Validation) -> dict[str, dict[str, float | None]]:
    influence = found.influence
    groups = {
        equilibrium.name: {
            "current_a": equilibrium.amps,
            "push_mm": equilibrium.push / MM,
            "rest_error_mm": equilibrium.rest_error / MM,
            "time_to_rest_s": max(rows[-1, 0] for rows in equilibrium.paths),
            "largest_push_mm": equilibrium.largest_push / MM,
            "stiffness_un_per_mm": equilibrium.stiffness * MM / _UN,
            "holding_force_un": equilibrium.holding_force / _UN,
        }
        for equilibrium in (found.centre, found.corner)
    }
    groups["coil"] = {
        "attracts_along_axis_mm": influence.attraction[-1] / MM,
        "attracts_diagonally_mm": influence.diagonal_attraction[-1] / MM,
        "moves_a_robot_within_mm": influence.reach[-1] / MM,
        "least_current_ma": influence.least_current * 1000,
    }
    groups["robot"] = {
        "friction_un": found.friction / _UN,
        "influence_radius_mm": found.robot_influence / MM,
    }
    return {
        group: {k: float(f"{v:.3g}") if math.isfinite(v) else None for k, v in values.items()}
        for group, values in groups.items()
    }
