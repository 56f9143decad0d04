"""What a browser is told of the scene. All the work is done in the server's thread, on demand."""

import math
import time
from dataclasses import asdict

import numpy as np

from microrobot_core.rig import MM
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.state import PartPose, Pose
from microrobot_viz.drawing.board import BoardView
from microrobot_viz.drawing.frame import Animation, Moment, Stage
from microrobot_viz.drawing.svg import to_svg
from microrobot_viz.scene import Scene

STALE_AFTER = 4.0  # seconds; diagnostics come once a second


class Feed:
    """The run goes on changing the scene, so each of its collections is copied in one step.

    In a `live` run, a check that is not renewed goes stale: its node may be dead or cut off.
    """

    def __init__(self, live: bool) -> None:
        self._live = live
        self._renewed: dict[str, tuple[Check, float]] = {}
        self.image: bytes | None = None
        self._scene: Scene | None = None
        self._shown_at = self._image_at = 0.0
        self._stage: Stage | None = None
        self._drawing = ""

    def show(self, scene: Scene) -> None:
        self._shown_at, self._scene = time.monotonic(), scene

    def show_image(self, jpeg: bytes) -> None:
        self._image_at, self.image = time.monotonic(), bytes(jpeg)

    def update(self) -> tuple[dict[str, object], str]:
        """The news, and the board's SVG, which changes only with the task or the plan."""
        now, scene = time.monotonic(), self._scene
        news: dict[str, object] = {
            "age": now - self._shown_at,
            "imageAge": None if self.image is None else now - self._image_at,
        }
        if scene:
            stage = Stage(0, scene.task, scene.plan)
            if stage != self._stage:
                self._drawing = to_svg(Animation(BoardView(stage.task), [stage]).draw(Moment()))
                self._stage = stage
            news["scene"] = {**_describe(scene, stage), "checks": self._checks(scene, now)}
        return news, self._drawing

    def _checks(self, scene: Scene, now: float) -> list[object]:
        rows: list[object] = []
        for name, check in sorted(scene.checks.copy().items()):
            if name not in self._renewed or self._renewed[name][0] is not check:
                self._renewed[name] = check, now
            level, message = check.level, check.message
            if self._live and now - self._renewed[name][1] > STALE_AFTER:
                level, message = Level.STALE, f"gone silent. It last said: {message}"
            rows.append((name, level.name.lower(), message, list(check.values.items())))
        return rows


def _describe(scene: Scene, stage: Stage) -> dict[str, object]:
    task, currents = stage.task, scene.currents
    shares = np.zeros(0) if currents is None else currents.ravel()[: task.board.coils]
    shares = np.nan_to_num(shares / task.rig.coil.max_current).round(3)
    trails = (np.array(list(scene.trails.get(name, ()))).reshape(-1, 2) for name in task.robots)
    moment = {
        "time": None,
        "stage": 0,
        "robots": [_pose(scene.robots.get(name)) for name in task.robots],
        "parts": [_pose(scene.parts.get(name)) for name in task.parts],
        "trails": [(t[np.isfinite(t).all(axis=1)] / MM).round(2).ravel().tolist() for t in trails],
        "currents": [(coil, float(shares[coil])) for coil in np.flatnonzero(shares).tolist()],
    }
    return {
        "moment": moment,
        "status": asdict(scene.status),
        "goals": [(goal.text, goal.standing.value, goal.times) for goal in scene.goals],
    }


def _pose(pose: Pose | PartPose | None) -> list[float] | None:
    if pose is None:
        return None
    angle = math.degrees(pose.angle) if isinstance(pose, PartPose) else 0.0
    values = [pose.position[0] / MM, pose.position[1] / MM, angle, pose.seen]
    return [round(float(v), 2) for v in values] if all(map(math.isfinite, values)) else None
