"""Running a task on the simulated rig."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from microrobot._arguments import File, whole
from microrobot._loading import as_task
from microrobot._results import RunResult, load_run
from microrobot._runs import checked_for_rig, deferred_signals, given_plan, simulation_options
from microrobot_bringup.run.in_process import run_to_end
from microrobot_bringup.run.options import RunOptions
from microrobot_core.plan import Plan
from microrobot_core.rig import Rig
from microrobot_core.task import Task
from microrobot_core.values.state import MAX_LAPS
from microrobot_planner.planning import DEFAULT_TIME_LIMIT
from microrobot_planner.reading import with_objective
from microrobot_viz.recording.run_folder import write_summary
from microrobot_viz.report import write_report


def simulate(
    task: Task | File,
    *,
    seed: int = 0,
    laps: int = 1,
    faults: str | Iterable[str] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    out: File | None = None,
    firmware: File | None = None,
    objective: str | None = None,
    true_rig: Rig | File | None = None,
    place: Mapping[str, Sequence[float]] | None = None,
    plan: Plan | File | None = None,
) -> RunResult:
    """Plan a task and run it on the simulated rig, as `microrobot simulate` does.

    It prints no progress, and runs faster than real time. Ctrl-C ends the run, finishes its
    folder, and then raises KeyboardInterrupt. A doubt about the rig is a Python warning.

    Args:
        task: A `Task`, or anything that `load_task` takes.
        seed: Chooses the simulated rig's errors and noise.
        laps: Laps after the prefix. 0 runs until Ctrl-C.
        faults: What goes wrong, such as "nudge:red:2:3,0" or "blind:4:1.5". Lengths are in
            millimetres, and times in seconds from the first step.
        time_limit: Seconds that planning may take.
        out: A new or empty folder for the run's tables and report. By default no files are kept.
        firmware: A folder that `make emulator` filled. The rig then runs that firmware.
        objective: "cost", "time" or "lap", in place of the task's.
        true_rig: A `Rig` or a rig file from which alone the simulated rig is built. The planner,
            the tracker and the driver know only the task's rig.
        place: For any robot, the x and y in metres at which it really begins.
        plan: A `Plan` or a plan file to verify and follow, in place of planning.

    Returns:
        A `RunResult`. A run that fails is no error: see its `outcome` and `reason`.

    Raises:
        InputError: For a bad argument, or a task that the rig is too weak for.
        OSError: If the tables could not be written in full.
    """
    task = as_task(task) if objective is None else with_objective(as_task(task), objective)
    options = simulation_options(task, seed, faults, time_limit, out, firmware, true_rig, place)
    options = replace(options, laps=whole("laps", laps, MAX_LAPS), plan=given_plan(task, plan))
    options = checked_for_rig(options, simulated=not options.true_rig)
    options = replace(options, command=_describe_call(options))
    with (
        deferred_signals() as signals,
        tempfile.TemporaryDirectory() as scratch,
    ):
        run = run_to_end(replace(options, out=options.out or scratch), signals=signals)
        state, reason = run.outcome.outcome, run.outcome.reason
        write_summary(run.folder, state, reason, run.measurements, options.provenance)
        if run.recording_fault:
            raise OSError(f"the recording stopped early: {run.recording_fault}")
        if out:
            write_report(run.folder)
        return replace(load_run(run.folder), task=options.task, folder=run.folder if out else None)


def _describe_call(options: RunOptions) -> str:
    given = [f"{key}={getattr(options, key)!r}" for key in ("seed", "laps", "faults", "time_limit")]
    given += [f"firmware={str(options.firmware)!r}"] * bool(options.firmware)
    given += ["true_rig='true_rig.yaml'"] * bool(options.true_rig)
    given += [f"place={options.truth.places!r}"] * bool(options.places)
    given += ["plan='plan.json'"] * bool(options.plan)
    return f"microrobot.simulate({options.task.name!r}, {', '.join(given)})"
