"""Coil patterns, the plan follower, the serial protocol and the driver node."""
