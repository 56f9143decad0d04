"""What `simulate` and a bench share: a run's options, and Ctrl-C."""

import signal
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from microrobot._arguments import File, file, real, whole
from microrobot._loading import load_plan, load_rig
from microrobot_bringup.run.options import RunOptions
from microrobot_bringup.run.rig_check import check_rig
from microrobot_core.errors import InputError
from microrobot_core.plan import Plan
from microrobot_core.processes import catch_signals
from microrobot_core.rig import MM, Rig
from microrobot_core.task import Task
from microrobot_core.values.state import MAX_SEED
from microrobot_planner.explanation.doubts import formula_warnings
from microrobot_planner.verification.adoption import adopt


def simulation_options(
    task: Task,
    seed: int,
    faults: str | Iterable[str] | None,
    time_limit: float,
    out: File | None,
    firmware: File | None,
    true_rig: Rig | File | None,
    place: Mapping[str, Sequence[float]] | None,
) -> RunOptions:
    return RunOptions(
        task=task,
        seed=whole("seed", seed, MAX_SEED),
        faults=tuple(map(str, _listed(faults))),
        time_limit=real("time_limit", time_limit),
        firmware=None if firmware is None else Path(file(firmware, "build folder")),
        out=None if out is None else str(file(out, "run folder")),
        true_rig=true_rig if isinstance(true_rig, Rig | None) else load_rig(true_rig),
        places=_places(place),
    )


def given_plan(task: Task, plan: Plan | File | None) -> Plan | None:
    if plan is None:
        return None
    return adopt(task, plan if isinstance(plan, Plan) else load_plan(plan))


def checked_for_rig(options: RunOptions, simulated: bool) -> RunOptions:
    """With the warnings for its record. Reading the task has given those about its formulas."""
    doubts = check_rig(options.task, options.time_limit, simulated, options.plan)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return replace(options, warnings=(*formula_warnings(options.task), *doubts))


def _places(place: Mapping[str, Sequence[float]] | None) -> tuple[str, ...]:
    """As the command line gives them."""
    try:
        points = dict(place or {}).items()
        return tuple(f"{name}:{float(x) / MM:.12g},{float(y) / MM:.12g}" for name, (x, y) in points)
    except (TypeError, ValueError):
        raise InputError(f"place must map robots to x and y, but is {place!r:.60}") from None


def _listed(faults: object) -> Iterable[object]:
    if isinstance(faults, Iterable) and not isinstance(faults, str):
        return faults
    return () if faults is None else (faults,)


@contextmanager
def deferred_signals() -> Iterator[Sequence[signal.Signals]]:
    """Collects signals, and hands the first to the program's own handler afterwards."""
    caught: Sequence[signal.Signals] = ()
    if threading.current_thread() is not threading.main_thread():  # which alone gets them
        yield caught
        return
    try:
        with catch_signals() as caught:
            yield caught
    finally:
        if caught:
            signal.raise_signal(caught[0])
