"""The liaison node, one on each host of a spread graph. It exits when the run ends elsewhere."""

import time
from pathlib import Path

from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration

from microrobot_bringup.graph.host_check import HostCheck
from microrobot_bringup.graph.result_files import ResultFiles
from microrobot_bringup.run.outcome import Exit, Outcome
from microrobot_core.errors import InputError
from microrobot_core.processes import SUSPENDED
from microrobot_core.ros import base_node, conversions
from microrobot_msgs import msg

_PERIOD = 0.1


class LiaisonNode(base_node.BaseNode):
    def __init__(self) -> None:
        super().__init__("liaison")
        self._host = self.parameter("host", "", "This host's address.")
        others = self.parameter("others", [""], "The other hosts' addresses.")
        self._fingerprint = self.parameter("fingerprint", "", "Of what all hosts must agree on.")
        patience = self.parameter("patience", 10.0, "Seconds of silence to bear.", (0.0, 4e9))
        handover = self.parameter("handover", "", "The folder in which to leave the verdict.")
        if not (self._host and handover):
            raise InputError("the parameters 'host' and 'handover' are needed")
        self._results = ResultFiles(Path(handover))
        self._roll = HostCheck(filter(None, others), self._fingerprint, patience, time.monotonic())
        self._beats = self.create_publisher(msg.HostBeat, "host_beats", 1)
        self.create_subscription(msg.HostBeat, "host_beats", self._on_beat, 10)
        self.create_timer(_PERIOD, self._beat, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def wind_down(self) -> None:
        """For a while, since a host that has just been heard may not yet hear this one."""
        ending = self._results.await_verdict()
        for _ in range(5):
            self._send(ended=True, exit_status=int(ending.exit), reason=ending.reason)
            time.sleep(_PERIOD)
        self._beats.wait_for_all_acked(Duration(seconds=0.5))

    def _on_beat(self, beat: msg.HostBeat) -> None:
        if beat.ended:
            status = Exit(beat.exit_status) if beat.exit_status in list(Exit) else Exit.NO
            self._roll.hear_end(beat.host, Outcome(status, beat.reason))
        else:
            age = time.time() - conversions.read_time(beat.header)
            self._roll.hear(beat.host, beat.fingerprint, age, time.monotonic())

    def _beat(self) -> None:
        if ending := self._roll.ending(time.monotonic()):
            self._results.give_verdict(ending)
            self.exit_status = 0
        else:
            self._send(ready=not self._roll.absent, reason=SUSPENDED * self.is_suspended())

    def _send(self, **fields: object) -> None:
        beat = msg.HostBeat(host=self._host, fingerprint=self._fingerprint, **fields)
        conversions.fill_header(beat.header, time.time(), "")
        self._beats.publish(beat)


def main() -> None:
    base_node.run(LiaisonNode)
