"""What a browser is told of the scene. All the work is done in the server's thread, on demand."""

import copy
import math
import time
from dataclasses import asdict

import numpy as np

from microrobot_core.rig import MM
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.events import RunEvent
from microrobot_core.values.state import PartPose, Pose
from microrobot_viz.drawing import timeline
from microrobot_viz.drawing.board import BoardView
from microrobot_viz.drawing.frame import Animation, Moment, Stage
from microrobot_viz.drawing.svg import to_svg
from microrobot_viz.live.headline import headline
from microrobot_viz.scene import Scene

STALE_AFTER = 4.0  # seconds; diagnostics come once a second
_MAX_EVENTS = 200
_MAX_PLACES = 100  # that are offered
_WALL_CLOCK = 1e9  # seconds; a smaller stamp is simulated time


class Feed:
    """The run goes on changing the scene, so it and each of its collections are copied at once.

    In a `live` run, a check that is not renewed goes stale: its node may be dead or cut off.
    """

    def __init__(self, live: bool) -> None:
        self._live = live
        self._renewed: dict[str, tuple[Check, float]] = {}
        self.image: bytes | None = None
        self._scene: Scene | None = None
        self._shown_at = self._image_at = 0.0
        self._drawn: object = None
        self._drawing = ""

    def show(self, scene: Scene) -> None:
        self._shown_at, self._scene = time.monotonic(), scene

    def show_image(self, jpeg: bytes) -> None:
        self._image_at, self.image = time.monotonic(), bytes(jpeg)

    def update(self) -> tuple[dict[str, object], str]:
        """The news, and the board's SVG, which changes with the task, the plan or a dead coil."""
        now, scene = time.monotonic(), copy.copy(self._scene)
        news: dict[str, object] = {
            "age": now - self._shown_at,
            "imageAge": None if self.image is None else now - self._image_at,
        }
        if scene:
            stage, dead = Stage(0, scene.task, scene.plan), dict.fromkeys(scene.dead_coils, 0.0)
            if (stage, dead) != self._drawn:
                animation = Animation(BoardView(stage.task), [stage], dead)
                self._drawing, self._drawn = to_svg(animation.draw(Moment())), (stage, dead)
            checks = self._checks(scene, now)
            news["scene"] = {
                **_describe(scene, stage),
                **_history(scene),
                "bench": _bench(scene),
                "headline": headline(scene, checks, self._live)._asdict(),
                "checks": [
                    (name, level.name.lower(), message, list(values.items()))
                    for name, level, message, values in checks
                ],
            }
        return news, self._drawing

    def _checks(self, scene: Scene, now: float) -> list[Check]:
        rows = []
        for name, check in sorted(scene.checks.copy().items()):
            if name not in self._renewed or self._renewed[name][0] is not check:
                self._renewed[name] = check, now
            if self._live and now - self._renewed[name][1] > STALE_AFTER:
                message = f"gone silent. It last said: {check.message}"
                rows.append(check._replace(level=Level.STALE, message=message))
            else:
                rows.append(check)
        return rows


def _describe(scene: Scene, stage: Stage) -> dict[str, object]:
    task, currents = stage.task, scene.currents
    shares = np.zeros(0) if currents is None else currents.ravel()[: task.board.coils]
    shares = np.nan_to_num(shares / task.rig.coil.max_current).round(3)
    trails = (np.array(list(scene.trails.get(name, ()))).reshape(-1, 2) for name in task.robots)
    lit = [(coil, float(shares[coil])) for coil in np.flatnonzero(shares).tolist()]
    moment = {
        "time": scene.replay.elapsed(scene.clock) if scene.replay else None,
        "stage": 0,
        "robots": [_pose(scene.robots.get(name)) for name in task.robots],
        "parts": [_pose(scene.parts.get(name)) for name in task.parts],
        "trails": [(t[np.isfinite(t).all(axis=1)] / MM).round(2).ravel().tolist() for t in trails],
        "currents": None if scene.currents_unknown else lit,
    }
    return {
        "moment": moment,
        "status": asdict(scene.status),
        "goals": [(goal.text, goal.shown_standing, goal.times) for goal in scene.goals],
    }


def _bench(scene: Scene) -> dict[str, object]:
    """What the page needs in order to send a robot somewhere."""
    task, job = scene.task, scene.job
    return {
        "robots": list(task.robots),
        "places": list(task.places)[:_MAX_PLACES],
        "columns": task.board.columns,
        "rows": task.board.rows,
        "pitch": task.rig.coil.pitch / MM,
        "report": scene.task_report,
        "running": job.number if job and job.is_running else 0,
        "isTask": bool(job and job.folder),
    }


def _history(scene: Scene) -> dict[str, object]:
    """The newest event comes first."""
    outcome, replay = scene.outcome, scene.replay
    events = [*scene.events, *filter(None, [outcome])]
    return {
        "events": [_event(event, scene) for event in events[::-1][:_MAX_EVENTS]],
        "earlierEvents": max(len(events) - _MAX_EVENTS, 0),
        "ended": bool(outcome) or scene.over,
        "report": scene.report,
        "replay": replay and {**replay._asdict(), "atEnd": replay.at_end(scene.clock)},
    }


def _event(event: RunEvent, scene: Scene) -> tuple[str, str, str, str]:
    if scene.replay:
        when = f"{scene.replay.elapsed(event.time):.1f} s"
    elif event.time > _WALL_CLOCK:
        when = time.strftime("%H:%M:%S", time.localtime(event.time))
    else:
        when = f"{event.time:.1f} s"
    return when, timeline.label(event.event), timeline.level(event.event), event.detail


def _pose(pose: Pose | PartPose | None) -> list[float] | None:
    if pose is None:
        return None
    angle = math.degrees(pose.angle) if isinstance(pose, PartPose) else 0.0
    values = [pose.position[0] / MM, pose.position[1] / MM, angle, pose.seen]
    return [round(float(v), 2) for v in values] if all(map(math.isfinite, values)) else None
