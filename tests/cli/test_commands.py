"""The commands that need no ROS."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from microrobot_bringup.cli import main
from microrobot_core.files import CONFIG
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.formats.task_file import load_task
from microrobot_core.rig import load_rig
from tests.support import truth
from tests.support.paths import RELEASED
from tests.support.running import Run


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_task(formula, robots="{a: c1}", more=""):
    Path("task.yaml").write_text(f"robots: {robots}\ntask: {formula}\n{more}")
    return "task.yaml"


def test_plan_then_verify(capsys):
    assert main(["plan", "two_robots", "-o", "-"]) == 0
    written = json.loads(capsys.readouterr().out)
    assert (written["format"], written["status"], written["moves"]) == (1, "optimal", 28)
    Path("plan.json").write_text(json.dumps(written))
    assert main(["verify", "two_robots", "plan.json"]) == 0
    assert main(["verify", "case_1", "plan.json"]) == 1
    assert "invalid: 'G F red@c12' does not hold" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("command", [["plan", "-o", "plan.json"], ["simulate", "--out", "."]])
@pytest.mark.parametrize(("status", "code"), [("infeasible", 1), ("unknown", 3)])
def test_the_plan_file_is_written_without_a_plan_too(command, status, code, tmp_path_factory):
    task = tmp_path_factory.mktemp("input") / "task.yaml"
    task.write_text("robots: {a: c1}\ntask: F a@c65")
    arguments = [str(task)] if code == 1 else ["three_robots", "--time-limit", "1e-9"]
    assert main([*command, *arguments]) == code
    plan = load_plan("plan.json")
    assert (plan.status, plan.suffix) == (status, ())
    assert plan.reason


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("plan none.yaml", "there is no task file none.yaml"),
        ("plan two_robot", "Did you mean 'two_robots'"),
        ("plan .", "Is a directory"),
        ("plan task.yaml", "task.yaml:2: unknown robot 'b'"),
        ("plan two_robots --rig none.yaml", "cannot read the rig file none.yaml"),
        ("plan two_robots -o none/plan.json", "there is no folder none"),
        ("plan task.yaml -o ./task.yaml", "one of the input files"),
        ("plan two_robots --time-limit nan", "time limit"),
        ("verify two_robots none.json", "cannot read the plan file none.json"),
        ("verify two_robots task.yaml", "not valid JSON"),
        ("board two_robots -o board.doc", ".png"),
        ("simulate task.yaml", "unknown robot 'b'"),
        ("simulate --laps -1", "laps must be from 0"),
        ("simulate --seed x", "seed must be a whole number"),
        ("simulate --out .", "never overwrites"),
        ("experiment task.yaml", "unknown robot 'b'"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(arguments, words, capsys):
    write_task("F b@c2")
    assert main(arguments.split()) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["task.yaml"]


@pytest.mark.slow
def test_board():
    assert main(["board", "assembly", "-o", "board.png"]) == 0
    assert Path("board.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize("task", ["two_robots", "four_robots"])
def test_simulate_does_the_task_by_the_truth(task):
    assert main(["simulate", task, "--seed", "5"]) == 0
    (folder,) = Path("runs").iterdir()
    truth.assert_completed(folder, laps=1)
    assert (folder / "task.yaml").read_text() == (CONFIG / f"tasks/{task}.yaml").read_text()
    assert (
        main(
            ["verify", f"{folder}/task.yaml", f"{folder}/plan.json", "--rig", f"{folder}/rig.yaml"]
        )
        == 0
    )


@pytest.mark.slow
def test_one_seed_gives_one_run():
    task = write_task("F a@c11")
    for out, seed in ("first", "1"), ("again", "1"), ("other", "2"):
        assert main(["simulate", task, "--seed", seed, "--out", out]) == 0
    for name in ("truth.csv", "poses.csv", "currents.csv", "summary.json"):
        again = Path("again", name).read_text().replace("--out again", "--out first")
        assert Path("first", name).read_text() == again
    assert Path("first/truth.csv").read_text() != Path("other/truth.csv").read_text()


def test_a_run_goes_on_while_a_one_off_goal_is_open():
    task = write_task("G F a@c1 & G F a@c2 & F(a@c2 & F(a@c1 & F a@c2))")
    assert main(["simulate", task, "--out", "run"]) == 0
    truth.assert_completed(Path("run"), laps=2)


def test_robots_that_cannot_move_fail_the_run():
    Path("glue.yaml").write_text("simulation: {adhesion_un: 50000}\ncontrol: {step_timeout_s: 2}")
    assert main(["simulate", "--rig", "glue.yaml", "--out", "run"]) == 1
    summary = truth.summary(Path("run"))
    assert (summary["outcome"], summary["steps"]) == ("failed", 0)
    assert "step 1 took more than 2 s" in summary["reason"]
    assert not truth.currents(Path("run"))[1][-1].any()
    assert all(
        np.ptp(track[:, 1:], axis=0).max() == 0 for track in truth.tracks(Path("run")).values()
    )


@pytest.mark.slow
def test_ctrl_c_stops_an_endless_simulation(tmp_path):
    with Run(tmp_path / "run", "simulate", "--laps", "0") as run:
        run.wait_for("step 2,")
        run.press_ctrl_c()
        assert run.finish() == 130
    assert truth.summary(run.folder)["outcome"] == "stopped"
    assert not truth.currents(run.folder)[1][-1].any()


@pytest.mark.slow
def test_nothing_but_experiment_needs_ros():
    script = (
        "import sys; sys.modules.update(rclpy=None, microrobot_msgs=None)\n"
        "from microrobot_bringup.cli import main\n"
        f"sys.exit(10 * main(['simulate', '{write_task('F a@c75')}']) + main(['experiment']))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 2
    assert "experiment needs ROS 2" in result.stderr


def test_nothing_needs_the_typing_module_that_opencv_4_6_lacks():
    script = (
        "import sys, cv2; vars(cv2).pop('typing', None); sys.modules['cv2.typing'] = None\n"
        "import microrobot_bringup.run.in_process, microrobot_vision.tracking.overlay"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("folder", sorted(RELEASED.glob("format_*")), ids=lambda path: path.name)
def test_files_of_released_formats_open(folder):
    rig = load_rig(folder / "rig.yaml")
    assert rig.to_yaml().count("\n") >= (folder / "rig.yaml").read_text().count("\n")
    assert load_task(folder / "task.yaml", rig).robots
    files = [str(folder / name) for name in ("task.yaml", "plan.json")]
    assert main(["verify", *files, "--rig", str(folder / "rig.yaml")]) == 0
