"""Reading task and plan files. Start at `task_file`."""
