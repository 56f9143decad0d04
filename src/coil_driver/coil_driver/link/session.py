"""The driver's end of the protocol: one frame at a time, repeated until it is acknowledged."""

import time
from collections.abc import Sequence

from coil_driver.link.handshake import Chips, Setup, Wire, encode_wires, wires_of
from coil_driver.link.port import REPLY_TIMEOUT, LinkError, Port
from coil_driver.link.protocol import (
    VERSION,
    Frame,
    FrameReader,
    Info,
    Kind,
    Result,
    encode_update,
    revision_of,
)
from microrobot_core.rig import Rig

PROBE_TIMEOUT = 3 * REPLY_TIMEOUT  # eight boards on a bus of 100 kHz take one
_TRIES = 3
_CAUSES = {
    Result.NOT_GREETED: "it was reset, or its watchdog ran out",
    Result.OVER_LIMIT: "too much current",
    Result.BUS_FAULT: "a chip or the I2C bus has failed",
    Result.NOT_READY: "it does not know the wiring, or a chip is missing",
}


class NoAnswerError(LinkError):
    """The port works, but nothing on it speaks the protocol. An Uno that is booting does not."""


class Link:
    """After any failure the next update begins with a handshake, which switches every coil off.

    Given the `rig`, the handshake tells the controller its wiring and limits. `chips` then says,
    by name, which chips answered the last one. `repeats` counts frames that had to be sent again.
    With `wires`, an update is for those outputs, in place of the rig's coils.
    """

    def __init__(
        self, port: Port, coils: int, rig: Rig | None = None, wires: Sequence[Wire] = ()
    ) -> None:
        self._wires = wires
        self._port, self._coils = port, coils
        self._rig = rig if rig and rig.is_wired else None
        self._reader = FrameReader()
        self._sequence = 0
        self.is_ready = False
        self.chips: dict[str, bool] = {}
        self.handshakes = self.repeats = 0

    def update(self, milliamps: Sequence[int]) -> None:
        """Set every coil. Raises LinkError unless the controller confirms it."""
        if not self.is_ready:
            self.greet()
        for payload in encode_update(milliamps):
            self._command(Kind.SET, payload)

    def switch_off(self) -> None:
        """Raises LinkError unless the controller confirms that every coil is off."""
        self._command(Kind.OFF, b"")

    def greet(self) -> None:
        """Do the handshake now. Raises LinkError unless the controller is ready after it."""
        self.is_ready, self.chips = False, {}
        # One try: an Uno that has just been reset is deaf for longer than a tick may take.
        reply = self._exchange(Kind.HELLO, bytes([VERSION]), tries=1)
        if reply.kind != Kind.INFO or reply.payload[:1] != bytes([VERSION]):
            raise LinkError(
                f"the controller does not speak version {VERSION} of the protocol: "
                "flash this release's firmware"
            )
        try:
            if self._rig and revision_of(reply.payload):
                self._describe(self._rig)
            elif (coils := Info.decode(reply.payload).coils) < self._coils:
                raise LinkError(self._too_few(coils))
        except ValueError as error:
            raise LinkError(str(error)) from None
        self.is_ready = True
        self.handshakes += 1

    def _describe(self, rig: Rig) -> None:
        layout = rig.layout()
        wires = self._wires or wires_of(layout)
        self._command(Kind.SETUP, Setup.of(rig)._replace(coils=len(wires)).encode())
        for payload in encode_wires(wires):
            self._command(Kind.WIRE, payload)
        chips = Chips.decode(self._command(Kind.PROBE, b"", Kind.CHIPS))
        self.chips = chips.roll_call(layout)
        if silent := [name for name, answered in self.chips.items() if not answered]:
            if not chips.multiplexer:
                raise LinkError(f"no answer from {silent[0]}")
            working = chips.pca9685 & chips.sx1509
            coils = sum(working >> coil.board & 1 for coil in wires)
            raise LinkError(f"no answer from {', '.join(silent)}, so {self._too_few(coils)}")

    def _too_few(self, coils: int) -> str:
        return f"the controller drives {coils} coils, but the rig has {self._coils}"

    def _command(self, kind: Kind, payload: bytes, answer: Kind = Kind.ACK) -> bytes:
        was_ready, self.is_ready = self.is_ready, False
        reply = self._exchange(kind, payload, _TRIES)
        if reply.kind != answer or (answer == Kind.ACK and reply.payload != bytes([Result.OK])):
            raise LinkError(f"the controller refused {kind.name}: {_explain(reply.payload)}")
        self.is_ready = was_ready
        return reply.payload

    def _exchange(self, kind: Kind, payload: bytes, tries: int) -> Frame:
        self._sequence = (self._sequence + 1) % 256
        request = Frame(kind, self._sequence, payload).encode()
        for attempt in range(tries):
            self.repeats += attempt > 0
            self._port.write(request)
            for _ in range(round(PROBE_TIMEOUT / REPLY_TIMEOUT) if kind == Kind.PROBE else 1):
                if answer := self._await_answer():
                    return answer
        raise NoAnswerError("the controller does not answer")

    def _await_answer(self) -> Frame | None:
        """For one REPLY_TIMEOUT. An echo of the request is no answer."""
        deadline = time.monotonic() + REPLY_TIMEOUT
        while data := self._port.read():
            for frame in self._reader.feed(data):
                if frame.sequence == self._sequence and frame.kind >= Kind.ACK:
                    return frame
            if time.monotonic() > deadline:  # nothing but noise
                break
        return None


def _explain(payload: bytes) -> str:
    for result in Result:
        if payload == bytes([result]):
            return f"{result.name} ({_CAUSES[result]})" if result in _CAUSES else result.name
    return payload.hex()
