"""The `exact` engine: the best plan for the task's objective. Start at `engine`."""

from microrobot_planner.exact.engine import solve

__all__ = ["solve"]
