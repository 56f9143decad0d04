"""What a graph drives and sees: the simulated rig, or a lab's hardware.

Making either checks it, before anything is written. `prepare` then gives the driver's port, and
the nodes that differ between the two. `runs_here` tells of a node whether this host has it.
"""

from collections.abc import Callable
from pathlib import Path

import cv2

from microrobot_bringup.graph.camera_nodes import camera_nodes, check_camera
from microrobot_bringup.graph.node_spec import NodeSpec
from microrobot_bringup.run import hardware_check
from microrobot_bringup.run.options import DEFAULT_CALIBRATION, RunOptions
from microrobot_bringup.run.progress import warn
from microrobot_bringup.run.sim_calibration import calibrate
from microrobot_core.files import write_whole
from microrobot_sim.camera import Camera
from microrobot_sim.controller.emulator import EmulatedController
from microrobot_vision.calibration.file import save_calibration
from microrobot_vision.camera.source_names import Kind, identify
from microrobot_vision.detection.robot_detector import Detector


class Simulated:
    name, joins_domain = "the simulated rig", False
    warnings: tuple[str, ...] = ()

    def __init__(self, run: RunOptions, runs_here: Callable[[str], bool] = bool) -> None:
        self._run, rig = run, run.task.rig
        self._calibration = calibrate(rig, Camera(run.truth.rig, run.seed))
        Detector(rig, self._calibration)  # refuses robots too small to see
        if run.firmware and runs_here("sim"):
            EmulatedController(run.truth.rig, run.firmware)  # refuses a folder with no build

    def prepare(
        self, folder: Path, scratch: Path, images: bool = False
    ) -> tuple[str, list[NodeSpec]]:
        run, calibration = self._run, self._calibration
        if images:  # which can then be tracked again
            save_calibration(calibration, folder / "calibration.yaml")
        port, background = str(scratch / "port"), scratch / "background.bmp"
        write_whole(background, cv2.imencode(".bmp", calibration.background)[1].tobytes())
        task = {"rig": str(folder / "rig.yaml"), "task": str(folder / "task.yaml")}
        vision = {"background": str(background), "corners": calibration.corners.ravel().tolist()}
        sim = {
            "port": port,
            "seed": run.seed,
            "faults": list(run.faults) or [""],  # an empty list would have no type
            "firmware": str(run.firmware.absolute()) if run.firmware else "",
            "places": list(run.places) or [""],
        }
        if run.true_rig:
            sim["true_rig"] = str(folder / "true_rig.yaml")
            write_whole(folder / "true_rig.yaml", run.true_rig.to_yaml())
        return port, [
            NodeSpec("microrobot_vision", "vision", {**task, **vision}),
            NodeSpec("microrobot_sim", "sim", {**task, **sim}),
        ]


class Hardware:
    def __init__(self, run: RunOptions, runs_here: Callable[[str], bool] = bool) -> None:
        self._run, self._calibration = run, run.calibration or DEFAULT_CALIBRATION
        self._has_camera, self.name, self.joins_domain = runs_here("vision"), run.port, False
        if runs_here("coil_driver"):
            chips = hardware_check.check_controller(run.port, run.task.rig)
            self.name += f", where all {len(chips)} chips answer" * bool(chips)
        self.warnings: tuple[str, ...] = ()
        if self._has_camera:
            self._check_camera()
        self.warnings += hardware_check.warn_of_gaps(run.task.rig)

    def _check_camera(self) -> None:
        run = self._run
        check_camera(run.task, run.camera, self._calibration)
        source = identify(run.camera).kind
        self.joins_domain = source == Kind.TOPIC
        if source not in (Kind.TOPIC, Kind.CAMERA):
            warning = f"{run.camera} is a recording, so it will not show what the coils do"
            self.warnings += warn([warning])

    def prepare(
        self, folder: Path, scratch: Path, images: bool = False
    ) -> tuple[str, list[NodeSpec]]:
        run = self._run
        # A link under /dev/serial/by-id is kept, since what it leads to changes with a replug.
        port = str(Path(run.port).absolute())
        if not self._has_camera:
            return port, [NodeSpec("microrobot_vision", "vision", {})]
        return port, camera_nodes(run.task, run.camera, self._calibration, folder)
