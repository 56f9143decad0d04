"""The commands that need no ROS, on a system that lacks what only Linux has, or Spot."""

import json
import os
import subprocess
import sys

import cv2
import numpy as np
import psutil
import pytest

from microrobot_core.rig import shipped_rig
from microrobot_sim.camera import Camera
from tests.support import truth
from tests.support.running import eventually, is_alive

pytestmark = pytest.mark.slow

# Python runs this first in every process, the engine's too. psutil stands for its own Mac build.
LIKE_A_MAC = """
import ctypes, os, select, signal, socket, sys, time
import psutil

for name in "rclpy", "microrobot_msgs", "ament_index_python":
    sys.modules[name] = None
for module, names in (
    (os, "sched_getaffinity sched_setaffinity posix_fallocate posix_fadvise fdatasync pipe2"),
    (os, "memfd_create eventfd pidfd_open getrandom splice copy_file_range O_TMPFILE O_DIRECT"),
    (select, "epoll"),
    (signal, "SIGRTMIN SIGPWR sigtimedwait sigwaitinfo pidfd_send_signal"),
    (socket, "AF_NETLINK SO_PEERCRED"),
    (time, "CLOCK_BOOTTIME"),
):
    for name in names.split():
        vars(module).pop(name, None)

def look_up(library, name, real=ctypes.CDLL.__getitem__):
    if name in ("prctl", "malloc_trim", "mallopt"):
        raise AttributeError(f"dlsym(RTLD_DEFAULT, {name}): symbol not found")
    return real(library, name)
ctypes.CDLL.__getitem__ = look_up

def audit(event, arguments):
    if event == "open" and str(arguments[0]).startswith(("/proc/", "/sys/", "/dev/shm/")):
        if not sys._getframe(1).f_globals["__name__"].startswith("psutil"):
            raise FileNotFoundError(2, "No such file or directory", arguments[0])
sys.addaudithook(audit)
open(os.path.join(os.path.dirname(__file__), "changed"), "a").write(" ".join(sys.orig_argv) + "\\n")
"""
COMMAND = [sys.executable, "-P", "-m", "microrobot_bringup"]
TASK = "robots: {a: c10}\ntask: F a@c11"


def environment(folder, **modules):
    for name, text in {**modules, "sitecustomize": LIKE_A_MAC}.items():
        (folder / f"{name}.py").write_text(text)
    (folder / "task.yaml").write_text(TASK)
    return {**os.environ, "PYTHONPATH": f"{folder}:{os.environ.get('PYTHONPATH', '')}"}


def run(folder, env, *words, command=COMMAND):
    return subprocess.run([*command, *words], cwd=folder, env=env, capture_output=True, text=True)


def test_plan_simulate_track_and_report_without_what_only_linux_has(tmp_path):
    env, rig = environment(tmp_path), shipped_rig()
    camera = Camera(rig, 0)
    (tmp_path / "frames").mkdir()
    cv2.imwrite(str(tmp_path / "empty.png"), camera.picture(np.empty((0, 2))))
    cv2.imwrite(str(tmp_path / "frames/0.png"), camera.picture(np.array([rig.metres(10)])))
    for line in (
        "plan task.yaml -o plan.json",
        "simulate task.yaml --out run",
        "report run",
        "calibrate empty.png -o calibration.yaml",
        "track frames --calibration calibration.yaml --task task.yaml -o poses.csv",
    ):
        result = run(tmp_path, env, *line.split())
        assert (result.returncode, "Traceback" in result.stderr) == (0, False), result.stderr
    assert json.loads((tmp_path / "plan.json").read_text())["status"] == "optimal"
    truth.assert_completed(tmp_path / "run", laps=1)
    assert len((tmp_path / "poses.csv").read_text().splitlines()) == 2
    assert "microrobot_planner.worker" in (tmp_path / "changed").read_text()


def test_a_busy_engine_ends_with_its_command_there_too(tmp_path):
    """This Spot never returns, and keeps Python's lock."""
    busy = "open('busy', 'w').close()\nsum(range(10**15))"
    env = environment(tmp_path, spot=busy)
    with psutil.Popen([*COMMAND, "plan", "task.yaml"], cwd=tmp_path, env=env) as command:
        try:
            eventually((tmp_path / "busy").exists, 60)
            others = command.children(recursive=True)
        finally:
            command.kill()
    try:
        eventually(lambda: not any(map(is_alive, others)))
    finally:
        for process in filter(is_alive, others):
            process.kill()
    assert len(others) == 2  # the engine and its watcher


def test_where_spot_cannot_load_the_command_says_what_to_do(tmp_path):
    env = environment(tmp_path, spot="raise ImportError('_impl.so: invalid ELF header')")
    result = run(tmp_path, env, "plan", "task.yaml")
    (line,) = result.stderr.splitlines()
    assert (result.returncode, line.startswith("error: planning needs the library Spot")) == (
        2,
        True,
    )
    assert "invalid ELF header" in line
    assert "conda env create -f environment.yml" in line


def test_windows_users_are_sent_to_wsl(tmp_path):
    script = "import ctypes, os, psutil, sys; from microrobot_bringup.cli import main"
    command = [sys.executable, "-P", "-c", f"{script}; os.name = 'nt'; sys.exit(main())"]
    result = run(tmp_path, None, "plan", "two_robots", command=command)
    assert (result.returncode, "Install WSL" in result.stderr) == (2, True), result.stderr
