"""The board at one moment of a run: a frame of a film, or the picture that a page then moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from microrobot_core.board import Waypoint
from microrobot_core.plan import Plan
from microrobot_core.rig import MM
from microrobot_core.task import Part, Task
from microrobot_core.values.state import Floats
from microrobot_viz.drawing import guides
from microrobot_viz.drawing.board import DEAD_COIL_KEY, LABEL_WIDTH, BoardView, disc, hexagon
from microrobot_viz.drawing.palette import ALARM, ATTRACT, INK, MUTED, PART, REPEL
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

_UNSEEN = 0.35  # opacity
_FAINTEST = 0.15  # opacity of a coil that carries next to nothing


@dataclass(frozen=True)
class Stage:
    """The task and the plan that hold from `start`, in seconds, until the next stage."""

    start: float
    task: Task
    plan: Plan | None


@dataclass(frozen=True)
class Moment:
    """Robots and parts are x and y in mm, degrees anticlockwise, and 1 if seen.

    Currents that are unknown are NaN.
    """

    time: float | None = None
    stage: int = 0
    robots: Mapping[str, Sequence[float]] = field(default_factory=dict)
    parts: Mapping[str, Sequence[float]] = field(default_factory=dict)
    trails: Mapping[str, Floats] = field(default_factory=dict)
    currents: Floats | None = None


def parts_of(stages: Sequence[Stage]) -> dict[str, Part]:
    return {name: part for stage in stages for name, part in stage.task.parts.items()}


class Animation:
    """Draws any moment of a run. What never moves is worked out once.

    Each of the `dead_coils` is marked from its time on.
    """

    def __init__(
        self,
        view: BoardView,
        stages: Sequence[Stage],
        dead_coils: Mapping[Waypoint, float] | None = None,
    ) -> None:
        self._view, self._stages, self._dead_coils = view, stages, dead_coils or {}
        self._parts = parts_of(stages)
        self._tasks = tasks = [*{id(stage.task): stage.task for stage in stages}.values()]
        self._task_numbers = [[*map(id, tasks)].index(id(stage.task)) for stage in stages]
        self._layouts = [[*view.layout(task), *view.place_names(task)] for task in tasks]
        self._routes = [view.routes(stage.plan) for stage in stages]
        self._coils = [_coil(view.pitch, sign) for sign in (1, -1)]
        self._bare = view.finish("The board", [], self._keys())

    def draw(self, moment: Moment) -> Drawing:
        view, now = self._view, self._task_numbers[moment.stage]
        frame, rig = view.frame, view.task.rig
        team = list(zip(view.task.robots, view.colours, strict=True))
        unknown = moment.currents is not None and bool(np.isnan(moment.currents).any())
        layers: list[Shape] = [
            Group(self._coils, hidden=True, role="coil-kinds"),
            Group(self._lit(None if unknown else moment.currents), role="coils"),
        ]
        for coil, since in self._dead_coils.items():
            hidden = moment.time is not None and moment.time < since
            mark = view.dead_coil(coil)
            layers.append(replace(mark, hidden=hidden, role="dead-coil", data={"since": since}))
        layers += [
            Group(shapes, hidden=number != now, role="layout", data={"task": number})
            for number, shapes in enumerate(self._layouts)
        ]
        for number, (stage, shapes) in enumerate(zip(self._stages, self._routes, strict=True)):
            data = {"task": self._task_numbers[number], "ring": self._ring_radius(stage.task)}
            layers.append(Group(shapes, hidden=number != moment.stage, role="stage", data=data))
        radius = self._ring_radius(self._stages[moment.stage].task)
        clipped: list[Shape] = []
        for name, colour in team:
            ring = Circle((0, 0), radius, _ring_style(colour))
            trail = view.pixels(moment.trails.get(name, np.empty((0, 2))))
            clipped.append(self._sprite("ring", [ring], moment.robots.get(name)))
            clipped.append(Group([Lines([trail], Style(None, colour, 1.8))], role="trail"))
        layers.append(Group(clipped, clip=frame))
        labels: list[Shape] = []
        for name, part in self._parts.items():
            pose, size = moment.parts.get(name), part.size * view.pitch
            body = self._sprite("part", [hexagon(size, Style(PART, INK, 1.2))], pose)
            layers.append(replace(body, angle=-pose[2] if pose else 0))
            labels.append(self._sprite("part-name", [self._name(name, 0.58 * size)], pose))
        for name, colour in team:
            pose = moment.robots.get(name)
            layers.append(self._sprite("robot", [disc(view.radius, colour)], pose))
            label = replace(self._name(name, view.radius), bold=True)
            labels.append(self._sprite("robot-name", [label], pose))
        clock = "" if moment.time is None else f"t = {moment.time:.1f} s"
        labels.append(Group([Text((frame.x0, frame.y0 - 10), clock, 14)], role="clock"))
        doubt = Text((frame.x1, frame.y0 - 10), "currents unknown", 14, "end", ALARM, bold=True)
        labels.append(Group([doubt], hidden=not unknown, role="currents-unknown"))
        data = {
            "x": view.origin[0],
            "y": view.origin[1],
            "scale": view.scale,
            "pitch": view.pitch,
            "columns": rig.board.columns,
            "amps": rig.coil.max_current,
            "faintest": _FAINTEST,
            "unseen": _UNSEEN,
        }
        moving = Group([*layers, *labels], role="board", data=data)
        return replace(self._bare, shapes=[*self._bare.shapes, moving])

    def _sprite(self, role: str, shapes: list[Shape], pose: Sequence[float] | None) -> Group:
        if not pose:
            return Group(shapes, hidden=True, role=role)
        x, y = self._view.pixels(pose[:2]).tolist()
        return Group(shapes, at=(x, y), opacity=1 if pose[3] else _UNSEEN, role=role)

    def _name(self, name: str, below: float) -> Text:
        size = self._view.label_size
        return Text((0, below + size), shorten(name, LABEL_WIDTH, size), size, "middle", halo=True)

    def _ring_radius(self, task: Task) -> float:
        """Two rings touch when their robots are at the limit."""
        return task.separation / 2 * self._view.pitch

    def _lit(self, currents: Floats | None) -> list[Shape]:
        if currents is None:
            return []
        rig = self._view.task.rig
        shares = currents.ravel() / rig.coil.max_current
        return [
            replace(
                self._coils[int(shares[coil] < 0)],
                at=self._view.at(rig.board.position(coil + 1)),
                opacity=_FAINTEST + (1 - _FAINTEST) * min(abs(float(shares[coil])), 1),
            )
            for coil in np.flatnonzero(shares).tolist()
        ]

    def _keys(self) -> list[guides.Key]:
        view = self._view
        amps = f"{view.task.rig.coil.max_current:g} A"
        limits = {f"{t.separation * t.rig.coil.pitch / MM:.4g} mm" for t in self._tasks}
        touching = f"rings touch at {limits.pop() if len(limits) == 1 else 'the separation'}"
        return [
            guides.line_key(view.route_style(MUTED), "planned"),
            guides.line_key(Style(None, MUTED, 1.8), "trail"),
            (Circle((0, 0), 7, _ring_style(MUTED)), touching),
            *view.layout_keys(self._tasks),
            (_coil(14, 1), f"attracts, +{amps}"),
            (_coil(14, -1), f"repels, −{amps}"),
            *[DEAD_COIL_KEY] * bool(self._dead_coils),
        ]


def _ring_style(colour: str) -> Style:
    return Style(None, colour, 1, (4, 4), 0.8)


def _coil(side: float, sign: int) -> Group:
    """The sign lies off the diagonals, where no robot or path covers it."""
    half = side / 2 - min(side / 40, 1)
    shapes = [boxes([(-half, -half, half, half)], Style(ATTRACT if sign > 0 else REPEL))]
    y, arm = (0.0, side / 4) if side < 20 else (-0.41 * side, max(0.05 * side, 1.8))
    strokes = [[(-arm, y), (arm, y)], [(0.0, y - arm), (0.0, y + arm)]]
    shapes.append(Lines(strokes[: 1 + (sign > 0)], Style(None, INK, min(1.2, side / 10))))
    return Group(shapes)
