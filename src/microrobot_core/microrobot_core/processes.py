"""How processes end: signals, orphans and return codes."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARENT_VARIABLE = "MICROROBOT_PARENT"
"""A node ends when the process with this id, its parent, is gone."""

ORPHANED = signal.SIGUSR1 if os.name == "posix" else signal.SIGTERM
"""How it hears of that. `os.getppid` names a dying parent until the last of its threads is gone."""

SUSPENDED = "The command is suspended by Ctrl-Z. Type fg to go on."

_PR_SET_PDEATHSIG = 1
_WATCHER = """
import os, select, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
watched, parent, number = map(int, sys.argv[1:])
while not select.select([0], [], [], 0.2)[0]:  # the pipe closes as the watched process ends
    try:
        os.kill(parent, 0)
    except OSError:
        os.kill(watched, number)
        break
"""

_watchers: list[subprocess.Popen[bytes]] = []


def signal_when_orphaned(number: signal.Signals, parent: int) -> None:
    """Have this process signalled once `parent`, or on Linux its thread that started it, is gone.

    Other systems need a process to watch for that. A thread would not do, since Spot keeps
    Python's lock while it works.
    """
    if prctl := getattr(ctypes.CDLL(None), "prctl", None):
        prctl(_PR_SET_PDEATHSIG, int(number))
    else:
        arguments = map(str, (os.getpid(), parent, int(number)))
        command = [sys.executable, "-I", "-S", "-c", _WATCHER, *arguments]
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        _watchers.append(subprocess.Popen(command, stdin=pipe, stdout=nowhere, stderr=nowhere))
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
