"""The vision node as a process, against a camera driver played by this file run as a script."""

import array
import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import cv2
import numpy as np
import pytest

PATIENCE = 180
PARTS = "\nparts: {nut: {at: [4, 4], size: 4 mm}, absent: {at: [6, 2], size: 4 mm}}"
NUT = 17, 18, 0.4
pytestmark = pytest.mark.graph


@pytest.fixture
def bench(tmp_path):
    """Runs the node with some parameters, and gives what a part of the script found."""
    from microrobot_bringup.graph.dds import Domain
    from microrobot_core.formats.task_file import load_task
    from microrobot_vision.calibration.file import save_calibration
    from microrobot_vision.calibration.model import Calibration
    from tests.support.part_scenes import PartScene
    from tests.support.scenes import Look, starts_mm

    (tmp_path / "parts.yaml").write_text(load_task("two_robots").text + PARTS)
    task = load_task(tmp_path / "parts.yaml")
    scene, starts = PartScene(task, Look(size=(480, 400), fill=0.9)), starts_mm(task)
    save_calibration(Calibration(task.rig, scene.background(), scene.corners), tmp_path / "c.yaml")
    (tmp_path / "frames").mkdir()
    for index in range(26):
        cv2.imwrite(str(tmp_path / f"frames/{index}.bmp"), scene.frame(starts, parts=[NUT]))
    cv2.imwrite(str(tmp_path / "one.bmp"), scene.frame(starts[:1]))

    def run(part, *parameters):
        domain = Domain()
        env = {**os.environ, **domain.environment, "ROS_LOG_DIR": str(tmp_path)}
        node = [
            sys.executable,
            "-c",
            "from microrobot_vision.node import main; main()",
            "--ros-args",
        ]
        for parameter in ("calibration:=c.yaml", *parameters):
            node += ["-p", parameter]
        with contextlib.ExitStack() as stack:
            stack.callback(domain.release)
            process = stack.enter_context(subprocess.Popen(node, env=env, cwd=tmp_path))
            stack.callback(process.terminate)
            script = [sys.executable, __file__, part]
            player = subprocess.Popen(script, env=env, cwd=tmp_path, stdout=subprocess.PIPE)
            stack.enter_context(player)
            stack.callback(player.kill)
            deadline = time.monotonic() + PATIENCE
            while player.poll() is None:
                assert process.poll() is None, "the node has ended"
                assert time.monotonic() < deadline
                time.sleep(0.05)
            assert player.returncode == 0
            found = player.stdout.read()
        assert process.returncode == 0
        return json.loads(found.splitlines()[-1]), starts

    return run


def test_a_topic_and_its_troubles(bench):
    found, starts = bench("topic")
    assert found["silent"] == [2, "no image has arrived from /camera/image_raw"]
    for quality in ("reliable", "best_effort"):
        assert np.abs(np.array(found[quality]) - starts).max() < 0.05
    assert found["stamp_kept"]
    assert "blue, expected at" in found["too few"][1]
    assert "480x400" in found["size"][1]
    assert found["seen while frozen"] == [False, False]
    assert not found["has parts"]


def test_a_folder_plays_as_a_camera_and_ends(bench):
    found, _ = bench("folder", "camera:=frames", "task:=parts.yaml")
    assert found["ending"] == [2, "no image arrives: frames has ended"]
    assert found["parts seen"] == {"nut": True, "absent": False}
    assert found["nut"] == pytest.approx(NUT, abs=0.03)
    assert [2, "parts not seen: absent, expected at (26.0, 8.7) mm"] in found["statuses"]
    assert found["pictures"] == [[400, 480, 3]] * 2


class Script:
    def __init__(self):
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray

        from microrobot_msgs.msg import PartPoses, RobotPoses

        rclpy.init()
        self.node = rclpy.create_node("camera")
        self.spin = lambda: rclpy.spin_once(self.node, timeout_sec=0.05)
        self.statuses, self.poses, self.stamps = [], [], []
        subscribe = self.node.create_subscription
        subscribe(DiagnosticArray, "/diagnostics", lambda m: self.statuses.extend(m.status), 10)
        subscribe(RobotPoses, "robot_poses", self.poses.append, 10)
        self.parts = []
        subscribe(PartPoses, "part_poses", self.parts.append, 10)

    def status(self, words, meanwhile=lambda: None):
        self.statuses.clear()
        while not (found := [status for status in self.statuses if words in status.message]):
            meanwhile()
            self.spin()
        return [found[0].level[0], found[0].message]

    def send(self, publisher, image, bayer=False):
        from sensor_msgs.msg import Image

        height, width = image.shape[:2]
        rows, encoding = image.reshape(height, -1), "bgr8"
        if bayer:
            channel = np.tile([[2, 1], [1, 0]], (height // 2, width // 2))[..., None]
            mosaic = np.take_along_axis(image, channel, axis=2)[..., 0]
            rows, encoding = (mosaic.astype("<u2") * 256).view(np.uint8), "bayer_rggb16"
        rows = np.pad(rows, ((0, 0), (0, 8)))
        message = Image(width=width, height=height, step=rows.shape[1], encoding=encoding)
        message.header.stamp = self.node.get_clock().now().to_msg()
        message.data = array.array("B", rows.tobytes())
        self.stamps.append(message.header.stamp)
        publisher.publish(message)

    def topic(self):
        from rclpy.qos import qos_profile_sensor_data
        from sensor_msgs.msg import Image

        frames = [cv2.imread(str(path)) for path in Path("frames").iterdir()]
        found = {"silent": self.status("no image has")}
        for name, quality in ("reliable", 1), ("best_effort", qos_profile_sensor_data):
            camera = self.node.create_publisher(Image, "camera/image_raw", quality)
            self.stamps.clear()
            while sum(poses.header.stamp in self.stamps for poses in self.poses) < 8:
                self.send(camera, frames[len(self.stamps) % len(frames)], bayer=quality == 1)
                self.spin()
            seen = [pose.position for pose in self.poses[-1].poses if pose.seen]
            found[name] = [(1000 * at.x, 1000 * at.y) for at in seen]
        found["stamp_kept"] = self.poses[-1].header.stamp in self.stamps
        one, noise = cv2.imread("one.bmp"), np.random.default_rng(0)

        def flickering():
            self.send(camera, one + noise.integers(0, 2, one.shape, np.uint8))

        found["too few"] = self.status("too few", flickering)
        found["size"] = self.status("size is 480x300", lambda: self.send(camera, one[:300]))
        self.status("frozen", lambda: self.send(camera, frames[0]))
        self.poses.clear()
        while not self.poses:
            self.send(camera, frames[0])
            self.spin()
        found["seen while frozen"] = [pose.seen for pose in self.poses[-1].poses]
        found["has parts"] = self.node.count_publishers("part_poses")
        return found

    def folder(self):
        from sensor_msgs.msg import CompressedImage

        pictures, said = ([], []), []
        for topic, kept in zip(("compressed", "annotated/compressed"), pictures, strict=True):
            self.node.create_subscription(CompressedImage, f"camera/image_{topic}", kept.append, 10)
        ending = self.status("has ended", lambda: said.extend(self.statuses))
        assert all(pose.seen for pose in self.poses[-1].poses)
        parts, stamps = self.parts[-1], [poses.header.stamp for poses in self.poses]
        assert all(kept[-1].header.stamp in stamps for kept in (self.parts, *pictures))
        nut = parts.poses[0]
        return {
            "ending": ending,
            "parts seen": {pose.name: pose.seen for pose in parts.poses},
            "nut": [1000 * nut.position.x, 1000 * nut.position.y, nut.angle],
            "statuses": [[status.level[0], status.message] for status in said],
            "pictures": [cv2.imdecode(np.array(kept[-1].data), 1).shape for kept in pictures],
        }


if __name__ == "__main__":
    print(json.dumps(getattr(Script(), sys.argv[1])()))
