"""Draws what truly happened in an assembly's run folder, for the manual."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from microrobot_core.formats.task_file import load_task
from microrobot_core.geometry import hexagon
from microrobot_core.rig import MM, load_rig
from microrobot_viz.drawing.palette import robot_colours
from microrobot_viz.plots.board import part_colour, save_figure
from tests.support.assemblies import Truth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("picture")
    args = parser.parse_args()
    task = load_task(args.run / "task.yaml", load_rig(args.run / "rig.yaml"))
    seen, pitch = Truth.of_folder(task, args.run), task.rig.coil.pitch / MM
    figure = Figure((10, 5))
    whole, close = figure.subplots(1, 2)
    targets = np.array([each.to for each in task.deliveries]) * pitch
    for axes in whole, close:
        axes.set(aspect="equal", xlabel="x (mm)", ylabel="y (mm)", facecolor="#faf3e6")
        for name, poses in seen.parts.items():
            size, colour = task.parts[name].size * pitch, part_colour(task, name)
            first, last = (hexagon(pose[:2], size, pose[2]) for pose in poses[[0, -1]])
            axes.add_patch(Polygon(first, ec=colour, fill=False, ls="--", lw=1.5))
            axes.add_patch(Polygon(last, fc=colour, ec="0.2", label=name))
            axes.plot(*poses[:, :2].T, color=np.multiply(colour, 0.6), lw=1, zorder=3)
        axes.plot(*targets.T, "k+", ms=9, label="targets", zorder=4)
    colours = dict(zip(task.robots, robot_colours(task.robots), strict=True))
    for name, track in seen.robots.items():
        colour, radius = colours[name], task.robot_radius * pitch
        whole.plot(*track.T, color=colour, lw=0.8, label=name)
        whole.add_patch(Circle(track[0], radius, ec=colour, fill=False, ls="--"))
        whole.add_patch(Circle(track[-1], radius, color=colour, alpha=0.4))
    width, height = task.board.columns * pitch, task.board.rows * pitch
    whole.set(xlim=(0, width), ylim=(0, height), title="True paths; the starts are dashed")
    whole.legend(loc="upper left")
    (x0, y0), (x1, y1) = targets.min(axis=0) - 2.5, targets.max(axis=0) + 2.5
    gap, angle = seen.joint(*list(task.parts)[:2])
    close.set(xlim=(x0, x1), ylim=(y0, y1), title=f"The end: gap {gap:.2f} mm, angle {angle:.0f}°")
    save_figure(figure, args.picture)


if __name__ == "__main__":
    main()
