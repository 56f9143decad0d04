"""The process in which an engine runs. Spot cannot be interrupted, but a process can be ended.

It sends READY, takes one request, sends each answer as it improves, and then DONE.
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
    from microrobot_planner import exact

    return lambda task, memory_limit, seed: exact.solve(task)


def main() -> None:
    engine, descriptor, parent = sys.argv[1:]
    signal_when_orphaned(signal.SIGKILL, int(parent))
    gc.disable()  # the imports make no garbage
    solve = _load(engine)
    gc.freeze()
    gc.enable()
    with Connection(int(descriptor)) as caller:
        caller.send(READY)
        for answer in solve(*caller.recv()):
            caller.send(answer)
        caller.send(DONE)


if __name__ == "__main__":
    main()
