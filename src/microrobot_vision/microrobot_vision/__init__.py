"""Robot detection and tracking, and the vision node."""

from microrobot_core.compat import finder as _finder

_finder.install(__name__)
