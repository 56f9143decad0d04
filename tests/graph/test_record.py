"""What the node graph keeps of a run that is interrupted, and Ctrl-Z."""

import os
import signal

import numpy as np
import psutil
import pytest

import microrobot
from microrobot_viz.bag.reader import Bag
from microrobot_viz.recording.from_bag import recorded_task, unpack
from tests.support import truth
from tests.support.running import Run, eventually

pytestmark = pytest.mark.graph


def events(run):
    return [event for _, event, _ in truth.events(run.folder)]


def test_ctrl_z_pauses_and_the_folder_and_the_bag_tell_of_it_all(tmp_path):
    task = tmp_path / "task.yaml"
    task.write_text("robots: {a: c10, b: c55, c: c15}\ntask: F a@c26")
    faults = ["--fault", "blind:0.5:1", "--fault", "unplug:2.2:1"]
    with Run(tmp_path / "run", "experiment", str(task), "--seed", "7", *faults) as run:
        run.wait_for("controller")
        eventually(lambda: "controller_back" in events(run))
        os.killpg(run.process.pid, signal.SIGTSTP)
        try:
            run.wait_for("Type fg to go on")
            assert run.process.status() == psutil.STATUS_STOPPED
            ticks = len(truth.currents(run.folder)[0])
            eventually(lambda: len(truth.currents(run.folder)[0]) > ticks + 3)
            assert not truth.currents(run.folder)[1][ticks + 1 :].any()
        finally:
            os.killpg(run.process.pid, signal.SIGCONT)
        assert run.finish() == 0, run.output
    truth.assert_completed(run.folder, laps=1)
    told = truth.summary(run.folder)
    assert (told["version"], told["seed"]) == (microrobot.__version__, 7)
    assert told["command"].startswith(f"microrobot experiment {task} --seed 7 --fault blind")
    assert any(warning.endswith("may be swapped: a, c") for warning in told["warnings"])
    wanted = ["blind", "seen_again", "controller_lost", "controller_back", "pause", "resume"]
    assert set(wanted) < set(events(run))
    assert events(run)[-1] == "completed"
    assert np.isnan(truth.currents(run.folder)[1]).any()

    bag = Bag(run.folder)
    unpack(bag, recorded_task(bag), tmp_path / "again")
    assert truth.summary(tmp_path / "again") == told
    for table in "events.csv", "currents.csv":
        assert (tmp_path / "again" / table).read_text() == (run.folder / table).read_text()
