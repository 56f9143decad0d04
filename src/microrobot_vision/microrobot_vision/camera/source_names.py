"""What the name of a source of images stands for."""

import re
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from microrobot_core.errors import InputError

DEFAULT_TOPIC = "camera/image_raw"
COMPRESSED = "/compressed"
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp")

_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


class Kind(StrEnum):
    TOPIC = "topic"
    CAMERA = "camera"
    VIDEO = "video"
    FOLDER = "folder"
    IMAGE = "image"


class SourceName(NamedTuple):
    """`where` is a topic's name, or else a path."""

    kind: Kind
    where: str


def is_compressed(topic: str) -> bool:
    return topic.endswith(COMPRESSED)


def info_topic(topic: str) -> str | None:
    """Where the lens of a topic's images is described. Rectified images have none left."""
    camera, slash, image = topic.removesuffix(COMPRESSED).rpartition("/")
    return None if "rect" in image.split("_") else f"{camera}{slash}camera_info"


def identify(source: str) -> SourceName:
    """A path that exists is that. Else a number is a camera, and `topic:NAME` a ROS topic.

    A ROS name such as /flir/image_raw, whose last part starts with "image_", needs no prefix.
    """
    if not source:
        return SourceName(Kind.TOPIC, DEFAULT_TOPIC)
    path = Path(source)
    try:
        if path.is_dir():
            return SourceName(Kind.FOLDER, source)
        if path.is_char_device():
            return SourceName(Kind.CAMERA, source)
        if path.is_file():
            is_image = path.suffix.lower() in IMAGE_SUFFIXES
            return SourceName(Kind.IMAGE if is_image else Kind.VIDEO, source)
        if path.exists():
            raise InputError(f"{source} is not a file, a folder or a camera")
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    if re.fullmatch(r"[0-9]{1,4}|/dev/.*", source):
        device = f"/dev/video{int(source)}" if source.isdecimal() else source
        if not Path(device).exists():
            present = ", ".join(sorted(map(str, Path("/dev").glob("video*")))) or "none"
            raise InputError(f"there is no camera {device}. Cameras plugged in: {present}.")
        return SourceName(Kind.CAMERA, device)
    if source.startswith("topic:"):
        if not _TOPIC.fullmatch(name := source.removeprefix("topic:")):
            raise InputError(f"'{name}' is not a ROS topic's name, such as {DEFAULT_TOPIC}")
        return SourceName(Kind.TOPIC, name)
    if _TOPIC.fullmatch(source) and re.search(
        r"/image_(raw|rect|color|mono)\w*(/compressed)?$", source
    ):
        return SourceName(Kind.TOPIC, source)
    raise InputError(f"cannot read {source}: there is no such file or folder")
