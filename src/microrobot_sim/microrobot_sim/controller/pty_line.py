"""The controller's end of a pseudo-terminal."""

import contextlib
import os
import select
import tty
from pathlib import Path

from microrobot_core.errors import InputError


class PtyLine:
    """A raw pty of its own, which a driver opens through the symbolic link `path`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        try:
            # Through /proc the link dies with this process. /dev/pts/N would pass to a stranger.
            path.symlink_to(f"/proc/{os.getpid()}/fd/{self._theirs}")
        except OSError as error:
            raise InputError(f"cannot make the port {path}: {error.strerror}") from None

    def read(self, timeout: float) -> bytes:
        ready, _, _ = select.select([self._ours], [], [], timeout)
        return os.read(self._ours, 4096) if ready else b""

    def write(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
            os.write(self._ours, data)

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
        os.close(self._ours)
        os.close(self._theirs)
