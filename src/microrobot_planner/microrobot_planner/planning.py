"""Planning under limits of time and memory."""

import contextlib
import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from multiprocessing.connection import Connection

import psutil

from microrobot_core.errors import InputError
from microrobot_core.plan import Plan
from microrobot_core.processes import describe_exit
from microrobot_core.task import Task
from microrobot_planner.parser import parse_task_formulas
from microrobot_planner.verifier import verify

DEFAULT_TIME_LIMIT = 30.0
MAX_TIME_LIMIT = 1e9
DEFAULT_MEMORY_LIMIT = 4e9


def check_time_limit(seconds: float) -> None:
    if not 0 < seconds <= MAX_TIME_LIMIT:
        raise InputError(
            f"the time limit must be over 0 and at most {MAX_TIME_LIMIT:g} s, but is {seconds:g}"
        )


def plan(
    task: Task,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    on_progress: Callable[[Plan], None] = lambda best: None,
    cancelled: Callable[[], object] = lambda: False,
) -> Plan:
    """The best answer found within the limits, which are in seconds and bytes.

    `on_progress` gets the answer so far whenever it improves. Once `cancelled` returns true, the
    answer so far is returned. Every plan has passed the verifier.
    """
    check_time_limit(time_limit)
    parse_task_formulas(task)
    best = Plan(status="unknown", engine="exact", robots=tuple(task.robots), lower_bound=0)
    started, elapsed, reason = None, 0.0, ""
    with _worker(task) as (worker, answers):
        while not reason and best.status not in ("optimal", "infeasible"):
            try:
                news = answers.poll(0.05)
                answer = answers.recv() if news else None
            except (EOFError, OSError):
                reason = f"the search's process {describe_exit(worker.wait() or 0)}"
                break
            if news and started is None:
                started = time.monotonic()
            elapsed = time.monotonic() - started if started else 0.0
            if answer:
                best = answer
                on_progress(replace(best, planning_time_s=elapsed))
            elif cancelled():
                reason = "planning was cancelled"
            elif worker.memory_info().rss > memory_limit:
                reason = f"the memory limit of {memory_limit / 1e9:g} GB was reached"
            if elapsed > time_limit and best.status not in ("optimal", "infeasible"):
                reason = f"the time limit of {time_limit:g} s was reached"
    if best.exists and not (verdict := verify(task, best)):
        raise RuntimeError(f"the engine made an invalid plan, which is a bug: {verdict.message}")
    return replace(best, planning_time_s=round(elapsed, 3), reason=reason or best.reason)


@contextlib.contextmanager
def _worker(task: Task) -> Iterator[tuple[psutil.Popen, Connection]]:
    # A fork is unsafe beside ROS's threads, and multiprocessing's spawn runs the caller's script.
    ours, theirs = multiprocessing.Pipe()
    arguments = ["microrobot_planner.worker", str(theirs.fileno()), str(os.getpid())]
    with theirs:
        worker = psutil.Popen(
            [sys.executable, "-P", "-m", *arguments],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            start_new_session=True,  # Ctrl-C is for the caller to act on
        )
    try:
        with ours:
            ours.send(task)
            yield worker, ours
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            worker.kill()
        worker.wait()
