"""Choosing among the three kinds of pattern. docs/design/patterns.md explains them."""

from coil_driver.patterns.base import PatternSource
from coil_driver.patterns.fixed import FixedPatterns
from coil_driver.patterns.paper import EqualCurrents
from microrobot_core.rig import Rig


def patterns_for(rig: Rig) -> PatternSource:
    """The patterns that the rig's `patterns.kind` names."""
    if rig.patterns.kind == "derived":
        from coil_driver.patterns.derived import DerivedPatterns  # Numba is slow to import

        return DerivedPatterns(rig)
    if rig.patterns.kind == "paper":
        return EqualCurrents(rig)
    return FixedPatterns(rig)
