"""The picture of what `identify` has found: the board's coils, and its friction."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from microrobot_core.rig import MM
from microrobot_core.values.findings import CoilFinding, Findings
from microrobot_viz.plots.board import save_figure

_INCHES_A_COIL = 0.75
_STRENGTHS = ScalarMappable(Normalize(0.4, 1.6), colormaps["BrBG"])
_MOVED, _REVERSED, _DEAD, _UNTRIED = "tab:blue", "tab:red", "0.15", "0.8"


def save_findings(findings: Findings, heading: str, path: Path) -> None:
    board = findings.rig.board
    width, height = (max(coils * _INCHES_A_COIL, 5) for coils in (board.columns, board.rows))
    figure = Figure((1.6 * width + 2, height + 1), layout="constrained")
    coils, friction = figure.subplots(1, 2, width_ratios=(1, 0.6))
    _draw_coils(coils, findings)
    figure.colorbar(_STRENGTHS, ax=coils, label="strength", shrink=0.7)
    _draw_friction(friction, findings)
    ending = [f"Unfinished: {findings.unfinished}."] * bool(findings.unfinished)
    said = heading, *ending, *(findings.differences or ["Nothing that matters differs."])
    lines = (line for text in said for line in textwrap.wrap(text, round(18 * width)))
    figure.text(0.01, 1.01, "\n".join(lines), va="bottom", parse_math=False)
    save_figure(figure, path)


def _draw_coils(axes: Axes, findings: Findings) -> None:
    board = findings.rig.board
    for n, coil in enumerate(findings.coils):
        (y, x), is_dead = divmod(n, board.columns), coil.tried and not coil.strength
        fill = (
            _DEAD
            if is_dead
            else _STRENGTHS.to_rgba(np.array(coil.strength))
            if coil.tried
            else _UNTRIED
        )
        axes.add_patch(Rectangle((x, y), 1, 1, facecolor=fill, edgecolor="0.5", lw=0.5))
        marks = (coil.took_from != n, _MOVED, 0.04), (coil.is_reversed, _REVERSED, 0.09)
        for differs, colour, inset in marks:
            if differs and coil.tried and not is_dead:
                side = 1 - 2 * inset
                axes.add_patch(
                    Rectangle((x + inset, y + inset), side, side, fill=False, ec=colour, lw=1.8)
                )
        ink = "white" if coil.tried and abs(coil.strength - 1) > 0.4 else "black"
        axes.text(x + 0.5, y + 0.5, _label(n, coil), c=ink, ha="center", va="center", fontsize=7)
    legend = [
        Patch(fill=False, ec=_MOVED, lw=1.8, label="on the output guessed for another coil"),
        Patch(fill=False, ec=_REVERSED, lw=1.8, label="reversed"),
        Patch(fc=_DEAD, label="dead"),
        Patch(fc=_UNTRIED, label="not tried"),
    ]
    axes.legend(
        handles=legend, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4
    )
    axes.set(xlim=(0, board.columns), ylim=(0, board.rows), xticks=[], yticks=[], aspect="equal")
    axes.set_title("The coils, as the camera sees them")


def _label(n: int, coil: CoilFinding) -> str:
    if not coil.tried or not coil.strength:
        return f"c{n + 1}" + "\ndead" * coil.tried
    output = "a spare" if coil.took_from is None else f"c{coil.took_from + 1}'s"
    return f"c{n + 1}\n{coil.strength:.2f}" + f"\non {output}" * (coil.took_from != n)


def _draw_friction(axes: Axes, findings: Findings) -> None:
    rig = findings.rig
    pitch, usual = rig.coil.pitch / MM, rig.patterns.breakaway(rig.robot.weight) * 1e6
    width, height = rig.board.columns * pitch, rig.board.rows * pitch
    image = axes.imshow(
        usual * findings.patches,
        colormaps["viridis"].with_extremes(bad=_UNTRIED),
        origin="lower",
        extent=(-pitch / 2, width + pitch / 2, -pitch / 2, height + pitch / 2),
        vmin=0.5 * usual,
        vmax=1.5 * usual,
    )
    axes.figure.colorbar(image, ax=axes, label="µN", shrink=0.5)
    axes.set(xlim=(0, width), ylim=(0, height), xlabel="mm", ylabel="mm")
    axes.set_title("Friction. Grey: not measured")
