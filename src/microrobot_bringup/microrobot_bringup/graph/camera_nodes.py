"""The part of the node graph that watches a lab's own camera."""

from contextlib import closing
from pathlib import Path

from microrobot_bringup.graph.node_spec import NodeSpec
from microrobot_core.errors import InputError
from microrobot_core.task import Task
from microrobot_vision.calibration.file import load_calibration, save_calibration
from microrobot_vision.camera.source_names import Kind, identify
from microrobot_vision.camera.sources import open_source
from microrobot_vision.detection.robot_detector import Detector


def check_camera(task: Task, camera: str, calibration: str) -> None:
    """Refuse a calibration or a source that cannot work. A topic can be judged only in the run."""
    if not calibration or not Path(calibration).exists():
        missing = f"there is no calibration {calibration}" if calibration else "none was given"
        raise InputError(
            f"a camera needs a calibration, and {missing}. Take the robots off the board, run "
            f"'microrobot calibrate SOURCE --board {task.board}', and pass the file that it "
            "writes with --calibration."
        )
    loaded = load_calibration(calibration, task.rig)
    Detector(task.rig, loaded)  # refuses robots too small to see
    name = identify(camera)
    if name.kind == Kind.TOPIC:
        return
    with closing(open_source(name, like=loaded.background, settings=loaded.camera)) as source:
        image = next(iter(source)).image
    try:
        loaded.check_size(image)
    except InputError as error:
        reasons = "\n".join([str(error), *source.warnings])
        raise InputError(f"{camera} does not fit {calibration}: {reasons}") from None


def camera_nodes(task: Task, camera: str, calibration: str, folder: Path) -> list[NodeSpec]:
    """Copy the calibration into the run folder. The vision node reads any source by itself."""
    folder = folder.absolute()
    save_calibration(load_calibration(calibration, task.rig), folder / "calibration.yaml")
    kind, where = identify(camera)
    parameters: dict[str, object] = {
        "rig": str(folder / "rig.yaml"),
        "task": str(folder / "task.yaml"),
        "calibration": str(folder / "calibration.yaml"),
        "convert_stamps": True,
        "camera": f"topic:{where}" if kind == Kind.TOPIC else str(Path(where).absolute()),
    }
    return [NodeSpec("microrobot_vision", "vision", parameters)]
