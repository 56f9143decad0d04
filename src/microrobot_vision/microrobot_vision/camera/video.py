"""Frames from a video file, with its own times, depth and rotation."""

import heapq
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import av
import av.logging
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.values.state import Image
from microrobot_vision.camera.frames import DEFAULT_RATE, Frame, Source, best_orientation
from microrobot_vision.camera.video_length import missing_bytes
from microrobot_vision.images import UPRIGHT, Depth, as_bgr, orient

# Some decoders hide damage, and only log it.
_DAMAGE = re.compile(
    r"corrupt|damaged|overread|truncat|premature|partial file|invalid (nal|data)|error (while "
    r"decoding|at mb|dc|count|y=)|bad vlc|no jpeg data|crc mismatch|as first byte of an EBML",
    re.IGNORECASE,
)
_HARMLESS = "APP fields"  # many webcams write a private header that FFmpeg grumbles at
_TEXT = "ansi", "bintext", "xbin", "idf"  # FFmpeg would draw these
_ORIENTATIONS = {0: UPRIGHT, 1: 8, 2: 3, 3: 6}  # by quarter turns anticlockwise


class Video(Source):
    def __init__(self, name: str, rate: float | None = None, like: Image | None = None) -> None:
        self.name, self.files, self._own_times, self._like = name, [Path(name)], not rate, like
        if not os.access(name, os.R_OK):
            raise InputError(f"cannot read the video {name}: permission denied")
        if not Path(name).stat().st_size:
            raise InputError(f"the video {name} is empty")
        if Path(name).suffix.lower() in (".heic", ".heif"):  # FFmpeg would give one of its tiles
            raise InputError(f"{name} is a HEIF photograph. Save it as JPEG or PNG.")
        self._container, self._stream = _open(name)
        # One thread, so that a decoder's complaint comes with the frame that it is about.
        self._stream.codec_context.thread_count = 1
        stream, container = self._stream, self._container
        own = stream.average_rate or stream.guessed_rate
        is_bare = container.format.flags & av.format.Flags.no_timestamps.value
        self._is_timed = not (is_bare or container.format.name.endswith("_pipe"))  # as of JPEGs
        if not self._is_timed:
            own = stream.codec_context.framerate or own
        self._own_rate = float(own or DEFAULT_RATE)
        self.rate = rate or self._own_rate
        seconds = (container.duration or 0) / av.time_base
        if stream.duration:
            seconds = stream.duration * stream.time_base
        self.count = max(round(seconds * self._own_rate), 0) or None
        if not self._is_timed and not rate:
            self.warnings = (
                f"{name} has no times, so its rate of {self.rate:g} frames a second is a guess. "
                "Give the true one with --fps.",
            )

    def __iter__(self) -> Iterator[Frame]:
        depth, orientation, start, elapsed = Depth(), UPRIGHT, None, 0.0
        for index, (stamp, frame) in enumerate(self._decode()):
            image = _pixels(frame, depth)
            if not index:
                start, orientation = stamp, self._orientation(frame, image)
            elif stamp is not None and start is not None and stamp - start > elapsed:
                elapsed = stamp - start
            else:
                elapsed += 1 / self._own_rate
            yield Frame(
                elapsed if self._own_times else index / self.rate, orient(image, orientation)
            )

    def close(self) -> None:
        self._container.close()

    def _orientation(self, frame: Any, image: Image) -> int:
        tagged = _ORIENTATIONS[round(frame.rotation / 90) % 4]
        choices = [tagged, *_ORIENTATIONS.values()] if tagged != UPRIGHT else [UPRIGHT]
        if (used := best_orientation(image, choices, self._like)) != tagged:
            self.warnings += (
                f"the rotation tag of {self.name} says {frame.rotation} degrees, which does not "
                "fit the background. The video is turned to fit.",
            )
        return used

    def _decode(self) -> Iterator[tuple[float | None, Any]]:
        """Each frame that is shown, with its time in seconds if it has one."""
        stream, count = self._stream, 0
        # AVI stamps only the order of decoding. Frames are shown at those times, in their order.
        is_avi, slots = self._container.format.name == "avi", list[int]()
        last_slot, longest_step = None, 1
        packets = self._container.demux(stream)
        while True:
            try:
                with _log() as said:
                    packet = next(packets, None)
                    frames = [] if packet is None else packet.decode()
            except av.FFmpegError as error:
                raise self._damaged(count, error.strerror or "it cannot be decoded") from None
            if damage := _damage(said):
                raise self._damaged(count, damage)
            if packet is None:
                break
            if packet.is_corrupt or any(frame.is_corrupt for frame in frames):
                raise self._damaged(count, "a frame is incomplete")
            if is_avi and packet.dts is not None:
                heapq.heappush(slots, packet.dts)
                longest_step = max(longest_step, packet.dts - (last_slot or 0))
                last_slot = packet.dts
            for frame in frames:
                tick = heapq.heappop(slots) if slots else frame.pts
                is_timed = self._is_timed and tick is not None
                yield float(tick * stream.time_base) if is_timed else None, frame
                count += 1
        if not count:
            raise InputError(f"the video {self.name} has no frames that can be read")
        if missing := missing_bytes(Path(self.name)):
            raise self._damaged(count, f"the file is cut short, by {missing} bytes or more")
        # A file that was never closed has a length of 0, or of 2 ** 30.
        if last_slot is not None and last_slot + longest_step < stream.frames < 2**30:
            raise self._damaged(count, "it ends before the length in its header")

    def _damaged(self, frame: int, why: str) -> InputError:
        return InputError(f"the video {self.name} is damaged at frame {frame}: {why}")


def _open(name: str) -> tuple[Any, Any]:
    """The container and its video stream. A playlist gets no further than this machine's files."""
    refusal = InputError(f"{name} is not a video, or is damaged")
    path, options = f"file:{Path(name).absolute()}", {"protocol_whitelist": "file"}
    try:
        container = av.open(path, container_options=options, metadata_errors="ignore")
    except av.FFmpegError:
        raise refusal from None
    stream: Any = container.streams.best("video")
    if stream is None or stream.codec_context is None or stream.codec_context.name in _TEXT:
        container.close()
        raise refusal
    return container, stream


def _pixels(frame: Any, depth: Depth) -> Image:
    """FFmpeg scales every depth that a format declares. One of 16 bits may hold only 10."""
    components = frame.format.components
    if components[0].bits < 16:
        return np.asarray(frame.to_ndarray(format="bgr24"), np.uint8)
    if len(components) < 3 and not frame.format.is_bayer:
        return as_bgr(depth.to_bytes(frame.to_ndarray(format="gray16le")))
    return as_bgr(depth.to_bytes(frame.to_ndarray(format="rgb48le"))[..., ::-1])


@contextmanager
def _log() -> Iterator[list[Any]]:
    """Collects FFmpeg's errors, each as its level, its source and its text."""
    level, skip = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_level(av.logging.ERROR)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as said:
            yield said
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(skip)


def _damage(said: list[Any]) -> str | None:
    texts = (text.strip() for _, _, text in said)
    return next((text for text in texts if _DAMAGE.search(text) and _HARMLESS not in text), None)
