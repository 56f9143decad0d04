"""A run's board, with the ways that the camera saw the robots go."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from microrobot_core.rig import MM
from microrobot_core.task import Task
from microrobot_viz.drawing.palette import robot_colours
from microrobot_viz.plots.board import draw_board, save_figure

_INCHES = 5.5


def save_paths_picture(task: Task, poses: NDArray[np.void], title: str, path: str | Path) -> None:
    """`poses` has the columns of poses.csv. A dot marks where each robot ended."""
    board, pitch = task.board, task.rig.coil.pitch / MM
    inches = _INCHES / (max(board.columns, board.rows) + 1)
    figure = Figure(((board.columns + 1) * inches, (board.rows + 1) * inches))
    draw_board(axes := figure.add_axes((0, 0, 1, 1)), task, min(inches, 1), numbers=False)
    for name, colour in zip(task.robots, robot_colours(task.robots), strict=True):
        own = poses[(poses["robot"] == name) & (poses["seen"] != 0)]
        x, y = own["x_mm"] / pitch, own["y_mm"] / pitch
        axes.plot(x, y, color=colour, linewidth=2, zorder=8)
        axes.plot(x[-1:], y[-1:], "o", color=colour, markersize=9, zorder=9)
    axes.set_title(textwrap.fill(title, 70, max_lines=3), parse_math=False)
    save_figure(figure, path)
