"""The vision node: camera images in, robot poses out."""

import numpy as np
from sensor_msgs.msg import Image

from microrobot_core.errors import InputError
from microrobot_core.ros import conversions, shell
from microrobot_msgs import msg
from microrobot_vision.annotation import annotate
from microrobot_vision.calibration import Calibration
from microrobot_vision.images import decode_image, read_image
from microrobot_vision.tracking import Tracker


class VisionNode(shell.Shell):
    def __init__(self) -> None:
        super().__init__("vision")
        task = self.task_parameter()
        background = self.parameter("background", "", "An image of the empty board.")
        corners = self.parameter(
            "corners",
            [0.0] * 8,
            "x, y in pixels of the board's lower left, lower right, upper right and upper left.",
        )
        if not background or len(corners) != 8:
            raise InputError("the parameters 'background' and 'corners' (8 numbers) are needed")
        self._diameter = task.rig.robot.diameter
        self._calibration = Calibration(
            task.rig, read_image(background), np.reshape(corners, (4, 2))
        )
        self._tracker = Tracker(task, self._calibration)
        self._poses = self.create_publisher(msg.RobotPoses, "robot_poses", shell.STREAM)
        self._annotated = self.create_publisher(Image, "camera/image_annotated", 1)
        self.create_subscription(Image, "camera/image_raw", self._on_image, shell.NEWEST_IMAGE)

    def _on_image(self, message: Image) -> None:
        try:
            image = decode_image(
                memoryview(message.data),
                message.encoding,
                message.width,
                message.height,
                message.step,
            )
            poses = self._tracker.track(image, conversions.read_time(message.header))
        except InputError as error:
            self.get_logger().error(str(error), throttle_duration_sec=5)
            return
        found = conversions.fill_poses(msg.RobotPoses(), msg.RobotPose, poses)
        found.header.stamp = message.header.stamp
        self._poses.publish(found)
        if self._annotated.get_subscription_count():
            picture = annotate(image, poses, self._calibration, self._diameter)
            self._annotated.publish(conversions.fill_image(Image(header=message.header), picture))


def main() -> None:
    shell.run(VisionNode)
