"""How processes end: signals, orphans and return codes."""

import ctypes
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARENT_VARIABLE = "MICROROBOT_PARENT"
"""A node ends when the process with this id, its parent, is gone."""

ORPHANED = signal.SIGUSR1
"""How it hears of that. `os.getppid` names a dying parent until the last of its threads is gone."""

SUSPENDED = "The command is suspended by Ctrl-Z. Type fg to go on."

_LIBC = ctypes.CDLL(None)
_PR_SET_PDEATHSIG = 1


def signal_when_orphaned(number: signal.Signals, parent: int) -> None:
    """Have Linux signal this process once the thread of `parent` that started it is gone."""
    _LIBC.prctl(_PR_SET_PDEATHSIG, int(number))
    if os.getppid() != parent:  # it is gone already
        os._exit(1)


def is_stopped(pid: int) -> bool:
    """Whether a process is suspended, as by Ctrl-Z."""
    try:
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2].startswith(b"T")
    except OSError:
        return False


@contextmanager
def catch_signals(*more: signal.Signals) -> Iterator[list[signal.Signals]]:
    """Collect Ctrl-C, SIGTERM and SIGHUP in a list, so that the work can end in good order."""
    caught: list[signal.Signals] = []
    numbers = [signal.SIGINT, signal.SIGTERM, *more]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    before = [signal.signal(n, lambda got, _: caught.append(signal.Signals(got))) for n in numbers]
    try:
        yield caught
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def describe_exit(code: int) -> str:
    """How a process ended, from its return code."""
    if code >= 0:
        return f"exited with status {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"
