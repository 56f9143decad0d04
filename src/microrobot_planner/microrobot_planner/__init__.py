"""Formulas, the engines, the verifier and replanning. Start at `planning`."""

from microrobot_core.compat import finder as _finder

_finder.install(__name__)
