"""The rig file's `wiring`: the chips' addresses, and which output feeds which coil."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidationError,
    model_validator,
)

from microrobot_core.board import Board, typed_waypoint, waypoint_name
from microrobot_core.errors import InputError, shown
from microrobot_core.limits import MAX_FAULTS
from microrobot_core.parsing.document import Section, optional
from microrobot_core.parsing.literals import folded

CHANNELS = 16  # of one driver board
MAX_BOARDS = 8
MAX_COILS = CHANNELS * MAX_BOARDS

BRIDGE_AMPS = 1.8

ALLCALL = 0x70
PCA9685_ADDRESSES = range(0x40, 0x80)
SX1509_ADDRESSES = (0x3E, 0x3F, 0x70, 0x71)
MULTIPLEXER_ADDRESSES = range(0x70, 0x78)

_IS_ALLCALL = "0x70, the ALLCALL address that every PCA9685 answers"


def _address(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return int(folded(value).replace("×", "x"), 0)  # a word processor makes 0x40 a product
    except ValueError:
        raise ValueError(f"expected an address such as 0x40, but got {shown(value)}") from None


def _among(addresses: range | tuple[int, ...]) -> AfterValidator:
    def check(address: int | None) -> int | None:
        if address is None or address in addresses:
            return address
        if isinstance(addresses, range):
            choices = f"from {addresses[0]:#x} to {addresses[-1]:#x}"
        else:
            choices = f"one of {', '.join(map(hex, addresses))}"
        forgot_prefix = 0 <= address < 100 and int(str(address), 16) in addresses
        hint = f". Did you mean 0x{address}?" if forgot_prefix else ""
        raise ValueError(f"this chip's address is {choices}, but got {hex(address):.20}{hint}")

    return AfterValidator(check)


def _within_the_bridge(amps: float) -> float:
    if amps > BRIDGE_AMPS:
        raise ValueError(
            f"every pulse would carry {amps:g} A, and a DRV8838 takes {BRIDGE_AMPS:g} A. Lower the "
            "coils' supply, or put more resistance in series"
        )
    return amps


def _sign(polarity: int | None) -> int | None:
    if polarity not in (1, -1, None):
        raise ValueError(f"expected 1 or -1, but got {polarity}")
    return polarity


def _at(key: str, problem: str) -> ValidationError:
    """An error of a rule about several keys, reported on the line of this one."""
    context = {"error": ValueError(problem)}
    return ValidationError.from_exception_data(
        "wiring", [{"type": "value_error", "loc": (key,), "input": None, "ctx": context}]
    )


_FROM_HEX = BeforeValidator(_address)
_TO_HEX = PlainSerializer(lambda address: address and hex(address))
_NONE = optional("none")
_AmpsPerDuty = Annotated[float, Field(ge=0.001), AfterValidator(_within_the_bridge)]


class DriverBoard(Section):
    multiplexer_channel: Annotated[Annotated[int, Field(ge=0, le=7)] | None, _NONE] = None
    pca9685: Annotated[int, _FROM_HEX, _among(PCA9685_ADDRESSES), _TO_HEX]
    sx1509: Annotated[int, _FROM_HEX, _among(SX1509_ADDRESSES), _TO_HEX]


class CoilWiring(Section):
    """What is left out is as for the other coils."""

    board: Annotated[Annotated[int, Field(ge=1, le=MAX_BOARDS)] | None, _NONE] = None
    channel: Annotated[Annotated[int, Field(ge=0, lt=CHANNELS)] | None, _NONE] = None
    polarity: Annotated[int | None, _NONE, AfterValidator(_sign)] = None
    amps_per_duty: Annotated[_AmpsPerDuty | None, _NONE] = None
    strength: float = Field(default=1.0, ge=0, le=4)


class Output(NamedTuple):
    """What feeds one coil. `board` is an index into the layout's boards."""

    board: int
    channel: int
    polarity: int
    amps_per_duty: float


class Layout(NamedTuple):
    """The boards in use, their numbers in the rig file, and every coil's output."""

    multiplexer: int | None
    boards: tuple[DriverBoard, ...]
    numbers: tuple[int, ...]
    coils: tuple[Output, ...]

    def chip_name(self, chip: str, board: int = 0) -> str:
        """`chip` is "multiplexer", "pca9685" or "sx1509"."""
        if chip == "multiplexer":
            return f"the multiplexer ({self.multiplexer:#x})"
        return _chip_name(chip, self.numbers[board], self.boards[board])


def _chip_name(chip: str, number: int, board: DriverBoard) -> str:
    where = hex(getattr(board, chip))
    if board.multiplexer_channel is not None:
        where += f" on multiplexer channel {board.multiplexer_channel}"
    return f"the {chip.upper()} of board {number} ({where})"


class Wiring(Section):
    multiplexer: Annotated[int | None, _FROM_HEX, _NONE, _among(MULTIPLEXER_ADDRESSES), _TO_HEX] = (
        0x77
    )
    share_allcall: bool = False
    oe_line: bool = False
    polarity: Annotated[int, AfterValidator(_sign)] = 1
    amps_per_duty: _AmpsPerDuty = 1.0
    boards: list[DriverBoard] = Field(
        default=[
            DriverBoard(multiplexer_channel=n, pca9685=0x40, sx1509=0x3E) for n in range(MAX_BOARDS)
        ],
        min_length=1,
        max_length=MAX_BOARDS,
    )
    coils: dict[str, CoilWiring] = Field(default={})

    def __hash__(self) -> int:
        return hash((self.multiplexer, *self.boards, frozenset(self.coils.items())))

    @model_validator(mode="after")
    def _addresses_are_sound(self) -> Self:
        if fault := self._channel_fault():  # the addresses cannot be judged until that is settled
            raise _at("multiplexer" if self.multiplexer is None else "boards", fault)
        if faults := [*self._allcall_faults(), *self._clashes()]:
            raise ValueError(". ".join(faults))
        return self

    def _channel_fault(self) -> str:
        has_one, boards = self.multiplexer is not None, enumerate(self.boards, 1)
        wrong = [n for n, board in boards if has_one == (board.multiplexer_channel is None)]
        if not wrong:
            return ""
        others = f", like {len(wrong) - 1} more" * (len(wrong) > 1)
        if has_one:
            return (
                f"board {wrong[0]} needs a multiplexer_channel{others}, as there is a multiplexer. "
                "If there is none, write 'multiplexer: none'"
            )
        return (
            f"this is empty or 'none', but board {wrong[0]} has a multiplexer_channel{others}. "
            "Give the multiplexer's address, such as 0x77, or list 'boards' without channels"
        )

    def _allcall_faults(self) -> Iterator[str]:
        if self.multiplexer == ALLCALL:
            yield f"the multiplexer is at {_IS_ALLCALL}: strap it to 0x77"
        for number, board in enumerate(self.boards, 1):
            if board.pca9685 == ALLCALL:
                yield f"the PCA9685 of board {number} is at {_IS_ALLCALL}: strap it to another"
            if board.sx1509 == ALLCALL and not self.share_allcall:
                yield (
                    f"the SX1509 of board {number} is at {_IS_ALLCALL}, so a write to it could "
                    "switch on a coil on every board: use a multiplexer, or set share_allcall to "
                    "true, and the firmware moves the PCA9685s off that address first"
                )

    def _clashes(self) -> Iterator[str]:
        owners: dict[tuple[int | None, int], str] = {}
        for number, board in enumerate(self.boards, 1):
            for chip, address in ("pca9685", board.pca9685), ("sx1509", board.sx1509):
                name = _chip_name(chip, number, board)
                owner = owners.setdefault((board.multiplexer_channel, address), name)
                if address == self.multiplexer:
                    yield f"{name} has the address of the multiplexer"
                elif owner != name:
                    yield f"{name} has the address of {owner}"

    def layout(self, board: Board) -> Layout:
        """Coils that `coils` does not place go in order: c1 to c16 on board 1, and so on."""
        if board.coils > MAX_COILS:
            raise InputError(
                f"the firmware drives up to {MAX_COILS} coils, and a board of {board} has "
                f"{board.coils}"
            )
        given, faults = self._given(board)
        outputs: list[Output] = []
        owners: dict[tuple[int, int], int] = {}
        for coil in range(1, board.coils + 1):
            own = given.get(coil, CoilWiring())
            number = own.board or (coil - 1) // CHANNELS + 1
            channel = (coil - 1) % CHANNELS if own.channel is None else own.channel
            if (owner := owners.setdefault((number, channel), coil)) != coil:
                faults.append(f"c{owner} and c{coil} are both on board {number}, channel {channel}")
            polarity, amps = own.polarity or self.polarity, own.amps_per_duty or self.amps_per_duty
            outputs.append(Output(number, channel, polarity, amps))
        numbers = sorted({output.board for output in outputs})
        if number := next((number for number in numbers if number > len(self.boards)), 0):
            coil = [output.board for output in outputs].index(number) + 1
            faults.append(f"c{coil} is on board {number}, but 'boards' lists {len(self.boards)}")
        if faults:
            raise InputError(". ".join(faults))
        # A PCA9685 beside an SX1509 at ALLCALL must be moved off it, even if it carries no coil.
        used = [self.boards[number - 1] for number in numbers]
        shared = {own.multiplexer_channel for own in used if own.sx1509 == ALLCALL}
        beside = (n for n, own in enumerate(self.boards, 1) if own.multiplexer_channel in shared)
        numbers = sorted({*numbers, *beside})
        return Layout(
            self.multiplexer,
            tuple(self.boards[number - 1] for number in numbers),
            tuple(numbers),
            tuple(output._replace(board=numbers.index(output.board)) for output in outputs),
        )

    def strengths(self, board: Board) -> list[float]:
        given = self._given(board)[0]
        return [given[n].strength if n in given else 1.0 for n in range(1, board.coils + 1)]

    def _given(self, board: Board) -> tuple[dict[int, CoilWiring], list[str]]:
        given, faults = {}, []
        for name, own in self.coils.items():
            coil = typed_waypoint(name)
            if coil is None or not 1 <= coil <= board.coils:
                faults.append(f"{shown(name)} is not one of the coils c1 to c{board.coils}")
            elif coil in given:
                faults.append(f"{waypoint_name(coil)} is given twice")
            else:
                given[coil] = own
        return given, faults[:MAX_FAULTS]
