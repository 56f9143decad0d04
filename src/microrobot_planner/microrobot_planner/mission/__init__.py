"""Judging a task during its run, and replanning after a fault. Start at `mission`."""
