"""Frames from image files: photographs, and the pages of TIFF stacks."""

import re
from collections.abc import Iterator
from pathlib import Path

from microrobot_core.errors import InputError
from microrobot_core.values.state import Image
from microrobot_vision.camera import tiff_stacks
from microrobot_vision.camera.file_order import in_order_taken
from microrobot_vision.camera.frames import (
    DEFAULT_RATE,
    Frame,
    Source,
    best_orientation,
    complaints,
)
from microrobot_vision.images import UPRIGHT, Depth, as_bgr, orient, read_samples, read_tags

_DAMAGE = re.compile("corrupt|truncat|premature", re.IGNORECASE)
_HARMLESS = "extraneous bytes"  # many webcams pad their JPEG


class ImageFiles(Source):
    """The camera is taken to stand still, so all frames get one orientation."""

    def __init__(
        self,
        name: str,
        paths: list[Path],
        rate: float | None = None,
        background: str | Path | None = None,
        like: Image | None = None,
    ) -> None:
        self.name, self._like = name, like
        tags = {path: read_tags(path) for path in paths}
        self.files, warning = in_order_taken(paths, [taken for _, taken in tags.values()])
        self.warnings = (f"{name}: {warning}",) if warning else ()
        self._tags = {path: tags[path][0] or UPRIGHT for path in self.files}
        # The background's own tag is the likeliest, and then none.
        own = read_tags(background)[0] if background else None
        found = sorted(dict.fromkeys(self._tags.values()), key=lambda tag: tag != UPRIGHT)
        has_tags = any(orientation for orientation, _ in tags.values())
        self._choices = [own, *found] if own and has_tags else found
        self._choices += range(1, 9) if has_tags else []
        self._stacks = {path: stack for path in self.files if (stack := tiff_stacks.survey(path))}
        self._names: list[str] = []
        for path in self.files:
            stack = self._stacks.get(path)
            pages = len(stack.pages) if stack else 1
            self._names += [
                f"{path}, page {i + 1}" if pages > 1 else str(path) for i in range(pages)
            ]
        stacks = self._stacks.values()
        self.warnings += tuple(stack.warning for stack in stacks if stack.warning)[:1]
        self.count = len(self._names)
        self.rate = rate or next((stack.rate for stack in stacks if stack.rate), DEFAULT_RATE)

    def name_of(self, frame: int) -> str:
        return self._names[frame]

    def __iter__(self) -> Iterator[Frame]:
        orientation = UPRIGHT
        for index, image in enumerate(self._stored()):
            if not index:
                orientation = best_orientation(image, self._choices, self._like)
                self._warn_of_tags(orientation)
            yield Frame(index / self.rate, orient(image, orientation))

    def _stored(self) -> Iterator[Image]:
        depth = Depth()
        for path in self.files:
            if stack := self._stacks.get(path):
                yield from (as_bgr(depth.to_bytes(page)) for page in tiff_stacks.read(stack))
                continue
            with complaints() as said:
                samples = read_samples(path)
            for line in said:
                if _DAMAGE.search(line) and _HARMLESS not in line:
                    raise InputError(f"{path} is damaged: {line}")
            yield as_bgr(depth.to_bytes(samples))

    def _warn_of_tags(self, used: int) -> None:
        if odd := [path for path, tag in self._tags.items() if tag != used]:
            self.warnings += (
                f"the Exif orientation tag is {self._tags[odd[0]]} in {odd[0]}, and differs from "
                f"{used} in {len(odd)} of {len(self._tags)} images. A camera that looks straight "
                f"down cannot tell which way is up, so all are read as with {used}.",
            )
