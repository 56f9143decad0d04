"""One job after another on a bench, with a record of it all. After each, the coils are off."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from signal import Signals

import numpy as np

from microrobot_bringup.run.options import RunOptions
from microrobot_bringup.run.outcome import Exit, Outcome, interruption
from microrobot_bringup.run.scripting.backends import Backend
from microrobot_bringup.run.scripting.control_loop import ControlLoop
from microrobot_core.board import Waypoint
from microrobot_core.errors import BenchError, InputError
from microrobot_core.plan import Plan
from microrobot_core.values.events import EventKind, RunEvent
from microrobot_core.values.state import Floats, Poses, State
from microrobot_planner import planning
from microrobot_planner.mission.go_to import go_to_task, match_robots
from microrobot_planner.mission.mission import Mission
from microrobot_planner.mission.replanning import Replanner
from microrobot_planner.verification.laps import min_laps
from microrobot_viz.recording.run_folder import create_run_folder
from microrobot_viz.recording.tables import Recorder

Caught = Sequence[Signals]
"""A job ends once this has a signal."""

_SEARCHES = 4  # time limits that the driver waits for an order, which may take several searches


class Session:
    """The options' task gives the robots, and the obstacles and parts that go-tos keep clear of."""

    def __init__(self, options: RunOptions, backend: Backend) -> None:
        self._options, self._task, self._backend = options, options.task, backend
        self._jobs = 0
        starts = tuple(self._task.robots.values())
        self._team = Plan(
            status="feasible", engine="", robots=tuple(self._task.robots), suffix=(starts,)
        )
        with ExitStack() as stack:
            stack.callback(backend.close)
            self.folder = create_run_folder(self._task, options.out)
            self._recorder = Recorder(self.folder, backend.now())
            stack.callback(self._recorder.close)
            self._loop = ControlLoop(self._task.rig, backend, self._recorder)
            self._stack = stack.pop_all()
        self.is_open = True

    def look(self, caught: Caught = ()) -> Poses:
        """A picture from now on that shows everything. Raises BenchError if none comes."""
        self._check_open()
        asked, loop = self._backend.now(), self._loop
        while True:
            poses = loop.poses
            if poses and poses.time >= asked and _shows_all(poses):
                return poses
            if caught:
                raise BenchError(interruption(caught[0].name))
            if self._backend.now() > asked + self._task.rig.control.hold_timeout:
                raise BenchError(f"the camera does not show every robot: {self._backend.trouble()}")
            loop.wait()

    def go_to(self, goals: Mapping[str, Waypoint], caught: Caught) -> None:
        """Raises InputError if they cannot get there, and BenchError if they did not."""
        poses, pitch = self.look(caught), self._task.rig.coil.pitch
        parts = {
            name: replace(
                self._task.parts[name], at=(pose.position[0] / pitch, pose.position[1] / pitch)
            )
            for name, pose in poses.parts.items()
        }
        task = go_to_task(replace(self._task, parts=parts), _positions(poses), goals)
        with closing(Replanner(lambda: caught)) as planner:
            plan = planner(task, self._options.time_limit)
        if not plan.exists:
            raise InputError(Outcome.without_plan(plan).reason)
        outcome = self._follow(replace(self._options, task=task, laps=1), plan, caught)
        if outcome.exit != Exit.DONE:
            raise BenchError(outcome.reason)

    def run(self, options: RunOptions, caught: Caught) -> Path:
        """A whole task. Gives its own folder, with its verdict and its report."""
        task = options.task
        if set(task.parts) != set(self._task.parts):
            raise InputError(
                f"{task.name} has other parts than the bench. Open the bench with that task in "
                "place of its robots."
            )
        names = match_robots(task, _positions(self.look(caught)))
        self._jobs += 1
        folder = create_run_folder(task, self.folder / f"task_{self._jobs}")
        plan = options.plan or planning.plan(
            task, time_limit=options.time_limit, cancelled=lambda: caught
        )
        outcome = Outcome(Exit.NO, "the script raised an error")
        recorder = Recorder(folder, self._backend.now())
        try:
            recorder.save("plan.json", plan.to_json())
            if others := [f"{own} is {other}" for own, other in names.items() if own != other]:
                recorder.add_event(
                    RunEvent(0, EventKind.WARNING, f"on this bench, {', '.join(others)}")
                )
            self._loop.set_job(recorder, {other: own for own, other in names.items()})
            outcome = (
                self._follow(options, plan, caught, recorder)
                if plan.exists
                else Outcome.without_plan(plan)
            )
        finally:
            self._loop.set_job(None, {})
            recorder.close()
            outcome.conclude(folder, recorder.measurements, options.provenance)
        return folder

    def apply(self, currents: Floats, seconds: float, caught: Caught) -> Floats:
        """Gives the amps that were confirmed. Raises BenchError if a fail-safe cut it short."""
        self.look(caught)
        loop, driver, flowing = self._loop, self._loop.driver, np.zeros_like(currents)
        with self._job():
            with loop.lock:
                driver.apply(currents, self._team, now := self._backend.now(), seconds)
                loop.wake_at = now + seconds
                loop.record_driver()
                flowing = flowing if driver.currents is None else driver.currents
            while not (caught or driver.status.state.ended):
                loop.wait()
            if (status := driver.status).state != State.COMPLETED:
                raise BenchError(interruption(caught[0].name) if caught else status.reason)
        return flowing

    def close(self, outcome: Outcome) -> None:
        if self.is_open:
            self.is_open = False
            with self._stack:
                self._loop.close(outcome.reason)
            outcome.conclude(self.folder, self._recorder.measurements, self._options.provenance)

    def _follow(
        self, options: RunOptions, plan: Plan, caught: Caught, recorder: Recorder | None = None
    ) -> Outcome:
        task, loop, driver = options.task, self._loop, self._loop.driver
        with closing(Replanner(lambda: caught)) as planner, self._job():
            mission = Mission(task, plan, planner, options.time_limit)
            laps, patience = (
                (options.laps, min_laps(task, plan)),
                _SEARCHES * options.time_limit + 30,
            )
            with loop.lock:
                driver.follow(
                    plan,
                    *laps,
                    patience,
                    mission.brief,
                    True,
                    check_polarity=True,  # a robot may have been turned over since the last job
                )
            while not (caught or driver.status.state.ended):
                loop.wait()
                self._confer(mission, recorder)
            with loop.lock:
                status = driver.status
                self._recorder.measurements.steps += status.steps
                if recorder:
                    recorder.add_status(status)
        if status.state.ended:
            return Outcome.of_driver(status)
        return Outcome(Exit.INTERRUPTED, interruption(caught[0].name))

    def _confer(self, mission: Mission, recorder: Recorder | None) -> None:
        """The mission may search for long, so it does not hold up the loop."""
        loop = self._loop
        with loop.lock:
            reports = loop.driver.reports()
        for report in reports:
            order = mission.hear(report)
            with loop.lock:
                if order:
                    loop.driver.obey(order)
                if recorder and order:
                    recorder.add_order(self._backend.now(), order)
                if recorder:
                    recorder.add_goals(report.time, mission.goals)
                loop.add_events(mission.events(report.time))

    @contextmanager
    def _job(self) -> Iterator[None]:
        try:
            yield
        finally:
            with self._loop.lock:
                self._loop.driver.stand_by()
                self._loop.record_driver()

    def _check_open(self) -> None:
        if not self.is_open:
            raise BenchError("the bench is closed")


def _shows_all(poses: Poses) -> bool:
    return all(pose.seen for poses_of in (poses.robots, poses.parts) for pose in poses_of.values())


def _positions(poses: Poses) -> dict[str, tuple[float, float]]:
    return {name: pose.position for name, pose in poses.robots.items()}
