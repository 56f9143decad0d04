"""How a run ends, and the exit statuses of the commands."""

from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from microrobot_core.errors import InputError
from microrobot_core.plan import Plan
from microrobot_core.values.events import Provenance
from microrobot_core.values.state import ExecutionStatus, State
from microrobot_viz.recording.run_folder import write_summary
from microrobot_viz.recording.tables import Measurements


class Exit(IntEnum):
    DONE = 0
    NO = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    INTERRUPTED = 130

    @classmethod
    def of(cls, plan: Plan) -> "Exit":
        return {"infeasible": cls.NO, "unknown": cls.NO_ANSWER}.get(plan.status, cls.DONE)


class Outcome(NamedTuple):
    exit: Exit
    reason: str

    @classmethod
    def without_plan(cls, plan: Plan) -> "Outcome":
        verdict = "no plan exists" if plan.status == "infeasible" else "no plan was found"
        return cls(Exit.of(plan), f"{verdict}: {plan.reason}")

    @classmethod
    def of_driver(cls, status: ExecutionStatus) -> "Outcome":
        return cls(Exit.DONE if status.state == State.COMPLETED else Exit.NO, status.reason)

    @property
    def outcome(self) -> State:
        outcomes = {Exit.DONE: State.COMPLETED, Exit.INTERRUPTED: State.STOPPED}
        return outcomes.get(self.exit, State.FAILED)

    @property
    def headline(self) -> str:
        return ": ".join(filter(None, (f"Run {self.outcome}", self.reason)))

    def conclude(
        self, folder: Path, measured: Measurements, provenance: Provenance | None = None
    ) -> str:
        """Write the summary and the report, and return the summary in words."""
        from microrobot_viz.report import write_report

        try:
            write_summary(folder, self.outcome, self.reason, measured, provenance)
            where = f"written to {folder}; open {write_report(folder)}"
        except (InputError, OSError) as error:  # the run's outcome stands
            where = f"warning: {folder} is incomplete: {error}"
        figures = [
            f"steps {measured.steps}",
            f"laps {measured.laps}",
            f"{measured.duration_s:.1f} s",
        ]
        if measured.closest_approach_mm is not None:
            figures.append(f"closest approach {measured.closest_approach_mm:.1f} mm")
        figures.append(f"peak current {measured.peak_total_current_a:.1f} A")
        warnings = (f"warning: {warning}" for warning in measured.warnings)
        return "\n  ".join([self.headline, ", ".join(figures), *warnings, where])


SHUT_DOWN = Outcome(Exit.INTERRUPTED, "the graph was shut down")
"""What a node assumes when it is told to stop, and nobody has given a verdict."""


def interruption(signal_name: str) -> str:
    return f"interrupted by {'Ctrl-C' if signal_name == 'SIGINT' else signal_name}"
