"""The coil_driver node."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from rclpy.duration import Duration
from std_srvs.srv import Trigger

from coil_driver.diagnostics import checks
from coil_driver.driver import Driver
from coil_driver.link.port import SerialPort
from coil_driver.operated import OperatedDriver
from microrobot_core.errors import InputError
from microrobot_core.plan import ASSEMBLY_ENGINE
from microrobot_core.processes import SUSPENDED
from microrobot_core.rig import shipped_rig
from microrobot_core.ros import base_node, conversions, job_conversions, recovery_conversions
from microrobot_core.ros.diagnostics import Diagnostics
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.jobs import EMERGENCY, Job, JobState
from microrobot_core.values.names import REPLAY_NAMESPACE
from microrobot_core.values.recovery import Brief, Command
from microrobot_core.values.state import MAX_LAPS, Poses, State
from microrobot_msgs import msg

_WATCH_PERIOD = 0.05


class CoilDriverNode(base_node.BaseNode):
    def __init__(self) -> None:
        super().__init__("coil_driver")
        self._rig = rig = self.rig_parameter() or shipped_rig()
        self._device = self.parameter("port", "", "The controller's serial device.")
        self._laps = self.parameter("laps", 1, "Laps to drive; 0 for no end.", (0, MAX_LAPS))
        self._patience = self.parameter(
            "patience",
            0.0,
            "Seconds to wait for the planner's order after a fault; 0 fails the run instead.",
            (0.0, 4e9),
        )
        self._needs_verdict = self.parameter(
            "needs_verdict", False, "With patience, complete only on the planner's order."
        )
        self._check_polarity = self.parameter(
            "check_polarity",
            self._needs_verdict,
            "Begin with weak pushes, which must go the right way. By default as needs_verdict.",
        )
        operate = self.parameter("operate", False, "Follow `jobs`, and be idle between them.")
        if not self._device:
            raise InputError("the parameter 'port' must name the controller's serial device")
        if f"{self.get_namespace()}/".startswith(f"{REPLAY_NAMESPACE}/"):
            raise InputError(f"no driver runs in {REPLAY_NAMESPACE}, where recorded plans play")
        hosts = self.parameter("hosts", [""], "Other hosts, without whose beats nothing moves.")
        self._port = SerialPort(self._device, rig.controller.baud)
        self._driver = driver = (OperatedDriver if operate else Driver)(rig, self._port)
        self._currents = self.create_publisher(msg.CoilCurrents, "coil_currents", base_node.STREAM)
        self._status = self.create_publisher(
            msg.ExecutionStatus, "execution_status", base_node.LATCHED
        )
        self._diagnostics = Diagnostics(self, self._device)
        self._reports = self.create_publisher(
            msg.DriverReport, "driver_reports", base_node.DIALOGUE
        )
        self._events = self.create_publisher(msg.RunEvent, "run_events", base_node.DIALOGUE)
        self._pauses_asked: dict[str, str] = {}  # by other hosts
        if self._patience:
            self.create_subscription(
                msg.DriverOrder, "driver_orders", self._on_order, base_node.DIALOGUE
            )
        driver.guard.hosts = dict.fromkeys(filter(None, hosts), -math.inf)
        if driver.guard.hosts:
            self.create_subscription(msg.HostBeat, "host_beats", self._on_beat, 10)
        self._job: Job | None = None
        if isinstance(driver, OperatedDriver):
            driver.stand_by()
            on_job = partial(self._on_job, driver)
            self.create_subscription(msg.Job, "jobs", on_job, base_node.DIALOGUE)
        else:
            self.create_subscription(msg.Plan, "plan", self._on_plan, base_node.LATCHED)
        self.create_subscription(msg.PartPoses, "part_poses", self._on_parts, 1)
        self.create_subscription(msg.RobotPoses, "robot_poses", self._on_robots, 1)
        self._brief: Brief | None = None
        self._unbriefed: msg.Plan | None = None
        self._robots = self._parts = Poses(-math.inf, {})
        self._serve("pause", driver.pause)
        self._serve("resume", driver.resume)
        self._serve("emergency_stop", self._emergency_stop)
        self._serve("reset", driver.reset)
        self._ticker = self.create_timer(1 / rig.control.rate, self._tick)
        self.create_timer(_WATCH_PERIOD, self._watch)
        self.create_timer(1.0, self._diagnose)
        self._diagnosed: list[Level] = []

    def wind_down(self) -> None:
        self._driver.stop("the coil_driver node was told to stop")
        self._port.close()
        self._publish(self.now())
        self._status.wait_for_all_acked(Duration(seconds=0.3))

    def _serve(self, name: str, action: Callable[[], bool | None]) -> None:
        def answer(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            response.success = action() is not False
            self._publish(self.now())
            status = self._driver.status
            response.message = ": ".join(filter(None, (status.state, status.reason)))
            if self._driver.currents is None and "not confirmed" not in status.reason:
                response.message += "; the controller has not confirmed that the coils are off"
            return response

        self.create_service(Trigger, name, answer)

    def _on_robots(self, message: msg.RobotPoses) -> None:
        self._robots = conversions.read_poses(message)
        self._observe()

    def _on_parts(self, message: msg.PartPoses) -> None:
        self._parts = conversions.read_parts(message)
        if self._brief:
            self._observe()

    def _observe(self) -> None:
        """An assembly needs both halves of a picture, and either may come first."""
        robots = self._job.in_task_names(self._robots) if self._job else self._robots
        if not self._brief:
            self._driver.observe(robots)
        elif robots.time == self._parts.time:
            self._driver.observe(replace(robots, parts=self._parts.parts))

    def _emergency_stop(self) -> None:
        self._driver.emergency_stop()
        if self._job and self._job.is_running:
            self._driver.stop(EMERGENCY)

    def _on_job(self, driver: OperatedDriver, message: msg.Job) -> None:
        if message.state == JobState.REFUSED:
            return
        driver.stand_by()
        try:  # an ended job's names and parts stay, since the guard still looks for them
            self._job = job = job_conversions.read_job(message)
            if (order := job.order) and order.plan:
                self._brief = order.brief
                self._observe()
                driver.follow(
                    order.plan,
                    job.laps,
                    order.min_laps,
                    self._patience,
                    order.brief,
                    True,
                    self._check_polarity,
                )
                if driver.status.state == State.EMERGENCY_STOP:
                    driver.stop(EMERGENCY)
        except InputError as error:
            self._job = self._brief = None
            driver.stand_by()
            self.get_logger().error(f"ignoring a job: {error}")
        self._ticker.reset()  # so that a click need not wait for the next tick
        self._tick()

    def _on_plan(self, message: msg.Plan) -> None:
        if self._driver.recovery:  # later plans come as orders
            return
        is_assembly = message.engine == ASSEMBLY_ENGINE
        if is_assembly and self._patience and not self._brief:
            self._unbriefed = self._unbriefed or message
            return
        board = self._rig.board
        try:
            if (message.columns, message.rows) != (board.columns, board.rows):
                raise InputError(f"it is not for this rig's {board} board")
            plan = conversions.read_plan(message)
            brief = self._brief if is_assembly else None
            self._driver.follow(
                plan,
                self._laps,
                message.min_laps,
                self._patience,
                brief,
                self._needs_verdict,
                self._check_polarity,
            )
        except InputError as error:
            self.get_logger().error(f"ignoring a plan: {error}")

    def _on_beat(self, beat: msg.HostBeat) -> None:
        if beat.ready and beat.host in self._driver.guard.hosts:
            self._driver.guard.hosts[beat.host] = self.now()
            self._pauses_asked[beat.host] = beat.reason

    def _on_order(self, message: msg.DriverOrder) -> None:
        try:
            order = recovery_conversions.read_order(message)
            if order.command == Command.BRIEF and not self._driver.recovery:
                self._brief = order.brief
                if self._unbriefed:
                    self._on_plan(self._unbriefed)
            self._driver.obey(order)
        except InputError as error:
            self.get_logger().error(f"ignoring an order: {error}")
        if self._driver.status.state.ended:
            self._publish(self.now())

    def _tick(self) -> None:
        now = self.now()
        self._driver.tick(now)
        self._report()
        self._publish(now)

    def _watch(self) -> None:
        reasons = SUSPENDED * self.is_suspended(), *self._pauses_asked.values()
        if self._driver.suspend(max(reasons)) | self._driver.watch(now := self.now()):
            self._publish(now)
        self._report()

    def _report(self) -> None:
        for report in self._driver.reports():
            self._reports.publish(recovery_conversions.fill_report(msg.DriverReport(), report))

    def _publish(self, now: float) -> None:
        if (currents := self._driver.currents) is not None:
            rows, columns = currents.shape
            message = msg.CoilCurrents(
                columns=columns, rows=rows, currents=currents.ravel().tolist()
            )
            conversions.fill_header(message.header, now)
            self._currents.publish(message)
        for event in self._driver.events(now):
            self._events.publish(conversions.fill_event(msg.RunEvent(), event))
        status = conversions.fill_status(msg.ExecutionStatus(), self._driver.status)
        conversions.fill_header(status.header, now)
        self._status.publish(status)
        # A fault can come and go between two reports at 1 Hz.
        if _levels(checks(self._driver, now)) != self._diagnosed:
            self._diagnose()

    def _diagnose(self) -> None:
        found = checks(self._driver, self.now())
        self._diagnosed = _levels(found)
        self._diagnostics.publish(found)


def _levels(found: list[Check]) -> list[Level]:
    return [check.level for check in found]


def main() -> None:
    base_node.run(CoilDriverNode)
