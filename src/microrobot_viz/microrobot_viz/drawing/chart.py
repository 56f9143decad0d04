"""A chart against the run's time."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microrobot_core.geometry import Box
from microrobot_core.values.state import Floats
from microrobot_viz.drawing import guides
from microrobot_viz.drawing.palette import ALARM, GRID, INK, MUTED, PAPER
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
    text_width,
)
from microrobot_viz.drawing.timeline import Span

WIDTH = 900
LEFT, RIGHT, TOP = 58, WIDTH - 18, 14
_COLUMNS = 2 * WIDTH
_DENSE = 100  # panel heights that a line goes up and down
_BAND_COLUMN = 3
_MINUTES_FROM = 600  # seconds
_EVENT = Style(None, MUTED, 1, (1, 4))
_INTERRUPTION = Style(MUTED, opacity=0.1)
_UNKNOWN = Style(ALARM, opacity=0.13)
_LANES, _LANE, _NAME_SIZE = 4, 14, 11  # the rows of events' names above a chart


def thin(times: Floats, values: Floats, columns: int = _COLUMNS) -> NDArray[np.intp]:
    """Indices of the points that keep a line's look: each column's ends, extremes and a gap."""
    if len(times) <= 4 * columns:
        return np.arange(len(times))
    edges = np.linspace(times[0], times[-1], columns, endpoint=False)
    starts = np.unique(np.searchsorted(times, edges)).tolist()
    gaps = np.isnan(values)
    low, high = np.where(gaps, np.inf, values), np.where(gaps, -np.inf, values)
    kept = []
    for start, end in zip(starts, [*starts[1:], len(times)], strict=True):
        column = slice(start, end)
        picks = low[column].argmin(), high[column].argmax(), gaps[column].argmax()
        kept += [start, *(start + pick for pick in picks), end - 1]
    return np.unique(kept)


def _between_gaps(rows: Floats) -> list[Floats]:
    runs = np.split(rows, np.flatnonzero(np.isnan(rows[:, 1])))
    whole = (run[~np.isnan(run[:, 1])] for run in runs)
    return [run for run in whole if len(run)]


class Chart:
    """Panels, one under another, over one time axis."""

    def __init__(self, title: str, duration: float) -> None:
        self._title, self._duration = title, max(duration, 1e-3)
        self.shapes: list[Shape] = []
        self.keys: list[guides.Key] = []
        self.bottom: float = TOP
        self._panel = Box(LEFT, TOP, RIGHT, TOP)
        self._range = 0.0, 1.0

    def x(self, times: ArrayLike) -> Floats:
        return LEFT + np.asarray(times, float) / self._duration * (RIGHT - LEFT)

    def y(self, values: ArrayLike) -> Floats:
        (low, high), panel = self._range, self._panel
        return panel.y1 - (np.asarray(values, float) - low) / (high - low) * (panel.y1 - panel.y0)

    def add_panel(self, label: str, low: float, high: float, height: float) -> None:
        top = self.bottom + 18 * (self.bottom > TOP)
        self.bottom = top + height
        self._panel, self._range = Box(LEFT, top, RIGHT, self.bottom), (low, high)
        values = guides.ticks(low, high, int(height / 28))
        levels = self.y(values).tolist()
        self.shapes += [
            Lines([[(LEFT, y), (RIGHT, y)] for y in levels], Style(None, GRID)),
            Lines([[(LEFT, top), (LEFT, self.bottom)]], Style(None, MUTED)),
            Group([Text((0, 0), label, anchor="middle")], at=(16, top + height / 2), angle=-90),
        ]
        self.shapes += [
            Text((LEFT - 7, y + 4), f"{value:g}", anchor="end")
            for value, y in zip(values, levels, strict=True)
        ]

    def add_line(
        self, times: Floats, values: Floats, style: Style, label: str = "", steps: bool = False
    ) -> None:
        """It breaks at NaN. With `steps`, a value holds until the next."""
        kept = thin(times, values)
        x, y = self.x(times[kept]), self.y(values[kept])
        if np.nansum(np.abs(np.diff(y))) > _DENSE * (self._panel.y1 - self._panel.y0):
            self._add_band(x, y, style, label)
            return
        if steps:
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        self.shapes.append(Lines(_between_gaps(np.column_stack([x, y])), style))
        if label:
            self.keys.append(guides.line_key(style, label))

    def _add_band(self, x: Floats, y: Floats, style: Style, label: str) -> None:
        """From the lowest to the highest, in place of a line that would be a blot."""
        starts = np.unique((x - LEFT) // _BAND_COLUMN, return_index=True)[1]
        middles = (x[starts] + x[np.append(starts[1:], len(x)) - 1]) / 2
        rows = np.column_stack([middles, np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
        edges = [np.vstack([run[:, :2], run[::-1, ::2]]) for run in _between_gaps(rows)]
        styles = Style(style.stroke, opacity=0.25), Style(None, style.stroke, 0.9)
        self.shapes += [Lines(edges, each, closed=True) for each in styles]
        sample = Group([boxes([(-9, -4, 9, 4)], each) for each in styles])
        self.keys.append((sample, f"{label}, lowest to highest"))

    def add_mark(self, time: float, value: float, words: str, past: float, below: bool) -> None:
        """The words go just above or below the value `past`, so as to clear a limit's line."""
        x, y = float(self.x(time)), float(self.y(value))
        right = x > (LEFT + RIGHT) / 2
        at = x + (-8 if right else 8), float(self.y(past)) + (17 if below else -7)
        label = Text(at, words, anchor="end" if right else "start", bold=True, halo=True)
        self.shapes += [Circle((x, y), 3.5, Style(PAPER, INK, 1.5)), label]

    def add_gaps(self, times: Floats, values: Floats, words: str) -> None:
        """Shade each time from a NaN until the next value, and name those that have the room."""
        gaps = np.diff(np.isnan(values), prepend=False, append=False)
        edges = self.x(np.append(times, self._duration)[gaps]).reshape(-1, 2).tolist()
        _, top, _, bottom = self._panel
        for left, right in edges:
            self.shapes.append(boxes([(min(left, right - 1), top, right, bottom)], _UNKNOWN))
            if right - left > text_width(words):
                middle = (left + right) / 2, (top + bottom) / 2
                self.shapes.append(Text(middle, words, 12, "middle", ALARM, halo=True))
        key = boxes([(-9, -6, 9, 6)], _UNKNOWN), words
        if edges and words not in (label for _, label in self.keys):
            self.keys.append(key)

    def _events(self, spans: Sequence[Span]) -> tuple[Group, float]:
        """Their marks, and the height that their names take. A name with no room is left out."""
        ends = [-math.inf] * _LANES
        names: list[Shape] = []
        tops: dict[float, float] = {}
        for span in spans:
            x, words = round(float(self.x(span.start))), shorten(span.label, 150, _NAME_SIZE)
            width = text_width(words, _NAME_SIZE)
            left = min(x - 2, WIDTH - width - 2)
            tops.setdefault(x, TOP)
            for number, end in enumerate(ends):
                if end + 4 < left:
                    ends[number] = left + width
                    y = TOP - 4 - _LANE * number
                    names.append(Text((left, y), words, _NAME_SIZE, colour=MUTED, halo=True))
                    tops[x] = min(tops[x], y + 3)
                    break
        lasting = {tuple(self.x(span[:2]).round().tolist()) for span in spans}
        shades = [(x0, TOP, x1, self.bottom) for x0, x1 in sorted(lasting) if x1 > x0]
        lines = Lines([[(x, top), (x, self.bottom)] for x, top in tops.items()], _EVENT)
        marks = Group([boxes(shades, _INTERRUPTION), lines, *names], role="events")
        return marks, _LANE * sum(map(math.isfinite, ends))

    def finish(self, events: Sequence[float | Span] = ()) -> Drawing:
        """An event that is only a time has no name."""
        unit, name = (60, "min") if self._duration >= _MINUTES_FROM else (1, "s")
        bottom, shapes = self.bottom, list(self.shapes)
        marks: list[ArrayLike] = [[(LEFT, bottom), (RIGHT, bottom)]]
        for value in guides.ticks(0, self._duration / unit, 12):
            x = float(self.x(value * unit))
            marks.append([(x, bottom), (x, bottom + 4)])
            shapes.append(Text((x, bottom + 17), f"{value:g}", anchor="middle"))
        keys = list(self.keys)
        spans = sorted(each if isinstance(each, Span) else Span(each, each, "") for each in events)
        marked, above = self._events(spans)
        if spans:
            shapes.insert(0, marked)
            keys.append((Lines([[(0, -7), (0, 7)]], _EVENT), "event"))
        if any(span.end > span.start for span in spans):
            keys.append((boxes([(-9, -6, 9, 6)], _INTERRUPTION), "while it lasted"))
        legend, end = guides.legend(keys, LEFT, bottom + 38, RIGHT)
        data = {"left": LEFT, "right": RIGHT}
        cursor = Lines([[(0, TOP), (0, bottom)]], Style(None, INK, 1, opacity=0.6))
        shapes += [
            Lines(marks, Style(None, MUTED)),
            Text(((LEFT + RIGHT) / 2, bottom + 33), f"time ({name})", anchor="middle"),
            legend,
            Group([cursor], hidden=True, role="cursor", data=data),
        ]
        return Drawing(self._title, WIDTH, math.ceil(above + end + 6), [Group(shapes, (0, above))])
