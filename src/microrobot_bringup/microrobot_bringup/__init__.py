"""The node graph, its launch file and the microrobot command."""

from microrobot_core.compat import finder as _finder

_finder.install(__name__)
