"""The simulated rig: serial bytes in, camera images out."""

from microrobot_core.compat import finder as _finder

_finder.install(__name__)
