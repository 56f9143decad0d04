"""Coil patterns, the plan follower, the serial protocol and the driver node."""

from microrobot_core.compat import finder as _finder

_finder.install(__name__)
