"""A run's progress: a bar in a terminal, and plain lines in a pipe or a log."""

import contextlib

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from microrobot_core.plan import Plan
from microrobot_core.run import ExecutionStatus, State


def describe_plan(plan: Plan) -> str:
    """One line on a planner's answer."""
    took = f"planned in {plan.planning_time_s:.2f} s"
    if not plan.exists:
        return f"{plan.status}: {plan.reason} ({took})"
    lap = f"a lap of {len(plan.suffix)}" if len(plan.suffix) > 1 else "a lap of standing still"
    shape = f"a prefix of {len(plan.prefix)} steps and {lap}"
    line = f"{plan.status}: {plan.moves} moves, in {shape} ({took})"
    if plan.status == "feasible":
        line += f"; no plan has fewer than {plan.lower_bound}, and {plan.reason}"
    return line


class RunProgress:
    """A reader that goes away, as `| head` does, does not end the run."""

    def __init__(self) -> None:
        console = Console()
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeElapsedColumn(),
            console=console,
            disable=not console.is_interactive,
            refresh_per_second=3,
        )
        self._row = self._bar.add_task("", total=None)
        self._shown = ""

    def say(self, text: str) -> None:
        with contextlib.suppress(OSError):
            print(text, flush=True)

    def show(self, status: ExecutionStatus) -> None:
        total = f"/{status.total_steps}" if status.total_steps else ""
        text = f"step {status.steps}{total}, laps {status.laps}"
        if status.state != State.RUNNING and not status.state.ended:
            text += f", {status.state}: {status.reason}"
        if text == self._shown:
            return
        self._shown = text
        if self._bar.disable:
            self.say(text)
        else:
            self._bar.update(
                self._row,
                description=text,
                completed=status.steps,
                total=status.total_steps or None,
            )
            self._bar.start()

    def close(self) -> None:
        if not self._bar.disable:
            with contextlib.suppress(OSError):
                self._bar.stop()
