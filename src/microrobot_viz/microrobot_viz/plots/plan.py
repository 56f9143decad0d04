"""A picture of a plan: the prefix on one board and the lap on another."""

import textwrap
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrow, Polygon
from matplotlib.ticker import MaxNLocator

from microrobot_core.board import Board
from microrobot_core.geometry import hexagon
from microrobot_core.plan import Plan, TeamState
from microrobot_core.task import Move, Task
from microrobot_core.values.state import Floats
from microrobot_viz.drawing.palette import SERIES, robot_colours
from microrobot_viz.plots.board import (
    draw_board,
    draw_legend,
    part_colour,
    save_figure,
)

_INCHES_PER_PITCH = 0.75
_MIN_INCHES, _MAX_INCHES = 4, 14  # along a panel's longer side
_MIN_SCALE_FOR_NUMBERS = 0.7
_MAX_ROBOTS_IN_LEGEND = len(SERIES)  # then the colours repeat, and names go on the board
_MAX_PLACES_IN_LEGEND = 8
_MAX_GIVEN_UP = 12
_LANE, _ROAD = 0.075, 0.22  # in pitches: between two lanes, and from the diagonal to the last


def save_plan_picture(task: Task, plan: Plan, path: str | Path) -> None:
    """Without a plan, the picture shows the board and the reason."""
    save_figure(plan_figure(task, plan), path)


def plan_figure(task: Task, plan: Plan) -> Figure:
    """The plan's robots must be in the task's order."""
    width, height = task.board.columns + 1, task.board.rows + 1
    side = max(width, height)
    inches = min(max(_INCHES_PER_PITCH * side, _MIN_INCHES), _MAX_INCHES) / side
    scale = min(inches / _INCHES_PER_PITCH, 1)
    count = 2 if plan.exists else 1
    rows, columns = (count, 1) if width > 2 * height else (1, count)
    panel = max(width * inches, _MIN_INCHES) + 0.7, height * inches + 0.9
    figure = Figure((columns * panel[0], rows * panel[1] + 0.4))
    size = figure.get_size_inches()
    panels = [
        figure.add_axes(
            (
                (index % columns * panel[0] + 0.6) / size[0],
                ((rows - 1 - index // columns) * panel[1] + 0.5) / size[1],
                (panel[0] - 0.7) / size[0],
                (panel[1] - 0.9) / size[1],
            )
        )
        for index in range(count)
    ]
    heading = f"{Path(task.name).stem}: "
    if plan.exists:
        cost = f", cost {plan.cost}" * (plan.cost not in (None, plan.moves))
        heading += f"{_count(plan.moves or 0, 'move')}{cost}, {plan.status}"
        _list_given_up(figure, task, plan)
        lap = (*plan.suffix, plan.suffix[0]) if len(plan.suffix) > 1 else plan.suffix
        _draw_panel(panels[0], task, (*plan.prefix, plan.suffix[0]), scale, "Prefix", "none needed")
        _draw_pushes(panels[0], task, plan, scale)
        _draw_panel(panels[1], _assembled(task, plan), lap, scale, "Lap", "the team stands still")
    else:
        heading += "no plan exists" if plan.status == "infeasible" else "no plan was found"
        _draw_panel(panels[0], task, (tuple(task.robots.values()),), scale, "", "")
        reason = textwrap.fill(plan.reason, 60, max_lines=8)
        panels[0].set_title(reason, size=10, parse_math=False)
        heading += "\n" * reason.count("\n")
    figure.suptitle(heading, y=1 - 0.35 / size[1], va="bottom", size=14, parse_math=False)
    _draw_key(panels, task, plan)
    return figure


def _list_given_up(figure: Figure, task: Task, plan: Plan) -> None:
    """Below the panels. The saved picture grows to take it in."""
    lines = [
        f"Given up, at a penalty of {soft.penalty}: {textwrap.shorten(soft.requirement.text, 100)}"
        for soft in task.soft
        if soft.requirement.text in plan.broken
    ]
    if len(lines) > _MAX_GIVEN_UP:
        lines[_MAX_GIVEN_UP - 1 :] = [f"and {len(lines) - _MAX_GIVEN_UP + 1} more"]
    if lines:
        left = 0.6 / figure.get_figwidth()
        figure.text(left, -0.01, "\n".join(lines), va="top", size=11, parse_math=False)


def _draw_panel(
    axes: Axes, task: Task, states: tuple[TeamState, ...], scale: float, title: str, if_empty: str
) -> None:
    """The robots' discs are drawn at the first state."""
    board = task.board
    moved = replace(task, robots=dict(zip(task.robots, states[0], strict=True)))
    draw_board(axes, moved, 0.85 * scale, numbers=scale >= _MIN_SCALE_FOR_NUMBERS, legend=False)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator("auto", integer=True))
    routes = [[m for m in pairwise(route) if m[0] != m[1]] for route in zip(*states, strict=True)]
    steps = f"{_count(sum(map(len, routes)), 'move')} in {_count(len(states) - 1, 'step')}"
    axes.set_title(f"{title}: {steps if len(states) > 1 else if_empty}")
    colours = robot_colours(task.robots)
    for index, (name, ends) in enumerate(zip(task.robots, _lanes(board, routes), strict=True)):
        colour = colours[index]
        first, last = board.position(states[0][index]), board.position(states[-1][index])
        if len(ends):
            line = np.vstack([first, *ends, last])
            axes.plot(*line.T, color=colour, lw=max(1.6 * scale, 1), zorder=8)
            heads = _arrowheads(ends[:: round(1 / scale)], 0.075 / scale**0.8)
            axes.add_collection(PolyCollection(list(heads), fc=colour, lw=0, zorder=9))
        if last != first:
            axes.plot(*last, "D", color=colour, mec="white", ms=max(8 * scale, 6), zorder=10)
        if len(task.robots) > _MAX_ROBOTS_IN_LEGEND:
            label = axes.annotate(name, first, (4, 4), textcoords="offset points", zorder=11)
            label.set(color=colour, size=8, weight="bold", parse_math=False)


def _draw_pushes(axes: Axes, task: Task, plan: Plan, scale: float) -> None:
    """A broad arrow for each push, numbered in order, and the part where the next finds it."""
    for number, push in enumerate(plan.pushes, 1):
        colour, (x, y) = part_colour(task, push.part), push.start
        shift = push.end[0] - x, push.end[1] - y
        arrow = FancyArrow(
            x, y, *shift, width=0.2, length_includes_head=True, head_width=0.42, head_length=0.3
        )
        axes.add_patch(arrow).set(fc=colour, ec="0.3", zorder=7)
        box = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": "0.3"}
        axes.text(x, y, str(number), size=9 * scale, ha="center", va="center", bbox=box, zorder=12)
        if not push.delivers:
            corners = hexagon(push.end, task.parts[push.part].size)
            axes.add_patch(Polygon(corners, fc=colour, alpha=0.4, zorder=2))


def _assembled(task: Task, plan: Plan) -> Task:
    moved = {push.part: replace(task.parts[push.part], at=push.end) for push in plan.pushes}
    return replace(task, parts={**task.parts, **moved})


def _lanes(board: Board, routes: list[list[Move]]) -> list[Floats]:
    """Both ends (moves, 2, 2) of each robot's moves. Each has its own lane, and keeps right."""
    traffic = Counter(move for route in routes for move in route)
    used: Counter[Move] = Counter()
    result = []
    for route in routes:
        ends = np.empty((len(route), 2, 2))
        for index, move in enumerate(route):
            start, end = np.array([board.position(waypoint) for waypoint in move])
            along = end - start
            right = np.array([along[1], -along[0]]) / np.hypot(*along)
            offset = (used[move] + 0.6) * min(_LANE, _ROAD / traffic[move]) * right
            used[move] += 1
            ends[index] = start + 0.15 * along + offset, end - 0.15 * along + offset
        result.append(ends)
    return result


def _arrowheads(ends: Floats, size: float) -> Floats:
    """A triangle (moves, 3, 2) in the middle of each move."""
    middle, along = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    along *= size / np.linalg.norm(along, axis=1, keepdims=True)
    across = along[:, ::-1] * (0.75, -0.75)
    return np.stack([middle + along, middle - along + across, middle - along - across], axis=1)


def _draw_key(panels: list[Axes], task: Task, plan: Plan) -> None:
    """One legend, in which lines and two symbols take the place of the board's list of starts."""
    for axes in panels:
        for artist in axes.get_children():
            label = artist.get_gid() or ""
            crowded = label.startswith("place ") and len(task.places) > _MAX_PLACES_IN_LEGEND
            if axes is not panels[-1] or isinstance(artist, Circle) or crowded:
                artist.set_gid(None)
    axes = panels[-1]
    if len(task.robots) <= _MAX_ROBOTS_IN_LEGEND:
        for name, colour in zip(task.robots, robot_colours(task.robots), strict=True):
            axes.plot([], [], ">-", color=colour, gid=name)
    axes.plot([], [], "o", mfc="0.8", mec="0.2", ms=12, gid="begins here")
    if plan.pushes:
        axes.plot(
            [], [], marker=r"$\Rightarrow$", ls="", color="0.4", ms=14, gid="pushes, in order"
        )
    if plan.prefix and plan.state(0) != plan.suffix[0]:
        axes.plot([], [], "D", color="0.4", gid="ends here")
    draw_legend(axes)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
