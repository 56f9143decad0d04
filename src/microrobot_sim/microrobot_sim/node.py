"""The sim node: the simulated rig in real time, behind a pty."""

import time
from pathlib import Path

from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image

from microrobot_core.errors import InputError
from microrobot_core.rig import load_rig
from microrobot_core.ros import base_node, conversions
from microrobot_core.values.state import MAX_SEED, Poses
from microrobot_msgs import msg
from microrobot_sim.controller.pty_line import PtyLine
from microrobot_sim.faults import parse_fault
from microrobot_sim.rig import Picture, SimulatedRig
from microrobot_sim.truth import Truth

_POLL = 0.01
_BACKLOG = 0.25  # seconds; rendering older pictures would keep a slow machine behind for ever


class SimNode(base_node.BaseNode):
    def __init__(self) -> None:
        super().__init__("sim")
        task = self.task_parameter()
        seed = self.parameter("seed", 0, "Chooses the rig's errors and noise.", (0, MAX_SEED))
        port = self.parameter("port", "", "Where to put the link to the serial line's pty.")
        if not port:
            raise InputError("the parameter 'port' must say where to put the serial line")
        specs = self.parameter("faults", [""], "Faults, each as for --fault.")
        firmware = self.parameter("firmware", "", "A build folder, to emulate the firmware.")
        true_rig = self.parameter("true_rig", "", "The rig file to build from, if not `rig`.")
        places = self.parameter("places", [""], "Where robots begin, each as for --place.")
        truth = Truth.of(task, load_rig(true_rig) if true_rig else None, filter(None, places))
        faults = [parse_fault(spec, task) for spec in specs if spec]
        self._watchdog = task.rig.controller.watchdog
        self._latency = truth.rig.simulation.camera.latency
        self._rig = SimulatedRig(task, seed, faults, Path(firmware) if firmware else None, truth)
        self._port = Path(port)
        self._line: PtyLine | None = PtyLine(self._port)
        self._images = self.create_publisher(Image, "camera/image_raw", qos_profile_sensor_data)
        self._truth = self.create_publisher(msg.RobotPoses, "sim/true_poses", base_node.STREAM)
        self._parts = self.create_publisher(msg.PartPoses, "sim/true_part_poses", base_node.STREAM)
        owns_clock = self.get_parameter("use_sim_time").value
        self._clock_topic = self.create_publisher(Clock, "/clock", 1) if owns_clock else None
        self._started = time.monotonic()

    def spin_once(self) -> None:
        # The line is served here and not from a timer, so that a frame is answered as it comes.
        data = self._listen()
        now = time.monotonic() - self._started
        epoch = 0.0 if self._clock_topic else self.now() - now
        for event in self._rig.run_until(now, oldest=now - self._latency - _BACKLOG):
            if isinstance(event, Picture):
                self._publish_picture(event, epoch)
            else:
                poses = Poses(epoch + event.time, event.robots, event.parts)
                if poses.parts:
                    self._parts.publish(
                        conversions.fill_parts(msg.PartPoses(), msg.PartPose, poses)
                    )
                self._truth.publish(conversions.fill_poses(msg.RobotPoses(), msg.RobotPose, poses))
        if data and self._line:
            self._line.write(self._rig.receive(data))
        if self._clock_topic:
            tick = Clock()
            conversions.fill_time(tick.clock, self._rig.time)
            self._clock_topic.publish(tick)
        self.executor.spin_once(timeout_sec=0)

    def wind_down(self) -> None:
        # A real controller outlasts the graph. This one stays until the driver or its own
        # watchdog has switched the coils off, and its last answer has been read.
        controller = self._rig.controller
        self.spin_until(lambda: not controller.currents.any(), self._watchdog + 1)
        self.spin_until(lambda: False, 0.2)
        self._unplug()
        total = abs(controller.currents).sum()
        self.get_logger().info(
            f"the coils carry {total:g} A at the end; lift-offs: {self._rig.motion.lift_offs}"
        )

    def _listen(self) -> bytes:
        if not self._rig.plugged_in:
            self._unplug()
            time.sleep(_POLL)
            return b""
        self._line = self._line or PtyLine(self._port)
        return self._line.read(_POLL)

    def _unplug(self) -> None:
        if self._line:
            self._line.close()
            self._line = None

    def _publish_picture(self, picture: Picture, epoch: float) -> None:
        message = conversions.fill_image(Image(), picture.image)
        conversions.fill_header(message.header, epoch + picture.time, "camera")
        self._images.publish(message)


def main() -> None:
    base_node.run(SimNode)
