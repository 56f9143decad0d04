"""The viz node: markers and paths for rviz2, and the live page."""

import contextlib
import threading
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Path
from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import CompressedImage
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan
from microrobot_core.ros import base_node, conversions, job_conversions, recovery_conversions
from microrobot_core.ros.diagnostics import is_of_another_run, read_checks
from microrobot_core.values.events import EventKind, RunEvent
from microrobot_core.values.names import BOARD_FRAME, MAP_FRAME
from microrobot_viz.bag import topics
from microrobot_viz.drawing import timeline
from microrobot_viz.job_client import JobClient
from microrobot_viz.live import LivePage
from microrobot_viz.live.jobs import Jobs
from microrobot_viz.recording.topic_types import deep_qos, message_class
from microrobot_viz.rviz.layout import path_topics
from microrobot_viz.rviz.markers import planned_path, shapes_of_moment, shapes_of_task
from microrobot_viz.rviz.messages import MarkerMaker, path_message
from microrobot_viz.scene import Replayed, Scene

USUAL_PORT = 8470

_PERIOD = 0.2
_BUTTONS = ("pause", "resume", "emergency_stop", "reset")
_CANCEL = "cancel_job"
_ANSWER_TIME = 2.0
_LAST_WORDS = 0.3  # seconds in which to hear what the other nodes say as they end
_OUTCOME_TIME = 2.2  # and more for a browser, since the recorder may speak for a dead conductor


class VizNode(base_node.BaseNode):
    def __init__(self) -> None:
        super().__init__("viz")
        self._scene = scene = Scene(self.task_parameter())
        port = self.parameter(
            "page_port",
            0,
            f"The live page's port. 0 for {USUAL_PORT}, or else a free one; -1 for no page.",
            (-1, 65535),
        )
        buttons = self.parameter("buttons", True, "Let the page pause and stop the driver.")
        operate = self.parameter("operate", False, "With buttons, let it send go-tos and tasks.")
        self._image_topic = self.parameter(
            "image", topics.PREVIEW.name, "The JPEG images for the page."
        )
        scene.report = self.parameter("report", "", "The run's report, for the page to name.")
        replayed = self.parameter("replay", "", "In a replay, the path of the run or the bag.")
        origin = self.parameter("origin", 0.0, "In a replay, the clock's seconds at its start.")
        duration = self.parameter("duration", 0.0, "In a replay, the seconds that it lasts.")
        if replayed:
            scene.replay = Replayed(PurePath(replayed).name, origin, duration)
        self._orders_are_events = self.parameter(
            "events_from_orders", False, "List the orders as events, for a bag that has none."
        )
        self._maker, self._of_task = MarkerMaker(), shapes_of_task(scene.task, None)
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS.name, base_node.LATCHED)
        self._paths = {
            robot: self.create_publisher(Path, topic, base_node.LATCHED)
            for robot, topic in path_topics(scene.task.robots).items()
        }
        self._publish_transform()
        self._buttons = {name: self.create_client(Trigger, name) for name in _BUTTONS * buttons}
        self._images: Any = None
        jobs = self._offer_jobs() if operate and buttons else None
        press = self._press if buttons else None
        self._page = None if port < 0 else _open_page(port, press, jobs)
        if self._page:
            self.say(f"Live page: {self._page.url}")
        self._listen()
        self.create_timer(_PERIOD, self._show, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def wind_down(self) -> None:
        scene = self._scene
        self.spin_until(self._has_heard_the_end, _LAST_WORDS)
        cut_short = scene.replay and not scene.replay.at_end(self.now())
        if self._page and self._page.watched and not cut_short:
            self.spin_until(self._has_heard_the_end, _OUTCOME_TIME)
        scene.clock, scene.closed = self.now(), True
        self._show()
        if self._page:
            self._page.close()

    def _has_heard_the_end(self) -> bool:
        scene = self._scene
        off = scene.currents is None or not scene.currents.any()
        return bool(scene.outcome) and scene.status.state.ended and off

    def _offer_jobs(self) -> Jobs:
        def note_report(job: Any) -> None:
            self._scene.task_report = job.folder and f"{job.folder}/report.html"

        self.create_subscription(
            message_class(topics.JOBS), "task_reports", note_report, base_node.LATCHED
        )
        self._buttons[_CANCEL] = self.create_client(Trigger, _CANCEL)
        return Jobs(JobClient(self, lambda: self._press(_CANCEL)), self._scene.task.rig)

    def _listen(self) -> None:
        scene = self._scene
        listeners: dict[topics.Topic, Callable[[Any], object]] = {
            topics.PLAN: self._on_plan,
            topics.OUTCOME: self._on_outcome,
            topics.PROVENANCE: self._on_provenance,
            topics.EVENTS: lambda m: scene.note(conversions.read_event(m)),
            topics.ORDERS: self._on_order,
            topics.JOBS: self._on_job,
            topics.CURRENTS: self._on_currents,
            topics.STATUS: lambda m: setattr(scene, "status", conversions.read_status(m)),
            topics.GOALS: lambda m: setattr(scene, "goals", (*recovery_conversions.read_goals(m),)),
            topics.DIAGNOSTICS: self._on_diagnostics,
            topics.PARTS: lambda m: scene.see(conversions.read_parts(m)),
            topics.POSES: lambda m: scene.see(conversions.read_poses(m)),
        }
        for topic, listener in listeners.items():
            self.create_subscription(
                message_class(topic), topic.name, self._tolerant(topic, listener), deep_qos(topic)
            )

    def _tolerant(self, topic: topics.Topic, listener: Callable[[Any], object]) -> Any:
        """A message that cannot be drawn is no reason to end a run."""

        def listen(message: Any) -> None:
            try:
                listener(message)
            except ValueError as error:
                self.get_logger().warning(
                    f"ignoring {topic.name}: {error}", throttle_duration_sec=10
                )

        return listen

    def _on_plan(self, message: Any) -> None:
        scene, plan = self._scene, conversions.read_plan(message)
        task = scene.task
        if (message.columns, message.rows) != (task.board.columns, task.board.rows):
            raise InputError(f"it is not for the {task.board} board")
        is_over = scene.job and not scene.job.is_running
        if plan.exists and set(plan.robots) == set(task.robots) and not is_over:
            self._show_plan(plan)

    def _on_job(self, message: Any) -> None:
        self._scene.take(conversions.read_time(message.header), job_conversions.read_job(message))
        self._show_plan(self._scene.plan)

    def _show_plan(self, plan: Plan | None) -> None:
        task = self._scene.task
        self._of_task, self._scene.plan = shapes_of_task(task, plan), plan
        for robot, publisher in self._paths.items():
            publisher.publish(path_message(planned_path(task, plan, robot) if plan else []))

    def _on_diagnostics(self, message: Any) -> None:
        if not is_of_another_run(message, self):
            self._scene.diagnose(read_checks(message))

    def _on_outcome(self, message: Any) -> None:
        time = conversions.read_time(message.header)
        self._scene.conclude(RunEvent(time, message.outcome, message.reason))

    def _on_provenance(self, message: Any) -> None:
        time = conversions.read_time(message.header)
        for warning in conversions.read_provenance(message).warnings:
            self._scene.note(RunEvent(time, EventKind.WARNING, warning))

    def _on_order(self, message: Any) -> None:
        scene, time = self._scene, conversions.read_time(message.header)
        if self._orders_are_events:
            for event in timeline.of_order(time, message.command, message.reason):
                scene.note(event)
        if message.task:
            scene.task = parse_task(message.task, scene.task.rig)
            self._of_task = shapes_of_task(scene.task, scene.plan)

    def _on_currents(self, message: Any) -> None:
        board = self._scene.task.board
        self._scene.drive(np.reshape(message.currents, (board.rows, board.columns)), self.now())

    def _show(self) -> None:
        self._scene.clock = self.now()
        self._markers.publish(self._maker.make([*self._of_task, *shapes_of_moment(self._scene)]))
        if not (page := self._page):
            return
        page.show(self._scene)
        # Images are drawn and compressed only for a subscriber.
        if page.watched and not self._images:
            self._images = self.create_subscription(
                CompressedImage,
                self._image_topic,
                lambda image: page.show_image(image.data.tobytes()),
                base_node.NEWEST_IMAGE,
            )
        elif self._images and not page.watched:
            self.destroy_subscription(self._images)
            self._images = None

    def _press(self, name: str) -> tuple[bool, str]:
        """Called from the page's threads."""
        client, answered = self._buttons[name], threading.Event()
        node = "dispatcher" if name == _CANCEL else "coil_driver"
        if not client.service_is_ready():
            return False, f"the {node} node cannot be reached"
        future = client.call_async(Trigger.Request())
        future.add_done_callback(lambda _: answered.set())
        if not answered.wait(_ANSWER_TIME):
            client.remove_pending_request(future)
            return False, f"the {node} node gave no answer in {_ANSWER_TIME:g} s"
        return future.result().success, future.result().message

    def _publish_transform(self) -> None:
        """Every ROS that has rviz2 has tf2_msgs. The wheels have neither."""
        with contextlib.suppress(ImportError):
            kind = message_class(topics.TRANSFORMS)
            transform = TransformStamped(child_frame_id=BOARD_FRAME)
            transform.header.frame_id = MAP_FRAME
            self._transforms = self.create_publisher(
                kind, topics.TRANSFORMS.name, base_node.LATCHED
            )
            self._transforms.publish(kind(transforms=[transform]))


def _open_page(
    port: int, press: Callable[[str], tuple[bool, str]] | None, jobs: Jobs | None
) -> LivePage:
    with contextlib.suppress(InputError):
        return LivePage(port or USUAL_PORT, press, jobs)
    return LivePage(port, press, jobs)


def main() -> None:
    base_node.run(VizNode)
