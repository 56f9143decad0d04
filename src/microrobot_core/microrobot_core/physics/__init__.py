"""The forces on a robot. Start at `force_table`."""
