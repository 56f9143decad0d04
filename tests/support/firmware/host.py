"""A host that sends whatever a test says, in the controller's own time."""

import struct

import numpy as np

from coil_driver.link.handshake import Chips, Setup, encode_wires, wires_of
from coil_driver.link.protocol import VERSION, Frame, FrameReader, Info, Kind, Result, encode_update
from microrobot_core.rig import Rig

LAST = 0x80


def part(number: int, *runs: tuple[int, list[int]]) -> bytes:
    """A SET payload. Each run is its first coil and its currents."""
    return bytes([number]) + b"".join(
        struct.pack(f"<HB{len(values)}h", first, len(values), *values) for first, values in runs
    )


class Host:
    def __init__(self, controller, rig: Rig) -> None:
        self.controller, self.rig, self.coils = controller, rig, rig.board.coils
        self.setup, self.wires = Setup.of(rig), wires_of(rig.layout())
        self.resolution = np.array([wire.full_ma for wire in self.wires]) / 1000 / 4096
        self.now, self.sequence = 0.0, 0

    def wait(self, seconds: float) -> None:
        self.now += seconds
        self.controller.watch(self.now)

    def send(self, data: bytes) -> bytes:
        answer = self.controller.receive(data, self.now)
        self.now = max(self.now, getattr(self.controller, "time", 0))
        return answer

    def ask(self, kind: int, payload: bytes = b"", repeat: bool = False) -> Frame:
        """Every request must get exactly one answer, with its sequence."""
        self.sequence = (self.sequence + (not repeat)) % 256
        data = self.send(Frame(kind, self.sequence, payload).encode())
        (answer,) = FrameReader().feed(data)
        assert (answer.encode(), answer.sequence) == (data, self.sequence)
        return answer

    def result(self, kind: int, payload: bytes = b"", repeat: bool = False) -> Result:
        answer = self.ask(kind, payload, repeat)
        assert (answer.kind, len(answer.payload)) == (Kind.ACK, 1)
        return Result(answer.payload[0])

    def hello(self) -> Info:
        answer = self.ask(Kind.HELLO, bytes([VERSION]))
        assert answer.kind == Kind.INFO
        return Info.decode(answer.payload)

    def describe(self, setup: Setup | None = None, wires=None) -> None:
        self.hello()
        setup = setup or self.setup
        assert self.result(Kind.SETUP, setup.encode()) == Result.OK
        for payload in encode_wires(wires or self.wires[: setup.coils]):
            assert self.result(Kind.WIRE, payload) == Result.OK

    def probe(self) -> Chips:
        answer = self.ask(Kind.PROBE)
        assert (answer.kind, len(answer.payload)) == (Kind.CHIPS, 3)
        return Chips.decode(answer.payload)

    def handshake(self, setup: Setup | None = None, wires=None) -> "Host":
        self.describe(setup, wires)
        everyone = 2 ** len((setup or self.setup).boards) - 1
        assert self.probe() == (1, everyone, everyone)
        return self

    def update(self, milliamps) -> Result:
        """The first result that is not OK, if any."""
        for payload in encode_update([int(value) for value in milliamps]):
            if result := self.result(Kind.SET, payload):
                break
        return result

    def switch_on(self) -> np.ndarray:
        """Gives every coil a current, with both signs on every board."""
        milliamps = np.resize([400, -300, 450], self.coils)
        assert self.update(milliamps) == Result.OK
        assert self.carries(milliamps)
        return milliamps

    def carries(self, milliamps) -> bool:
        """Never more than was asked, and less by at most one step of the duty."""
        wanted = np.zeros(self.coils)
        wanted[: len(milliamps)] = np.array(milliamps) / 1000
        found = self.controller.currents
        lacking = np.abs(wanted) - np.abs(found)
        allowed = (lacking > -1e-9) & (lacking < self.resolution + 1e-9) & (found * wanted >= 0)
        return bool(allowed.all())

    @property
    def is_off(self) -> bool:
        return not self.controller.currents.any()
