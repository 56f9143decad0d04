"""The serial port."""

import contextlib
import errno
import fcntl
import grp
import os
import shlex
import termios
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import serial

REPLY_TIMEOUT = 0.1
# Opening a replugged port resets the Uno, whose bootloader leaves the coils as they are. So a port
# that was lost stays closed until the longest watchdog has switched them off.
REOPEN_DELAY = 1.0

_PTY_MAJORS = range(136, 144)
_USB_PORTS = ("ttyACM*", "ttyUSB*", "cu.usb*")  # the last are a Mac's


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
        self._serial.port = self.device = device
        self._closed_until, self._problem = 0.0, ""

    def open(self) -> None:
        """Open it now, to learn whether that can be done."""
        with self._opened():
            pass

    def write(self, data: bytes) -> None:
        with self._opened():
            self._serial.write(data)

    def read(self) -> bytes:
        with self._opened():
            data = self._serial.read(max(self._serial.in_waiting, 1))
            if not data:  # another program may have changed the settings, and this restores them
                self._serial.baudrate = self._serial.baudrate
            return data

    def close(self) -> None:
        if self._serial.is_open:
            with contextlib.suppress(OSError, termios.error):
                fcntl.ioctl(self._serial.fileno(), termios.TIOCNXCL)
        with contextlib.suppress(OSError):
            self._serial.close()

    @contextlib.contextmanager
    def _opened(self) -> Iterator[None]:
        if time.monotonic() < self._closed_until:
            raise LinkError(self._problem)
        try:
            if not self._serial.is_open:
                self._serial.open()
                _claim(self._serial.fileno())
            yield
        except (OSError, termios.error, ValueError) as error:
            was_open = self._serial.is_open
            self.close()
            problem = _lost(error) if was_open else _cannot_open(self.device, error)
            self._problem = f"cannot use the port {self.device}: {problem}"
            self._closed_until = time.monotonic() + REOPEN_DELAY * was_open
            raise LinkError(self._problem) from None


def _claim(descriptor: int) -> None:
    # With DTR left up on closing, only the first opening resets the Uno. A later reset could come
    # while coils are on, and the bootloader would leave them so.
    settings = termios.tcgetattr(descriptor)
    settings[2] &= ~termios.HUPCL
    termios.tcsetattr(descriptor, termios.TCSANOW, settings)
    # pyserial's lock stops only programs that ask for it too. This stops all but root's. On a pty
    # it would outlast a driver that is killed.
    if os.major(os.fstat(descriptor).st_rdev) not in _PTY_MAJORS:
        fcntl.ioctl(descriptor, termios.TIOCEXCL)


def _number(error: BaseException | None) -> int | None:
    """The errno, which pyserial may have left in the exception that it wrapped."""
    while error is not None:
        if error.args and isinstance(error.args[0], int):
            return error.args[0]
        error = error.__context__
    return None


def _lost(error: Exception) -> str:
    number = _number(error)
    return f"{os.strerror(number) if number else error}. Check the USB cable."


def _cannot_open(device: str, error: Exception) -> str:
    number = _number(error)
    if number in (errno.EAGAIN, errno.EBUSY):
        users = "".join(f", {user}" for user in other_users(device))
        return (
            f"another program has it open{users}. "
            "Close the Arduino IDE's serial monitor, or end the other run."
        )
    if number in (errno.ENOTTY, errno.EISDIR):
        return f"it is not a serial port. {describe_ports()}"
    cause = os.strerror(number) if number else str(error)
    if number in (errno.EACCES, errno.EPERM):
        return f"{cause}. {_how_to_get_access(device)}"
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return f"{cause}. Plug the Uno in, or name another port. {describe_ports()}"
    return cause


def _how_to_get_access(device: str) -> str:
    group = "dialout"
    with contextlib.suppress(OSError, KeyError):
        if owner := Path(device).stat().st_gid:  # nobody should be told to join root's
            group = grp.getgrgid(owner).gr_name
    return f"Run 'sudo usermod -aG {shlex.quote(group)} $USER', then log out and in again."


def describe_ports() -> str:
    """A sentence that lists the USB serial ports, by the names that survive a replug."""
    stable = sorted(Path("/dev/serial/by-id").glob("*"))
    ports = stable or sorted(port for name in _USB_PORTS for port in Path("/dev").glob(name))
    return f"USB serial ports here: {', '.join(map(str, ports)) or 'none'}."


def other_users(device: str) -> list[str]:
    """The other processes that have the device open, as far as this user may see them."""
    target, users = os.path.realpath(device), []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if int(process.name) != os.getpid() and any(
                str(link.readlink()) == target for link in (process / "fd").iterdir()
            ):
                users.append(f"{(process / 'comm').read_text().strip()} (process {process.name})")
    return users
