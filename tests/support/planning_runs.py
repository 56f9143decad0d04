"""Running the `plan` command as a user would, and measuring it."""

import contextlib
import json
import subprocess
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from tests.support.running import RUN


class Result(NamedTuple):
    """`start_up` is the command's wall time beyond planning, and `memory` its peak, in bytes."""

    plan: dict[str, Any]
    start_up: float
    memory: int

    @property
    def seconds(self) -> float:
        return self.plan["planning_time_s"]

    @property
    def steps(self) -> int:
        return len(self.plan["prefix"]) + len(self.plan["suffix"])


def plan(task: str | Path, limit: float, scratch: Path, engine: str = "exact") -> Result:
    output, start, memory = scratch / "plan.json", time.monotonic(), 0
    output.unlink(missing_ok=True)
    command = [RUN, "plan", task, "--engine", engine, "--time-limit", str(limit), "-o", output]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
            family = process, *process.children()
            memory = max(memory, sum(member.memory_info().rss for member in family))
            process.wait(0.1)
    wall = time.monotonic() - start
    answer = json.loads(output.read_text())
    if answer["suffix"]:
        subprocess.run([RUN, "verify", task, output], check=True, stdout=subprocess.DEVNULL)
    return Result(answer, wall - answer["planning_time_s"], memory)
