"""Writing what was tracked: the tables of poses, and the annotated video."""

import contextlib
import csv
import math
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2

from microrobot_core.csv_text import as_text
from microrobot_core.errors import InputError
from microrobot_core.rig import MM
from microrobot_core.values.state import Image, PartPose, Poses

_CODECS = {".mp4": "mp4v", ".avi": "MJPG", ".mkv": "mp4v", ".mov": "mp4v"}


@contextlib.contextmanager
def _staged(path: str) -> Iterator[Path]:
    """A file to fill, which replaces `path` however the work ends, unless the writing fails."""
    target = Path(path)
    if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
        yield target
        return
    target = target.resolve()
    partial = target.with_name(f".{target.stem:.40}.{os.urandom(4).hex()}.partial{target.suffix}")
    try:
        yield partial
    except OSError:
        partial.unlink(missing_ok=True)
        raise
    finally:
        if partial.exists():
            partial.replace(target)


@contextlib.contextmanager
def table(
    path: str, of_parts: bool = False, uncertainty: Callable[[str], float] | None = None
) -> Iterator[Callable[[int, Poses], None]]:
    """Gives a function that writes one frame's rows. The path "-" is standard output.

    `uncertainty` gives the metres by which a robot may be off in that frame, for one more column.
    """
    with contextlib.ExitStack() as stack:
        file = sys.stdout
        if path != "-":
            staged = stack.enter_context(_staged(path))
            file = stack.enter_context(staged.open("w", encoding="utf-8", newline=""))
        writer = csv.writer(file, lineterminator="\n")
        columns = ["part", "x_mm", "y_mm", "angle_deg"] if of_parts else ["robot", "x_mm", "y_mm"]
        writer.writerow(
            ["frame", "time_s", *columns, "seen", *["uncertainty_mm"] * bool(uncertainty)]
        )

        def write(frame: int, poses: Poses) -> None:
            for name, pose in (poses.parts if of_parts else poses.robots).items():
                cells = [f"{value / MM:.4f}" for value in pose.position]
                if isinstance(pose, PartPose):
                    cells.append(f"{round(math.degrees(pose.angle), 2) % 60:.2f}")
                cells.append(str(int(pose.seen)))
                if uncertainty:
                    cells.append(f"{uncertainty(name) / MM:.4f}" if pose.seen else "")
                writer.writerow([frame, f"{poses.time:.4f}", as_text(name), *cells])

        yield write


def parts_path(robots_table: str) -> str | None:
    """Beside the robots' table, unless that is a stream."""
    path = Path(robots_table)
    if robots_table == "-" or not path.name or (path.exists() and not path.is_file()):
        return None
    return None if path.parent == Path("/dev") else str(path.with_stem(f"{path.stem}_parts"))


def video_codec(path: str) -> str:
    if (codec := _CODECS.get(Path(path).suffix.lower())) is None:
        raise InputError(f"cannot write {path}: a video's name must end in {', '.join(_CODECS)}")
    return codec


@contextlib.contextmanager
def video(path: str, rate: float, like: Image) -> Iterator[Callable[[Image], object]]:
    """Gives a function that writes one frame."""
    codec = cv2.VideoWriter.fourcc(*video_codec(path))
    with _staged(path) as staged:
        # MPEG-4 refuses a rate whose fraction has large terms.
        rate = min(max(round(rate, 2 if rate < 600 else 0), 0.01), 1000)
        writer = cv2.VideoWriter(str(staged), cv2.CAP_FFMPEG, codec, rate, like.shape[1::-1])
        if not writer.isOpened():
            raise OSError(f"cannot write the video {path}")
        count = 0

        def write(image: Image) -> None:
            nonlocal count
            writer.write(image)
            count += 1

        try:
            yield write
        finally:
            writer.release()
        if count and staged.is_file() and not _plays_to_its_end(staged, count):
            staged.unlink()  # and no OSError, which would cost the tables too
            raise InputError(f"cannot write the video {path}: the disk may be full")


def _plays_to_its_end(path: Path, frames: int) -> bool:
    """OpenCV's writer keeps its errors to itself."""
    capture = cv2.VideoCapture(str(path), cv2.CAP_FFMPEG)
    try:
        capture.set(cv2.CAP_PROP_POS_FRAMES, max(frames - 2, 0))
        return capture.grab() and capture.get(cv2.CAP_PROP_POS_FRAMES) >= frames - 2
    finally:
        capture.release()
