"""two_robots on the graph, as a lab runs it with a ROS webcam. A sim node is the bench."""

import sys

import cv2
import numpy as np

from microrobot_bringup.cli import main
from microrobot_bringup.graph.dds import Domain
from microrobot_core.rig import shipped_rig
from microrobot_sim.camera import Camera
from tests.support.paths import ROOT
from tests.support.running import PATIENCE, Run, eventually


def run_with_webcam(folder, encoding, offset):
    """Gives the run, which has ended, and its exit status. The stamps are `offset` too old."""
    empty, calibration, port = (folder / name for name in ("empty.png", "cal.yaml", "port"))
    cv2.imwrite(str(empty), Camera(shipped_rig(), 0).picture(np.empty((0, 2))))
    assert main(["calibrate", str(empty), "-o", str(calibration)]) == 0
    domain = Domain()
    domain.release()  # for the run to claim
    env = {**domain.environment, "ROS_LOG_DIR": str(folder)}
    bench = [sys.executable, "-c", "from microrobot_sim.node import main; main()"]
    bench += ["--ros-args", "-p", f"port:={port}"]
    webcam = [sys.executable, ROOT / "tests/support/webcam.py", encoding, str(offset)]
    topic = "topic:/webcam/image_raw" + "/compressed" * (encoding == "jpeg")
    options = ["--port", port, "--calibration", calibration, "--camera", topic]
    with Run(folder, command=bench, env=env), Run(folder, command=webcam, env=env):
        eventually(port.exists, PATIENCE)
        user = {"ROS_DOMAIN_ID": str(domain.number)}
        with Run(folder / "run", "experiment", *options, env=user) as run:
            return run, run.finish()
