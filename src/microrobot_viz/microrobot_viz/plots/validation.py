"""Pictures of the validation experiments. Red attracts and blue repels."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from microrobot_core.rig import MM
from microrobot_core.values.validation import Equilibrium, Validation
from microrobot_viz.plots.board import save_figure

_UN = 1e-6
_COLOURS = {"centre": "tab:red", "corner": "tab:blue"}


def save_equilibria(found: Validation, caption: str, path: Path) -> None:
    figure = _captioned((13, 4.9), caption)
    *maps, forces = figure.subplots(1, 3)
    for axes, equilibrium in zip(maps, (found.centre, found.corner), strict=True):
        _draw_pushes(axes, equilibrium, found)
        colour, distances = _COLOURS[equilibrium.name], equilibrium.distances / MM
        for row, style, way in (0, "-", "along an axis"), (-1, "--", "diagonally"):
            label = f"{equilibrium.name}, {way}"
            forces.plot(distances, equilibrium.restoring[row] / _UN, style, c=colour, label=label)
    friction = found.friction / _UN
    forces.axhspan(-friction, friction, color="0.88", label="friction under its own weight")
    forces.set(xlabel="push, mm", ylabel="force back, µN", title="The force that brings it back")
    forces.margins(x=0)
    forces.legend(fontsize="small", loc="lower left")
    save_figure(figure, path)


def save_influence(found: Validation, caption: str, path: Path) -> None:
    figure, influence = _captioned((11, 5.1), caption), found.influence
    region, radii = figure.subplots(1, 2)
    force, edge = influence.force / _UN, influence.axis[-1] / MM
    peak = np.nan_to_num(np.abs(force)).max(initial=1)
    # The repulsion is a tenth of the attraction, and would not show on the same scale.
    for sign, colours, label in (-1, "Reds", "attracted"), (1, "Blues", "repelled"):
        shown = np.where(sign * force > 0, sign * force, np.nan)
        if np.isfinite(shown).any():
            extent, top = (-edge, edge, -edge, edge), min(peak, np.nanmax(shown))
            image = region.imshow(shown, colours, origin="lower", extent=extent, vmin=0, vmax=top)
            figure.colorbar(image, ax=region, label=f"{label}, µN", shrink=0.8, pad=0.02)
    for line in np.array([-1.5, -0.5, 0.5, 1.5]) * found.pitch / MM:
        region.axhline(line, color="0.3", lw=0.6)
        region.axvline(line, color="0.3", lw=0.6)
    if not np.isfinite(force).any():
        words = (
            "The robot moves nowhere.\n"
            f"The coil pushes with {influence.strongest / _UN:.0f} µN at most,\n"
            f"and friction is {found.friction / _UN:.0f} µN under its own weight,\n"
            "or more where the coil pulls it down."
        )
        region.text(0, 0, words, ha="center", va="center", bbox={"fc": "white", "ec": "0.3"})
    region.set_aspect("equal")
    title = f"One coil at +{influence.amps:.3g} A. White: friction holds"
    region.set(xlabel="mm", ylabel="mm", title=title, xlim=(-edge, edge), ylim=(-edge, edge))
    for values, style, colour, label in (
        (influence.reach, "-", "tab:blue", "moves a robot at all"),
        (influence.attraction, "-", "tab:red", "attracts, along an axis"),
        (influence.diagonal_attraction, "--", "tab:red", "attracts, diagonally"),
    ):
        radii.plot(influence.currents, values / MM, style, color=colour, label=label)
    radii.axhline(found.pitch / 2**0.5 / MM, color="0.5", ls=":", label="the coil's corner")
    radii.set(xlabel="current, A", ylabel="from the centre, mm", title="How far the coil acts")
    radii.set_ylim(bottom=0)
    radii.legend(fontsize="small", loc="lower right")
    save_figure(figure, path)


def _captioned(size: tuple[float, float], caption: str) -> Figure:
    figure = Figure(size, layout="constrained")
    figure.suptitle(caption, fontsize="medium", parse_math=False)
    return figure


def _draw_pushes(axes: Axes, equilibrium: Equilibrium, found: Validation) -> None:
    colour, pitch = _COLOURS[equilibrium.name], found.pitch / MM
    for x, y in equilibrium.coils / MM - pitch / 2:
        axes.add_patch(Rectangle((x, y), pitch, pitch, fc=colour, ec="black", alpha=0.15))
    for number, rows in enumerate(equilibrium.paths):
        x, y = rows[:, 1:].T / MM
        axes.plot(x, y, color=colour, lw=1)
        axes.plot(x[0], y[0], "o", mfc="white", color=colour, label=None if number else "pushed to")
        axes.plot(x[-1], y[-1], ".", color="black", label=None if number else "at rest")
    for radius, style, label in (
        (found.tolerance, "-", "arrival tolerance"),
        (equilibrium.largest_push, "--", "largest push it survives"),
    ):
        axes.add_patch(Circle((0, 0), radius / MM, fill=False, ec="0.3", ls=style, label=label))
    coils = "one coil" if len(equilibrium.coils) == 1 else "four coils"
    title = f"The {equilibrium.name}: {coils} at {equilibrium.amps:+.3g} A"
    title += "" if equilibrium.recovers else ". No recovery"
    span = (-1.15 * pitch, 1.15 * pitch)
    axes.set(xlim=span, ylim=span, aspect="equal", xlabel="mm", ylabel="mm", title=title)
    axes.legend(fontsize="small", ncols=2, loc="upper center")
