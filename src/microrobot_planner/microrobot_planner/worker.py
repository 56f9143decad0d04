"""The process in which an engine runs. Spot cannot be interrupted, but a process can be ended.

It sends READY, takes one request, sends each answer as it improves, and then DONE. Plans are
verified here, since that too can take longer than a caller may be kept waiting.
"""

import gc
import signal
import sys
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from microrobot_core.processes import signal_when_orphaned

if TYPE_CHECKING:
    from microrobot_core.plan import Plan
    from microrobot_core.task import Task

READY, DONE = "ready", "done"


def _load(engine: str) -> Callable[["Task", float, int], Iterator["Plan"]]:
    if engine == "product":
        from microrobot_planner.paper import product

        return lambda task, memory_limit, seed: product.solve(task, memory_limit)
    if engine == "reduced":
        from microrobot_planner.paper import reduced

        return reduced.solve
    for unused in "cffi", "coverage", "scipy.linalg":  # Numba takes 0.2 s to load them if it can
        sys.modules[unused] = None  # type: ignore[assignment]
    from microrobot_planner import exact

    return lambda task, memory_limit, seed: exact.solve(task)


def _answers(task: "Task", solve: Callable[["Task"], Iterator["Plan"]]) -> Iterator["Plan"]:
    if not task.parts:
        return solve(task)
    from microrobot_planner.assembly import engine

    return engine.solve(task, solve)


def _verified(task: "Task", answers: Iterator["Plan"]) -> Iterator["Plan"]:
    from microrobot_planner.verification.verifier import verify

    checked = None
    for answer in answers:
        # An answer that only raises the bound need not be checked again.
        content = answer.prefix, answer.suffix, answer.moves
        if answer.exists and content != checked and not (verdict := verify(task, answer)):
            raise RuntimeError(f"a bug made an invalid plan: {verdict.message}")
        checked = content
        yield answer


def main() -> None:
    engine, descriptor, parent = sys.argv[1:]
    signal_when_orphaned(signal.SIGKILL, int(parent))
    gc.disable()  # the imports make no garbage
    solve = _load(engine)
    gc.freeze()
    gc.enable()
    with Connection(int(descriptor)) as caller:
        caller.send(READY)
        task, memory_limit, seed = caller.recv()
        try:
            answers = _answers(task, lambda formulas: solve(formulas, memory_limit, seed))
            for answer in _verified(task, answers):
                caller.send(answer)
        except (RuntimeError, MemoryError) as error:  # Spot refuses some formulas this way
            cause = str(error).partition("\n")[0] or "out of memory"
            caller.send(RuntimeError(f"the engine could not go on: {cause}"))
        caller.send(DONE)


if __name__ == "__main__":
    main()
