"""The control loop without ROS: the graph's own tracker and driver on the simulated rig."""

from collections.abc import Iterable
from pathlib import Path

from coil_driver.driver import Driver
from coil_driver.link.port import REOPEN_DELAY, LinkError
from microrobot_bringup.run.sim_calibration import calibrate
from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_core.values.events import EventKind, RunEvent
from microrobot_core.values.state import State
from microrobot_planner.mission.mission import Mission, Planner
from microrobot_planner.verification.laps import min_laps
from microrobot_sim.faults import Fault
from microrobot_sim.rig import Picture, SimulatedRig
from microrobot_sim.truth import Truth
from microrobot_vision.tracking.tracker import Tracker
from microrobot_viz.recording.tables import Recorder


class MemoryLine:
    """The serial line, in memory. A pty would make the run depend on the machine's timing."""

    def __init__(self, rig: SimulatedRig) -> None:
        self._rig, self._answers = rig, b""
        self._open, self._closed_until = True, 0.0

    def write(self, data: bytes) -> None:
        if self._open and not self._rig.plugged_in:
            self._closed_until = self._rig.time + REOPEN_DELAY
        self._open = self._rig.plugged_in and self._rig.time >= self._closed_until
        if not self._open:
            raise LinkError("the controller's cable is unplugged")
        self._answers += self._rig.receive(data)

    def read(self) -> bytes:
        answers, self._answers = self._answers, b""
        return answers


class Loop:
    """The simulated rig, the tracker and the driver. Only bytes and pixels pass between them."""

    def __init__(
        self,
        task: Task,
        seed: int,
        faults: Iterable[Fault] = (),
        firmware: Path | None = None,
        truth: Truth | None = None,
    ) -> None:
        self.rig = SimulatedRig(task, seed, faults, firmware, truth)
        self.tracker = Tracker(task, calibrate(task.rig, self.rig.camera), anywhere=True)
        self.driver = Driver(task.rig, MemoryLine(self.rig))
        self._rate = task.rig.control.rate
        self._task, self._ticks = task, 0
        self.mission: Mission | None = None

    def start(self, plan: Plan, laps: int, planner: Planner, time_limit: float) -> None:
        """Follow the plan, and recover from faults. No time passes while the planner works."""
        self.mission = Mission(self._task, plan, planner, time_limit)
        least, brief = min_laps(self._task, plan), self.mission.brief
        self.driver.follow(
            plan, laps, least, time_limit, brief, needs_verdict=True, check_polarity=True
        )

    def tick(self, recorder: Recorder) -> None:
        """Let one control period pass, then run the driver. No picture follows a verdict."""
        self._ticks += 1
        for event in self.rig.run_until(self._ticks / self._rate):
            if isinstance(event, Picture):
                poses = self.tracker.track(event.image, event.time)
                self.driver.observe(poses)
                recorder.add_poses(poses)
                self._add_events(recorder, poses.warnings)
                if self.driver.watch(self.rig.time):
                    self._record(recorder)
                self._confer(recorder)
                if self.driver.status.state == State.COMPLETED:
                    break
            else:
                recorder.add_truth(event)
        self.driver.tick(self.rig.time)
        self._confer(recorder)
        self._record(recorder)

    def stop(self, reason: str, recorder: Recorder) -> None:
        self.driver.stop(reason)
        self._record(recorder)

    def _confer(self, recorder: Recorder) -> None:
        for report in self.driver.reports():
            assert self.mission
            if order := self.mission.hear(report):
                self.driver.obey(order)
                recorder.add_order(self.rig.time, order)
            recorder.add_goals(report.time, self.mission.goals)
        self._add_events(recorder)

    def _record(self, recorder: Recorder) -> None:
        if self.driver.currents is not None:
            recorder.add_currents(self.rig.time, self.driver.currents)
        recorder.add_status(self.driver.status)
        self._add_events(recorder)

    def _add_events(self, recorder: Recorder, warnings: Iterable[str] = ()) -> None:
        now = self.rig.time
        events = self.driver.events(now) + [RunEvent(now, EventKind.WARNING, w) for w in warnings]
        if isinstance(self.mission, Mission):  # a script may put its own there
            events += self.mission.events(now)
        for event in events if hasattr(recorder, "add_event") else ():  # a script's own may lack it
            recorder.add_event(event)
