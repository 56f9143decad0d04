"""The pages of a TIFF file, as microscopes and ImageJ write them."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_vision.camera.frames import complaints
from microrobot_vision.images import UPRIGHT, Samples

_GREY, _RGB = 1, 2  # photometric interpretations
_SECONDS = {"sec": 1, "s": 1, "ms": 1e-3, "msec": 1e-3, "min": 60}  # in ImageJ's units
_BATCH = 16  # pages that OpenCV decodes at once, as it walks to them from the first each time


class Stack(NamedTuple):
    path: Path
    pages: list[int]
    """Those that are frames: not thumbnails, and not a second channel."""
    rate: float | None = None
    warning: str | None = None
    damage: str | None = None
    """Why no more pages than these can be found."""
    block: tuple[int, str] | None = None
    """The offset and the type of pages that lie end to end, with a header for the first only."""


def survey(path: Path) -> Stack | None:
    """None unless it is a TIFF file with a page."""
    if path.suffix.lower() not in (".tif", ".tiff"):
        return None
    import tifffile

    stack = None
    try:
        with _errors() as errors, tifffile.TiffFile(path) as file:
            stack = Stack(path, [0])
            for index, page in enumerate(file.pages):
                if index and not (page.keyframe and page.keyframe.is_reduced):
                    stack.pages.append(index)
            if not any("offset" in error or "corrupt" in error for error in errors):
                return _with_metadata(stack, file)
    except Exception:  # of any kind, from a broken header. The pages before it are good.
        pass
    return stack and stack._replace(damage="it ends before its last page")


def _with_metadata(stack: Stack, file: Any) -> Stack:
    first, imagej = file.pages.first, file.imagej_metadata or {}
    path, pages, block, warning = stack.path, stack.pages, None, None
    shaped = file.series[0].size // max(first.size, 1) if file.is_shaped else 1
    if (count := imagej.get("images", shaped)) > len(file.pages) == 1 and first.is_contiguous:
        pages, block = list(range(count)), (first.dataoffsets[0], file.byteorder + first.dtype.char)
    if len(pages) > 1 and (imagej or file.is_ome):
        series = file.series[0]
        outer = series.shape[: len(series.shape) - len(first.shape)]
        axis = series.axes.find("C", 0, len(outer))
        # Some programs call the frames of a plain stack channels.
        if axis >= 0 and len(outer) > 1 and math.prod(outer) == len(pages):
            pages = np.reshape(pages, outer).take(0, axis).ravel().tolist()
            warning = f"{path} has {outer[axis]} channels, and only the first is used"
    return Stack(path, pages, _rate(imagej), warning, None, block)


def _rate(imagej: dict[str, Any]) -> float | None:
    interval, unit = imagej.get("finterval"), _SECONDS.get(imagej.get("tunit", "sec"))
    if unit and isinstance(interval, int | float) and 0 < interval < math.inf:
        return 1 / (interval * unit)
    return None


def read(stack: Stack) -> Iterator[Samples]:
    """Each frame, in grey or BGR."""
    import tifffile

    batch: dict[int, Samples] = {}
    with tifffile.TiffFile(stack.path) as file:
        for index in stack.pages:
            try:
                with _errors():
                    samples = _decode(file, index, stack.block)
                if samples is None:
                    batch = batch if index in batch else _by_opencv(stack.path, index)
                    samples = batch[index]
            except Exception:  # each codec has errors of its own
                where = f" at page {index + 1}" * (len(stack.pages) > 1)
                raise InputError(
                    f"{stack.path} is damaged{where}, or compressed in a way that cannot be read"
                ) from None
            yield samples
    if stack.damage:
        raise InputError(f"{stack.path} is damaged: {stack.damage}")


def _decode(file: Any, index: int, block: tuple[int, str] | None) -> Samples | None:
    """None for a page that is left to OpenCV."""
    page = file.pages[0 if block else index]
    if block:
        file.filehandle.seek(block[0] + index * page.nbytes)
        samples = np.frombuffer(file.filehandle.read(page.nbytes), block[1]).reshape(page.shape)
    elif max(np.add(page.dataoffsets, page.databytecounts)) > file.filehandle.size:
        raise EOFError
    elif page.photometric not in (_GREY, _RGB) or page.tags.valueof(274, UPRIGHT) != UPRIGHT:
        return None
    else:
        try:
            samples = page.asarray(maxworkers=1)
        except (ValueError, ImportError, NotImplementedError):  # LZW and JPEG need imagecodecs
            return None
    if "S" not in page.axes:
        return samples
    samples = np.moveaxis(samples, page.axes.index("S"), -1)
    return samples[..., 2::-1] if samples.shape[-1] > 2 else samples[..., 0]


def _by_opencv(path: Path, first: int) -> dict[int, Samples]:
    flags = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH
    with complaints():
        return dict(enumerate(cv2.imreadmulti(str(path), first, _BATCH, flags=flags)[1], first))


@contextmanager
def _errors() -> Iterator[list[str]]:
    """Collects what tifffile logs. It stops at a broken page, and raises nothing."""
    logger, errors = logging.getLogger("tifffile"), list[str]()

    def collect(record: logging.LogRecord) -> bool:
        if "TiffPages" in (message := record.getMessage()):
            errors.append(message)
        return False

    logger.addFilter(collect)
    try:
        yield errors
    finally:
        logger.removeFilter(collect)
