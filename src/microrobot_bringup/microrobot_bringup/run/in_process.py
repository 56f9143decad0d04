"""A whole run in one process, as fast as it goes: planning, the loop, and the run's folder."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from signal import Signals
from typing import NamedTuple

from microrobot_bringup.run.loop import Loop
from microrobot_bringup.run.options import RunOptions
from microrobot_bringup.run.outcome import Exit, Outcome, interruption
from microrobot_bringup.run.progress import PlanProgress, RunProgress, describe_plan
from microrobot_core.plan import Plan
from microrobot_core.processes import catch_signals
from microrobot_core.values.state import State
from microrobot_planner.engine_process import EngineProcess
from microrobot_planner.mission.replanning import Replanner
from microrobot_planner.planning import plan
from microrobot_viz.recording.run_folder import create_run_folder, reserve_space
from microrobot_viz.recording.tables import Measurements, Recorder


class FinishedRun(NamedTuple):
    """The folder still lacks its summary. `recording_fault` says why the tables end early."""

    outcome: Outcome
    folder: Path
    measurements: Measurements
    recording_fault: str


def simulate(options: RunOptions, engine: str | EngineProcess = "exact") -> Exit:
    """The run as a command does it, with its progress and its result on the terminal.

    A simulation is run for its record, so one whose record is cut short is not done.
    """
    with catch_signals() as signals:
        with closing(RunProgress()) as progress:
            run = run_to_end(options, engine, signals, progress)
        progress.say(run.outcome.conclude(run.folder, run.measurements, options.provenance))
    is_kept = not run.recording_fault and (run.folder / "summary.json").exists()
    return run.outcome.exit or (Exit.DONE if is_kept else Exit.NO)


def run_to_end(
    options: RunOptions,
    engine: str | EngineProcess = "exact",
    signals: Sequence[Signals] = (),
    progress: RunProgress | None = None,
) -> FinishedRun:
    """It stops once `signals` has one. Without `progress` it prints nothing."""
    task, say = options.task, progress.say if progress else lambda text: None
    with (
        _planning(options, engine, lambda: signals, shown=bool(progress)) as planned,
        closing(Replanner(lambda: signals)) as replanner,
    ):
        loop = Loop(task, options.seed, options.parsed_faults, options.firmware, options.truth)
        folder = create_run_folder(task, options.out)
        with reserve_space(folder), closing(Recorder(folder)) as recorder:
            if options.true_rig:
                recorder.save("true_rig.yaml", options.true_rig.to_yaml())
            say(f"Planning {task.name}")
            answer = planned.result()
            recorder.save("plan.json", answer.to_json())
            say(describe_plan(answer))
            if answer.exists:
                loop.start(answer, options.laps, replanner, options.time_limit)
            while answer.exists and not signals and not loop.driver.status.state.ended:
                loop.tick(recorder)
                if progress:
                    progress.show(loop.driver.status)
            if signals and loop.driver.status.state != State.COMPLETED:
                outcome = Outcome(Exit.INTERRUPTED, interruption(signals[0].name))
                loop.stop(outcome.reason, recorder)
            elif loop.driver.status.state.ended:
                outcome = Outcome.of_driver(loop.driver.status)
            else:
                outcome = Outcome.without_plan(answer)
    return FinishedRun(outcome, folder, recorder.measurements, recorder.fault)


@contextmanager
def _planning(
    options: RunOptions, engine: str | EngineProcess, cancelled: Callable[[], object], shown: bool
) -> Iterator[Future[Plan]]:
    """Plans in the background, so that the search's process starts while the rig is made."""
    abandoned = False

    def work() -> Plan:
        if options.plan:
            return options.plan
        with closing(PlanProgress(sys.stderr)) as progress:
            return plan(
                options.task,
                engine=engine,
                time_limit=options.time_limit,
                on_progress=progress.show if shown else lambda best: None,
                cancelled=lambda: abandoned or cancelled(),
            )

    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(work)
        finally:
            abandoned = True
