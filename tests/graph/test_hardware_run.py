"""`experiment --port` as a lab runs it. A sim node outside the graph stands in for the bench."""

import sys
import time

import cv2
import numpy as np
import pytest

from microrobot_bringup.cli import main
from microrobot_bringup.graph.dds import Domain
from microrobot_core.rig import shipped_rig
from microrobot_sim.camera import Camera
from tests.support import truth
from tests.support.running import PATIENCE, Run
from tests.support.uno import Uno

pytestmark = pytest.mark.graph


def test_two_robots_through_the_firmware_and_an_unplug(tmp_path, firmware_build):
    """The robots are moved by what the modelled chips put out."""
    empty, calibration, port = (str(tmp_path / name) for name in ("empty.png", "cal.yaml", "port"))
    cv2.imwrite(empty, Camera(shipped_rig(), 0).picture(np.empty((0, 2))))
    assert main(["calibrate", empty, "-o", calibration]) == 0

    domain = Domain()
    domain.release()  # for the run to claim
    env = {**domain.environment, "ROS_LOG_DIR": str(tmp_path)}
    bench = [sys.executable, "-c", "from microrobot_sim.node import main; main()", "--ros-args"]
    for setting in f"port:={port}", f"firmware:={firmware_build}", "faults:=['unplug:3.1:1']":
        bench += ["-p", setting]
    with Run(tmp_path, command=bench, env=env) as sim:
        deadline = time.monotonic() + PATIENCE
        while not (tmp_path / "port").exists():
            assert sim.processes()
            assert time.monotonic() < deadline
            time.sleep(0.1)
        options = ["--port", port, "--calibration", calibration]
        user = {"ROS_DOMAIN_ID": str(domain.number)}
        with Run(tmp_path / "run", "experiment", *options, env=user) as run:
            assert run.finish() == 0, run.output
        sim.press_ctrl_c()
        sim.wait_for("the coils carry 0 A at the end")
    truth.assert_completed(run.folder, laps=1)
    assert f"on {port}, where all 9 chips answer" in run.output
    assert "warning: the rig has no OE line" in run.output
    assert f"holding: cannot use the port {port}" in run.output
    assert "sim.log" not in [log.name for log in (run.folder / "logs").iterdir()]


def test_a_bench_that_is_not_ready_is_refused_before_anything_is_written(
    tmp_path, firmware_build, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    with Uno(shipped_rig(), firmware_build, tmp_path / "port") as uno:
        assert main(["experiment", "--port", "port"]) == 2
        assert "microrobot calibrate" in capsys.readouterr().err
        assert main(["experiment", "four_robots", "--port", "port"]) == 2
        assert "no answer from the PCA9685 of board 5" in capsys.readouterr().err
        assert not uno.controller.history().currents.any()
    assert not any(tmp_path.iterdir())
