"""The serial line to the coil controller. Start at `session`."""
