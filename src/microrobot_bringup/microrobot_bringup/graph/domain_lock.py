"""The locks by which the runs on one machine keep out of each other's topics."""

import fcntl
import hashlib
import os
import socket
from contextlib import ExitStack
from pathlib import Path


class DomainLock:
    """Part of one ROS domain, held until `release` or the process's end.

    Two runs can hear each other if they share /dev/shm or the loopback interface, and containers
    may share either without the other. So a part is locked in both: by a file, and by the name of
    a Unix socket that takes no connection.
    """

    def __init__(self, number: int) -> None:
        self._stem, self._held = f"microrobot-domain-{number}", ExitStack()

    def take_whole(self) -> bool:
        return self._lock("", fcntl.LOCK_EX) and self._bind(_part("/"))

    def take(self, *names: str, host: str = "") -> bool:
        """Namespaces or topics. The hosts of one run, which may be containers, share them."""
        parts = [_part(name) for name in names]
        kind = fcntl.LOCK_SH if host else fcntl.LOCK_EX
        return (
            self._lock("", fcntl.LOCK_SH)
            and (not host or self._lock(f"-{host}", fcntl.LOCK_EX))
            and all(self._lock(part, kind) for part in parts)
            and (bool(host) or all(map(self._bind, parts)))
        )

    def release(self) -> None:
        self._held.close()

    def _lock(self, part: str, kind: int) -> bool:
        path = Path(f"/dev/shm/{self._stem}{part}.lock")
        try:
            # Linux refuses O_CREAT on another user's file in a folder like this one.
            lock = os.open(path, os.O_RDONLY if path.exists() else os.O_RDONLY | os.O_CREAT, 0o444)
            self._held.callback(os.close, lock)
            if os.fstat(lock).st_uid == os.geteuid():
                os.fchmod(lock, 0o444)  # whatever the umask, other users' runs need it too
            fcntl.flock(lock, kind | fcntl.LOCK_NB)
        except OSError:
            return False
        return True

    def _bind(self, part: str) -> bool:
        try:
            with socket.socket(socket.AF_UNIX) as name:
                name.bind(f"\0{self._stem}{part}")
                self._held.callback(os.close, name.detach())
        except OSError:
            return False
        return True


def _part(name: str) -> str:
    return f"-{hashlib.sha256(name.encode()).hexdigest()[:16]}"
