"""Whether a video file is as long as its container says.

Counts of frames and durations cannot tell. They include sound, frames that an edit hides, and
slots that hold no frame. Lengths in bytes are exact.
"""

from pathlib import Path
from typing import BinaryIO

_UNKNOWN = 0, 2**32 - 1  # lengths that a recorder leaves until it closes the file
_MP4_FIRST = b"ftyp", b"moov", b"mdat", b"wide", b"free"
_MP4_NEEDED = b"moov", b"mdat", b"moof"  # phones append other data of their own
_MATROSKA, _SEGMENT = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67"


def missing_bytes(path: Path) -> int:
    """For AVI, MP4, QuickTime, Matroska and WebM. 0 for a file that does not give its length."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(8)
        if head.startswith(b"RIFF"):
            return max(_end_of_avi(file) - size, 0)
        if head.startswith(_MATROSKA):
            return max(_end_of_matroska(file) - size, 0)
        return max(_end_of_mp4(file, size) - size, 0) if head[4:] in _MP4_FIRST else 0


def _read(file: BinaryIO, at: int, count: int) -> bytes:
    file.seek(at)
    return file.read(count)


def _end_of_avi(file: BinaryIO) -> int:
    at = 0
    while (head := _read(file, at + at % 2, 8)).startswith(b"RIFF"):
        if (length := int.from_bytes(head[4:], "little")) in _UNKNOWN:
            break
        at += at % 2 + 8 + length
    return at


def _end_of_mp4(file: BinaryIO, size: int) -> int:
    at = 0
    while len(head := _read(file, at, 16)) >= 8:
        length = int.from_bytes(head[:4])
        length = int.from_bytes(head[8:]) if length == 1 else length
        if length < 8 or at + length > size:
            return at + length if head[4:8] in _MP4_NEEDED else at
        at += length
    return at


def _end_of_matroska(file: BinaryIO) -> int:
    at = 0
    for element in _MATROSKA, _SEGMENT:
        if len(head := _read(file, at, 12)) < 12 or head[:4] != element:
            return 0
        width = 9 - head[4].bit_length()  # the leading zeros count the length's further bytes
        unknown = (1 << 7 * width) - 1
        if width > 8 or (length := int.from_bytes(head[4 : 4 + width]) & unknown) == unknown:
            return 0
        at += 4 + width + length
    return at
