"""The serial protocol between the driver and the controller. See docs/reference/protocol.md."""

import struct
import zlib
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from cobs import cobs

VERSION = 1
REVISION = 1  # counts additions, which hosts and controllers of the same version may lack

MAX_WIRE_BYTES = 63  # an Uno's receive buffer
MAX_PAYLOAD = MAX_WIRE_BYTES - 9  # two zeros, COBS's extra byte, kind, sequence and CRC-32

_LAST_PART = 0x80
_RUN = struct.Struct("<HB")  # first coil, count
_INFO = struct.Struct("<BHHHH")


class Kind(IntEnum):
    HELLO = 0x01
    SET = 0x02
    OFF = 0x03
    SETUP = 0x04
    WIRE = 0x05
    PROBE = 0x06
    ACK = 0x80
    INFO = 0x81
    CHIPS = 0x82


class Result(IntEnum):
    """An ACK's payload. After any result but OK the coils are off and a HELLO is needed."""

    OK = 0
    NOT_GREETED = 1
    MALFORMED = 2
    OUT_OF_ORDER = 3
    OVER_LIMIT = 4
    BUS_FAULT = 5
    NOT_READY = 6


class Frame(NamedTuple):
    kind: int
    sequence: int
    payload: bytes = b""

    def encode(self) -> bytes:
        body = bytes([self.kind, self.sequence]) + self.payload
        return b"\0" + cobs.encode(body + zlib.crc32(body).to_bytes(4, "little")) + b"\0"


class FrameReader:
    """Finds the intact frames in a stream of bytes, and drops the rest."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Frame]:
        *chunks, rest = (self._pending + data).split(b"\0")
        self._pending = rest[:MAX_WIRE_BYTES]  # enough to know that it is too long
        return [frame for chunk in chunks if (frame := _decode(chunk))]


def _decode(chunk: bytes) -> Frame | None:
    if len(chunk) > MAX_WIRE_BYTES - 2:
        return None
    try:
        data = cobs.decode(chunk)
    except cobs.DecodeError:
        return None
    body, check = data[:-4], data[-4:]
    if len(body) < 2 or zlib.crc32(body) != int.from_bytes(check, "little"):
        return None
    return Frame(body[0], body[1], body[2:])


class Info(NamedTuple):
    """What a controller says of itself in answer to HELLO."""

    version: int
    coils: int
    max_coil_ma: int
    max_total_ma: int
    watchdog_ms: int

    def encode(self) -> bytes:
        return _INFO.pack(*self)

    @classmethod
    def decode(cls, payload: bytes) -> "Info":
        """Bytes after the known fields are left for later versions."""
        if len(payload) < _INFO.size:
            raise ValueError("the INFO frame is too short")
        return cls(*_INFO.unpack_from(payload))


def revision_of(info: bytes) -> int:
    """The controller's revision, from an INFO frame's payload."""
    return info[_INFO.size] if len(info) > _INFO.size else 0


class UpdatePart(NamedTuple):
    """One SET frame. The coils that no part of an update names are off."""

    number: int
    last: bool
    milliamps: dict[int, int]

    @classmethod
    def decode(cls, payload: bytes) -> "UpdatePart":
        milliamps: dict[int, int] = {}
        offset = 1
        try:
            while offset < len(payload):
                first, count = _RUN.unpack_from(payload, offset)
                values = struct.unpack_from(f"<{count}h", payload, offset + _RUN.size)
                milliamps.update(enumerate(values, first))
                offset += _RUN.size + 2 * count
            return cls(payload[0] & ~_LAST_PART, bool(payload[0] & _LAST_PART), milliamps)
        except (struct.error, IndexError):
            raise ValueError("the SET frame is cut short") from None


def encode_update(milliamps: Sequence[int]) -> list[bytes]:
    """The payloads of the SET frames that give every coil its current."""
    parts = [bytearray(1)]
    count_at, expected = 0, None
    for coil, value in enumerate(milliamps):
        if not value:
            continue
        part = parts[-1]
        if coil != expected or len(part) + 2 > MAX_PAYLOAD:
            if len(part) + _RUN.size + 2 > MAX_PAYLOAD:
                parts.append(part := bytearray([len(parts) % _LAST_PART]))
            part += _RUN.pack(coil, 0)
            count_at = len(part) - 1
        part[count_at] += 1
        part += struct.pack("<h", value)
        expected = coil + 1
    parts[-1][0] |= _LAST_PART
    return [bytes(part) for part in parts]
