"""The serial port."""

import contextlib
import os
import termios
from collections.abc import Iterator
from typing import Protocol

import serial

REPLY_TIMEOUT = 0.1


class LinkError(Exception):
    """The controller cannot be reached, or has refused. The message says which."""


class Port(Protocol):
    """Both methods may raise LinkError."""

    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes:
        """Some bytes, or none if none come within REPLY_TIMEOUT."""


class SerialPort:
    """Opens the device when first used, and again after it has failed."""

    def __init__(self, device: str, baud: int) -> None:
        self._serial = serial.Serial(
            None, baud, timeout=REPLY_TIMEOUT, write_timeout=REPLY_TIMEOUT, exclusive=True
        )
        self._serial.port = device

    def write(self, data: bytes) -> None:
        with self._opened():
            self._serial.write(data)

    def read(self) -> bytes:
        with self._opened():
            return self._serial.read(max(self._serial.in_waiting, 1))

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._serial.close()

    @contextlib.contextmanager
    def _opened(self) -> Iterator[None]:
        try:
            if not self._serial.is_open:
                self._serial.open()
            yield
        except (OSError, termios.error, ValueError) as error:
            self.close()
            number = getattr(error, "errno", None)
            cause = os.strerror(number) if number else error
            raise LinkError(f"cannot use the port {self._serial.port}: {cause}") from None
