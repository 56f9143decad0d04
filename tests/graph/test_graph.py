"""The real node graph, started as a user starts it. Each run claims a ROS domain of its own."""

import json
import signal
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from microrobot_core.formats.task_file import load_task
from microrobot_core.rig import MM
from microrobot_viz.bag import topics
from microrobot_viz.bag.reader import Bag
from tests.support import truth
from tests.support.browser import open_page
from tests.support.namespaces import unshared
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

NODES = ["coil_driver", "conductor", "planner", "recorder", "sim", "vision", "viz"]


def short_task(folder, robot="a"):
    path = folder / f"{robot}.yaml"
    path.write_text(f"robots: {{{robot}: c1}}\ntask: G F {robot}@c1 & G F {robot}@c2")
    return str(path)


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
        assert heard["vision"] == ["/camera/camera_info", "/camera/image_raw"]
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
        assert "so this one was moved to domain" in other.output
        truth.assert_completed(other.folder, laps=1)
        assert list(truth.tracks(other.folder, "poses.csv")) == ["a"]
        assert list(truth.tracks(endless.folder, "poses.csv")) == ["red", "blue"]

    def test_at_last_its_driver_freezes(self, endless):
        endless.node("coil_driver").send_signal(signal.SIGSTOP)
        assert_ended(endless, 1, "failed", "the coil_driver node was silent")
        assert_coils_off(endless)


def test_faults_then_a_new_task_then_the_death_of_viz(tmp_path):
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
        run.node("viz").kill()
        assert_death_is_told(run, "viz")
    assert truth.states(run.folder, "a")[-1] == (20,)
    assert truth.summary(run.folder)["replans"] == 1
    sent = (tmp_path / "new.yaml").read_text() + "\nobjective: time\n"
    assert (run.folder / "task_2.yaml").read_text() == sent
    first, second = (json.loads((run.folder / f"plan{n}.json").read_text()) for n in ("", "_2"))
    assert (first["objective"], first["bound"]) == ("lap", 12)
    assert (second["objective"], second["bound"]) == ("time", second["steps"])
    assert Bag(run.folder / "bag").first(topics.SCORE).objective == "lap"
    assert send("new.yaml") == (2, f"error: the run in {run.folder} has ended\n")


def test_ctrl_c_while_the_nodes_start(tmp_path):
    with Run(tmp_path / "run", "experiment") as run:
        run.wait_for("another terminal")
        run.press_ctrl_c()
        assert_ended(run, 130, "stopped", "Ctrl-C")


def test_the_death_of_the_sim(tmp_path):
    with Run(tmp_path / "run", "experiment", "--laps", "0") as run:
        run.wait_for_a_step()
        run.node("sim").kill()
        assert_death_is_told(run, "sim")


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


def test_with_no_network_not_even_loopback(tmp_path):
    isolate = unshared("--net")
    with Run(tmp_path / "run", "experiment", short_task(tmp_path), prefix=isolate) as run:
        assert run.finish() == 0, run.output
    truth.assert_completed(run.folder, laps=1)
