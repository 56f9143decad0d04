"""What the packages import, against what package.xml, pyproject.toml and environment.yml say."""

import ast
import sys
import tomllib
from xml.etree import ElementTree

import pytest
import yaml
from packaging.requirements import Requirement

from tests.support.paths import ROOT

PACKAGES = {path.parent.name: path.parent for path in sorted(ROOT.glob("src/*/setup.py"))}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = {each.name: each for each in map(Requirement, PROJECT["dependencies"])}

# By the name that is imported: the name on PyPI, and the rosdep key if Ubuntu 24.04 has one.
LIBRARIES = {
    **{name: (name, None) for name in ("av", "cobs", "magpylib", "mcap", "pymunk", "rosbags")},
    **{name: (name, None) for name in ("tifffile", "zstandard")},
    **{
        name: (name, f"python3-{name}")
        for name in ("aiohttp", "jinja2", "matplotlib", "networkx", "numba", "numpy", "psutil")
    },
    **{name: (name, f"python3-{name}") for name in ("pydantic", "rich", "scipy")},
    "cv2": ("opencv-python-headless", "python3-opencv"),
    "PIL": ("pillow", "python3-pil"),
    "serial": ("pyserial", "python3-serial"),
    "spot": ("spottl", None),
    "tkinter": (None, "python3-tk"),
    "yaml": ("pyyaml", "python3-yaml"),
}
# Programs that are started, and modules that are loaded by name.
NOT_IMPORTED = {
    "microrobot_bringup": {"compressed_image_transport", "rmw_fastrtps_cpp", "ros2launch", "rviz2"},
    "microrobot_viz": {"diagnostic_msgs", "tf2_msgs"},
}


def imported(name):
    found = set()
    for path in (PACKAGES[name] / name).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                found.add(node.module.partition(".")[0])
    return found - {name} - (sys.stdlib_module_names - set(LIBRARIES))


@pytest.fixture(scope="module")
def imports():
    return {name: imported(name) for name in PACKAGES}


@pytest.mark.slow
@pytest.mark.parametrize("name", PACKAGES)
def test_a_package_declares_what_it_imports_and_has_tests_for_colcon(imports, name):
    keys = {LIBRARIES.get(module, (None, module))[1] for module in imports[name]} - {None}
    manifest = ElementTree.parse(PACKAGES[name] / "package.xml")
    declared = {each.text for each in manifest.iterfind("exec_depend")}
    assert declared == keys | NOT_IMPORTED.get(name, set())
    assert "python3-pytest" in [each.text for each in manifest.iterfind("test_depend")]
    assert "\ntest = pytest\n" in (PACKAGES[name] / "setup.cfg").read_text()
    assert list(PACKAGES[name].glob("test/test_*.py"))


@pytest.mark.slow
def test_the_wheel_requires_what_is_imported(imports):
    modules = set().union(*imports.values()) & set(LIBRARIES)
    assert set(REQUIRED) == {LIBRARIES[module][0] for module in modules} - {None}


@pytest.mark.parametrize(
    ("system", "machine", "python", "has_wheel"),
    [
        ("linux", "x86_64", "3.13", True),
        ("linux", "x86_64", "3.14", False),
        ("linux", "aarch64", "3.12", False),
        ("darwin", "x86_64", "3.12", False),
        ("darwin", "arm64", "3.12", False),
        ("win32", "AMD64", "3.12", False),
    ],
)
def test_spots_wheel_is_asked_for_only_where_it_exists(system, machine, python, has_wheel):
    lines = (ROOT / "requirements/jazzy.txt").read_text().splitlines()
    (pinned,) = (Requirement(line) for line in lines if line.startswith("spottl"))
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    platform["python_full_version"] = f"{python}.0"
    assert [each.marker.evaluate(platform) for each in (REQUIRED["spottl"], pinned)] == [
        has_wheel
    ] * 2


def test_the_conda_environment_has_the_same_requirements():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    *conda, from_pypi = environment["dependencies"]
    assert environment["channels"] == ["conda-forge", "nodefaults"]
    (spot,) = (each for each in map(Requirement, conda) if each.name == "spot")
    assert str(REQUIRED["spottl"].specifier).startswith(str(spot.specifier))
    assert from_pypi["pip"] == [str(each) for name, each in REQUIRED.items() if name != "spottl"]
