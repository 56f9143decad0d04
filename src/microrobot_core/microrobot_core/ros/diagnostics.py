"""Between checks and /diagnostics."""

from collections.abc import Iterable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from microrobot_core.ros.base_node import BaseNode
from microrobot_core.ros.conversions import fill_header
from microrobot_core.values.diagnostics import Check, Level

TOPIC = "/diagnostics"

_REPORTERS = ("coil_driver", "vision", "recorder")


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


def is_of_another_run(report: DiagnosticArray, node: BaseNode) -> bool:
    """Runs in different namespaces of one domain share the topic. A replay has its own."""
    if node.resolve_topic_name(TOPIC) != TOPIC:
        return False
    senders = (status.name.partition(": ")[0].rpartition("/") for status in report.status)
    own = node.get_namespace().rstrip("/")
    return any(name in _REPORTERS and namespace != own for namespace, _, name in senders)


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
