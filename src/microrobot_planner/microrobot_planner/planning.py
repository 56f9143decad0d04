"""Planning under limits of time and memory."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace

from microrobot_core.errors import InputError
from microrobot_core.plan import Plan
from microrobot_core.processes import describe_exit
from microrobot_core.task import Task
from microrobot_planner.engine_process import ENGINES as ENGINES
from microrobot_planner.engine_process import EngineProcess
from microrobot_planner.ltl.formula import Formula, Timed, walk
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.worker import DONE, READY, STOP

DEFAULT_TIME_LIMIT = 30.0
MAX_TIME_LIMIT = 1e9
DEFAULT_MEMORY_LIMIT = 4e9

_POLL = 0.02  # seconds between looks at the limits
_HEARTBEAT = 0.5  # and between reports while nothing improves
_GRACE = 0.1  # for a search to stop, before its process is killed


def check_time_limit(seconds: float) -> None:
    if not 0 < seconds <= MAX_TIME_LIMIT:
        raise InputError(
            f"the time limit must be over 0 and at most {MAX_TIME_LIMIT:g} s, but is {seconds:g}"
        )


def plan(
    task: Task,
    *,
    engine: str | EngineProcess = "exact",
    seed: int = 0,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    on_progress: Callable[[Plan], None] = lambda best: None,
    cancelled: Callable[[], object] = lambda: False,
) -> Plan:
    """The best answer found within the limits, which are in seconds and bytes.

    `engine` is one of ENGINES, whose process is then kept for the next call, or a process started
    for one. `seed` is for `reduced`.
    `on_progress` gets the answer so far when it improves, and twice a second otherwise. Once
    `cancelled` returns true, the answer so far is returned. Every plan has passed the verifier.
    """
    with engine if isinstance(engine, EngineProcess) else EngineProcess.take(engine) as worker:
        check_time_limit(time_limit)
        if not memory_limit > 0:
            raise InputError(f"the memory limit must be over 0, but is {memory_limit:g}")
        formulas = parse_task_formulas(task)
        if worker.engine != "exact" and (feature := _beyond_the_paper(task, formulas)):
            raise InputError(
                f"the {worker.engine} engine cannot plan {feature}. Use the exact engine."
            )
        best = Plan(status="unknown", engine=worker.engine, robots=tuple(task.robots))
        best = replace(best, objective=task.objective, lower_bound=0, bound=0)
        worker.is_idle = False
        started, elapsed, told, reason = None, 0.0, 0.0, ""
        while not reason:
            try:
                wait = min(_POLL, time_limit - elapsed)
                news = worker.connection.recv() if worker.connection.poll(wait) else None
                if news == READY:
                    started = time.monotonic()
                    worker.connection.send((task, memory_limit, seed))
            except (EOFError, OSError):
                reason = f"the search's process {describe_exit(worker.process.wait() or 0)}"
                break
            elapsed = time.monotonic() - started if started else 0.0
            if news == DONE:
                worker.is_idle = True
                break
            if isinstance(news, InputError):
                raise news
            if isinstance(news, Exception):
                reason = str(news)
                break
            best = news if isinstance(news, Plan) else best
            if isinstance(news, Plan) or elapsed > told + _HEARTBEAT:
                told = elapsed
                on_progress(replace(best, planning_time_s=elapsed))
            if cancelled():
                reason = "planning was cancelled"
            elif elapsed >= time_limit:
                reason = f"the time limit of {time_limit:g} s was reached"
            elif worker.memory() > memory_limit:
                reason = f"the memory limit of {memory_limit / 1e9:g} GB was reached"
        if started and not worker.is_idle and worker.engine == "exact" and "memory" not in reason:
            worker.is_idle = _has_stopped(worker)
    if best.status in ("optimal", "infeasible") or not reason:
        reason = best.reason
    return replace(best, planning_time_s=round(elapsed, 3), reason=reason)


def _beyond_the_paper(task: Task, formulas: list[Formula]) -> str:
    if task.objective != "cost":
        return f"for the objective '{task.objective}', only for 'cost'"
    if task.costs or task.soft:
        return "with 'costs'" if task.costs else "with 'soft' tasks"
    timed = (part for formula in formulas for part in walk(formula) if isinstance(part, Timed))
    return next((f"with time bounds, as in '{part.text:.80}'" for part in timed), "")


def _has_stopped(worker: EngineProcess) -> bool:
    """Ask the search to stop, and drop what it still says."""
    deadline = time.monotonic() + _GRACE
    with contextlib.suppress(EOFError, OSError):
        worker.connection.send(STOP)
        while worker.connection.poll(max(deadline - time.monotonic(), 0)):
            if worker.connection.recv() == DONE:
                return True
    return False
