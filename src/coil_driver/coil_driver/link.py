"""The driver's end of the protocol: one frame at a time, repeated until it is acknowledged."""

import time
from collections.abc import Sequence

from coil_driver.port import REPLY_TIMEOUT, LinkError, Port
from coil_driver.protocol import VERSION, Frame, FrameReader, Info, Kind, Result, encode_update

_TRIES = 3


class Link:
    """After any failure the next update begins with a HELLO, which switches every coil off."""

    def __init__(self, port: Port, coils: int) -> None:
        self._port, self._coils = port, coils
        self._reader = FrameReader()
        self._sequence = 0
        self._greeted = False

    def update(self, milliamps: Sequence[int]) -> None:
        """Set every coil. Raises LinkError unless the controller confirms it."""
        try:
            if not self._greeted:
                self._greet()
            for payload in encode_update(milliamps):
                self._command(Kind.SET, payload)
        except LinkError:
            self._greeted = False
            raise

    def switch_off(self) -> None:
        """Raises LinkError unless the controller confirms that every coil is off."""
        self._command(Kind.OFF, b"")

    def _greet(self) -> None:
        # One try: an Uno that has just been reset is deaf for longer than a tick may take.
        reply = self._exchange(Kind.HELLO, bytes([VERSION]), tries=1)
        if reply.kind != Kind.INFO or reply.payload[:1] != bytes([VERSION]):
            raise LinkError(f"the controller does not speak version {VERSION} of the protocol")
        try:
            coils = Info.decode(reply.payload).coils
        except ValueError as error:
            raise LinkError(str(error)) from None
        if coils < self._coils:
            raise LinkError(f"the controller drives {coils} coils, but the rig has {self._coils}")
        self._greeted = True

    def _command(self, kind: Kind, payload: bytes) -> None:
        reply = self._exchange(kind, payload, _TRIES)
        if (reply.kind, reply.payload) != (Kind.ACK, bytes([Result.OK])):
            names = {bytes([result]): result.name for result in Result}
            answer = names.get(reply.payload, reply.payload.hex())
            raise LinkError(f"the controller refused {kind.name}: {answer}")

    def _exchange(self, kind: Kind, payload: bytes, tries: int) -> Frame:
        self._sequence = (self._sequence + 1) % 256
        request = Frame(kind, self._sequence, payload).encode()
        for _ in range(tries):
            self._port.write(request)
            deadline = time.monotonic() + REPLY_TIMEOUT
            while data := self._port.read():
                for frame in self._reader.feed(data):
                    if frame.sequence == self._sequence and frame.kind >= Kind.ACK:
                        return frame
                if time.monotonic() > deadline:  # nothing but noise
                    break
        raise LinkError("the controller does not answer")
