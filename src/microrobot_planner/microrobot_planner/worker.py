"""The process in which an engine runs. Spot cannot be interrupted, but a process can be ended.

For each task it sends READY, takes the request, sends each answer as it improves, and then DONE.
The `exact` engine also heeds STOP. Plans are verified here, since that too can take longer than a
caller may be kept waiting.
"""

import contextlib
import gc
import signal
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from microrobot_core.errors import InputError
from microrobot_core.processes import signal_when_orphaned
from microrobot_planner.ltl.spot_check import load_spot

if TYPE_CHECKING:
    from microrobot_core.plan import Plan
    from microrobot_core.task import Task

READY, DONE, STOP = "ready", "done", "stop"

_SWITCH_INTERVAL = (
    1e-4  # seconds; a thread that comes out of a kernel must not wait long for Python
)


class _StoppedError(Exception):
    """The caller wants no more answers."""


def _load(
    engine: str, checkpoint: Callable[[], None]
) -> Callable[["Task", float, int], Iterator["Plan"]]:
    if engine == "product":
        from microrobot_planner.paper import product

        return lambda task, memory_limit, seed: product.solve(task, memory_limit)
    if engine == "reduced":
        from microrobot_planner.paper import reduced

        return reduced.solve
    for unused in "cffi", "coverage", "scipy.linalg":  # Numba takes 0.2 s to load them if it can
        sys.modules[unused] = None  # type: ignore[assignment]
    from microrobot_planner import exact

    del sys.modules["scipy.linalg"]
    sys.setswitchinterval(_SWITCH_INTERVAL)
    return lambda task, memory_limit, seed: exact.solve(task, checkpoint)


def _answers(task: "Task", solve: Callable[["Task"], Iterator["Plan"]]) -> Iterator["Plan"]:
    if not task.parts:
        return solve(task)
    from microrobot_planner.assembly import soft_tasks

    return soft_tasks.solve(task, solve)


def _verified(task: "Task", answers: Iterator["Plan"]) -> Iterator["Plan"]:
    from microrobot_planner.verification.verifier import verify

    checked = None
    for answer in answers:
        # An answer that only raises the bound need not be checked again.
        content = answer.prefix, answer.suffix, answer.moves, answer.cost
        if answer.exists and content != checked and not (verdict := verify(task, answer)):
            raise RuntimeError(f"a bug made an invalid plan: {verdict.message}")
        checked = content
        if answer.bound is None and task.objective == "cost":  # the paper's engines count moves
            answer = replace(answer, cost=answer.moves, bound=answer.lower_bound)
        yield answer


def _serve(caller: Connection, solve: Callable[["Task", float, int], Iterator["Plan"]]) -> None:
    caller.send(READY)
    while (request := caller.recv()) == STOP:  # too late for the task before
        pass
    task, memory_limit, seed = request
    try:
        answers = _answers(task, lambda formulas: solve(formulas, memory_limit, seed))
        for answer in _verified(task, answers):
            caller.send(answer)
    except (RuntimeError, MemoryError) as error:
        cause = str(error).partition("\n")[0] or "out of memory"
        caller.send(RuntimeError(f"the engine could not go on: {cause}"))
    except _StoppedError:
        pass
    caller.send(DONE)


def main() -> None:
    engine, descriptor, parent = sys.argv[1:]
    signal_when_orphaned(signal.SIGKILL, int(parent))
    with Connection(int(descriptor)) as caller, contextlib.suppress(EOFError, ConnectionError):

        def checkpoint() -> None:
            if caller.poll():
                raise _StoppedError

        gc.disable()  # the imports make no garbage
        try:
            load_spot()
        except InputError as error:
            caller.send(error)
            caller.recv()  # until the caller has read it, and ends this process
            return
        solve = _load(engine, checkpoint)
        gc.freeze()
        gc.enable()
        while True:
            _serve(caller, solve)
            gc.collect()


if __name__ == "__main__":
    main()
