"""The executable of every node, so that Ctrl-C ends one quietly and at once at any moment.

A node's imports take seconds, and compiling its kernels may take a minute. This module comes
first, and imports nothing heavy. A package names each node's `main` in its entry points.
"""

import contextlib
import gc
import os
import signal
import sys
from importlib.metadata import distribution
from pathlib import Path

GROUP = "microrobot.nodes"


def main() -> None:
    """The executable is lib/PACKAGE/NODE."""
    stops = signal.SIGINT, signal.SIGTERM
    for number in stops:  # until `base_node.run` has a node, there is nothing to put in order
        signal.signal(number, lambda *_: os._exit(0))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)
    executable = Path(sys.argv[0]).resolve()
    (entry,) = distribution(executable.parent.name).entry_points.select(
        group=GROUP, name=executable.name
    )
    gc.disable()  # the imports make no garbage, and what they make stays to the end
    run = entry.load()
    gc.freeze()
    gc.enable()
    try:
        run()
    except SystemExit as end:  # the node has wound down, and unloading Python would take longer
        for stream in sys.stdout, sys.stderr:
            with contextlib.suppress(OSError):
                stream.flush()
        os._exit(int(end.code or 0))
