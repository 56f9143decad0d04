"""Starting and ending the process that runs an engine."""

import contextlib
import multiprocessing
import os
import subprocess
import sys
from typing import Self

import psutil

from microrobot_core.errors import InputError

ENGINES = ("exact", "reduced", "product")


class EngineProcess:
    """Good for one task. Loading an engine takes a second, so a caller may start this early."""

    def __init__(self, engine: str = "exact") -> None:
        if engine not in ENGINES:
            raise InputError(f"the engine is one of {', '.join(ENGINES)}, but got {engine!r}")
        self.engine = engine
        # A fork is unsafe beside ROS's threads, and multiprocessing would run the caller's script.
        self.connection, theirs = multiprocessing.Pipe()
        arguments = ["microrobot_planner.worker", engine, str(theirs.fileno()), str(os.getpid())]
        with theirs:
            self.process = psutil.Popen(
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

    def close(self) -> None:
        if not self.connection.closed:
            with contextlib.suppress(psutil.NoSuchProcess):
                self.process.kill()
            self.process.wait()
            self.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
