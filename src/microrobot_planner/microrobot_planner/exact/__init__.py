"""The `exact` engine: the plan with the fewest moves in its prefix and one lap."""

from microrobot_planner.exact.engine import solve

__all__ = ["solve"]
