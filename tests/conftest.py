import importlib.util
from pathlib import Path

import pytest

from tests.support.firmware.building import build

# benchmarks/installs.py runs the other tests where there is no ROS.
_NEED_ROS = ("bags", "graph", "markers", "recorded_graph", "vision_node")
collect_ignore = [f"test_{name}.py" for name in _NEED_ROS if not importlib.util.find_spec("rclpy")]


@pytest.fixture(scope="session")
def firmware_build(tmp_path_factory) -> Path:
    """The folder with firmware.hex and libemulator.so. Without the toolchain, this fails."""
    try:
        return build(tmp_path_factory.mktemp("firmware"))
    except RuntimeError as error:
        message = str(error)
    pytest.fail(message, pytrace=False)
