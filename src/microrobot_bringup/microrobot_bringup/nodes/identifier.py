"""The identifier node: it measures a bench, by the serial line and the vision node's poses."""

import contextlib
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from signal import Signals

from diagnostic_msgs.msg import DiagnosticArray
from std_srvs.srv import Trigger

from coil_driver.link.port import SerialPort
from microrobot_bringup.graph.result_files import ResultFiles
from microrobot_bringup.run.identification import identify
from microrobot_bringup.run.outcome import Exit, Outcome, interruption
from microrobot_core.errors import InputError
from microrobot_core.processes import ORPHANED, SUSPENDED, catch_signals
from microrobot_core.rig import shipped_rig
from microrobot_core.ros import base_node, conversions, diagnostics
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.state import Poses
from microrobot_msgs import msg

_START_UP = 60.0  # seconds that the vision node may take to report
_STOPS = {  # each service that stops the pulses, the one that undoes it, and what is said
    "pause": ("resume", "Paused. Call resume to go on."),
    "emergency_stop": ("reset", "Emergency stop. Call reset to go on."),
}


class IdentifierNode(base_node.BaseNode):
    """It is the survey's `Bench`. Callbacks run only between pulses, so with the coils off."""

    def __init__(self) -> None:
        super().__init__("identifier")
        self._rig = self.rig_parameter() or shipped_rig()
        device = self.parameter("port", "", "The controller's serial device.")
        output = self.parameter("output", "", "The rig file to write.")
        self._handover = self.parameter("handover", "", "A folder for the outcome, or empty.")
        if not (device and output):
            raise InputError("the parameters 'port' and 'output' are needed")
        self.port, self._output = SerialPort(device, self._rig.controller.baud), Path(output)
        self._poses, self._stops = deque[Poses](maxlen=100), dict[str, str]()
        self._vision: dict[str, Check] = {}
        self.create_subscription(msg.RobotPoses, "robot_poses", self._on_poses, 100)
        self.create_subscription(DiagnosticArray, diagnostics.TOPIC, self._on_diagnostics, 10)
        for stop, (undo, words) in _STOPS.items():
            self._serve(stop, stop, words)
            self._serve(undo, stop, "")

    def spin_once(self) -> None:
        with catch_signals(ORPHANED) as signals, contextlib.closing(self.port):
            what = f"the bench on {self.port.device}"
            try:
                outcome = self._await_one_robot(signals) or identify(
                    self._rig, self, self._output, what, signals, self.say
                )
            except InputError as error:
                outcome = Outcome(Exit.BAD_INPUT, f"error: {error}")
            if self._handover and ORPHANED not in signals:
                ResultFiles(Path(self._handover)).give_verdict(outcome)
            else:
                self.say(outcome.reason)
        self.exit_status = outcome.exit

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def look(self, patience: float) -> Poses | None:
        deadline = time.monotonic() + patience
        while not self._poses:
            self.executor.spin_once(timeout_sec=max(deadline - time.monotonic(), 0))
            if time.monotonic() >= deadline:
                break
        return self._poses.popleft() if self._poses else None

    def blindness(self) -> str:
        troubles = (check.message for check in self._vision.values() if check.level != Level.OK)
        return "; ".join(troubles) or "the vision node is silent"

    def pause(self) -> str:
        return max([SUSPENDED * self.is_suspended(), *self._stops.values()])

    def _await_one_robot(self, signals: Sequence[Signals]) -> Outcome | None:
        """A second robot would be pushed about unwatched."""
        deadline = time.monotonic() + _START_UP
        while not ((robots := self._vision.get("robots")) and robots.level == Level.OK):
            self.look(0.1)
            if signals:
                return Outcome(Exit.INTERRUPTED, interruption(signals[0].name))
            if robots:
                deadline = min(deadline, time.monotonic() + self._rig.control.hold_timeout)
            if time.monotonic() > deadline:
                raise InputError(f"the camera must show exactly one robot: {self.blindness()}")
        return None

    def _serve(self, name: str, stop: str, words: str) -> None:
        def answer(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            self._stops[stop] = words
            response.success, response.message = True, self.pause() or "measuring"
            self.say(response.message)
            return response

        self.create_service(Trigger, name, answer)

    def _on_poses(self, message: msg.RobotPoses) -> None:
        self._poses.append(conversions.read_poses(message))

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        sender = f"{self.get_namespace().rstrip('/')}/vision: "
        for check in diagnostics.read_checks(report):
            if check.name.startswith(sender):
                self._vision[check.name.removeprefix(sender)] = check


def main() -> None:
    base_node.run(IdentifierNode)
