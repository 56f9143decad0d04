import importlib.util
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from microrobot_core.rig import load_rig
from tests.support.firmware.building import build

# colcon test gives a package only those that it depends on, but its tests may use the simulated rig
# or a command. Declaring those would make the dependencies a cycle.
_sources = [str(path.parent) for path in sorted(Path(__file__).parent.glob("src/*/setup.py"))]
if _absent := [source for source in _sources if source not in sys.path]:
    sys.path += _absent
    os.environ["PYTHONPATH"] = ":".join(filter(None, [os.environ.get("PYTHONPATH"), *_absent]))

# benchmarks/installs.py runs the other tests where there is no ROS.
_NEED_ROS = ("bags", "graph", "markers", "recorded_graph", "vision_node")
if not importlib.util.find_spec("rclpy"):
    collect_ignore_glob = [f"*/test_{name}.py" for name in _NEED_ROS]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Graphs run in real time, so one worker takes them all, one by one."""
    for item in items:
        if item.get_closest_marker("graph"):
            item.add_marker(pytest.mark.xdist_group("graph"))
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def custom_rig(tmp_path):
    """Makes a rig from the YAML of the keys that differ from the shipped one."""

    def make(text):
        path = tmp_path / "custom_rig.yaml"
        path.write_text(text)
        return load_rig(path)

    return make


@pytest.fixture(scope="session")
def firmware_build(tmp_path_factory) -> Path:
    """The folder with firmware.hex and libemulator.so. Without the toolchain, this fails."""
    try:
        return build(tmp_path_factory.mktemp("firmware"))
    except RuntimeError as error:
        message = str(error)
    pytest.fail(message, pytrace=False)
