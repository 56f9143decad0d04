"""The report's figures and its animation as files, without a browser."""

import io
import math
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microrobot_core.errors import InputError
from microrobot_core.files import check_writable, write_whole
from microrobot_core.values.state import Image
from microrobot_viz.drawing.svg import to_svg
from microrobot_viz.report.analysis import distances, goal_histories
from microrobot_viz.report.figures import animation_of, figures
from microrobot_viz.report.playback import moment_at
from microrobot_viz.report.run import read_run

_PNG_SCALE = 3.125  # 300 dots an inch
_DEFAULT_SECONDS = 30
_CODECS = {".mp4": "mp4v", ".webm": "VP80"}
_VIDEO_RATE, _VIDEO_SCALE, _MAX_VIDEO_SECONDS = 25, 1.8, 3600
_GIF_RATE, _MAX_GIF_SECONDS = 12.5, 120  # a GIF is put together in memory

_Frames = Callable[[float], Image]


def export_figures(folder: Path, out_dir: Path) -> list[Path]:
    """Write each figure of a run as SVG and PNG into a folder, which is made if need be."""
    from microrobot_viz.drawing.raster import to_png

    run, out_dir = read_run(Path(folder)), Path(out_dir)
    try:
        out_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out_dir}: {error.strerror}") from None
    written = []
    for name, drawing, _ in figures(run, distances(run), goal_histories(run)):
        written += [out_dir / f"{name}.svg", out_dir / f"{name}.png"]
        write_whole(written[-2], to_svg(drawing))
        write_whole(written[-1], to_png(drawing, _PNG_SCALE))
    return written


def export_animation(folder: Path, path: Path, speed: float | None = None) -> Path:
    """Write a run's animation as .gif, .mp4 or .webm, at `speed` times real time.

    By default it is in real time, or as fast as it takes to last 30 s.
    """
    from microrobot_viz.drawing.raster import to_pixels

    path = Path(path)
    kind = path.suffix.lower()
    if kind not in (".gif", *_CODECS):
        raise InputError(f"cannot write {path}: the name must end in .gif, .mp4 or .webm")
    if speed is not None and not 0 < speed < math.inf:
        raise InputError(f"the animation's speed must be more than 0, but got {speed:g}")
    check_writable(path)
    run = read_run(Path(folder))
    if not run.robots:
        raise InputError(f"{folder} has no poses, so there is nothing to animate")
    gif = kind == ".gif"
    rate, longest = (_GIF_RATE, _MAX_GIF_SECONDS) if gif else (_VIDEO_RATE, _MAX_VIDEO_SECONDS)
    seconds = run.duration / (speed or max(run.duration / _DEFAULT_SECONDS, 1))
    if seconds > longest:
        raise InputError(
            f"{path} would last {seconds:.0f} s, and the most is {longest} s. "
            f"Choose a speed of {math.ceil(run.duration / longest * 100) / 100:g} or more."
        )
    animation = animation_of(run)

    def frame(time: float) -> Image:
        return to_pixels(animation.draw(moment_at(run, time)), 1 if gif else _VIDEO_SCALE)

    times = np.linspace(0, run.duration, round(seconds * rate) + 2).tolist()
    write_whole(path, _gif(frame, times) if gif else _video(frame, times, kind))
    return path


def _gif(frame: _Frames, times: Sequence[float]) -> bytes:
    """All frames share a palette, so that what stands still neither flickers nor is stored."""
    from PIL import Image as Pillow

    samples = np.vstack([frame(time) for time in times[:: max(len(times) // 8, 1)]])
    # Each colour counts once or so, or the background would take most of the palette.
    colours, counts = np.unique(samples.astype(np.int32) @ (65536, 256, 1), return_counts=True)
    common = colours[np.argsort(-counts)[:110]]
    rest = Pillow.fromarray(_channels(colours)[None]).quantize(140).getpalette() or []
    shades = np.vstack([_channels(common), np.reshape(rest[: 3 * 140], (-1, 3))]).astype(np.int32)
    nearest = np.full(1 << 24, 255, np.uint8)

    def picture(time: float) -> Pillow.Image:
        # Pillow's own look-up is coarse enough to turn white grey.
        codes = frame(time).astype(np.int32) @ (65536, 256, 1)
        new = np.unique(codes[nearest[codes] == 255])
        nearest[new] = np.square(_channels(new)[:, None] - shades).sum(axis=2).argmin(axis=1)
        image = Pillow.fromarray(nearest[codes])
        image.putpalette(shades.ravel().tolist())
        return image

    content, rest_of_frames = io.BytesIO(), map(picture, times[1:])
    durations = [1000 / _GIF_RATE] * (len(times) - 1) + [1000]
    picture(times[0]).save(
        content, "gif", save_all=True, append_images=rest_of_frames, duration=durations, loop=0
    )
    return content.getvalue()


def _channels(codes: NDArray[np.integer]) -> Image:
    return (codes[:, None] >> np.array([16, 8, 0]) & 255).astype(np.uint8)


def _video(frame: _Frames, times: Sequence[float], kind: str) -> bytes:
    import cv2

    height, width, _ = frame(times[0]).shape
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"animation{kind}"
        codec = cv2.VideoWriter.fourcc(*_CODECS[kind])
        writer = cv2.VideoWriter(str(path), codec, _VIDEO_RATE, (width, height))
        try:
            if not writer.isOpened():
                raise InputError(f"this build of OpenCV cannot write {kind}. Choose .gif.")
            for time in times:
                writer.write(cv2.cvtColor(frame(time), cv2.COLOR_RGB2BGR))
        finally:
            writer.release()
        # OpenCV says nothing when it cannot write, and a cut file may still claim all its frames.
        film = cv2.VideoCapture(str(path))
        if sum(iter(film.grab, False)) < len(times):
            raise InputError(f"cannot write the video: {path.parent.parent} may be full")
        return path.read_bytes()
