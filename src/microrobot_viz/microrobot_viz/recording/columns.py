"""The columns of a run folder's tables. Each table begins with `time_s`, and then has these."""

from microrobot_core.board import waypoint_name

_PART = ("part", "x_mm", "y_mm", "angle_deg", "seen")

COLUMNS = {
    "poses.csv": ("robot", "x_mm", "y_mm", "seen"),
    "truth.csv": ("robot", "x_mm", "y_mm"),
    "parts.csv": _PART,
    "parts_truth.csv": _PART,
    "goals.csv": ("goal", "standing", "times"),
    "events.csv": ("event", "detail"),
    "orders.csv": ("order", "reason"),
}


def current_columns(coils: int) -> tuple[str, ...]:
    """Those of currents.csv."""
    return tuple(waypoint_name(coil + 1) for coil in range(coils))
