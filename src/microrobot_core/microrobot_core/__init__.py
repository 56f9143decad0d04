"""The board; task, rig and plan files; the coil force model."""

from microrobot_core.compat import finder as _finder

_finder.install(__name__)
