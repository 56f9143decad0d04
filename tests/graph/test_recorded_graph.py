"""Recording the real node graph, replaying it, and spreading it over two hosts."""

import json
import os
import shlex
import subprocess
import time

import numpy as np
import pytest
import yaml
from ament_index_python import get_package_prefix

from microrobot_bringup.cli import main
from microrobot_bringup.graph.dds import Domain, free_dead_shared_memory
from microrobot_core.formats.plan_file import load_plan
from microrobot_viz.bag import topics
from microrobot_viz.bag.reader import Bag
from microrobot_viz.recording.from_bag import recorded_task, unpack
from tests.support import bags, truth
from tests.support.namespaces import ADDRESSES, TwoHosts, unshared
from tests.support.running import PATIENCE, RUN, Run

pytestmark = pytest.mark.graph

PATROL = "robots: {a: c10}\ntask: G F a@c10 & G F a@c11"


@pytest.fixture(scope="module")
def task(tmp_path_factory):
    (path := tmp_path_factory.mktemp("task") / "patrol.yaml").write_text(PATROL)
    return str(path)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory, task):
    """A run with images, and with a program in place of rviz2 that notes how it was started."""
    tools = tmp_path_factory.mktemp("tools")
    (tools / "rviz2").write_text(f'#!/bin/sh\necho "$ROS_DOMAIN_ID $@" > {tools}/started\n')
    (tools / "rviz2").chmod(0o755)
    env = {"PATH": f"{tools}:{os.environ['PATH']}"}
    with Run(tools / "run", "experiment", task, "--images", "--rviz", env=env) as run:
        assert run.finish() == 0, run.output
    return run


def replay(folder, *arguments, env=None):
    return Run(folder, command=[RUN, "replay", *arguments], env=env)


def test_the_bag_alone_gives_the_run_again(recorded, tmp_path):
    bag = Bag(recorded.folder / "bag/bag_0.mcap")
    unpack(bag, recorded_task(bag), again := tmp_path / "again")
    for name in [
        "task.yaml",
        "rig.yaml",
        "plan.json",
        "summary.json",
        "poses.csv",
        "truth.csv",
        "goals.csv",
    ]:
        assert (again / name).read_text() == (recorded.folder / name).read_text(), name
    found = {name: message for name, _, message in bags.decoded(bag.path)}
    assert found["/tf_static"].transforms[0].child_frame_id == "board"
    assert {"robots", "trails"} <= {marker.ns for marker in found["/markers"].markers}
    assert found["/camera/image_compressed"].data.startswith(b"\xff\xd8")
    layout = yaml.safe_load((recorded.folder / "view.rviz").read_text())
    markers, camera = (d["Topic"]["Value"] for d in layout["Visualization Manager"]["Displays"])
    assert (markers, camera.rpartition("/")[2]) == ("/markers", "compressed")  # as rviz2 needs
    assert found[camera].data.startswith(b"\xff\xd8")
    assert found["/run_outcome"].outcome == "completed"


def test_rviz_gets_the_runs_domain_and_layout_and_may_close(recorded):
    domain, option, layout, *_ = (recorded.folder.parent / "started").read_text().split()
    assert f"ROS domain {domain}." in recorded.output
    assert (option, layout) == ("-d", str(recorded.folder / "view.rviz"))


def test_a_replay_beside_a_live_run_gives_the_same_poses_and_plan(recorded, tmp_path, task):
    """The live run is then killed outright."""
    with Run(tmp_path / "live", "experiment", task, "--laps", "0") as live:
        live.wait_for_a_step()
        assert json.loads(live.probe("services", "pause")) == [[True, "paused", False]]
        paused = time.time_ns()
        same = {"ROS_DOMAIN_ID": live.output.split("ROS domain ")[1].split(".")[0]}
        with replay(tmp_path, recorded.folder, "--rate", "20", "--loop", env=same) as again:
            again.wait_for("Playing")
            found = json.loads(again.probe("replayed"))
            assert again.page() != live.page()
            again.press_ctrl_c()
            assert (again.finish(), again.processes()) == (130, [])
        killed = time.time_ns()
        for process in live.processes():
            process.kill()
    free_dead_shared_memory()

    heard = bags.decoded(recorded.folder / "bag/bag_0.mcap", "/robot_poses")
    assert found["poses"] == [
        [
            message.header.stamp.sec * 10**9 + message.header.stamp.nanosec,
            *([pose.name, pose.position.x, pose.position.y] for pose in message.poses),
        ]
        for _, _, message in heard
    ]
    assert found["suffix"] == [at for (at,) in load_plan(recorded.folder / "plan.json").suffix]
    assert Bag(recorded.folder).start - 10**9 <= found["clock"] * 10**9 <= Bag(recorded.folder).end
    assert {"coils", "plans", "robots"} <= set(found["layers"])
    assert found["outside"] == ["/clock", "/parameter_events", "/rosout"]
    assert found["nodes"] == ["player", "probe", "viz"]

    bag = Bag(live.folder)
    assert bag.is_cut
    assert killed - bag.end < 2 * 10**9
    later = [each for each in bag.messages([topics.CURRENTS]) if each[1] > paused]
    assert later
    assert not any(bag.decode(*each).currents.any() for each in later)
    assert main(["report", str(live.folder / "bag")]) == main(["report", str(live.folder)]) == 0


@pytest.mark.parametrize(
    ("package", "node", "namespace", "words"),
    [
        ("coil_driver", "coil_driver", "/replay", "no driver runs in /replay"),
        ("microrobot_viz", "player", "/", "only in the namespace /replay"),
    ],
)
def test_a_driver_and_a_player_started_by_hand_cannot_meet(package, node, namespace, words):
    command = [f"{get_package_prefix(package)}/lib/{package}/{node}", "--ros-args"]
    command += ["--disable-external-lib-logs", "-r", f"__ns:={namespace}", "-p", "port:=none"]
    domain = Domain()
    try:
        env = {**os.environ, **domain.environment}
        result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE)
    finally:
        domain.release()
    assert (result.returncode, words in result.stderr) == (2, True)


def test_the_images_are_tracked_again(recorded, tmp_path):
    options = ["--retrack", "--rate", "inf", "--out", tmp_path / "again"]
    with replay(tmp_path, recorded.folder, *options) as again:
        assert again.finish() == 0, again.output
    old, new = (
        truth.tracks(run, "poses.csv")["a"] for run in (recorded.folder, tmp_path / "again")
    )
    times, in_old, in_new = np.intersect1d(old[:, 0], new[:, 0], return_indices=True)
    assert len(times) >= 0.9 * len(old)
    errors = np.hypot(*(old[in_old, 1:3] - new[in_new, 1:3]).T)
    assert 0 < errors.max() < 0.02  # mm; not 0, since the images have been through JPEG


def test_a_full_disk_stops_the_recording_and_not_the_run(tmp_path, task):
    disk, kept = tmp_path / "disk", tmp_path / "kept"
    disk.mkdir()
    run = shlex.join(map(str, [RUN, "experiment", task, "--images", "--out", disk / "run"]))
    script = f'mount -t tmpfs -o size=3m none "$0" && {run} && cp -r "$0/run" "$1"'
    with Run(kept, command=[*unshared("--mount"), "sh", "-c", script, disk, kept]) as full:
        assert full.finish() == 0, full.output
    assert "warning: the recording has stopped, and the run goes on" in full.output
    assert "No space left on device" in full.output
    assert (truth.summary(kept)["outcome"], truth.summary(kept)["laps"]) == ("completed", 1)
    assert "No space left on device" in truth.summary(kept)["warnings"][-1]
    assert "the recording stopped early" in (kept / "report.html").read_text()
    assert all(table.read_text().endswith("\n") for table in kept.glob("*.csv"))


def test_two_hosts_finish_a_run_and_a_cut_cable_switches_the_coils_off(tmp_path, task):
    bench, desk = ADDRESSES
    hosts = tmp_path / "hosts.yaml"
    hosts.write_text(f"domain: 99\nmain: {desk}\nvision: {bench}\ncoil_driver: {bench}")
    arguments = ["experiment", task, "--laps", "2", "--hosts", str(hosts)]
    with (
        TwoHosts() as network,
        Run(tmp_path / "bench", *arguments, prefix=network.prefixes[0]) as side,
        Run(tmp_path / "desk", *arguments, prefix=network.prefixes[1]) as run,
    ):
        run.wait_for_a_step()
        network.plug(False)
        cut = time.time()
        time.sleep(2)
        mended = time.time()
        network.plug(True)
        assert run.finish() == 0, run.output
        assert side.finish() == 0, side.output
        assert run.processes() == side.processes() == []
    truth.assert_completed(run.folder, laps=2)
    assert "has vision, sim, coil_driver" in side.output
    on = {
        message.header.stamp.sec + message.header.stamp.nanosec / 1e9: any(message.currents)
        for _, _, message in bags.decoded(run.folder / "bag/bag_0.mcap", "/coil_currents")
    }
    assert on[max(stamp for stamp in on if stamp < cut + 1)] is False
    assert not any(on[stamp] for stamp in on if cut + 1 < stamp < mended)
    assert any(on[stamp] for stamp in on if cut - 1 < stamp < cut)
