"""Progress of planning, tracking and a run: a live line in a terminal, plain lines elsewhere."""

import contextlib
import math
import os
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import TextIO

from microrobot_core.geometry import describe_point
from microrobot_core.plan import Plan, Sizes, describe_count
from microrobot_core.task import Task
from microrobot_core.values.recovery import soft_goal_text
from microrobot_core.values.state import ExecutionStatus, State


def warn(warnings: Iterable[str]) -> tuple[str, ...]:
    """Print them, and give them back for the run's record."""
    for warning in (kept := tuple(warnings)):
        print(f"warning: {warning}", file=sys.stderr)
    return kept


def _is_priced(plan: Plan) -> bool:
    """Whether its figures are more than counts of moves."""
    if plan.objective == "cost" and plan.bound not in (None, plan.lower_bound):
        return True
    return bool(plan.broken) or plan.cost not in (None, plan.moves)


def _unit(plan: Plan) -> str:
    """Of what the objective minimises first."""
    amount = " in cost" if _is_priced(plan) else " moves"
    return {"cost": amount, "time": " steps", "lap": f"{amount} a lap"}[plan.objective]


def describe_plan(plan: Plan) -> str:
    """One line on a planner's answer."""
    took = f"planned in {plan.planning_time_s:.2f} s"
    if not plan.exists:
        return f"{plan.status}: {plan.reason} ({took})"
    lap = f"a lap of {len(plan.suffix)}" if len(plan.suffix) > 1 else "a lap of standing still"
    shape = f"a prefix of {len(plan.prefix)} steps and {lap}"
    if pushes := len(plan.pushes):
        shape += f", with {pushes} push{'es' * (pushes > 1)}"
    size = f"{plan.moves} moves"
    if _is_priced(plan):
        size = f"cost {plan.cost} for {size}"
    if broken := len(plan.broken):
        size += f" and {broken} soft task{'s' * (broken > 1)} given up"
    if plan.objective == "lap" and _is_priced(plan):
        size = f"cost {plan.figure} a lap, and in all {size}"
    elif plan.objective != "cost":
        size = f"{plan.figure}{_unit(plan)} and {size} in all"
    line = f"{plan.status}: {size}, in {shape} ({took})"
    if plan.status == "feasible":
        least, unit = _bound(plan), _unit(plan)
        bound = f"no plan has fewer than {least}{unit * (unit != ' moves')}"
        if _is_priced(plan) and plan.objective != "time":
            bound = f"no plan costs less than {least}{' a lap' * (plan.objective == 'lap')}"
        bound *= bool(least)
        line += "; " + (", and ".join(filter(None, (bound, plan.reason))) or "there may be shorter")
    return line


def _bound(plan: Plan) -> int:
    counts_moves = plan.objective == "cost" and not _is_priced(plan)
    return (plan.lower_bound if counts_moves else plan.bound) or 0


def describe_given_up(task: Task, broken: Collection[str]) -> list[str]:
    """A heading and a line for each of these soft tasks, or nothing."""
    return ["given up:"] * bool(broken) + [
        f"  {soft_goal_text(soft)}" for soft in task.soft if soft.requirement.text in broken
    ]


def describe_pushes(plan: Plan) -> list[str]:
    """A heading and a line for each, or nothing."""
    return ["pushes:"] * bool(plan.pushes) + [
        f"  steps {push.start_step + 1} to {push.end_step}: {push.robot} pushes {push.part} from "
        f"{describe_point(push.start)} to {describe_point(push.end)}"
        for push in plan.pushes
    ]


def describe_sizes(sizes: Sizes) -> str:
    """One line on what one of the paper's engines built."""
    systems = sizes.transition_systems
    each = " x ".join(map(str, systems))
    if len(systems) > 8:
        low, high = min(systems), max(systems)
        each = f"{len(systems)} of {low}" + (f" to {high}" if high > low else "")
    team = f" ({describe_count(math.prod(systems))} together)" if len(systems) > 1 else ""
    counts = {"automaton": sizes.automaton, "product": sizes.product, "reachable": sizes.reachable}
    parts = [f"states: transition systems {each}{team}"]
    parts += [f"{name} {describe_count(n)}" for name, n in counts.items() if n is not None]
    growth = "" if sizes.iterations is None else f"; iterations {sizes.iterations}"
    return ", ".join(parts) + growth


class PlanProgress:
    """The best moves, the bound and the time. A terminal's line is wiped at the end.

    Elsewhere the first second is silent, and the lines get rarer as planning goes on.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._live = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._shown = ""
        self._shown_at = 0.0

    def show(self, best: Plan) -> None:
        if best.status not in ("optimal", "infeasible"):
            product = best.sizes.product if best.sizes else None
            unit = _unit(best)
            figure = best.moves if unit == " moves" else best.figure
            self.show_figures(figure, _bound(best), best.planning_time_s, product, unit)

    def show_figures(
        self,
        moves: int | None,
        bound: int,
        now: float,
        product: int | None = None,
        unit: str = " moves",
    ) -> None:
        news = "no plan yet" if moves is None else f"best {moves}{unit}"
        news += f", bound {bound}"
        if product:
            news += f", product of {describe_count(product)} states"
        line = f"planning: {news}, {now:.1f} s"
        pause = max(1, self._shown_at / 4) if news != self._shown else max(10, self._shown_at / 2)
        if self._live:
            self._write(f"\r{line[: self._columns() - 1]}\x1b[K")
        elif now >= self._shown_at + pause:
            self._write(line + "\n")
        else:
            return
        self._shown, self._shown_at = news, now

    def close(self) -> None:
        if self._live and self._shown:
            self._write("\r\x1b[K")
            self._shown = ""

    def _columns(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        except OSError:
            return 80

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):  # planning goes on without a reader
            print(text, end="", file=self._stream, flush=True)


class RunProgress:
    """A reader that goes away, as `| head` does, does not end the run."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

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

    def show(self, status: ExecutionStatus, in_background: bool = False) -> None:
        """`in_background`, the terminal is a shell's again, so there is no bar."""
        total = f"/{status.total_steps}" if status.total_steps else ""
        text = f"step {status.steps}{total}, laps {status.laps}"
        if status.state != State.RUNNING and not status.state.ended:
            text += f", {status.state}: {status.reason}"
        if text == self._shown:
            return
        self._shown = text
        if self._bar.disable or in_background:
            self.close()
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


@contextlib.contextmanager
def track_progress(total: int | None) -> Iterator[Callable[[int], None]]:
    """Gives a function that takes the frames done. A terminal gets a bar, and a log rare lines."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        start = time.monotonic()
        due = 2.0

        def line(done: int) -> None:
            nonlocal due
            if (elapsed := time.monotonic() - start) > due:
                due = elapsed + min(elapsed, 60)
                print(f"tracking: frame {done}{f' of {total}' if total else ''}", file=sys.stderr)

        yield line
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    # Drawn from this thread alone: a decoder has standard error to itself while it reads.
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, auto_refresh=False, redirect_stdout=False) as bar:
        job, shown = bar.add_task("Tracking", total=total), 0.0

        def advance(done: int) -> None:
            nonlocal shown
            bar.update(job, completed=done)
            if time.monotonic() - shown > 0.1:
                shown = time.monotonic()
                bar.refresh()

        yield advance
