"""The set-up's refusals and its recovery, on copies of the scripts. Nothing is downloaded."""

import os
import shutil
import subprocess

import pytest

from tests.support.paths import ROOT


def checkout(folder):
    ignore = shutil.ignore_patterns(".*", "runs", "build", "install", "log", "__pycache__")
    return shutil.copytree(ROOT, folder, symlinks=True, ignore=ignore)


def run(root, **env):
    env = {**os.environ, "ROS_DISTRO": "", "PIP_NO_INDEX": "1", **env}
    return subprocess.run([root / "run", "--help"], env=env, capture_output=True, text=True)


@pytest.mark.slow
def test_a_missing_system_package_is_named_with_its_cure(tmp_path):
    tools = tmp_path / "bin"
    tools.mkdir()
    for tool in ("bash", "cat", "cksum", "dirname", "make", "python3", "readlink", "uname"):
        (tools / tool).symlink_to(shutil.which(tool))
    result = run(checkout(tmp_path / "checkout"), PATH=str(tools), ROS_DISTRO="jazzy")
    assert (result.returncode, result.stdout) == (2, "")
    assert "sudo apt-get install g++" in result.stderr


@pytest.mark.parametrize(
    ("name", "env", "words"),
    [
        ("my checkout", {}, "has a space"),
        ("checkout", {"ROS_DISTRO": "humble"}, "Source Jazzy"),
        ("checkout", {"ROS_DISTRO": "jazzy", "MICROROBOT_PYTHON": "pyhton"}, "is pyhton, not a"),
    ],
)
def test_what_cannot_work_is_said_at_once(tmp_path, name, env, words):
    root = checkout(tmp_path / name)
    result = run(root, **env)
    assert result.returncode == 2
    assert words in result.stderr
    assert not (root / ".workspace").exists()


@pytest.mark.slow
def test_half_an_environment_is_thrown_away_and_a_failure_leaves_no_stamp(tmp_path):
    root = checkout(tmp_path / "checkout")
    leftover = root / ".workspace/venv/half_installed"
    leftover.mkdir(parents=True)
    result = run(root, ROS_DISTRO="jazzy")
    assert result.returncode == 2
    assert "No matching distribution" in result.stderr
    assert not leftover.exists()
    assert (root / ".workspace/venv/bin/python").exists()
    assert not list(root.glob(".workspace/*.stamp"))


@pytest.mark.slow
def test_bytecode_is_kept_where_the_environment_forbids_it(tmp_path):
    env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", "PYTHONPYCACHEPREFIX": str(tmp_path)}
    subprocess.run([ROOT / "run", "--help"], env=env, capture_output=True, check=True)
    assert list(tmp_path.rglob("microrobot_bringup/cli/app.*.pyc"))
