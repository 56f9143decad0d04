"""A picture of a task's board: waypoint numbers, places, costs, obstacles and starts."""

import io
import math
import warnings
from pathlib import Path

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch, Polygon, Rectangle, RegularPolygon
from matplotlib.path import Path as Outline

from microrobot_core.errors import InputError
from microrobot_core.files import write_whole
from microrobot_core.task import Task
from microrobot_viz.drawing.palette import COSTLY, robot_colours
from microrobot_viz.drawing.regions import cost_bands, outlines

_FORMATS = ("png", "svg", "pdf")
_INCHES_PER_PITCH = 0.85
_MAX_INCHES = 40
_OBSTACLE = "0.25"


def picture_format(path: str | Path) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"cannot write {path}: the name must end in .png, .svg or .pdf")
    return kind


def save_board_picture(task: Task, path: str | Path) -> None:
    picture_format(path)
    board = task.board
    inches = min(_INCHES_PER_PITCH, _MAX_INCHES / max(board.columns, board.rows))
    figure = Figure(((board.columns + 1) * inches, (board.rows + 1) * inches))
    draw_board(figure.add_axes((0, 0, 1, 1)), task, inches / _INCHES_PER_PITCH)
    save_figure(figure, path)


def save_figure(figure: Figure, path: str | Path) -> None:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        figure.savefig(content, format=picture_format(path), dpi=110, bbox_inches="tight")
    write_whole(path, content.getvalue())


def part_colour(task: Task, name: str) -> tuple[float, float, float]:
    return to_rgb(colormaps["Set2"](list(task.parts).index(name) % 8))


def draw_board(
    axes: Axes, task: Task, scale: float = 1.0, *, numbers: bool = True, legend: bool = True
) -> None:
    """Draw in pitches. `scale` shrinks the text and the markers.

    Without `legend`, the artists that `draw_legend` would list keep their labels as `gid`.
    """
    board = task.board
    axes.set(xlim=(-0.5, board.columns + 0.5), ylim=(-0.5, board.rows + 0.5), aspect="equal")
    axes.set_xticks(range(board.columns + 1))
    axes.set_yticks(range(board.rows + 1))
    axes.set(xlabel="x (pitches)", ylabel="y (pitches)")
    axes.set_title(f"{Path(task.name).stem} on the {board} board", parse_math=False)
    axes.add_patch(Rectangle((0, 0), board.columns, board.rows, color="#faf3e6", zorder=0))
    axes.vlines(range(board.columns + 1), 0, board.rows, "#e2cfae", linewidth=1, zorder=1)
    axes.hlines(range(board.rows + 1), 0, board.columns, "#e2cfae", linewidth=1, zorder=1)
    _draw_waypoints(axes, task, scale, numbers)
    _draw_costs(axes, task)
    _draw_obstacles(axes, task, scale)
    _draw_places(axes, task, scale)
    _draw_robots_and_parts(axes, task)
    if legend:
        draw_legend(axes)


def draw_legend(axes: Axes) -> None:
    """List the artists that have a `gid`, to the right of the axes."""
    # Matplotlib hides a label that starts with "_" and typesets one with "$", so set them after.
    handles = [artist for artist in axes.get_children() if artist.get_gid()]
    if not handles:
        return
    legend = axes.legend(
        handles, ["."] * len(handles), loc="upper left", bbox_to_anchor=(1.01, 1), labelspacing=1.3
    )
    for text, artist in zip(legend.get_texts(), handles, strict=True):
        text.set(text=artist.get_gid(), parse_math=False)
        artist.set_gid(None)


def _draw_waypoints(axes: Axes, task: Task, scale: float, numbers: bool) -> None:
    xs, ys = zip(*map(task.board.position, task.board.waypoints), strict=True)
    colours = ["0.7" if task.why_unusable(w) else "0.1" for w in task.board.waypoints]
    dots = axes.scatter(xs, ys, s=6 * scale**2, c=colours, zorder=5)
    if not numbers:
        dots.set(alpha=0.3)
        return
    for waypoint, x, y, colour in zip(task.board.waypoints, xs, ys, colours, strict=True):
        axes.text(x, y - 0.27, f"c{waypoint}", size=8 * scale, ha="center", color=colour, zorder=6)


def _draw_costs(axes: Axes, task: Task) -> None:
    for band in cost_bands(task.costs):
        rings = outlines(set(map(task.board.position, band.waypoints)))
        path = Outline.make_compound_path(*(Outline([*r, r[0]], closed=True) for r in rings))
        axes.add_patch(PathPatch(path, fc=COSTLY, lw=0, alpha=band.opacity, gid=band.label))


def _draw_obstacles(axes: Axes, task: Task, scale: float) -> None:
    if task.obstacle_waypoints:
        x, y = zip(*map(task.board.position, task.obstacle_waypoints), strict=True)
        axes.scatter(x, y, 200 * scale**2, _OBSTACLE, marker="X", zorder=7, gid="obstacle")
    for index, solid in enumerate(task.obstacle_boxes):
        label = None if index else "solid obstacle"
        axes.add_patch(Polygon(solid.corners, color=_OBSTACLE, alpha=0.8, zorder=2, gid=label))


def _draw_places(axes: Axes, task: Task, scale: float) -> None:
    for index, (name, waypoints) in enumerate(task.places.items()):
        x, y = zip(*map(task.board.position, waypoints), strict=True)
        colour = colormaps["Dark2"](index % 8)
        size = ((11 + 3 * (index % 3)) * scale) ** 2  # places that overlap stay visible
        axes.scatter(
            x, y, size, "none", marker="s", edgecolors=[colour], lw=2, zorder=4, gid=f"place {name}"
        )


def _draw_robots_and_parts(axes: Axes, task: Task) -> None:
    for (name, start), colour in zip(task.robots.items(), robot_colours(task.robots), strict=True):
        fill = (*to_rgb(colour), 0.4)
        centre = task.board.position(start)
        label = f"{name} starts on c{start}"
        axes.add_patch(Circle(centre, task.robot_radius, fc=fill, ec="0.2", zorder=3, gid=label))
    for name, part in task.parts.items():
        radius, shade = part.size / math.sqrt(3), part_colour(task, name)
        axes.add_patch(RegularPolygon(part.at, 6, radius=radius, fc=shade, gid=f"part {name}"))
        for target in (delivery.to for delivery in task.deliveries if delivery.part == name):
            outline = RegularPolygon(target, 6, radius=radius, ec=shade, fill=False, ls="--", lw=2)
            axes.add_patch(outline).set_gid(f"target of {name}")
