"""The real coil_driver node on the emulated Uno, and the ways to break them.

Run as a program, this is the rest of the graph: a plan, and a camera that sees a robot stand still.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from microrobot_bringup.graph.dds import Domain, free_dead_shared_memory
from microrobot_core.processes import PARENT_VARIABLE
from microrobot_core.rig import load_rig
from tests.support.paths import ROOT
from tests.support.uno import Uno


class Lab:
    """Each fault is a context manager, which mends it on leaving. The coils then come on again."""

    def __init__(self, folder: Path, build: Path, oe_line: bool):
        self._folder, self._stack = folder, contextlib.ExitStack()
        (folder / "rig.yaml").write_text(
            f"wiring: {{oe_line: {oe_line}}}\ncontrol: {{step_timeout_s: 1e6, hold_timeout_s: 1e6}}"
            "\nheat: {continuous_current_a: 1}"
        )
        self.uno = Uno(load_rig(folder / "rig.yaml"), build, folder / "port")

    def __enter__(self):
        self._domain = Domain()
        self._stack.callback(self._domain.release)
        self._stack.callback(free_dead_shared_memory)
        self._stack.enter_context(self.uno)
        self._camera = self.start("-m", "tests.support.lab")
        self._start_driver()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def start(self, *arguments, **keys):
        """A Python program in the lab's ROS domain."""
        env = {
            **os.environ,
            **self._domain.environment,
            PARENT_VARIABLE: str(os.getpid()),
            "ROS_LOG_DIR": str(self._folder),
        }
        process = subprocess.Popen([sys.executable, *arguments], env=env, cwd=ROOT, **keys)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def seconds_to_off(self, fault: str, after: float = 0.0) -> float:
        """Break something this long after the coils are on. Gives the time until they are off."""
        self.uno.wait_until(on=True)
        time.sleep(after)
        with contextlib.ExitStack() as broken:
            with self.uno.paused() as now:
                broken.enter_context(getattr(self, fault)())
            return self.uno.seconds_to_off(now)

    def _start_driver(self):
        settings = [f"rig:={self._folder / 'rig.yaml'}", f"port:={self.uno.port}"]
        arguments = ["--ros-args", *(word for setting in settings for word in ("-p", setting))]
        self._driver = self.start("-c", "from coil_driver.node import main; main()", *arguments)

    @contextlib.contextmanager
    def driver_killed(self):
        self._driver.kill()
        yield
        self._start_driver()

    def driver_frozen(self):
        return _frozen(self._driver)

    def camera_silent(self):
        return _frozen(self._camera)

    @contextlib.contextmanager
    def cable_pulled(self):
        self.uno.unplug()
        yield
        self.uno.plug_in()

    @contextlib.contextmanager
    def cable_wiggled(self):
        """It is back at once, and opening the port again will reset the Uno."""
        self.uno.unplug()
        self.uno.plug_in()
        yield

    @contextlib.contextmanager
    def cable_pulled_with_the_unos_power(self):
        with self.cable_pulled():
            self.uno.controller.power(False)
            yield
            with self.uno.paused():
                self.uno.controller.power(True)

    @contextlib.contextmanager
    def uno_reset(self):
        self.uno.controller.reset(self.uno.controller.time)
        yield

    def sx1509_silent(self):
        return self._silent("sx1509")

    def pca9685_silent(self):
        return self._silent("pca9685")

    def multiplexer_silent(self):
        return self._silent("multiplexer")

    @contextlib.contextmanager
    def _silent(self, chip):
        self.uno.controller.silence(chip, 0)  # the board whose coils are on
        yield
        with self.uno.paused():
            self.uno.controller.silence(chip, 0, silent=False)


WITHOUT_THE_LINE = (
    "driver_frozen",
    "camera_silent",
    "cable_pulled",
    "cable_wiggled",
    "sx1509_silent",
    "driver_killed",
)
ONLY_WITH_THE_LINE = (
    "uno_reset",
    "pca9685_silent",
    "multiplexer_silent",
    "cable_pulled_with_the_unos_power",
)


@contextlib.contextmanager
def _frozen(process):
    process.send_signal(signal.SIGSTOP)
    yield
    process.send_signal(signal.SIGCONT)


def _rest_of_the_graph():
    from microrobot_core.ros import base_node, conversions
    from microrobot_core.values.state import Pose, Poses
    from microrobot_msgs import msg
    from tests.support.bench import PLAN, RIG

    node = base_node.BaseNode("camera")
    plan = conversions.fill_plan(msg.Plan(), msg.Route, PLAN, RIG.board)
    node.create_publisher(msg.Plan, "plan", base_node.LATCHED).publish(plan)
    publisher = node.create_publisher(msg.RobotPoses, "robot_poses", base_node.STREAM)
    robots = {name: Pose(RIG.metres(at)) for name, at in zip("ab", PLAN.state(0), strict=True)}

    def publish():
        poses = Poses(node.now() - RIG.simulation.camera.latency, robots)
        publisher.publish(conversions.fill_poses(msg.RobotPoses(), msg.RobotPose, poses))

    node.create_timer(1 / RIG.simulation.camera.rate, publish)
    return node


if __name__ == "__main__":
    from microrobot_core.ros.base_node import run

    run(_rest_of_the_graph)
