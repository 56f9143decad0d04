"""The process in which the engine runs. Spot cannot be interrupted, but a process can be ended."""

import gc
import signal
import sys
from multiprocessing.connection import Connection

from microrobot_core.processes import signal_when_orphaned


def main() -> None:
    descriptor, parent = map(int, sys.argv[1:])
    signal_when_orphaned(signal.SIGKILL, parent)
    from microrobot_planner.exact import solve

    gc.disable()  # the search keeps nearly all it makes, so collecting only costs time
    with Connection(descriptor) as caller:
        task = caller.recv()
        caller.send(None)  # the clock starts: the imports are done
        for answer in solve(task):
            caller.send(answer)


if __name__ == "__main__":
    main()
