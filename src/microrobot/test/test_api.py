"""`import microrobot`, as a script uses it."""

import inspect
import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import microrobot
from microrobot_bringup.cli import main
from microrobot_bringup.run.loop import Loop
from tests.support import truth
from tests.support.paths import RELEASED
from tests.support.runs import SMALL_CAMERA

ERRAND = "robots: {a: c10, '=b': c55}\ntask: F a@c11"


@pytest.fixture(autouse=True)
def task(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rig.yaml").write_text(SMALL_CAMERA)
    Path("task.yaml").write_text(ERRAND)
    return microrobot.load_task("task.yaml", rig="rig.yaml")


def names_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def python(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


def test_importing_it_loads_no_library():
    loaded = set(python("import sys, microrobot; print(*sys.modules)").stdout.split())
    assert "microrobot" in loaded
    assert not loaded & {"numpy", "pydantic", "yaml", "numba", "cv2", "matplotlib", "rclpy"}


def test_it_needs_no_ros():
    result = python(
        "import sys; sys.modules.update(rclpy=None, microrobot_msgs=None)\n"
        "from microrobot import *\n"
        "print(simulate(load_task('task.yaml', 'rig.yaml')).outcome)"
    )
    assert (result.stdout, result.returncode) == ("completed\n", 0), result.stderr


def test_every_name_is_documented():
    assert dir(microrobot) == sorted(microrobot.__all__)
    for name in set(microrobot.__all__) - {"__version__"}:
        thing = getattr(microrobot, name)
        assert not inspect.getdoc(thing).startswith(f"{name}("), name
    with pytest.raises(AttributeError, match="simulat"):
        microrobot.simulat  # noqa: B018


def test_a_plan_survives_its_file_and_is_verified(task):
    best = microrobot.plan(task, time_limit=np.float32(20), seed=np.int64(1))
    assert (best.status, best.moves, best.robots) == ("optimal", 2, ("a", "=b"))
    Path("plan.json").write_text(best.to_json())
    assert microrobot.load_plan("plan.json") == best
    assert microrobot.verify("task.yaml", Path("plan.json"))
    verdict = microrobot.verify(microrobot.parse_task(ERRAND.replace("c11", "c12")), best)
    assert not verdict
    assert "F a@c12" in verdict.message


def test_a_simulation_is_the_commands_own(task, capfd):
    result = microrobot.simulate(task, seed=5, faults="blind:0.5:1", out=Path("script"))
    assert capfd.readouterr().out == ""
    options = ["--rig", "rig.yaml", "--seed", "5", "--fault", "blind:0.5:1", "--out", "command"]
    assert main(["simulate", "task.yaml", *options]) == 0
    assert names_in("script") == names_in("command")
    for table in Path("command").glob("*.csv"):
        assert table.read_bytes() == (result.folder / table.name).read_bytes()
    summary = truth.summary(Path("command"))
    assert {key: getattr(result, key) for key in summary} == summary | {"command": result.command}
    assert result.command.startswith("microrobot.simulate('task.yaml', seed=5, ")
    assert result.events["event"].tolist() == ["blind", "seen_again", "completed"]
    for robot, written in ("a", "a"), ("=b", "'=b"):
        rows = result.truth[result.truth["robot"] == robot]
        columns = np.column_stack([rows["time_s"], rows["x_mm"], rows["y_mm"]])
        assert (columns == truth.tracks(result.folder)[written]).all()
    times, amps = truth.currents(result.folder)
    assert (result.currents["time_s"] == times).all()
    assert result.amps.shape == (len(times), 8, 8)
    assert (result.amps[:, 1, 2] == amps[:, 10]).all()
    assert (result.currents["c11"] == amps[:, 10]).all()
    assert 0 < result.poses["seen"].mean() < 1
    assert result.parts.shape == result.parts["angle_deg"].shape == (0,)


def test_without_a_folder_nothing_is_left_and_any_thread_will_do(task, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(microrobot.simulate, task).result()
    assert (result.outcome, result.folder, result.plan.moves) == ("completed", None, 2)
    assert names_in(".") == ["rig.yaml", "task.yaml"]


def test_a_task_with_no_plan_is_a_failed_run():
    result = microrobot.simulate(microrobot.parse_task(f"{ERRAND} & G !a@c11", "rig.yaml"))
    assert (result.outcome, result.plan.status) == ("failed", "infeasible")
    assert result.reason.startswith("no plan exists")
    assert result.amps.shape == (0, 8, 8)


def test_ctrl_c_finishes_the_folder_and_then_reaches_the_script(task, monkeypatch):
    tick, handler = Loop.tick, signal.getsignal(signal.SIGINT)

    def interrupted(loop, recorder):
        tick(loop, recorder)
        if loop.rig.time > 1:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Loop, "tick", interrupted)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            microrobot.simulate(task, laps=0, out="run")
    finally:
        signal.signal(signal.SIGINT, handler)
    result = microrobot.load_run("run")
    assert (result.outcome, result.reason) == ("stopped", "interrupted by Ctrl-C")
    assert result.amps.any()
    assert not result.amps[-1].any()


def test_a_doubt_about_the_rig_is_a_warning():
    task = microrobot.parse_task(f"separation: 8 mm\n{ERRAND}", "rig.yaml")
    with pytest.warns(UserWarning, match="robots disturb each other"):
        microrobot.simulate(task)


@pytest.mark.parametrize("folder", sorted(RELEASED.glob("format_*/run")), ids=lambda p: p.parts[-2])
def test_a_released_run_folder_opens(folder):
    result = microrobot.load_run(folder)
    summary = json.loads((folder / "summary.json").read_text())
    assert {key: getattr(result, key) for key in summary} == summary
    assert len(result.poses) == (folder / "poses.csv").read_text().count("\n") - 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda task: microrobot.load_task("two_robot"), "two_robots"),
        (lambda task: microrobot.load_task(None), "name of a task file"),
        (lambda task: microrobot.parse_task({"robots": {}}), "a task's text"),
        (lambda task: microrobot.parse_task(ERRAND.replace("F a", "F c")), "unknown robot"),
        (lambda task: microrobot.load_run("."), "no summary.json"),
        (lambda task: microrobot.load_run(None), "name of a run folder"),
        (lambda task: microrobot.simulate(task, faults=None, out=5), "name of a run folder"),
        (lambda task: microrobot.plan(task, cancelled=True), "cancelled must be a function"),
        (lambda task: microrobot.plan(task, engine="fast"), "exact"),
        (lambda task: microrobot.plan(task, time_limit="3"), "time_limit must be a number"),
        (lambda task: microrobot.simulate(task, seed=1.5), "seed must be a whole number"),
        (lambda task: microrobot.simulate(task, laps=-1), "laps must be a whole number"),
        (lambda task: microrobot.simulate(task, faults=["nudge:c:1:1,1"]), "nudge:c"),
        (lambda task: microrobot.simulate(task, out="."), "never overwrites"),
    ],
)
def test_bad_input_names_its_cause(task, call, words):
    with pytest.raises(microrobot.InputError, match=words):
        call(task)
