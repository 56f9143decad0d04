"""Starting, keeping and ending the process that runs an engine."""

import atexit
import contextlib
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Self

import psutil

from microrobot_core.errors import InputError

if os.name != "posix":  # whatever plans or runs imports this module
    raise InputError(
        "this does not run on Windows itself. Install WSL with 'wsl --install', and use the Ubuntu "
        "that it gives."
    )

ENGINES = ("exact", "reduced", "product")

_MAX_KEPT_BYTES = 600e6

_kept: dict[str, "EngineProcess"] = {}  # by engine, one that waits for a task


class EngineProcess:
    """Loading an engine takes a second, so a caller may start this early.

    Leaving its `with` block ends it. With `keep`, it is instead left for the next `take` if it is
    idle by then, and ends with the program.
    """

    def __init__(self, engine: str = "exact", keep: bool = False) -> None:
        if engine not in ENGINES:
            raise InputError(f"the engine is one of {', '.join(ENGINES)}, but got {engine!r}")
        self.engine, self._keep = engine, keep
        self.is_idle = True
        # A fork is unsafe beside ROS's threads, and multiprocessing would run the caller's script.
        self.connection, theirs = multiprocessing.Pipe()
        arguments = ["microrobot_planner.worker", engine, str(theirs.fileno()), str(os.getpid())]
        self._closed = threading.Event()
        with theirs:
            self.process = self._start(
                lambda: psutil.Popen(
                    [sys.executable, "-P", "-m", *arguments],
                    env={
                        **os.environ,
                        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
                        "OPENBLAS_NUM_THREADS": "1",  # its idle threads spin while the imports run
                    },
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,  # Ctrl-C is for the caller to act on
                )
            )

    @classmethod
    def take(cls, engine: str = "exact") -> "EngineProcess":
        """The process that was kept for this engine, or else a new one that will be."""
        if (kept := _kept.pop(engine, None)) and kept._is_reusable():
            return kept
        if kept:
            kept.close()
        return cls(engine, keep=True)

    def memory(self) -> int:
        """The bytes that it holds."""
        try:
            return self.process.memory_info().rss
        except psutil.Error:  # as on a Mac, for one that has just died
            return 0

    def close(self) -> None:
        if not self.connection.closed:
            with contextlib.suppress(psutil.NoSuchProcess):
                self.process.kill()
            self.process.wait()
            self.connection.close()
            self._closed.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if not (self._keep and self._is_reusable() and _kept.setdefault(self.engine, self) is self):
            self.close()

    def _is_reusable(self) -> bool:
        if self.connection.closed or not self.is_idle or self.process.poll() is not None:
            return False
        return self.memory() < _MAX_KEPT_BYTES

    def _start(self, start: Callable[[], psutil.Popen]) -> psutil.Popen:
        """The process dies with the thread that started it, so that is a thread of its own."""
        started: Future[psutil.Popen] = Future()
        closed = self._closed

        def parent() -> None:
            try:
                started.set_result(start())
            except Exception as error:  # for the caller's thread to raise
                started.set_exception(error)
            else:
                closed.wait()

        threading.Thread(target=parent, daemon=True).start()
        return started.result()


@atexit.register
def close_kept() -> None:
    """End the processes that wait for a task."""
    for engine in ENGINES:
        if kept := _kept.pop(engine, None):
            kept.close()


os.register_at_fork(after_in_child=_kept.clear)  # they are the parent's
