"""The topics that a bag of a run holds."""

from typing import NamedTuple


class Topic(NamedTuple):
    """All are reliable. A `latched` one gives a late subscriber its last `depth` messages."""

    name: str
    type: str
    depth: int = 100
    latched: bool = False


def _own(name: str, type_name: str, depth: int = 100, latched: bool = False) -> Topic:
    return Topic(name, f"microrobot_msgs/msg/{type_name}", depth, latched)


DESCRIPTION = _own("run_description", "RunDescription", 1, latched=True)
OUTCOME = _own("run_outcome", "RunOutcome", 1, latched=True)
PROVENANCE = _own("run_provenance", "RunProvenance", 1, latched=True)
EVENTS = _own("run_events", "RunEvent", latched=True)
PLAN = _own("plan", "Plan", 1, latched=True)
SCORE = _own("plan_score", "PlanScore", 1, latched=True)
STATUS = _own("execution_status", "ExecutionStatus", 1, latched=True)
GOALS = _own("task_progress", "TaskProgress", 1, latched=True)
REPORTS = _own("driver_reports", "DriverReport", latched=True)
ORDERS = _own("driver_orders", "DriverOrder", latched=True)
JOBS = _own("jobs", "Job", latched=True)
POSES = _own("robot_poses", "RobotPoses")
PARTS = _own("part_poses", "PartPoses")
TRUE_POSES = _own("sim/true_poses", "RobotPoses")
TRUE_PARTS = _own("sim/true_part_poses", "PartPoses")
CURRENTS = _own("coil_currents", "CoilCurrents")
DIAGNOSTICS = Topic("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", 10)

OF_A_RUN = (
    *(DESCRIPTION, PROVENANCE, EVENTS, OUTCOME, PLAN, SCORE, STATUS, GOALS, REPORTS, ORDERS),
    *(POSES, PARTS, TRUE_POSES, TRUE_PARTS, CURRENTS, DIAGNOSTICS, JOBS),
)
"""What is recorded and replayed. Markers are recorded too, but a replay draws its own."""

MARKERS = Topic("markers", "visualization_msgs/msg/MarkerArray", 1, latched=True)
TRANSFORMS = Topic("/tf_static", "tf2_msgs/msg/TFMessage", 1, latched=True)
IMAGES = Topic("camera/image_compressed", "sensor_msgs/msg/CompressedImage", 10)
PREVIEW = Topic("camera/image_annotated/compressed", IMAGES.type, 1)
"""Recorded beside IMAGES, since rviz2 takes JPEG only from a name that ends in /compressed."""

FOREIGN_IMAGES = (
    Topic("camera/image_raw", "sensor_msgs/msg/Image", 10),
    Topic("camera/image_raw/compressed", IMAGES.type, 10),
)
"""Where `ros2 bag record` finds a camera's images."""
