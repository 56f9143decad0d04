"""Opening a video, a folder of images, a stack, one image or a camera."""

from pathlib import Path

from microrobot_core.errors import InputError
from microrobot_core.values.camera_settings import CameraSettings
from microrobot_core.values.state import Image
from microrobot_vision.camera.file_order import list_images
from microrobot_vision.camera.file_order import natural_order as natural_order
from microrobot_vision.camera.frames import DEFAULT_RATE as DEFAULT_RATE
from microrobot_vision.camera.frames import Frame as Frame
from microrobot_vision.camera.frames import Source as Source
from microrobot_vision.camera.image_files import ImageFiles
from microrobot_vision.camera.source_names import Kind, SourceName
from microrobot_vision.camera.usb import Camera as Camera


def open_source(
    name: SourceName,
    rate: float | None = None,
    background: str | Path | None = None,
    like: Image | None = None,
    settings: CameraSettings | None = None,
) -> Source:
    """`rate` replaces a recording's own. A folder's `background` image is not a frame.

    `like` is the empty board's picture, which settles doubts about which way up a recording is.
    `settings` are asked of a camera.
    """
    if name.kind == Kind.FOLDER:
        return ImageFiles(name.where, list_images(name.where, background), rate, background, like)
    if name.kind == Kind.IMAGE:
        return ImageFiles(name.where, [Path(name.where)], rate, background, like)
    if name.kind == Kind.VIDEO:
        from microrobot_vision.camera.video import Video  # PyAV is slow to load

        return Video(name.where, rate, like)
    if name.kind == Kind.CAMERA:
        return Camera(name.where, settings)
    raise InputError(
        f"{name.where} is a ROS topic, which the vision node tracks. "
        "Give a video, a folder of images or a camera."
    )
