"""`identify --port` as a lab runs it. A sim node outside the graph stands in for the bench."""

import sys

import cv2
import numpy as np
import pytest

from microrobot_bringup.cli import main
from microrobot_bringup.graph.dds import Domain
from microrobot_core.rig import load_rig
from microrobot_sim.camera import Camera
from tests.support import benches
from tests.support.running import PATIENCE, RUN, Run, eventually
from tests.support.runs import SMALL_CAMERA

pytestmark = pytest.mark.graph

WIRING = "wiring: {coils: {c1: {channel: 4}, c5: {channel: 0, polarity: -1}}}\n"


def test_a_miswired_bench_is_measured_through_the_firmware(tmp_path, firmware_build):
    names = "true.yaml", "guess.yaml", "task.yaml", "empty.png", "cal.yaml", "port", "found.yaml"
    true, guess, task, empty, calibration, port, found = (tmp_path / name for name in names)
    true.write_text(f"board: 3x3\n{WIRING}{SMALL_CAMERA}")
    guess.write_text("board: 3x3")
    task.write_text("robots: {a: c15}\ntask: G true")
    camera = Camera(load_rig(true), 0)
    cv2.imwrite(str(empty), camera.picture(np.empty((0, 2))))
    assert main(["calibrate", str(empty), "--board", "3x3", "-o", str(calibration)]) == 0

    domain = Domain()
    domain.release()  # for identify to claim
    env = {**domain.environment, "ROS_LOG_DIR": str(tmp_path)}
    bench = [sys.executable, "-c", "from microrobot_sim.node import main; main()", "--ros-args"]
    for setting in f"port:={port}", f"firmware:={firmware_build}", f"rig:={true}", f"task:={task}":
        bench += ["-p", setting]
    command = [RUN, "identify", "-o", found, "--rig", guess, "--port", port]
    command += ["--camera", "topic:camera/image_raw", "--calibration", calibration]
    with Run(tmp_path, command=bench, env=env) as sim:
        eventually(port.exists, PATIENCE)
        with Run(tmp_path, command=command, env={"ROS_DOMAIN_ID": str(domain.number)}) as run:
            assert run.finish() == 0, run.output
        sim.press_ctrl_c()
        sim.wait_for("the coils carry 0 A at the end")
    assert benches.miswired_coils(load_rig(found), load_rig(true)) == []
    assert "Measured 9 of 9 coils" in run.output
    assert found.with_suffix(".png").exists()
