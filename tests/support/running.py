"""A `microrobot` command as a process, watched from outside."""

import contextlib
import os
import queue
import re
import shlex
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil

from microrobot_viz.bag import topics
from microrobot_viz.bag.reader import Bag
from tests.support import truth
from tests.support.paths import ROOT

RUN = ROOT / "run"
PATIENCE = 180  # seconds; it only keeps a broken run from hanging the tests


def eventually(condition, seconds=20, otherwise="it never happened") -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, otherwise
        time.sleep(0.01)


class Run:
    """On leaving the `with` block, whatever is left of the run is stopped, or else killed."""

    def __init__(self, folder: Path, *arguments: str, command=None, prefix=(), env=None):
        self.folder, self.output = folder, ""
        self.process = psutil.Popen(
            [*prefix, *(command or [RUN, *arguments, "--out", folder])],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env={**os.environ, **(env or {})},
            start_new_session=True,
        )
        self._known = {self.process}
        self._lines: queue.Queue[str] = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process in self.processes():
            self.press_ctrl_c()
            psutil.wait_procs([self.process], 20)
        for process in self.processes():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        self._reader.join(PATIENCE)
        self.process.stdout.close()

    def _read(self):
        for line in self.process.stdout:
            self._lines.put(line)
        self._lines.put("")

    def wait_for(self, words: str) -> None:
        self._wait(re.escape(words))

    def wait_for_a_step(self) -> None:
        """On a busy machine, the first step to be shown may not be the first."""
        self._wait("step [1-9]")

    def _wait(self, pattern: str | None) -> None:
        deadline = time.monotonic() + PATIENCE
        while line := self._lines.get(timeout=PATIENCE):
            self.output += line
            if pattern and re.search(pattern, line):
                self.processes()
                return
            assert not pattern or time.monotonic() < deadline, f"no '{pattern}' in:\n{self.output}"
        assert not pattern, f"the run ended without '{pattern}':\n{self.output}"

    def finish(self) -> int:
        """The exit status, once the output has ended."""
        self._wait(None)
        self._lines.put("")  # for another call
        return self.process.wait(PATIENCE)

    def press_ctrl_c(self) -> None:
        os.killpg(self.process.pid, signal.SIGINT)

    def processes(self) -> list[psutil.Process]:
        """The run's live processes, orphans included."""
        with contextlib.suppress(psutil.NoSuchProcess):
            self._known.update(self.process.children(recursive=True))
        return [process for process in self._known if is_alive(process)]

    def node(self, name: str) -> psutil.Process:
        (found,) = (p for p in self.process.children() if p.cmdline()[1].endswith(f"/{name}"))
        return found

    def page(self) -> str:
        """The live page's address."""
        if "Live page: " not in self.output:
            self.wait_for("Live page: ")
        return self.output.split("Live page: ")[1].split()[0]

    def probe(self, *arguments: str) -> str:
        """Run tests/support/probe.py as a user's second terminal would."""
        (settings,) = re.findall(r"another terminal: (source .*)", self.output)
        script = shlex.join([sys.executable, str(Path(__file__).with_name("probe.py")), *arguments])
        line = f"{settings} && exec {script}"
        env = {**os.environ, "ROS_LOG_DIR": str(self.folder / "logs")}
        return subprocess.check_output(["bash", "-c", line], text=True, timeout=PATIENCE, env=env)


def assert_ended(run, status, outcome, words, said=True):
    assert run.finish() == status, run.output
    assert run.processes() == []
    summary = truth.summary(run.folder)
    assert summary["outcome"] == outcome, run.output
    assert words in summary["reason"]
    assert words in run.output or not said
    assert "Traceback" not in run.output


def assert_coils_off(run):
    """By the simulated controller's own account, not the driver's."""
    assert "the coils carry 0 A at the end" in (run.folder / "logs/sim.log").read_text()


def assert_death_is_told(run, name):
    """By the command, the summary, the report and the bag of a run whose node was killed."""
    words = f"the {name} node was killed"
    assert_ended(run, 1, "failed", f"{words} by signal 9")
    assert words in (run.folder / "report.html").read_text()
    bag = Bag(run.folder)
    assert bag.is_cut == (name == "recorder")
    if name != "recorder":
        assert words in bag.first(topics.OUTCOME).reason
    last = truth.currents(run.folder)[1][-1]
    assert np.isnan(last).all() or not last.any()
    if name != "sim":  # whose coils end with it
        assert_coils_off(run)


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
