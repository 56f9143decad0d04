"""Between checks and /diagnostics."""

from collections.abc import Iterable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from microrobot_core.ros.base_node import BaseNode
from microrobot_core.ros.conversions import fill_header
from microrobot_core.values.diagnostics import Check, Level

TOPIC = "/diagnostics"


class Diagnostics:
    """A node's publisher. Each check's name gets the node's in front."""

    def __init__(self, node: BaseNode, hardware_id: str) -> None:
        self._node, self._hardware_id = node, hardware_id
        self._publisher = node.create_publisher(DiagnosticArray, TOPIC, 10)

    def publish(self, checks: Iterable[Check]) -> None:
        report = DiagnosticArray()
        report.status = [
            DiagnosticStatus(
                level=bytes([check.level]),
                name=f"{self._node.get_fully_qualified_name()}: {check.name}",
                message=check.message,
                hardware_id=self._hardware_id,
                values=[KeyValue(key=key, value=value) for key, value in check.values.items()],
            )
            for check in checks
        ]
        fill_header(report.header, self._node.now(), "")
        self._publisher.publish(report)


def read_checks(report: DiagnosticArray) -> list[Check]:
    return [
        Check(
            status.name,
            Level(min(status.level[0], Level.STALE)),
            status.message,
            {pair.key: pair.value for pair in status.values},
        )
        for status in report.status
    ]
