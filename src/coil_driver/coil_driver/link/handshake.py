"""SETUP, WIRE and CHIPS, which tell a controller its rig. See docs/reference/protocol.md."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from coil_driver.link.protocol import MAX_PAYLOAD
from microrobot_core import wiring
from microrobot_core.rig import Rig

MAX_COIL_MA = 1000
MAX_TOTAL_MA = 60_000
MAX_WATCHDOG_MS = 1000

_SETUP = struct.Struct("<HHHHB")
_BOARD = struct.Struct("<BBB")
_FIRST = struct.Struct("<H")
_OUTPUT = struct.Struct("<BH")
_OUTPUTS_A_FRAME = (MAX_PAYLOAD - _FIRST.size) // _OUTPUT.size


class BoardAddresses(NamedTuple):
    multiplexer_channel: int
    pca9685: int
    sx1509: int


class Setup(NamedTuple):
    """`multiplexer` is 0 where there is none."""

    coils: int
    max_coil_ma: int
    max_total_ma: int
    watchdog_ms: int
    multiplexer: int = 0
    boards: tuple[BoardAddresses, ...] = ()

    @classmethod
    def of(cls, rig: Rig) -> "Setup":
        """A rig that is not wired has no boards."""
        limits = (rig.coil.max_current, rig.supply.max_current, rig.controller.watchdog)
        coil, total, watchdog = (round(value * 1000) for value in limits)
        setup = cls(rig.board.coils, coil, total, watchdog)
        if not rig.is_wired:
            return setup
        layout = rig.layout()
        boards = (
            BoardAddresses(b.multiplexer_channel or 0, b.pca9685, b.sx1509) for b in layout.boards
        )
        return setup._replace(multiplexer=layout.multiplexer or 0, boards=tuple(boards))

    def encode(self) -> bytes:
        return _SETUP.pack(*self[:5]) + b"".join(_BOARD.pack(*board) for board in self.boards)

    @classmethod
    def decode(cls, payload: bytes) -> "Setup":
        """Raises ValueError for all that is MALFORMED."""
        try:
            coils, coil, total, watchdog, multiplexer = _SETUP.unpack_from(payload)
            boards = tuple(map(BoardAddresses._make, _BOARD.iter_unpack(payload[_SETUP.size :])))
        except struct.error:
            raise ValueError("the SETUP frame has a wrong length") from None
        setup = cls(coils, coil, total, watchdog, multiplexer, boards)
        if not (
            len(boards) <= wiring.MAX_BOARDS
            and 0 < coils <= wiring.CHANNELS * len(boards)
            and watchdog
            and setup._addresses_are_sound()
        ):
            raise ValueError("the SETUP frame has a wrong field")
        return setup

    @property
    def is_over_limit(self) -> bool:
        return (
            self.max_coil_ma > MAX_COIL_MA
            or self.max_total_ma > MAX_TOTAL_MA
            or self.watchdog_ms > MAX_WATCHDOG_MS
        )

    def _addresses_are_sound(self) -> bool:
        chips = [(b.multiplexer_channel, address) for b in self.boards for address in b[1:]]
        channels = range(8 if self.multiplexer else 1)
        return (
            self.multiplexer in (0, *wiring.MULTIPLEXER_ADDRESSES)
            and wiring.ALLCALL not in (self.multiplexer, *(b.pca9685 for b in self.boards))
            and all(b.pca9685 in wiring.PCA9685_ADDRESSES for b in self.boards)
            and all(b.sx1509 in wiring.SX1509_ADDRESSES for b in self.boards)
            and all(channel in channels and at != self.multiplexer for channel, at in chips)
            and len(set(chips)) == len(chips)
        )


class Wire(NamedTuple):
    """One coil's output."""

    board: int
    channel: int
    inverted: bool
    full_ma: int


def wires_of(layout: wiring.Layout) -> list[Wire]:
    return [
        Wire(coil.board, coil.channel, coil.polarity < 0, round(coil.amps_per_duty * 1000))
        for coil in layout.coils
    ]


def encode_wires(wires: Sequence[Wire]) -> list[bytes]:
    """The payloads of the WIRE frames."""
    outputs = [_OUTPUT.pack(w.inverted << 7 | w.board << 4 | w.channel, w.full_ma) for w in wires]
    return [
        _FIRST.pack(first) + b"".join(outputs[first : first + _OUTPUTS_A_FRAME])
        for first in range(0, len(outputs), _OUTPUTS_A_FRAME)
    ]


def decode_wires(payload: bytes) -> tuple[int, list[Wire]]:
    """A WIRE frame's first coil, and its outputs."""
    try:
        (first,) = _FIRST.unpack_from(payload)
        outputs = list(_OUTPUT.iter_unpack(payload[_FIRST.size :]))
    except struct.error:
        outputs = []
    if not outputs:
        raise ValueError("the WIRE frame has a wrong length")
    return first, [Wire(bits >> 4 & 7, bits & 15, bits > 127, full) for bits, full in outputs]


class Chips(NamedTuple):
    """Which chips answered. In the last two, bit n stands for board n."""

    multiplexer: int
    pca9685: int
    sx1509: int

    def encode(self) -> bytes:
        return bytes(self)

    @classmethod
    def decode(cls, payload: bytes) -> "Chips":
        if len(payload) < len(cls._fields):
            raise ValueError("the CHIPS frame is too short")
        return cls(*payload[: len(cls._fields)])

    def roll_call(self, layout: wiring.Layout) -> dict[str, bool]:
        """Each of the layout's chips by name, and whether it answered."""
        answered = {}
        if layout.multiplexer is not None:
            answered[layout.chip_name("multiplexer")] = bool(self.multiplexer)
        for board in range(len(layout.boards)):
            for chip, bits in ("pca9685", self.pca9685), ("sx1509", self.sx1509):
                answered[layout.chip_name(chip, board)] = bool(bits >> board & 1)
        return answered
