"""The board; task, rig and plan files; the coil force model."""
