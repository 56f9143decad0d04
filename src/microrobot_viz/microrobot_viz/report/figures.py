"""The report's figures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from microrobot_core.rig import MM
from microrobot_core.task import Task
from microrobot_core.values.recovery import GIVEN_UP, Command, Standing
from microrobot_core.values.state import Floats
from microrobot_viz.drawing import guides, timeline
from microrobot_viz.drawing.board import DEAD_COIL_KEY, BoardView, disc, hexagon
from microrobot_viz.drawing.chart import LEFT, RIGHT, Chart
from microrobot_viz.drawing.frame import Animation, parts_of
from microrobot_viz.drawing.palette import INK, MUTED, PAPER, PART, SERIES
from microrobot_viz.drawing.regions import DIAMOND
from microrobot_viz.drawing.shapes import (
    Circle,
    Drawing,
    Group,
    Lines,
    Shape,
    Style,
    Text,
    boxes,
    shorten,
)
from microrobot_viz.report.analysis import Distances, History
from microrobot_viz.report.run import Run
from microrobot_viz.report.thinning import thin_path

_PATH_POINTS = 60_000
_MAX_KEYED_ROBOTS = 9
_MAX_GOAL_ROWS = 100
_MAX_DIAMONDS = 60
_LIMIT = Style(None, INK, 1.2, (10, 6))
_PART_AT_START = Style(PAPER, "#aab3bd")
_DASHES = ((), (6, 4), (0.5, 3.5), (9, 4, 1, 4), (3, 4), (12, 5))
# A colour, and half a height, which tells them apart without colour.
_STANDINGS: dict[str, tuple[str, float]] = {
    Standing.OPEN: ("#8d97a3", 1.0),
    Standing.KEPT: ("#9ccbe8", 3.0),
    Standing.MET: (SERIES[0], 5.0),
    GIVEN_UP: (SERIES[4], 2.0),
    Standing.BROKEN: (SERIES[1], 7.0),
}


class Figure(NamedTuple):
    name: str
    drawing: Drawing
    caption: str


def board_view(run: Run) -> BoardView:
    """It takes in a robot that left the board."""
    tracks = [*run.robots.values(), *run.parts.values()]
    return BoardView(
        run.task, [f(rows[:, 1:3], axis=0) for rows in tracks for f in (np.min, np.max)]
    )


def animation_of(run: Run) -> Animation:
    return Animation(board_view(run), run.stages, timeline.dead_coils(run.timeline, run.task.board))


def figures(run: Run, apart: Distances | None, goals: Sequence[History]) -> list[Figure]:
    """Those for which the run has anything to show."""
    found = [_paths(run)]
    if apart:
        found.append(_distance(run, apart))
    if len(run.currents.times):
        found.append(_currents(run))
    if goals:
        found.append(_goals(run, goals))
    return found


def _events(run: Run) -> list[timeline.Span]:
    return timeline.spans(run.timeline, run.duration)


def _layout(task: Task) -> object:
    obstacles = task.obstacle_waypoints, task.obstacle_boxes
    return *task.places.items(), *task.costs.items(), obstacles, task.deliveries


def _paths(run: Run) -> Figure:
    view = board_view(run)
    tasks = [*{_layout(stage.task): stage.task for stage in run.stages}.values()]
    budget = _PATH_POINTS // max(len(run.robots) + len(run.parts), 1)
    shapes = [shape for task in tasks for shape in view.layout(task)]
    shapes += view.routes(*(stage.plan for stage in run.stages))
    dead = timeline.dead_coils(run.timeline, run.task.board)
    shapes += map(view.dead_coil, dead)
    lines: list[Shape] = []
    ends: list[Shape] = []
    names = list(dict.fromkeys(name for task in tasks for name in view.place_names(task)))

    def trace(rows: Floats, style: Style) -> tuple[tuple[float, float], tuple[float, float]]:
        points = view.pixels(rows[:, 1:3])
        lines.append(Lines(thin_path(points, rows[:, 4] != 0, budget), style))
        return tuple(points[0].tolist()), tuple(points[-1].tolist())

    for name, part in parts_of(run.stages).items():
        start = end = view.at(part.at)
        angles, size = (0.0, 0.0), part.size * view.pitch
        if (rows := run.parts.get(name)) is not None:
            start, end = trace(rows, Style(None, MUTED, 1.3))
            angles = -rows[0, 3], -rows[-1, 3]
        shapes.append(Group([hexagon(size, _PART_AT_START)], start, angles[0]))
        shapes.append(Group([hexagon(size, Style(PART, INK, 1.2))], end, angles[1]))
        names.append(view.label((start[0], start[1] + 0.58 * size + view.label_size), name))
    radius = min(6, view.radius)
    for (name, waypoint), colour in zip(run.task.robots.items(), view.colours, strict=True):
        start = view.at(run.task.board.position(waypoint))
        if (rows := run.robots.get(name)) is not None:
            start, end = trace(rows, Style(None, colour, 1.4))
            ends.append(Group([disc(0.8 * radius, colour)], end))
        lines.append(Circle(start, radius + 1, Style(PAPER, colour, 1.6)))
        names.append(view.label((start[0], start[1] + radius + view.label_size + 3), name, True))
    keys = [
        guides.line_key(view.route_style(MUTED), "planned"),
        guides.line_key(Style(None, MUTED, 1.4), "measured"),
        (Circle((0, 0), 5, Style(PAPER, MUTED, 1.6)), "start"),
        (disc(5, MUTED), "end"),
        *view.layout_keys(tasks),
        *[DEAD_COIL_KEY] * bool(dead),
    ]
    if run.parts:
        keys.append((hexagon(12, _PART_AT_START), "part at the start"))
    if len(view.colours) <= _MAX_KEYED_ROBOTS:
        team = zip(run.task.robots, view.colours, strict=True)
        keys += [guides.line_key(Style(None, c, 2.5), shorten(name, 150)) for name, c in team]
    drawing = view.finish(
        "Planned and measured paths", [*shapes, Group(lines, clip=view.frame), *ends, *names], keys
    )
    caption = "A measured path breaks where the camera lost the robot."
    if len(run.stages) > 1:
        caption += f" All {len(run.stages)} plans are drawn."
    if any(event.order == Command.DETOUR for event in run.events):
        caption += " Detours are no part of a plan."
    return Figure("paths", drawing, caption if run.robots else "No robot was measured.")


def _distance(run: Run, apart: Distances) -> Figure:
    chart = Chart("Distance between robots", run.duration)
    pitch = run.task.rig.coil.pitch / MM
    limits = [stage.task.separation * pitch for stage in run.stages]
    series = apart.pairs.values() or [apart.nearest]
    high = max(*limits, *(float(np.nan_to_num(values).max()) for values in series), 1e-3)
    chart.add_panel("distance (mm)", 0, 1.06 * high, 230)
    for index, (pair, values) in enumerate(apart.pairs.items()):
        label = " to ".join(shorten(name, 120) for name in pair)
        chart.add_line(apart.times, values, Style(None, SERIES[index], 1.5, _DASHES[index]), label)
    if not apart.pairs:
        chart.add_line(apart.times, apart.nearest, Style(None, SERIES[0], 1.5), "the nearest two")
    times = np.array([*(stage.start for stage in run.stages), run.duration])
    label = f"limit, {limits[0]:.4g} mm" if len(set(limits)) == 1 else "limit"
    chart.add_line(times, np.array([*limits, limits[-1]]), _LIMIT, label, steps=True)
    time, distance, _ = apart.closest
    floor = min([distance, *(limit for limit in limits if limit > distance - 0.1 * high)])
    below = floor > 0.12 * high
    chart.add_mark(
        time, distance, f"closest: {distance:.2f} mm", floor if below else distance, below
    )
    source = "the simulated rig's truth" if run.truth else "the camera, while it saw both"
    return Figure("distance", chart.finish(_events(run)), f"Between centres, by {source}.")


def _currents(run: Run) -> Figure:
    chart = Chart("Currents", run.duration)
    rig, (times, total, strongest, _) = run.task.rig, run.currents
    ends, supply = np.array([0, run.duration]), rig.supply.max_current
    peak_time, peak = run.currents.peak or (None, 0.0)
    near_limit = supply <= 2 * peak
    chart.add_panel("all coils (A)", 0, 1.22 * max(peak, supply * near_limit, 0.1), 160)
    chart.add_line(times, total, Style(None, SERIES[0], 1.4), "sum over all coils", steps=True)
    chart.add_gaps(times, total, "unknown")
    if near_limit:
        chart.add_line(ends, np.full(2, supply), _LIMIT)
    past = supply if peak < supply < 1.2 * peak else peak
    if peak_time is not None:
        chart.add_mark(peak_time, peak, f"peak: {peak:.2f} A", past, below=False)
    limit = rig.coil.max_current
    chart.add_panel("one coil (A)", 0, 1.1 * max(limit, float(np.nan_to_num(strongest).max())), 100)
    chart.add_gaps(times, strongest, "unknown")
    chart.add_line(times, strongest, Style(None, SERIES[1], 1.4), "strongest coil", steps=True)
    label = f"limit: {limit:g} A a coil, {supply:g} A in all"
    chart.add_line(ends, np.full(2, limit), _LIMIT, label)
    caption = "The sizes of the currents that the controller acknowledged."
    if np.isnan(total).any():
        caption += " In a gap it acknowledged none, so they are unknown."
    return Figure("currents", chart.finish(_events(run)), caption)


def _goals(run: Run, histories: Sequence[History]) -> Figure:
    chart = Chart("When each goal was met", run.duration)
    shown = histories[:_MAX_GOAL_ROWS]
    for history in shown:
        label, count = shorten(history.text, RIGHT - LEFT - 110), len(history.met)
        chart.shapes.append(Text((LEFT, chart.bottom + 11), label, halo=True))
        if count:
            when = f"met at {history.met[0]:.1f} s" if count == 1 else f"met {count} times"
            chart.shapes.append(Text((RIGHT, chart.bottom + 11), when, 12, "end", MUTED, halo=True))
        y = chart.bottom + 24
        edges = chart.x([*(time for time, _ in history.changes), run.duration]).round(1).tolist()
        for standing, (colour, half) in _STANDINGS.items():
            spans: list[list[float]] = []
            for (_, then), left, right in zip(history.changes, edges, edges[1:], strict=False):
                if then == standing and spans and left - spans[-1][2] < 0.5:
                    spans[-1][2] = right
                elif then == standing:
                    spans.append([left, y - half, right, y + half])
            if standing in (Standing.BROKEN, GIVEN_UP):  # at the run's end it has no length
                spans = [[min(x0, x1 - 5), y0, x1, y1] for x0, y0, x1, y1 in spans]
            chart.shapes.append(boxes(spans, Style(colour)))
        if count <= _MAX_DIAMONDS:
            chart.shapes.append(_diamonds([(x, y) for x in chart.x(history.met).tolist()], 6))
        chart.bottom += 38
    used = {standing for history in shown for _, standing in history.changes}
    chart.keys += [
        (boxes([(-9, -half, 9, half)], Style(colour)), str(standing))
        for standing, (colour, half) in _STANDINGS.items()
        if standing in used
    ]
    if any(0 < len(history.met) <= _MAX_DIAMONDS for history in shown):
        chart.keys.append((_diamonds([(0, 0)], 6), "the moment it was met"))
    caption = (
        "Open: something is owed. Met: for good, or for the lap. "
        "Kept: nothing is owed, but it can still be broken."
    )
    if GIVEN_UP in used:
        caption += " Given up: a soft task whose penalty is paid instead."
    if len(histories) > len(shown):
        caption += f" These are the first {len(shown)} of {len(histories)} goals."
    return Figure("goals", chart.finish(_events(run)), caption)


def _diamonds(points: Sequence[tuple[float, float]], size: float) -> Lines:
    corners = size * np.array(DIAMOND)
    return Lines([corners + at for at in points], Style(PAPER, INK, size / 5), closed=True)
