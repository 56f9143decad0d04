"""What a run leaves behind."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import NDArray

from microrobot._arguments import File, file
from microrobot._loading import load_plan, load_rig
from microrobot._notebook import png_of, with_picture
from microrobot_core.errors import InputError
from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_core.values.events import Provenance
from microrobot_planner.reading import load_task
from microrobot_viz.recording.tables import Measurements
from microrobot_viz.report.arrays import Table, read_arrays
from microrobot_viz.report.run import read_summary


@dataclass(frozen=True, kw_only=True, eq=False)
class RunResult:
    """A run's summary and tables.

    Each table is a NumPy structured array of shape (rows,), with the columns of its CSV file:
    `result.poses["x_mm"]` is a column, and `pandas.DataFrame(result.poses)` works. A column's
    name ends in its unit. Positions count from the board's lower left corner. A table that the
    run did not write has no rows.

    Attributes:
        format: The version of the run folder's format.
        outcome: "completed", "stopped" or "failed".
        reason: Why it ended so.
        steps: The steps that were finished.
        laps: The laps that were finished.
        replans: How often the run needed a new plan.
        duration_s: Seconds on the rig's clock.
        closest_approach_mm: The least distance between two robots' centres. None for one robot.
        peak_total_current_a: The most amps in all coils together.
        version: That of the software which made the run. None in a folder that does not say.
        seed: The simulated rig's. None on hardware, or in a folder that does not say.
        command: What started the run. None in a folder that does not say.
        warnings: Each as a text.
        poses: time_s, robot, x_mm, y_mm, seen. By the camera, a row for each robot in each image.
        truth: time_s, robot, x_mm, y_mm. By the simulated rig, at 50 Hz, for parts too.
        parts: time_s, part, x_mm, y_mm, angle_deg, seen. By the camera.
        parts_truth: The same by the simulated rig.
        currents: time_s, c1, c2 and so on, in amps. A row for each control tick. A row of NaN
            begins a time in which they are unknown.
        goals: time_s, goal, standing, times. A row for each change in a formula's standing.
        orders: time_s, order, reason. A row for each detour, new plan, halt and failure.
        events: time_s, event, detail. A row for all that interrupted the run, and for its end.
        task: The task that was run.
        plan: The planner's first answer. None if the run ended before it.
        folder: The run's folder. None if it was not kept.
    """

    format: int = 1
    outcome: str
    reason: str
    steps: int
    laps: int
    replans: int = 0
    duration_s: float
    closest_approach_mm: float | None
    peak_total_current_a: float
    version: str | None = None
    seed: int | None = None
    command: str | None = None
    warnings: list[str]
    poses: Table = field(repr=False)
    truth: Table = field(repr=False)
    parts: Table = field(repr=False)
    parts_truth: Table = field(repr=False)
    currents: Table = field(repr=False)
    goals: Table = field(repr=False)
    orders: Table = field(repr=False)
    events: Table = field(repr=False)
    task: Task = field(repr=False)
    plan: Plan | None = field(repr=False)
    folder: Path | None

    @property
    def amps(self) -> NDArray[np.float64]:
        """`currents` as (ticks, rows, columns). Row 0 is the lowest, and positive attracts."""
        board = self.task.board
        by_coil = structured_to_unstructured(self.currents)[:, 1:]
        return by_coil.reshape(-1, board.rows, board.columns)

    def _repr_png_(self) -> bytes:
        """For a notebook: the robots' paths, as the camera saw them."""
        from microrobot_viz.plots.paths import save_paths_picture

        title = ": ".join(filter(None, (self.outcome, self.reason)))
        return png_of(lambda path: save_paths_picture(self.task, self.poses, title, path))


def load_run(folder: File) -> RunResult:
    """Read the folder that `simulate` or the node graph wrote for a run.

    Raises:
        InputError: If it is no run's folder, is damaged, or the run has not ended.
    """
    home = Path(file(folder, "run folder"))
    if not (summary := read_summary(home / "summary.json")):
        raise InputError(f"{home} holds no run that has ended: it has no summary.json")
    task = load_task(home / "task.yaml", load_rig(home / "rig.yaml"))
    known = {each.name for each in fields(Measurements)} | {
        "outcome",
        "reason",
        *Provenance._fields,
    }
    values: dict[str, Any] = {"reason": "", **vars(Measurements())}
    values |= {key: value for key, value in summary.items() if key in known}
    values |= read_arrays(home, task.board.coils)
    plan = load_plan(home / "plan.json") if (home / "plan.json").exists() else None
    return RunResult(**values, task=task, plan=plan and with_picture(task, plan), folder=home)
