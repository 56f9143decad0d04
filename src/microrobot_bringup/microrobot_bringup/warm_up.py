"""Fills the caches, so that the first run starts as fast as any other. The set-up runs this.

With --kernels it does only what needs no ROS build, and so can go beside one.
"""

import importlib
import pkgutil
import sys

from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import shipped_rig

_PACKAGES = ("core", "planner", "vision", "sim", "viz", "bringup")
_NOT_FOR_IMPORT = ("__main__", "launch_actions")  # the ROS wheels have no launch


def compile_kernels() -> None:
    ForceModel(shipped_rig())
    importlib.import_module("microrobot_planner.exact")
    importlib.import_module("coil_driver.patterns.dry_run")
    importlib.import_module("coil_driver.kernels.pulse")
    for kernels in "rim", "silhouette", "votes":
        importlib.import_module(f"microrobot_vision.kernels.{kernels}")


def compile_modules() -> None:
    """Importing ours byte-compiles them, and the parts of the libraries that they use."""
    for package in "microrobot", "coil_driver", *(f"microrobot_{name}" for name in _PACKAGES):
        for module in pkgutil.walk_packages(
            importlib.import_module(package).__path__, f"{package}."
        ):
            if not module.name.endswith(_NOT_FOR_IMPORT):
                importlib.import_module(module.name)
    importlib.import_module("rosidl_generator_py")  # a message's first use does


if __name__ == "__main__":
    compile_kernels()
    if "--kernels" not in sys.argv:
        compile_modules()
