"""A launch, as a second terminal sees it. Each test has the default ROS domain to itself.

The first needs no `ros2`: it makes the graph as the launch file does, and supervises it.
"""

import importlib.util
import json
import shutil
import subprocess
import sys
import time

import pytest

from tests.support import bags, truth
from tests.support.namespaces import TwoHosts
from tests.support.paths import ROOT
from tests.support.running import (
    PATIENCE,
    RUN,
    Run,
    assert_coils_off,
    assert_death_is_told,
    assert_ended,
    eventually,
)

pytestmark = pytest.mark.graph
needs_launch = pytest.mark.skipif(
    not (shutil.which("ros2") and importlib.util.find_spec("launch_ros")),
    reason="ros2 launch comes only with an installed ROS 2",
)

NODES = ["coil_driver", "conductor", "planner", "recorder", "sim", "vision", "viz"]
AS_LAUNCH = """
import sys
from microrobot_bringup.graph.launch_arguments import EXPERIMENT, make_experiment, read
from microrobot_bringup.graph.supervisor import supervise
given = read(EXPERIMENT, dict(word.split(":=") for word in sys.argv[1:]))
sys.exit(supervise(lambda: make_experiment(given)))
"""
RIVAL = """
import rclpy
from microrobot_msgs.msg import CoilCurrents
rclpy.init()
node = rclpy.create_node("another_driver")
node.create_publisher(CoilCurrents, "/lab/left/coil_currents", 1)
rclpy.spin(node)
"""
PARENT = """<launch>
  <executable cmd="sleep 1000"/>
  <group>
    <push_ros_namespace namespace="lab"/>
    <include file="$(find-pkg-share microrobot_bringup)/launch/experiment.launch.py"/>
  </group>
</launch>"""


class Machine:
    """It has a network, and terminals in which nothing but the workspace is sourced."""

    def __init__(self, folder, prefix):
        self._folder, self._prefix = folder, [*prefix, "env", "-u", "ROS_DOMAIN_ID"]
        self._prefix.append(f"ROS_LOG_DIR={folder}/ros_logs")

    def task(self, robot, formula="G F {0}@c10 & G F {0}@c11"):
        path = self._folder / f"{robot}.yaml"
        path.write_text(f"robots: {{{robot}: c10}}\ntask: {formula.format(robot)}")
        return path

    def start(self, name, *command):
        folder = self._folder / name
        return Run(folder, command=[*command, f"out:={folder}"], prefix=self._prefix)

    def launch(self, name, *arguments, file=("microrobot_bringup", "experiment.launch.py")):
        return self.start(name, "ros2", "launch", *file, *arguments)

    def say(self, *command):
        return subprocess.check_output([*self._prefix, *command], text=True, timeout=PATIENCE)

    def probe(self, *arguments):
        return json.loads(self.say(sys.executable, ROOT / "tests/support/probe.py", *arguments))


@pytest.fixture
def machine(tmp_path):
    with TwoHosts() as network:
        yield Machine(tmp_path, network.prefixes[0])


def assert_a_plain_terminal_stops(machine, namespace, robot):
    found = machine.probe("stop", namespace)
    assert (found["nodes"], found["tracked"]) == (NODES, [robot])
    assert (found["answer"].partition(":")[0], found["on"]) == ("emergency_stop", False)
    sockets = machine.say("ss", "--no-header", "--tcp", "--udp", "--all", "--numeric").splitlines()
    assert {line.split()[4].rpartition(":")[0] for line in sockets} == {"127.0.0.1"}


def test_two_runs_share_the_default_domain_and_a_plain_terminal_reaches_each(machine):
    def start(robot, *more):
        arguments = f"task:={machine.task(robot)}", "laps:=0", "page_port:=none", *more
        return machine.start(robot, sys.executable, "-P", "-c", AS_LAUNCH, *arguments)

    with (
        start("a", "ros_namespace:=/lab", "namespace:=left") as left,
        start("b", "ros_namespace:=/lab", "use_rviz:=False") as right,
    ):
        for run in left, right:
            run.wait_for_a_step()
            assert "in ROS domain 0." in run.output
        assert_a_plain_terminal_stops(machine, "/lab/left", "a")
        assert "has taken" in machine.say(RUN, "send", machine.task("b", "F b@c11"), right.folder)
        eventually((right.folder / "task_2.yaml").exists)
        right.node("planner").kill()
        assert_death_is_told(right, "planner")
        with machine.start("rival", sys.executable, "-c", RIVAL):
            assert_ended(left, 1, "failed", "a second program publishes /lab/left/coil_currents")
    for run, robot, namespace in (left, "a", "/lab/left"), (right, "b", "/lab"):
        assert_coils_off(run)
        assert list(truth.tracks(run.folder, "poses.csv")) == [robot]
        stopped = "emergency_stop" in [event for _, event, _ in truth.events(run.folder)]
        assert (stopped, (run.folder / "task_2.yaml").exists()) == (run is left, run is right)
        reports = bags.decoded(run.folder / "bag/bag_0.mcap", "/diagnostics")
        senders = {each.name.rpartition("/")[0] for *_, report in reports for each in report.status}
        assert senders == {namespace}


@needs_launch
@pytest.mark.parametrize("more", [[], ["namespace:=lab/rig", "use_sim_time:=True"]])
def test_a_run_and_its_replay_complete(machine, more):
    with machine.launch("run", f"task:={machine.task('a')}", "objective:=lap", *more) as run:
        assert_ended(run, 0, "completed", "")
    truth.assert_completed(run.folder, laps=1)
    assert json.loads((run.folder / "plan.json").read_text())["objective"] == "lap"
    command = "ros2", "launch", "microrobot_bringup", "replay.launch.py"
    said = machine.say(*command, f"bag:={run.folder}", "rate:=10")
    assert ("in ROS domain 0." in said, "Replay completed" in said) == (True, True)


@needs_launch
def test_an_included_run_is_in_the_pushed_namespace_and_leaves_its_parent(machine, tmp_path):
    (parent := tmp_path / "parent.launch.xml").write_text(PARENT)
    with machine.launch("run", f"task:={machine.task('a')}", "laps:=0", file=[parent]) as run:
        run.wait_for_a_step()
        assert_a_plain_terminal_stops(machine, "/lab", "a")
        run.node("coil_driver").kill()
        run.wait_for("Run failed: the coil_driver node was killed")
        assert [process.name() for process in run.process.children()] == ["sleep"]
        run.press_ctrl_c()
        assert_ended(run, 1, "failed", "the coil_driver node was killed")
    assert_coils_off(run)


@needs_launch
@pytest.mark.parametrize("moment", ["conductor-7]: process started", "step 1"])
def test_ctrl_c(machine, moment):
    with machine.launch("run") as run:
        run.wait_for(moment)
        time.sleep(0.1)
        run.press_ctrl_c()
        assert_ended(run, 0, "stopped", "launch was shut down")
    assert "ERROR" not in run.output
    if moment == "step 1":
        assert_coils_off(run)


@needs_launch
def test_bad_input_gets_one_line(machine):
    with machine.launch("run", "laps:=many") as run:
        assert run.finish() == 1
    ours = [line for line in run.output.splitlines() if not line.startswith("[INFO] [launch]")]
    assert ours == ["error: laps must be a whole number, but is 'many'"]
