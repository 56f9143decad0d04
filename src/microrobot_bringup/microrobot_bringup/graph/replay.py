"""The nodes of a replay, described once for `microrobot replay` and the launch file."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from microrobot_bringup.graph.camera_nodes import camera_nodes, check_camera
from microrobot_bringup.graph.dds import Domain
from microrobot_bringup.graph.node_set import GraphOptions, NodeSet
from microrobot_bringup.graph.node_spec import NodeSpec
from microrobot_bringup.run.bags import open_bag
from microrobot_bringup.run.outcome import Exit, Outcome
from microrobot_core.errors import InputError
from microrobot_core.values.names import REPLAY_NAMESPACE
from microrobot_viz.bag import topics
from microrobot_viz.bag.reader import Bag
from microrobot_viz.recording.run_folder import create_run_folder


@dataclass(frozen=True)
class ReplayOptions:
    """docs/guide/bags.md explains them."""

    bag: str
    rate: float = 1.0
    start: float = 0.0
    delay: float = 0.0
    loop: bool = False
    hold: bool = False
    retrack: bool = False
    calibration: str = ""
    out: str = ""
    task: str = ""
    rig: str = ""
    bag_namespace: str = ""

    def __post_init__(self) -> None:
        if not self.bag:
            raise InputError("name the run or the bag to replay")
        if not self.rate >= 1e-6:
            raise InputError(f"the rate must be over 0, by 1e-6 at least, but is {self.rate:g}")
        for name, seconds in ("start", self.start), ("delay", self.delay):
            if not 0 <= seconds < 1e9:
                raise InputError(f"the {name} must be 0 or more seconds, but is {seconds:g}")
        if self.retrack and (self.loop or self.start):
            raise InputError(
                "the tracker knows the robots by their starts, so to track again a replay must "
                "go once from its beginning"
            )
        if (self.calibration or self.out) and not self.retrack:
            raise InputError("a calibration and an output folder are only for tracking again")

    @classmethod
    def from_text(cls, given: Mapping[str, str]) -> "ReplayOptions":
        """A flag is set by the text "true"."""
        values: dict[str, object] = {}
        for field in dataclasses.fields(cls):
            text = given[field.name]
            try:
                values[field.name] = text == "true" if field.type is bool else field.type(text)  # type: ignore[operator]
            except ValueError:
                raise InputError(f"the {field.name} must be a number, but is '{text}'") from None
        return cls(**values)  # type: ignore[arg-type]


class Replay(NodeSet):
    """It has no driver, and keeps to a domain and a namespace that no run has."""

    def __init__(self, replay: ReplayOptions, options: GraphOptions) -> None:
        bag, task = open_bag(replay.bag, replay.bag_namespace, replay.task, replay.rig)
        length = (bag.end - bag.start) / 1e9
        if replay.start > length:
            raise InputError(
                f"the start is at {replay.start:g} s, and the bag lasts {length:.1f} s"
            )
        calibration = _calibration(replay, bag)
        if calibration:
            check_camera(task, "", calibration)
        elif not bag.topics:
            raise InputError(f"the bag {bag.path} holds only images, which --retrack can track")
        self._out = create_run_folder(task, replay.out) if replay.out else None
        super().__init__(Domain(preferred=options.users_domain))
        folder = create_run_folder(task, self._scratch / "run")
        report, summary = (_beside(bag, name) for name in ("report.html", "summary.json"))
        in_a_run = _beside(bag, "task.yaml").exists() and _folder(bag).name == "bag"
        viz = {
            "rig": str(folder / "rig.yaml"),
            "task": str(folder / "task.yaml"),
            "page_port": options.page_port,
            "buttons": False,
            "replay": str(report.parent if in_a_run else bag.path.resolve()),
            "origin": (bag.start - bag.clock_lead()) / 1e9,
            "duration": length,
            "report": str(report) if in_a_run and report.exists() else "",
            "events_from_orders": topics.EVENTS not in bag.topics,
            **({} if calibration else {"image": topics.IMAGES.name}),
        }
        nodes = [NodeSpec("microrobot_viz", "viz", viz, speaks=True)]
        if calibration:
            (vision,) = camera_nodes(task, "", calibration, folder)
            vision.parameters.update(convert_stamps=False, detect_freeze=False)
            nodes.append(vision)
        player = {
            **{key: getattr(replay, key) for key in ("loop", "hold", "retrack", "bag_namespace")},
            **{key: float(getattr(replay, key)) for key in ("start", "delay")},
            "bag": str(bag.path.absolute()),
            "summary": str(summary) if in_a_run else "",
            "rate": 1e9 if math.isinf(replay.rate) else min(float(replay.rate), 1e9),
            "out": str(self._out.absolute()) if self._out else "",
            "nodes": [node.name for node in nodes],
            "use_sim_time": False,
        }
        nodes.append(NodeSpec("microrobot_viz", "player", player, speaks=True))
        namespace = f"{REPLAY_NAMESPACE}/{options.namespace.strip('/')}".rstrip("/")
        options = dataclasses.replace(options, namespace=namespace, use_sim_time=True)
        self._arrange(nodes, options, folder)
        self.arguments[-1:-1] = ["--remap", "/diagnostics:=diagnostics"]
        self._prepare_rviz(task, None if calibration else "camera/image_raw")
        self.announcement = f"Replaying {bag.path} under {namespace}, {self._how_to_join}"

    def _verdict(self, name: str, code: int, last_words: str) -> Outcome | None:
        if name == "player" and code == Exit.DONE:
            return Outcome(Exit.DONE, "")
        if code == Exit.BAD_INPUT and last_words:
            return Outcome(Exit.BAD_INPUT, last_words.removeprefix("error: "))
        return None

    def _conclude(self, ending: Outcome) -> str:
        headline = ": ".join(filter(None, (f"Replay {ending.outcome}", ending.reason)))
        return headline + (f"\n  the new poses are in {self._out}" if self._out else "")


def _folder(bag: Bag) -> Path:
    return (bag.path if bag.path.is_dir() else bag.path.parent).resolve()


def _beside(bag: Bag, name: str) -> Path:
    """Where a file of the run is, if the bag is still in its run's folder."""
    return _folder(bag).parent / name


def _calibration(replay: ReplayOptions, bag: Bag) -> str:
    """The file to track with, or none if the recorded poses will do."""
    if not replay.retrack:
        return ""
    if not bag.images:
        raise InputError(f"the bag {bag.path} holds no images: 'experiment --images' records them")
    beside = _beside(bag, "calibration.yaml")
    if not replay.calibration and not beside.exists():
        raise InputError(f"there is no calibration beside {bag.path}: name one with --calibration")
    return replay.calibration or str(beside)
