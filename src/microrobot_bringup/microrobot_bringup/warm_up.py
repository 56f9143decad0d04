"""Fills the caches, so that the first run starts as fast as any other. The set-up runs this."""

from microrobot_core.forces import ForceModel
from microrobot_core.rig import shipped_rig

if __name__ == "__main__":
    ForceModel(shipped_rig())
