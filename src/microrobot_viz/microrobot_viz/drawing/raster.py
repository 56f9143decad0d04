"""A drawing as pixels, by Matplotlib's rasteriser."""

import io
import math
import warnings
from functools import cache, lru_cache

import numpy as np
import PIL.Image
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.path import Path
from matplotlib.textpath import TextPath, text_to_path
from matplotlib.transforms import Affine2D, Bbox

from microrobot_core.values.state import Image
from microrobot_viz.drawing.palette import PAPER
from microrobot_viz.drawing.shapes import Circle, Drawing, Group, Lines, Shape, Style, Text, boxes
from microrobot_viz.drawing.svg import FONTS, HALO, printable

_PIXELS_PER_INCH = 96
_PIECE = 2000  # points; the rasteriser overflows on much longer lines


def to_pixels(drawing: Drawing, scale: float = 1.0) -> Image:
    """RGB (height, width, 3). Both sizes are even, which video codecs need."""
    width, height = (2 * math.ceil(side * scale / 2) for side in (drawing.width, drawing.height))
    painter = _Painter(width, height, scale)
    paper = boxes([(-2, -2, drawing.width + 4, drawing.height + 4)], Style(PAPER))
    place = Affine2D().scale(scale, -scale).translate(0, height)
    painter.paint(Group([paper, *drawing.shapes]), place, 1.0, None)
    return np.asarray(painter.renderer.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]


def to_png(drawing: Drawing, scale: float) -> bytes:
    content, dpi = io.BytesIO(), _PIXELS_PER_INCH * scale
    PIL.Image.fromarray(to_pixels(drawing, scale)).save(content, "png", dpi=(dpi, dpi))
    return content.getvalue()


class _Painter:
    def __init__(self, width: int, height: int, scale: float) -> None:
        self.renderer = RendererAgg(width, height, 72 * scale)  # type: ignore[no-untyped-call]

    def paint(self, shape: Shape, place: Affine2D, opacity: float, clip: Bbox | None) -> None:
        match shape:
            case Group(hidden=False):
                if any(shape.at) or shape.angle:
                    own = Affine2D().rotate_deg(shape.angle).translate(*shape.at)
                    place = Affine2D(place.get_matrix() @ own.get_matrix())
                if shape.clip:
                    corners = place.transform(np.reshape(shape.clip, (2, 2)))
                    clip = Bbox(np.sort(corners, axis=0))
                for child in shape.shapes:
                    self.paint(child, place, opacity * shape.opacity, clip)
            case Lines():
                for path in _paths(shape):
                    self._draw(path, shape.style, place, opacity, clip)
            case Circle(at, radius, style):
                self._draw(Path.circle(at, radius), style, place, opacity, clip)
            case Text() if shape.text.strip():
                path = _outline(shape)
                if shape.halo:
                    self._draw(path, Style(PAPER, PAPER, HALO), place, opacity, clip)
                self._draw(path, Style(shape.colour), place, opacity, clip)

    def _draw(
        self, path: Path, style: Style, place: Affine2D, opacity: float, clip: Bbox | None
    ) -> None:
        opacity *= style.opacity
        pen = self.renderer.new_gc()
        pen.set_snap(False)
        pen.set_capstyle("round")
        pen.set_joinstyle("round")
        pen.set_clip_rectangle(clip)
        pen.set_linewidth(style.width if style.stroke else 0)
        pen.set_foreground(to_rgba(style.stroke or PAPER, opacity))
        if style.dash:
            pen.set_dashes(0, style.dash)
        fill = to_rgba(style.fill, opacity) if style.fill else None
        self.renderer.draw_path(pen, path, place, fill)  # type: ignore[no-untyped-call]


def _paths(lines: Lines) -> list[Path]:
    """One path if possible, since the overlaps of several would be darker."""
    runs = [np.array(run, float) for run in lines.runs]
    pieces: list[list[Path]] = [[]]
    count = 0
    for run in filter(len, runs):
        if lines.closed:
            pieces[-1].append(Path(np.vstack([run, run[:1]]), closed=True))
            continue
        run[-1, 0] += 0.01  # or a dot would be dropped
        for start in range(0, max(len(run) - 1, 1), _PIECE):
            points = run[start : start + _PIECE + 1]
            count += len(points)
            if count > 5 * _PIECE:
                pieces.append([])
                count = len(points)
            pieces[-1].append(Path(points))
    paths = [Path.make_compound_path(*piece) for piece in pieces if piece]
    for path in paths:
        path.should_simplify = False
    return paths


@cache
def _families() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return [family for family in FONTS if family in installed]


@lru_cache(maxsize=4096)
def _outline(text: Text) -> Path:
    weight = "bold" if text.bold else "normal"
    font = FontProperties(family=_families(), weight=weight, size=text.size)
    words = printable(text.text)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        path = TextPath((0, 0), words.replace("$", r"\$"), prop=font)
        width = text_to_path.get_text_width_height_descent(words, font, False)[0]
    shift = width * {"start": 0, "middle": 0.5, "end": 1}[text.anchor]
    return path.transformed(Affine2D().scale(1, -1).translate(text.at[0] - shift, text.at[1]))
