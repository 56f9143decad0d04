"""The real node graph, started as a user starts it. Each run claims a ROS domain of its own."""

import importlib.util
import json
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from microrobot_core.formats.task_file import load_task
from microrobot_core.rig import MM
from microrobot_viz.bag import topics
from microrobot_viz.bag.reader import Bag
from tests.support import truth
from tests.support.browser import open_page
from tests.support.namespaces import unshared
from tests.support.running import PATIENCE, RUN, Run, eventually

pytestmark = pytest.mark.graph

NODES = ["coil_driver", "conductor", "planner", "recorder", "sim", "vision", "viz"]


@pytest.fixture
def endless(tmp_path):
    """A run of two_robots that is under way, with coils on."""
    with Run(tmp_path / "run", "experiment", "--laps", "0") as run:
        run.wait_for_a_step()
        yield run


def short_task(folder, robot="a"):
    path = folder / f"{robot}.yaml"
    path.write_text(f"robots: {{{robot}: c1}}\ntask: G F {robot}@c1 & G F {robot}@c2")
    return str(path)


def assert_ended(run, status, outcome, words):
    assert run.finish() == status, run.output
    assert run.processes() == []
    summary = truth.summary(run.folder)
    assert summary["outcome"] == outcome
    assert words in summary["reason"]
    assert words in run.output
    assert "Traceback" not in run.output


def assert_coils_off(run):
    """By the simulated controller's own account, not the driver's."""
    assert "the coils carry 0 A at the end" in (run.folder / "logs/sim.log").read_text()


def test_two_robots_end_to_end(tmp_path):
    with Run(tmp_path / "run", "experiment") as run:
        assert_ended(run, 0, "completed", "")
    truth.assert_completed(run.folder, laps=1)
    assert_coils_off(run)
    assert "optimal: 28 moves" in run.output
    task, tracks = load_task("two_robots"), truth.tracks(run.folder)
    for robot in task.robots:
        for place in ("star", f"{robot}_home"):
            (goal,) = task.places[place]
            offsets = tracks[robot][:, 1:] - [value / MM for value in task.rig.metres(goal)]
            assert (offsets**2).sum(axis=1).min() <= 0.5**2
    logs = {path.stem: path.read_text() for path in (run.folder / "logs").iterdir()}
    assert [name for name, log in logs.items() if "Traceback" in log or "ERROR" in log] == []


class TestARunUnderWay:
    @pytest.fixture(scope="class")
    @staticmethod
    def endless(tmp_path_factory):
        with Run(tmp_path_factory.mktemp("shared") / "run", "experiment", "--laps", "0") as run:
            run.wait_for_a_step()
            yield run

    def test_the_graphs_interfaces_and_who_hears_the_truth(self, endless):
        found = json.loads(endless.probe("graph"))
        assert found["nodes"] == NODES
        heard = found["subscriptions"]
        assert heard["vision"] == ["/camera/image_raw"]
        assert heard["coil_driver"] == ["/driver_orders", "/part_poses", "/plan", "/robot_poses"]
        assert [name for name in NODES if "/sim/true_poses" in heard[name]] == ["recorder"]
        assert found["planned"] == found["tracked"] == ["red", "blue"]
        assert (found["frame"], found["annotated"]) == ("board", [1280, 1024])
        assert found["controller"] == "connected"
        assert {"coils", "obstacles", "plans", "separation", "trails"} <= set(found["layers"])
        assert found["path"] > 10

        sockets = [socket for p in endless.processes() for socket in p.net_connections("inet")]
        assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}

        answers = json.loads(endless.probe("planner"))
        assert answers["codes"] == [1, 2, 4, 5]
        assert "unknown robot 'b'" in answers["message"]
        assert 93 <= answers["progress"][0] < answers["progress"][1]
        assert answers["kept"] == "feasible"
        assert answers["valid"] == [True, False]

        calls = ["pause", "resume", "emergency_stop", "resume", "reset"]
        assert json.loads(endless.probe("services", *calls)) == [
            [True, "paused", False],
            [True, "running", True],
            [True, "emergency_stop", False],
            [False, "emergency_stop", False],
            [True, "running", True],
        ]

    def test_the_live_page_shows_the_run_and_stops_it(self, endless):
        with open_page(endless.page()) as page:
            expect(page.locator("#camera")).to_be_visible()
            expect(page.locator("#checks")).to_contain_text("recording")
            expect(page.locator("#goals")).to_contain_text("red@star")
            page.click("#emergency_stop")
            expect(page.locator("#state")).to_contain_text("emergency stop", ignore_case=True)
            assert not truth.currents(endless.folder)[1][-1].any()
            page.click("#reset")
            expect(page.locator("#state")).to_contain_text("running", ignore_case=True)

    def test_two_runs_do_not_see_each_other_even_when_given_one_domain(self, endless, tmp_path):
        exported = (endless.folder / "ros.env").read_text().splitlines()[0]
        same = dict([exported.removeprefix("export ").split("=")])
        assert list(same) == ["ROS_DOMAIN_ID"]
        with Run(tmp_path / "other", "experiment", short_task(tmp_path), env=same) as other:
            other.wait_for("step ")
            assert json.loads(endless.probe("graph"))["nodes"] == NODES
            assert other.finish() == 0
        truth.assert_completed(other.folder, laps=1)
        assert list(truth.tracks(other.folder, "poses.csv")) == ["a"]
        assert list(truth.tracks(endless.folder, "poses.csv")) == ["red", "blue"]


def test_faults_then_a_new_task(tmp_path):
    (tmp_path / "first.yaml").write_text("robots: {a: c10}\ntask: G F a@c10 & G F a@c13")
    (tmp_path / "impossible.yaml").write_text("robots: {a: c1}\ntask: F a@c65")
    (tmp_path / "other.yaml").write_text("robots: {b: c1}\ntask: F b@c2")
    (tmp_path / "new.yaml").write_text("robots: {a: c1}\ntask: F a@c20")
    faults = ["--fault", "nudge:a:1:0,6", "--fault", "blind:3:1"]
    arguments = ["experiment", str(tmp_path / "first.yaml"), "--laps", "0", *faults]
    arguments += ["--objective", "lap"]

    def send(name, *options):
        command = [RUN, "send", tmp_path / name, tmp_path / "run", *options]
        result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        return result.returncode, result.stdout + result.stderr

    with Run(tmp_path / "run", *arguments) as run:
        run.wait_for("a is displaced")
        run.wait_for("does not see a")
        status, output = send("other.yaml")
        assert (status, "the run's robots are a" in output) == (2, True)
        status, output = send("impossible.yaml")
        assert (status, "has not taken the new task" in output) == (1, True)
        assert send("new.yaml", "--objective", "time")[0] == 0
        assert json.loads(run.probe("met")) == ["F a@c20"]
        run.press_ctrl_c()
        assert_ended(run, 130, "stopped", "Ctrl-C")
    assert truth.states(run.folder, "a")[-1] == (20,)
    assert truth.summary(run.folder)["replans"] == 1
    sent = (tmp_path / "new.yaml").read_text() + "\nobjective: time\n"
    assert (run.folder / "task_2.yaml").read_text() == sent
    first, second = (json.loads((run.folder / f"plan{n}.json").read_text()) for n in ("", "_2"))
    assert (first["objective"], first["bound"]) == ("lap", 12)
    assert (second["objective"], second["bound"]) == ("time", second["steps"])
    assert Bag(run.folder / "bag").first(topics.SCORE).objective == "lap"
    assert send("new.yaml") == (2, f"error: the run in {run.folder} has ended\n")


def test_a_broken_requirement(tmp_path):
    task = tmp_path / "task.yaml"
    task.write_text(
        "robots: {a: c10}\nplaces: {top: {box: [0, 3, 8, 8]}}\ntask: F a@c14 & G !a@top"
    )
    with Run(tmp_path / "run", "experiment", str(task), "--fault", "nudge:a:1:0,12") as run:
        assert_ended(run, 1, "failed", "broke 'G !a@top'")
    assert_coils_off(run)
    assert "G !a@top,broken" in (run.folder / "goals.csv").read_text()


def test_ctrl_c(endless):
    endless.press_ctrl_c()
    assert_ended(endless, 130, "stopped", "Ctrl-C")
    assert_coils_off(endless)
    assert not truth.currents(endless.folder)[1][-1].any()


def test_ctrl_c_while_the_nodes_start(tmp_path):
    with Run(tmp_path / "run", "experiment") as run:
        run.wait_for("another terminal")
        run.press_ctrl_c()
        assert_ended(run, 130, "stopped", "Ctrl-C")


@pytest.mark.parametrize("name", NODES)
def test_the_death_of_a_node(endless, name):
    endless.node(name).kill()
    assert_ended(endless, 1, "failed", f"the {name} node was killed by signal 9")
    assert f"the {name} node was killed" in (endless.folder / "report.html").read_text()
    bag = Bag(endless.folder)
    assert bag.is_cut == (name == "recorder")
    if name != "recorder":
        assert f"the {name} node was killed" in bag.first(topics.OUTCOME).reason
    last = truth.currents(endless.folder)[1][-1]
    assert np.isnan(last).all() or not last.any()
    if name != "sim":  # whose coils end with it
        assert_coils_off(endless)


def test_a_frozen_driver(endless):
    endless.node("coil_driver").send_signal(signal.SIGSTOP)
    assert_ended(endless, 1, "failed", "the coil_driver node was silent")
    assert_coils_off(endless)


def test_the_death_of_the_command_itself(endless):
    nodes = endless.process.children()
    endless.process.kill()
    endless.finish()
    psutil.wait_procs([node for node in nodes if node in endless.processes()], 10)
    assert endless.processes() == []
    assert "was killed" in truth.summary(endless.folder)["reason"]
    assert_coils_off(endless)


LINGERING_COMMAND = """
import ctypes, signal, sys, threading
from microrobot_bringup.cli import main
signal.signal(signal.SIGUSR2, lambda *_: ctypes.CDLL(None).pthread_exit(0))
threading.Thread(target=threading.Event().wait).start()
main(sys.argv[1:])
"""


def test_a_command_whose_threads_die_one_by_one(tmp_path):
    """Linux tells the nodes when the thread that started them is gone, which may not be last."""
    folder = tmp_path / "run"
    command = [sys.executable, "-P", "-c", LINGERING_COMMAND, "experiment", "--out", folder]
    with Run(folder, command=command) as run:
        run.wait_for_a_step()
        conductor = run.node("conductor")
        run.process.send_signal(signal.SIGUSR2)
        eventually(lambda: conductor not in run.processes(), PATIENCE)
        run.process.kill()
    assert "was killed" in truth.summary(folder)["reason"]


def test_an_impossible_task(tmp_path):
    (tmp_path / "task.yaml").write_text("robots: {a: c1}\ntask: F a@c65")
    with Run(tmp_path / "run", "experiment", str(tmp_path / "task.yaml")) as run:
        assert_ended(run, 1, "failed", "no plan exists")
    assert json.loads((run.folder / "plan.json").read_text())["status"] == "infeasible"


def test_with_no_network_not_even_loopback(tmp_path):
    isolate = unshared("--net")
    with Run(tmp_path / "run", "experiment", short_task(tmp_path), prefix=isolate) as run:
        assert run.finish() == 0, run.output
    truth.assert_completed(run.folder, laps=1)


@pytest.mark.skipif(
    not (shutil.which("ros2") and importlib.util.find_spec("launch_ros")),
    reason="ros2 launch comes only with an installed ROS 2",
)
class TestLaunch:
    @staticmethod
    def launch(folder, *arguments):
        command = ["ros2", "launch", "microrobot_bringup", "experiment.launch.py"]
        env = {"ROS_LOG_DIR": str(folder / "launch_logs")}
        return Run(folder / "run", command=[*command, f"out:={folder}/run", *arguments], env=env)

    @pytest.mark.parametrize("more", [[], ["namespace:=lab/rig", "use_sim_time:=true"]])
    def test_a_run_completes(self, tmp_path, more):
        with self.launch(tmp_path, f"task:={short_task(tmp_path)}", *more) as run:
            assert_ended(run, 0, "completed", "")
        truth.assert_completed(run.folder, laps=1)
        command = ["ros2", "launch", "microrobot_bringup", "replay.launch.py", f"bag:={run.folder}"]
        env = {"ROS_LOG_DIR": str(tmp_path / "launch_logs")}
        with Run(run.folder, command=[*command, "rate:=10"], env=env) as replay:
            assert replay.finish() == 0, replay.output
        assert "Replay completed" in replay.output

    def test_the_death_of_a_node(self, tmp_path):
        with self.launch(tmp_path) as run:
            run.wait_for_a_step()
            run.node("coil_driver").kill()
            assert_ended(run, 1, "failed", "the coil_driver node was killed")
        assert "the coils carry 0 A at the end" in run.output

    def test_ctrl_c(self, tmp_path):
        with self.launch(tmp_path) as run:
            run.wait_for_a_step()
            run.press_ctrl_c()
            assert_ended(run, 0, "stopped", "launch was shut down")
        assert "the coils carry 0 A at the end" in run.output
