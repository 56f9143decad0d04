"""Plan, verify and simulate temporal-logic tasks for teams of magnetic microrobots.

    import microrobot

    task = microrobot.load_task("two_robots")
    best = microrobot.plan(task)
    result = microrobot.simulate(task, seed=5)

This is the whole public API, and it needs no ROS. Bad input raises `InputError`.
"""

import importlib as _importlib
from typing import TYPE_CHECKING

from microrobot_core.version import VERSION as __version__

if TYPE_CHECKING:
    from microrobot._bench import Bench, hardware, simulated
    from microrobot._loading import load_plan, load_rig, load_task, parse_task
    from microrobot._planning import explain, plan, verify
    from microrobot._results import RunResult, load_run
    from microrobot._simulation import simulate
    from microrobot_core.errors import BenchError, InputError
    from microrobot_core.plan import Plan
    from microrobot_core.rig import Rig
    from microrobot_core.task import Task
    from microrobot_planner.verification.verifier import Verdict

__all__ = [
    "Bench",
    "BenchError",
    "InputError",
    "Plan",
    "Rig",
    "RunResult",
    "Task",
    "Verdict",
    "__version__",
    "explain",
    "hardware",
    "load_plan",
    "load_rig",
    "load_run",
    "load_task",
    "parse_task",
    "plan",
    "simulate",
    "simulated",
    "verify",
]

_HOMES = {
    "microrobot._bench": ("Bench", "hardware", "simulated"),
    "microrobot._loading": ("load_plan", "load_rig", "load_task", "parse_task"),
    "microrobot._planning": ("explain", "plan", "verify"),
    "microrobot._results": ("RunResult", "load_run"),
    "microrobot._simulation": ("simulate",),
    "microrobot_core.errors": ("BenchError", "InputError"),
    "microrobot_core.plan": ("Plan",),
    "microrobot_core.rig": ("Rig",),
    "microrobot_core.task": ("Task",),
    "microrobot_planner.verification.verifier": ("Verdict",),
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        """Each name is imported on first use, so a script waits only for what it needs."""
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_importlib.import_module(home), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
