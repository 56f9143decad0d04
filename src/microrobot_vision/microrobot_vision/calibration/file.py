"""The calibration file, and the background image that lies beside it."""

import zlib
from pathlib import Path
from typing import Annotated

import yaml
from pydantic import Field

from microrobot_core.errors import InputError
from microrobot_core.files import read_text, write_whole
from microrobot_core.limits import MAX_FILE_BYTES
from microrobot_core.parsing.document import Document, FormatVersion, Section
from microrobot_core.rig import MM, BoardSize, Rig, shipped_rig
from microrobot_core.values.camera_settings import FORMAT, MAX_EXPOSURE, MAX_RATE, CameraSettings
from microrobot_vision.calibration.lens import PERFECT, Lens
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.images import describe_size, encode_png, read_image

_Pixel = tuple[float, float]


class _Lens(Section):
    centre_px: _Pixel
    scale_px: float = Field(gt=0)
    k1: float = Field(ge=-10, le=10)
    k2: float = Field(0.0, ge=-10, le=10)


class _Camera(Section):
    rate_hz: float | None = Field(default=None, gt=0, le=MAX_RATE)
    format: str | None = Field(default=None, pattern=f"^{FORMAT}$")
    exposure_ms: float | None = Field(default=None, gt=0, le=1e3 * MAX_EXPOSURE)


class _File(Section):
    format: FormatVersion
    board: BoardSize
    background: str
    background_crc32: int | None = None
    width_px: int
    height_px: int
    corners_px: Annotated[list[_Pixel], Field(min_length=4, max_length=4)]
    lens: _Lens | None = None
    camera: _Camera = _Camera()
    error_mm: float | None = Field(None, ge=0)


def background_path(path: str | Path) -> Path:
    """Where `save_calibration` puts the background of a calibration file."""
    return Path(path).with_name(f"{Path(path).stem}_background.png")


def files_of(path: str | Path) -> list[Path]:
    """A saved calibration's files: itself, and the background that it names."""
    return [Path(path), Path(path).parent / _read(path).background]


def save_calibration(
    calibration: Calibration, path: str | Path, error_mm: float | None = None
) -> None:
    """Write the file and its background. A checksum ties the two together."""
    height, width = calibration.background.shape[:2]
    content: dict[str, object] = {
        "format": 1,
        "board": str(calibration.rig.board),
        "background": background_path(path).name,
        "background_crc32": zlib.crc32(calibration.background.data),
        "width_px": width,
        "height_px": height,
        "corners_px": calibration.corners.round(4).tolist(),
    }
    if calibration.lens.distorts:
        x, y, scale, k1, k2 = (round(float(value), 8) for value in calibration.lens)
        content["lens"] = {"centre_px": [x, y], "scale_px": scale, "k1": k1, "k2": k2}
    _, rate, format, exposure = calibration.camera
    camera = {
        "rate_hz": rate,
        "format": format,
        "exposure_ms": exposure and round(1e3 * exposure, 6),
    }
    if chosen := {key: value for key, value in camera.items() if value}:
        content["camera"] = chosen
    if error_mm is None and calibration.error is not None:
        error_mm = calibration.error / MM
    if error_mm is not None:
        content["error_mm"] = round(error_mm, 4)
    # Escapes keep an odd space in the background's name from being read as a plain one.
    plain = background_path(path).name.isprintable()
    text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, allow_unicode=plain)
    write_whole(background_path(path), encode_png(calibration.background))
    write_whole(path, text)


def load_calibration(path: str | Path, rig: Rig | None = None) -> Calibration:
    """Read a calibration for a rig, by default the shipped one of the calibration's board."""
    saved = _read(path)
    rig = rig or shipped_rig(saved.board)
    if saved.board != rig.board:
        raise InputError(
            f"{path} is for a board of {saved.board}, but this one is {rig.board}. "
            f"Calibrate with --board {rig.board}."
        )
    lens = PERFECT
    if saved.lens:
        lens = Lens(*saved.lens.centre_px, saved.lens.scale_px, saved.lens.k1, saved.lens.k2)
    try:
        background = read_image(Path(path).parent / saved.background)
        if background.shape[:2] != (saved.height_px, saved.width_px):
            raise InputError(
                f"it is for images of {saved.width_px}x{saved.height_px}, but its background "
                f"{saved.background} is {describe_size(background)}"
            )
        if saved.background_crc32 not in (None, zlib.crc32(background.data)):
            raise InputError(f"{saved.background} is not the background that it was made with")
        asked = saved.camera
        exposure = asked.exposure_ms and asked.exposure_ms / 1e3
        camera = CameraSettings(None, asked.rate_hz, asked.format, exposure)
        fit = saved.error_mm and saved.error_mm * MM
        return Calibration(rig, background, saved.corners_px, lens, camera, fit)
    except InputError as error:
        raise InputError(f"{path}: {error}. Run 'microrobot calibrate' again.") from None


def _read(path: str | Path) -> _File:
    return Document(read_text(path, "calibration", MAX_FILE_BYTES), str(path)).validate(_File)
