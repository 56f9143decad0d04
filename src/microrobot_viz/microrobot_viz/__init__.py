"""Board pictures and the recording of runs."""

from microrobot_core.compat import finder as _finder

_finder.install(__name__)
